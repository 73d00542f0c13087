//! Polls once before a short counted loop, in place of in every round.
//!
//! A poll is a load and a branch, which is much in a loop of six instructions.

use super::loops::{Exits, Loop};
use crate::config::Pass;
use crate::config::Tuning;
use crate::ssa::{Access, Binary, Block, Finite, Graph, Node, Statement, Value};

/// Lifts the poll if the range of a parameter shows the loop to be short.
pub fn hoist_if_short(graph: &mut Graph, loop_: &Loop, tuning: &Tuning, exits: &mut impl Exits) {
    let &[latch] = &loop_.latches[..] else { return };
    let max_iterations = max_iterations(graph, loop_.header(), latch);
    if max_iterations.is_some_and(|iterations| iterations <= iterations_between_safepoints(graph, loop_, tuning) as u64)
    {
        hoist(graph, loop_, exits);
    }
}

/// Moves the poll, if there is one, to before a loop with one latch. The caller sees to it that the loop is short.
pub fn hoist(graph: &mut Graph, loop_: &Loop, exits: &mut impl Exits) -> bool {
    if !graph.is_enabled(Pass::SafepointHoisting) {
        return false;
    }
    let latch = loop_.latches[0];
    let Some(start) = find_safepoint(graph, latch) else { return false };
    let Statement::Guard { exit, .. } = graph.block(latch).statements[start + 2] else { return false };
    if !exits.move_before(exit, loop_.header()) {
        return false;
    }
    let finite = [Statement::Finite(Finite::Counts)];
    let safepoint: Vec<Statement> = graph.block_mut(latch).statements.splice(start..start + 3, finite).collect();
    graph.switch_to(loop_.preheader);
    safepoint.into_iter().for_each(|statement| graph.append(statement));
    true
}

/// A poll is a load of the flag, a comparison and a guard.
fn find_safepoint(graph: &Graph, block: Block) -> Option<usize> {
    let is_flag = |value| matches!(graph.node(value), Node::Load { access: Access::Flag, .. });
    let statements = &graph.block(block).statements;
    statements.iter().position(|statement| matches!(*statement, Statement::Define(value) if is_flag(value)))
}

/// By a parameter that takes a constant step in each round, and keeps to a range that is too short for it to wrap in.
fn max_iterations(graph: &Graph, header: Block, latch: Block) -> Option<u64> {
    let args = graph.block(latch).arguments();
    let iterations = |(&param, &next): (&Value, &Value)| {
        let (_, stride) = graph.split(Binary::Add, next).filter(|&(stepped, _)| graph.root(stepped) == param)?;
        let range = graph.facts(param);
        let length = u32::try_from(range.max.abs_diff(range.min)).ok()?;
        Some(u64::from(length).checked_div(stride.unsigned_abs())? + 1)
    };
    graph.block(header).params.iter().zip(args).filter_map(iterations).min()
}

pub fn iterations_between_safepoints(graph: &Graph, loop_: &Loop, tuning: &Tuning) -> i64 {
    let work_of = |statement: &Statement| match *statement {
        Statement::Define(value) => 1 + i64::from(graph.node(value).slow_work()),
        Statement::Refine(_) => 0,
        _ => 1,
    };
    let work: i64 = loop_.blocks.iter().flat_map(|&block| &graph.block(block).statements).map(work_of).sum();
    i64::from(tuning.work_between_safepoints) / work.max(1)
}
