//! Checks once, before a counted loop, the whole span that each index will cover, and polls there too.
//!
//! A value that moves in step with the counter is in range in every round if it is in the first and the last, and has not
//! wrapped in between. The check on the last round is a guess, since the loop may never get there.

use super::counting::{Counting, MOST_ROUNDS};
use super::induction::emit;
use super::loops::{Exits, Loop};
use super::predictive_commoning::Recurrence;
use super::safepoints;
use crate::config::Pass;
use crate::config::Tuning;
use crate::ssa::{Block, Comparison, Flow, Graph, Node, Statement, Value};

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
        let (moving, fixed, slope, is_upper_bound) =
            match (counting.induction.slope(graph, a)?, counting.induction.slope(graph, b)?) {
                (slope, 0) => (a, b, slope, true),
                (0, slope) => (b, a, slope, false),
                _ => return None,
            };
        let is_order = !matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        is_order.then_some(Self { exit, comparison, moving, fixed, is_upper_bound, rises: slope > 0 })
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

pub fn check_spans(
    graph: &mut Graph,
    flow: &Flow,
    round: &Loop,
    counting: &Counting,
    tuning: &Tuning,
    exits: &mut impl Exits,
) {
    if counting.odds_of_ending * MIN_ITERATIONS > 1.0 || !exits.may_guess_span(round.header()) {
        return;
    }
    let guards = take_range_guards(graph, flow, round, counting, exits);
    // A loop that was never seen to end may be too long to go without a poll.
    let lifts_poll = counting.odds_of_ending > f32::EPSILON && safepoints::lift(graph, round, exits);
    let recurrence = Recurrence::find(graph, flow, round, counting);
    if guards.is_empty() && !lifts_poll && recurrence.is_none() {
        return;
    }
    let most_rounds = if lifts_poll { safepoints::rounds_between_polls(graph, round, tuning) } else { MOST_ROUNDS };

    graph.switch_to(round.preheader);
    let ends = counting.emit_ends(graph);
    let distance = counting.emit_distance(graph, ends);
    let most_rounds = graph.int(most_rounds);
    let mut guesses = vec![emit(graph, Node::Compare(Comparison::Below, distance, most_rounds))];
    guesses.extend(counting.emit_ends_at(graph, ends[1]));
    for guard in guards {
        let (holds, in_all_rounds) = guard.emit(graph, counting, ends);
        graph.append(Statement::Guard { holds, exit: guard.exit });
        guesses.extend(in_all_rounds);
    }
    guesses.extend(recurrence.iter().flat_map(|recurrence| recurrence.emit_conditions(graph, counting, ends)));
    guard_guesses(graph, round, guesses, exits);
    if let Some(recurrence) = recurrence {
        recurrence.carry(graph, round, counting, ends[0]);
    }
}

fn guard_guesses(graph: &mut Graph, round: &Loop, mut guesses: Vec<Value>, exits: &mut impl Exits) {
    guesses.retain(|&holds| graph.constant(holds) != Some(1));
    for holds in guesses {
        let exit = graph.new_block(None);
        graph.block_mut(exit).cold = true;
        graph.append(Statement::Guard { holds, exit });
        exits.add_span_exit(exit, round.header());
    }
}

fn take_range_guards(
    graph: &mut Graph,
    flow: &Flow,
    round: &Loop,
    counting: &Counting,
    exits: &mut impl Exits,
) -> Vec<RangeGuard> {
    if !graph.runs(Pass::RangeCheckElimination) {
        return Vec::new();
    }
    let mut guards = Vec::new();
    for &block in round.blocks.iter().filter(|&&block| round.always_runs(block, flow)) {
        let mut statements = graph.rewrite(block);
        statements.retain(|&statement| {
            let guard = RangeGuard::of(graph, statement, counting)
                .filter(|guard| exits.is_for_a_range(guard.exit) && exits.move_before(guard.exit, round.header()));
            guard.map(|guard| guards.push(guard)).is_none()
        });
        graph.block_mut(block).statements = statements;
    }
    guards
}
