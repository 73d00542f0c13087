//! Polls once before a short counted loop, in place of in every round.
//!
//! A poll is a load and a branch, which is much in a loop of six instructions.

use super::loops::{Exits, Loop};
use crate::config::Pass;
use crate::config::Tuning;
use crate::ssa::{Access, Binary, Block, Finite, Graph, Node, Statement, Value};

/// Lifts the poll if the range of a parameter shows the loop to be short.
pub fn lift_if_short(graph: &mut Graph, round: &Loop, tuning: &Tuning, exits: &mut impl Exits) {
    let &[latch] = &round.latches[..] else { return };
    let most_rounds = most_rounds(graph, round.header(), latch);
    if most_rounds.is_some_and(|rounds| rounds <= rounds_between_polls(graph, round, tuning) as u64) {
        lift(graph, round, exits);
    }
}

/// Moves the poll, if there is one, to before a loop with one latch. The caller sees to it that the loop is short.
pub fn lift(graph: &mut Graph, round: &Loop, exits: &mut impl Exits) -> bool {
    if !graph.runs(Pass::SafepointHoisting) {
        return false;
    }
    let latch = round.latches[0];
    let Some(start) = find_poll(graph, latch) else { return false };
    let Statement::Guard { exit, .. } = graph.block(latch).statements[start + 2] else { return false };
    if !exits.move_before(exit, round.header()) {
        return false;
    }
    let finite = [Statement::Finite(Finite::Counts)];
    let poll: Vec<Statement> = graph.block_mut(latch).statements.splice(start..start + 3, finite).collect();
    graph.switch_to(round.preheader);
    poll.into_iter().for_each(|statement| graph.append(statement));
    true
}

/// A poll is a load of the flag, a comparison and a guard.
fn find_poll(graph: &Graph, block: Block) -> Option<usize> {
    let is_flag = |value| matches!(graph.node(value), Node::Load { access: Access::Flag, .. });
    let statements = &graph.block(block).statements;
    statements.iter().position(|statement| matches!(*statement, Statement::Define(value) if is_flag(value)))
}

/// By a parameter that takes a constant step in each round, and keeps to a range that is too short for it to wrap in.
fn most_rounds(graph: &Graph, header: Block, latch: Block) -> Option<u64> {
    let args = graph.block(latch).arguments();
    let rounds = |(&param, &next): (&Value, &Value)| {
        let (_, step) = graph.split(Binary::Add, next).filter(|&(stepped, _)| graph.root(stepped) == param)?;
        let range = graph.facts(param);
        let length = u32::try_from(range.max.abs_diff(range.min)).ok()?;
        Some(u64::from(length).checked_div(step.unsigned_abs())? + 1)
    };
    graph.block(header).params.iter().zip(args).filter_map(rounds).min()
}

pub fn rounds_between_polls(graph: &Graph, round: &Loop, tuning: &Tuning) -> i64 {
    let work_of = |statement: &Statement| match *statement {
        Statement::Define(value) => 1 + i64::from(graph.node(value).slow_work()),
        Statement::Refine(_) => 0,
        _ => 1,
    };
    let work: i64 = round.blocks.iter().flat_map(|&block| &graph.block(block).statements).map(work_of).sum();
    i64::from(tuning.work_between_polls) / work.max(1)
}
