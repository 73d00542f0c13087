//! Checks once, before a counted loop, the whole span that each index will cover, and polls there too.
//!
//! A value that moves in step with the counter is in range in every round if it is in the first and the last, and has not
//! wrapped in between. The check on the last round is a guess, since the loop may never get there.

use super::counting::{Counting, MAX_ITERATIONS};
use super::induction::emit;
use super::loops::{Exits, Loop};
use super::predictive_commoning::Recurrence;
use super::safepoints;
use crate::config::Pass;
use crate::config::Tuning;
use crate::ssa::{Block, Cfg, Comparison, Graph, Node, Statement, Value};

/// A loop that usually has fewer iterations than this keeps its range checks.
const MIN_ITERATIONS: f32 = 8.0;

/// A guard that `moving` compares so with `fixed`, or the other way round.
struct RangeGuard {
    exit: Block,
    comparison: Comparison,
    moving: Value,
    fixed: Value,
    is_upper_bound: bool,
    rises: bool,
}

impl RangeGuard {
    fn of(graph: &Graph, statement: Statement, counting: &Counting) -> Option<Self> {
        let Statement::Guard { holds, exit } = statement else { return None };
        let Node::Compare(comparison, a, b) = graph.node(holds) else { return None };
        let (moving, fixed, stride, is_upper_bound) =
            match (counting.induction.stride(graph, a)?, counting.induction.stride(graph, b)?) {
                (stride, 0) => (a, b, stride, true),
                (0, stride) => (b, a, stride, false),
                _ => return None,
            };
        let is_order = !matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        is_order.then_some(Self { exit, comparison, moving, fixed, is_upper_bound, rises: stride > 0 })
    }

    /// Returns that it holds in the first round, and the conditions on which it then holds in all.
    fn emit(&self, graph: &mut Graph, counting: &Counting, ends: [Value; 2]) -> (Value, [Value; 2]) {
        let [first, last] = ends.map(|end| counting.induction.emit_value_at(graph, self.moving, end));
        let fixed = counting.induction.emit_value_at(graph, self.fixed, ends[0]);
        let [at_first, at_last] = [first, last].map(|moving| {
            let [a, b] = if self.is_upper_bound { [moving, fixed] } else { [fixed, moving] };
            emit(graph, Node::Compare(self.comparison, a, b))
        });
        let is_signed = matches!(self.comparison, Comparison::Less | Comparison::LessOrEqual);
        let order = if is_signed { Comparison::LessOrEqual } else { Comparison::BelowOrEqual };
        let [low, high] = if self.rises { [first, last] } else { [last, first] };
        let has_not_wrapped = emit(graph, Node::Compare(order, low, high));
        (at_first, [has_not_wrapped, at_last])
    }
}

pub fn eliminate_range_checks(
    graph: &mut Graph,
    cfg: &Cfg,
    loop_: &Loop,
    counting: &Counting,
    tuning: &Tuning,
    exits: &mut impl Exits,
) {
    if counting.exit_probability * MIN_ITERATIONS > 1.0 || !exits.may_predicate(loop_.header()) {
        return;
    }
    let guards = take_range_guards(graph, cfg, loop_, counting, exits);
    // A loop that was never seen to end may be too long to go without a poll.
    let hoists_safepoint = counting.exit_probability > f32::EPSILON && safepoints::hoist(graph, loop_, exits);
    let recurrence = Recurrence::find(graph, cfg, loop_, counting);
    if guards.is_empty() && !hoists_safepoint && recurrence.is_none() {
        return;
    }
    let max_iterations =
        if hoists_safepoint { safepoints::iterations_between_safepoints(graph, loop_, tuning) } else { MAX_ITERATIONS };

    graph.switch_to(loop_.preheader);
    let ends = counting.emit_ends(graph);
    let distance = counting.emit_distance(graph, ends);
    let max_iterations = graph.int(max_iterations);
    let mut predicates = vec![emit(graph, Node::Compare(Comparison::Below, distance, max_iterations))];
    predicates.extend(counting.emit_ends_at(graph, ends[1]));
    for guard in guards {
        let (holds, in_all_iterations) = guard.emit(graph, counting, ends);
        graph.append(Statement::Guard { holds, exit: guard.exit });
        predicates.extend(in_all_iterations);
    }
    predicates.extend(recurrence.iter().flat_map(|recurrence| recurrence.emit_conditions(graph, counting, ends)));
    guard_predicates(graph, loop_, predicates, exits);
    if let Some(recurrence) = recurrence {
        recurrence.carried(graph, loop_, counting, ends[0]);
    }
}

fn guard_predicates(graph: &mut Graph, loop_: &Loop, mut predicates: Vec<Value>, exits: &mut impl Exits) {
    predicates.retain(|&holds| graph.constant(holds) != Some(1));
    for holds in predicates {
        let exit = graph.new_block(None);
        graph.block_mut(exit).cold = true;
        graph.append(Statement::Guard { holds, exit });
        exits.add_predicate_exit(exit, loop_.header());
    }
}

fn take_range_guards(
    graph: &mut Graph,
    cfg: &Cfg,
    loop_: &Loop,
    counting: &Counting,
    exits: &mut impl Exits,
) -> Vec<RangeGuard> {
    if !graph.is_enabled(Pass::RangeCheckElimination) {
        return Vec::new();
    }
    let mut guards = Vec::new();
    for &block in loop_.blocks.iter().filter(|&&block| loop_.always_runs(block, cfg)) {
        let mut statements = graph.rewrite(block);
        statements.retain(|&statement| {
            let guard = RangeGuard::of(graph, statement, counting)
                .filter(|guard| exits.is_for_a_range(guard.exit) && exits.move_before(guard.exit, loop_.header()));
            guard.map(|guard| guards.push(guard)).is_none()
        });
        graph.block_mut(block).statements = statements;
    }
    guards
}
