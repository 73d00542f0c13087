//! Jump threading: keeps edges apart where merging them would lose what the following code needs to know.
//!
//! A language with no `else` passes a flag from one conditional to the next, and on each edge the outcome of that is
//! known. An instruction that may do nothing leaves two stack depths, which the next few instructions bring together
//! again.

use super::plan::{BlockKey, Plan};
use crate::config::Pass;
use crate::frontend::machine::{AbstractMachine, Axis, Edge, State};
use crate::opt::if_conversion;
use crate::ssa::Graph;
use esojit_interp::analysis::length;
use esojit_interp::ir::{Op, Pc, Test};
use std::ops::Range;

/// Paths with different stack depths are translated apart for at most this many instructions.
const MAX_OPS_APART: u32 = 24;
/// An arm with more branches than this is not expected to be if-converted.
const MAX_BRANCHES_IN_SELECT: usize = 2;
/// How many instructions of an arm are searched for branches.
const SEARCHED_ARM_OPS: usize = 200;
/// How many instructions ahead a branch is looked for.
const LOOKAHEAD: u32 = 12;
/// How many cells of the stack are followed to that branch.
const FOLLOWED_CELLS: i64 = 4;

/// What is known of a value on the stack.
#[derive(Clone, Copy)]
enum Known {
    Constant(i64),
    Nonzero,
    Nothing,
}

#[derive(Default)]
pub struct JumpThreader {
    /// The merge at which two stack depths were first kept apart, for as long as they are.
    apart_since: Option<Pc>,
}

impl JumpThreader {
    /// Sorts the edges to a block into groups. The block is translated once for each group.
    pub fn groups(
        &mut self,
        machine: &AbstractMachine,
        plan: &mut Plan,
        key: &BlockKey,
        edges: Vec<Edge>,
    ) -> Vec<Vec<Edge>> {
        if edges.len() < 2 || key.is_latch() || plan.is_header(key) || !machine.is_enabled(Pass::JumpThreading) {
            return vec![edges];
        }
        let keeps_depths = self.may_keep_depths_apart(machine, key.pc(), &edges);
        let becomes_straight = match &edges[..] {
            [first, second] => {
                if_conversion::would_convert(&machine.graph, [first.block, second.block])
                    && !has_lasting_branch_ahead(machine.ops(), key.pc())
            }
            _ => false,
        };
        let mut groups = Vec::<((Option<i64>, Option<bool>), Vec<Edge>)>::new();
        for edge in edges {
            let depth = keeps_depths.then(|| edge.state.position(Axis::Data).offset);
            let jumps = if becomes_straight && !keeps_depths { None } else { decide_branch(machine, plan, key, &edge) };
            match groups.iter_mut().find(|(kind, _)| *kind == (depth, jumps)) {
                Some((_, group)) => group.push(edge),
                None => groups.push(((depth, jumps), vec![edge])),
            }
        }
        groups.into_iter().map(|(_, group)| group).collect()
    }

    /// Whether the edges have exactly two stack depths, which have not been apart for long.
    fn may_keep_depths_apart(&mut self, machine: &AbstractMachine, pc: Pc, edges: &[Edge]) -> bool {
        let positions = edges.iter().map(|edge| edge.state.position(Axis::Data));
        let first = edges[0].state.position(Axis::Data);
        let Some(other) = positions.clone().find(|position| position.offset != first.offset) else {
            self.apart_since = None;
            return false;
        };
        let are_two = positions.into_iter().all(|position| {
            machine.graph.same(position.anchor, first.anchor) && [first.offset, other.offset].contains(&position.offset)
        });
        let since = *self.apart_since.get_or_insert(pc);
        let is_recent = since <= pc && pc.0 - since.0 < MAX_OPS_APART;
        // It takes a branch to bring two depths together again.
        let has_branch_soon =
            matches!(jump_ahead(machine.ops(), pc, MAX_OPS_APART), Some((Op::Branch { test: Test::NonZero, .. }, _)));
        let is_apart = are_two && is_recent && has_branch_soon;
        self.apart_since = self.apart_since.filter(|_| is_apart);
        is_apart
    }
}

/// The first jump within `lookahead` instructions and the code that it skips, if it goes forwards.
fn jump_ahead(ops: &[Op], start: Pc, lookahead: u32) -> Option<(Op, Range<Pc>)> {
    let mut ahead = ops.get(start.index()..)?.iter().zip((start.0..start.0 + lookahead).map(Pc));
    let (op, pc, target) = ahead.find_map(|(&op, pc)| Some((op, pc, op.target()?)))?;
    (target > pc).then_some((op, pc.next()..target))
}

/// Whether the next branch skips too much to be if-converted. It would then be mispredicted in place of the last one.
fn has_lasting_branch_ahead(ops: &[Op], pc: Pc) -> bool {
    let Some((_, arm)) = jump_ahead(ops, pc, LOOKAHEAD) else { return false };
    let skipped = ops[arm.start.index()..].iter().take(length(&arm).min(SEARCHED_ARM_OPS));
    skipped.filter(|op| op.target().is_some()).count() > MAX_BRANCHES_IN_SELECT
}

/// Whether the next branch will jump, if it comes soon and what is known on this edge decides it.
fn decide_branch(machine: &AbstractMachine, plan: &mut Plan, key: &BlockKey, edge: &Edge) -> Option<bool> {
    let start = key.pc();
    let inline_stack = key.inline_stack();
    let mut stack: Vec<Known> =
        (1..=FOLLOWED_CELLS).rev().map(|depth| known(&machine.graph, &edge.state, depth)).collect();
    for pc in (start.0..start.0 + LOOKAHEAD).map(Pc) {
        let depth = stack.len();
        match *machine.ops().get(pc.index()).filter(|_| plan.covers(&inline_stack, pc))? {
            _ if pc != start && plan.is_header(&BlockKey::new(&inline_stack, pc)) => return None,
            Op::Nop => {}
            Op::Drop => drop(stack.pop()?),
            Op::Dup => stack.push(*stack.last()?),
            Op::Over => stack.push(stack[depth.checked_sub(2)?]),
            Op::Swap => stack.swap(depth.checked_sub(2)?, depth - 1),
            Op::Push(_) => stack.push(Known::Nothing),
            Op::AddConstant(amount) => {
                let Known::Constant(constant) = stack.pop()? else { return None };
                stack.push(Known::Constant(constant.wrapping_add(amount.into())));
            }
            Op::Branch { test: Test::NonZero | Test::Pop(_), when, .. } => {
                let holds = match stack.pop()? {
                    Known::Constant(constant) => constant != 0,
                    Known::Nonzero => true,
                    Known::Nothing => return None,
                };
                // The groups must merge after the branch, or the rest would be translated for each of them.
                plan.note_merge(pc.next());
                return Some(holds == when);
            }
            _ => return None,
        }
    }
    None
}

fn known(graph: &Graph, state: &State, depth: i64) -> Known {
    let Some(slot) = state.slot(state.cell(Axis::Data, -depth)) else { return Known::Nothing };
    let value = slot.operand.value;
    match graph.constant(value) {
        Some(constant) => Known::Constant(constant),
        None if state.nonzero == Some(graph.root(value)) || !graph.facts(value).allows(0) => Known::Nonzero,
        None => Known::Nothing,
    }
}
