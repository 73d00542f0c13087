//! Polls once before a short counted loop, in place of in every round.
//!
//! A poll is a load and a branch, which is much in a loop of six instructions.

use super::hoist::Loop;
use crate::graph::{Access, Binary, Block, Finite, Flow, Graph, Node, Statement, Terminator, Value};
use crate::tuning::Tuning;

/// `move_exit` is as for [`hoist`](super::hoist::hoist).
pub fn lift_polls(
    graph: &mut Graph,
    flow: &Flow,
    loops: &[Loop],
    tuning: &Tuning,
    mut move_exit: impl FnMut(Block, Block) -> bool,
) {
    for round in loops {
        let &[latch] = &round.latches[..] else { continue };
        let is_innermost = !round.blocks[1..].iter().any(|&block| flow.is_header(block));
        let most_rounds = if is_innermost { most_rounds(graph, round.header(), latch) } else { None };
        let is_short = most_rounds
            .is_some_and(|rounds| rounds.saturating_mul(work(graph, round)) <= tuning.work_between_polls.into());
        let Some(start) = find_poll(graph, latch).filter(|_| is_short) else { continue };
        let Statement::Guard { exit, .. } = graph.block(latch).statements[start + 2] else { continue };
        if move_exit(exit, round.header()) {
            let finite = [Statement::Finite(Finite::Counts)];
            let poll: Vec<Statement> = graph.block_mut(latch).statements.splice(start..start + 3, finite).collect();
            graph.block_mut(round.preheader).statements.extend(poll);
        }
    }
}

/// A poll is a load of the flag, a comparison and a guard.
fn find_poll(graph: &Graph, block: Block) -> Option<usize> {
    let is_flag = |value| matches!(graph.node(value), Node::Load { access: Access::Flag, .. });
    let statements = &graph.block(block).statements;
    statements.iter().position(|statement| matches!(*statement, Statement::Define(value) if is_flag(value)))
}

/// By a parameter that takes a constant step in each round, and keeps to a range that is too short for it to wrap in.
fn most_rounds(graph: &Graph, header: Block, latch: Block) -> Option<u64> {
    let Terminator::Jump(_, args) = &graph.block(latch).terminator else { return None };
    let rounds = |(&param, &next): (&Value, &Value)| {
        let (_, step) = graph.split(Binary::Add, next).filter(|&(stepped, _)| graph.root(stepped) == param)?;
        let range = graph.facts(param);
        let length = u32::try_from(range.max.abs_diff(range.min)).ok()?;
        Some(u64::from(length).checked_div(step.unsigned_abs())? + 1)
    };
    graph.block(header).params.iter().zip(args).filter_map(rounds).min()
}

/// The most work in a round.
fn work(graph: &Graph, round: &Loop) -> u64 {
    let of_statement = |statement: &Statement| match *statement {
        Statement::Define(value) => 1 + u64::from(graph.node(value).slow_work()),
        _ => 1,
    };
    round.blocks.iter().flat_map(|&block| &graph.block(block).statements).map(of_statement).sum()
}
