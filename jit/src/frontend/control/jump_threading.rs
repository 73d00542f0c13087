//! Keeps edges apart at a join where merging them would lose what the code after it needs to know.
//!
//! A language with no `else` passes a flag from one conditional to the next, and each edge knows which way that will go.
//! An instruction that may do nothing leaves two depths, which the next few bring together again.

use super::Attempt;
use super::plan::BlockKey;
use crate::config::Pass;
use crate::frontend::machine::{Axis, Edge};
use crate::opt::if_conversion;
use crate::ssa::Value;
use crate::tiering::selection;
use esojit_interp::ir::{Op, Pc, Test};
use std::ops::Range;

/// For how many instructions paths with different stack depths are translated apart.
const MAX_OPS_APART: u32 = 24;
/// An arm with more branches than this is not expected to be if-converted.
const MAX_BRANCHES_IN_SELECT: usize = 2;
/// How many instructions of an arm are searched for branches.
const SEARCHED_ARM_OPS: usize = 200;
/// How many instructions ahead a branch is looked for.
const LOOKAHEAD: u32 = 12;

/// What is known of a value on the stack.
#[derive(Clone, Copy)]
enum Known {
    Constant(i64),
    Nonzero,
    Nothing,
}

impl Attempt<'_, '_> {
    /// Sorts the edges to a block into groups, each of which is to be translated by itself.
    pub(super) fn groups(&mut self, key: &BlockKey, edges: Vec<Edge>) -> Vec<Vec<Edge>> {
        if edges.len() < 2
            || key.is_latch()
            || self.plan.is_header(key)
            || !self.machine.is_enabled(Pass::JumpThreading)
        {
            return vec![edges];
        }
        let keeps_depths = self.may_keep_depths_apart(key, &edges);
        let becomes_straight = match &edges[..] {
            [first, second] => {
                if_conversion::would_convert(self.machine.graph(), [first.block(), second.block()])
                    && !self.has_lasting_branch_ahead(key.pc())
            }
            _ => false,
        };
        let mut groups = Vec::<((Option<i64>, Option<bool>), Vec<Edge>)>::new();
        for edge in edges {
            let depth = keeps_depths.then(|| edge.state().position(Axis::Data).offset);
            let jumps = if becomes_straight && !keeps_depths { None } else { self.decided_branch(key.pc(), &edge) };
            match groups.iter_mut().find(|(kind, _)| *kind == (depth, jumps)) {
                Some((_, group)) => group.push(edge),
                None => groups.push(((depth, jumps), vec![edge])),
            }
        }
        groups.into_iter().map(|(_, group)| group).collect()
    }

    /// Whether the edges have two depths, which have not been apart for long.
    fn may_keep_depths_apart(&mut self, key: &BlockKey, edges: &[Edge]) -> bool {
        let positions = edges.iter().map(|edge| edge.state().position(Axis::Data));
        let first = edges[0].state().position(Axis::Data);
        let Some(other) = positions.clone().find(|position| position.offset != first.offset) else {
            self.apart_since = None;
            return false;
        };
        let are_two = positions.into_iter().all(|position| {
            self.machine.graph().same(position.anchor, first.anchor)
                && [first.offset, other.offset].contains(&position.offset)
        });
        let since = *self.apart_since.get_or_insert(key.pc());
        let is_recent = since <= key.pc() && key.pc().0 - since.0 < MAX_OPS_APART;
        let is_apart = are_two && is_recent && self.has_branch_soon(key.pc());
        self.apart_since = self.apart_since.filter(|_| is_apart);
        is_apart
    }

    fn ops_from(&self, pc: Pc) -> &[Op] {
        self.machine.entry().program.ops.get(pc.index()..).unwrap_or_default()
    }

    /// The first jump among so many instructions, and the code that it skips, if it goes forwards.
    fn jump_ahead(&self, start: Pc, lookahead: u32) -> Option<(Op, Range<Pc>)> {
        let mut ahead = self.ops_from(start).iter().zip((start.0..start.0 + lookahead).map(Pc));
        let (op, pc, target) = ahead.find_map(|(&op, pc)| Some((op, pc, op.target()?)))?;
        (target > pc).then_some((op, pc.next()..target))
    }

    /// It takes a branch to bring two depths together.
    fn has_branch_soon(&self, pc: Pc) -> bool {
        let jump = self.jump_ahead(pc, MAX_OPS_APART);
        matches!(jump, Some((Op::Branch { test: Test::NonZero, .. }, _)))
    }

    /// Whether the next branch skips too much to become a select. It would then be mispredicted in place of this one.
    fn has_lasting_branch_ahead(&self, pc: Pc) -> bool {
        let Some((_, arm)) = self.jump_ahead(pc, LOOKAHEAD) else { return false };

        let skipped = self.ops_from(arm.start).iter().take(selection::length(&arm).min(SEARCHED_ARM_OPS));
        skipped.filter(|op| op.target().is_some()).count() > MAX_BRANCHES_IN_SELECT
    }

    /// Whether the edge will jump at the next branch, if that comes soon and the edge settles it.
    fn decided_branch(&mut self, start: Pc, edge: &Edge) -> Option<bool> {
        let cached =
            |depth: i64| edge.state().slot(edge.state().cell(Axis::Data, -depth)).map(|slot| slot.operand.value);
        let mut stack: Vec<Known> = (1..=4).rev().map(|depth| self.known(cached(depth), edge)).collect();
        for pc in (start.0..start.0 + LOOKAHEAD).map(Pc) {
            let depth = stack.len();
            match *self.machine.entry().program.ops.get(pc.index()).filter(|_| self.covers(pc))? {
                _ if pc != start && self.plan.is_header(&self.key(pc)) => return None,
                Op::Nop => {}
                Op::Drop => drop(stack.pop()?),
                Op::Dup => stack.push(*stack.last()?),
                Op::Over => stack.push(stack[depth.checked_sub(2)?]),
                Op::Swap => stack.swap(depth.checked_sub(2)?, depth - 1),
                Op::Push(_) => stack.push(Known::Nothing),
                Op::AddConstant(step) => {
                    let Known::Constant(constant) = stack.pop()? else { return None };
                    stack.push(Known::Constant(constant.wrapping_add(step.into())));
                }
                Op::Branch { test: Test::NonZero | Test::Pop(_), when, .. } => {
                    let holds = match stack.pop()? {
                        Known::Constant(constant) => constant != 0,
                        Known::Nonzero => true,
                        Known::Nothing => return None,
                    };
                    // Otherwise what follows the branch would be translated for each group.
                    self.plan.note_join(pc.next());
                    return Some(holds == when);
                }
                _ => return None,
            }
        }
        None
    }

    fn known(&self, value: Option<Value>, edge: &Edge) -> Known {
        let graph = self.machine.graph();
        let Some(value) = value else { return Known::Nothing };
        match graph.constant(value) {
            Some(constant) => Known::Constant(constant),
            None if edge.state().nonzero == Some(graph.root(value)) || !graph.facts(value).allows(0) => Known::Nonzero,
            None => Known::Nothing,
        }
    }
}
