//! Safepoint hoisting: a short counted loop looks for an interrupt once, in its preheader.
//!
//! A safepoint is a load and a branch, which is a large part of a loop of six instructions.

use crate::config::{Pass, Tuning};
use crate::deopt::PendingExits;
use crate::ssa::induction::InductionVariable;
use crate::ssa::{Access, Block, Finite, Graph, Loop, Node, Statement};

/// A safepoint is a load of the interrupt flag, a comparison and a guard.
const SAFEPOINT_STATEMENTS: usize = 3;

/// Hoists the safepoint of each loop that the range of an induction variable proves to be short.
pub fn hoist_from_short_loops(graph: &mut Graph, loops: &[&Loop], exits: &mut PendingExits, tuning: &Tuning) {
    for loop_ in loops {
        let bounds = InductionVariable::all(graph, loop_).filter_map(|(_, variable)| variable.max_iterations(graph));
        if bounds.min().is_some_and(|bound| bound <= iterations_between_safepoints(graph, loop_, tuning) as u64) {
            hoist(graph, loop_, exits);
        }
    }
}

/// Returns whether there was a safepoint to hoist. The loop must have one latch, and the caller must make sure that it is short.
pub fn hoist(graph: &mut Graph, loop_: &Loop, exits: &mut PendingExits) -> bool {
    if !graph.is_enabled(Pass::SafepointHoisting) {
        return false;
    }
    let latch = loop_.latches[0];
    let Some(start) = find_safepoint(graph, latch) else { return false };
    let end = start + SAFEPOINT_STATEMENTS;
    let Statement::Guard { exit, .. } = graph.block(latch).statements[end - 1] else { return false };
    if !exits.resume_before(graph, exit, loop_.header()) {
        return false;
    }
    let finite = [Statement::Finite(Finite::Counts)];
    let safepoint: Vec<Statement> = graph.block_mut(latch).statements.splice(start..end, finite).collect();
    graph.switch_to(loop_.preheader);
    safepoint.into_iter().for_each(|statement| graph.append(statement));
    true
}

fn find_safepoint(graph: &Graph, block: Block) -> Option<usize> {
    let is_flag = |value| matches!(graph.node(value), Node::Load { access: Access::Flag, .. });
    let statements = &graph.block(block).statements;
    statements.iter().position(|statement| matches!(*statement, Statement::Define(value) if is_flag(value)))
}

/// How many iterations of the loop may run with no safepoint.
pub fn iterations_between_safepoints(graph: &Graph, loop_: &Loop, tuning: &Tuning) -> i64 {
    let work_of = |statement| match statement {
        Statement::Define(value) => 1 + i64::from(graph.node(value).slow_work()),
        Statement::Refine(_) => 0,
        _ => 1,
    };
    let work: i64 = loop_.statements(graph).map(work_of).sum();
    i64::from(tuning.work_between_safepoints) / work.max(1)
}
