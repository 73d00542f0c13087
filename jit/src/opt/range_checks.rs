//! Range-check elimination: one set of *predicates* before a counted loop replaces the checks in its iterations.
//!
//! An induction variable is in range in every iteration if it is in the first and the last, and has not wrapped in
//! between. The predicate on the last iteration is speculation, since the loop may leave before it gets there.
//!
//! The same predicates bound the number of iterations, which allows [`safepoints`] to be hoisted.

use super::safepoints;
use crate::config::{Pass, Tuning};
use crate::deopt::PendingExits;
use crate::ssa::induction::{CountedLoop, MAX_ITERATIONS, Stride, emit};
use crate::ssa::{Binary, Block, Cfg, Comparison, Effects, Facts, Graph, Loop, Node, Statement, Value};

/// A loop that usually has fewer iterations than this keeps its range checks.
const MIN_ITERATIONS: f32 = 3.0;

/// A guard that compares the induction variable `moving` with the invariant `fixed`.
struct RangeGuard {
    exit: Block,
    comparison: Comparison,
    moving: Value,
    fixed: Value,
    is_upper_bound: bool,
    stride: Stride,
}

impl RangeGuard {
    fn of(graph: &Graph, statement: Statement, counted: &CountedLoop) -> Option<Self> {
        let Statement::Guard { holds, exit } = statement else { return None };
        let Node::Compare(comparison, a, b) = graph.node(holds) else { return None };
        let (moving, fixed, stride, is_upper_bound) =
            match (counted.strides.of(graph, a)?, counted.strides.of(graph, b)?) {
                (stride, Stride::ZERO) => (a, b, stride, true),
                (Stride::ZERO, stride) => (b, a, stride, false),
                _ => return None,
            };
        let is_order = !matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        is_order.then_some(Self { exit, comparison, moving, fixed, is_upper_bound, stride })
    }

    /// Returns the guard's condition in the first iteration, and the predicates on which it then holds in all.
    fn emit(&self, graph: &mut Graph, counted: &CountedLoop, ends: [Value; 2]) -> (Value, [Value; 2]) {
        let [first, last] = ends.map(|end| counted.strides.emit_value_at(graph, self.moving, end));
        let fixed = counted.strides.emit_value_at(graph, self.fixed, ends[0]);
        let [at_first, at_last] = [first, last].map(|moving| {
            let [a, b] = if self.is_upper_bound { [moving, fixed] } else { [fixed, moving] };
            emit(graph, Node::Compare(self.comparison, a, b))
        });
        let is_signed = matches!(self.comparison, Comparison::Less | Comparison::LessOrEqual);
        let order = if is_signed { Comparison::LessOrEqual } else { Comparison::BelowOrEqual };
        let catches_wrapping =
            graph.constant(fixed).is_some_and(|bound| catches_wrapping(bound, is_signed, self.is_upper_bound));
        let has_not_wrapped = match self.stride {
            Stride::Constant(_) if catches_wrapping => graph.int(1),
            Stride::Constant(1..) => emit(graph, Node::Compare(order, first, last)),
            Stride::Constant(_) => emit(graph, Node::Compare(order, last, first)),
            Stride::Symbolic => {
                let slope = counted.strides.emit_slope(graph, self.moving);
                let count = emit(graph, Node::Binary(Binary::Sub, ends[1], ends[0]));
                emit_has_not_wrapped(graph, order, [first, last], slope, count)
            }
        };
        (at_first, [has_not_wrapped, at_last])
    }
}

/// Whether a variable with a constant stride fails the test against `bound` in the first or the last iteration if it wraps
/// round. It moves by less than 2^62 in all, so one of its ends is then that close to the greatest number, and the other to the least.
fn catches_wrapping(bound: i64, is_signed: bool, is_upper_bound: bool) -> bool {
    Facts::WHOLE.allows(bound) && (is_signed || (is_upper_bound && bound >= 0))
}

/// Emits the condition that `count` steps of any size and sign lead from `first` to `last` without wrapping round in this
/// `order`.
fn emit_has_not_wrapped(
    graph: &mut Graph,
    order: Comparison,
    [first, last]: [Value; 2],
    slope: Value,
    count: Value,
) -> Value {
    // If the whole movement fits in a word, then it is the difference of the ends, with its true sign.
    let movement_fits = graph.product_fits(slope, count);
    let movement = emit(graph, Node::Binary(Binary::Sub, last, first));
    let zero = graph.int(0);
    let rises = emit(graph, Node::Compare(Comparison::LessOrEqual, zero, movement));
    let ends_higher = emit(graph, Node::Compare(order, first, last));
    let directions_agree = emit(graph, Node::Compare(Comparison::Equal, rises, ends_higher));
    emit(graph, Node::Binary(Binary::And, movement_fits, directions_agree))
}

pub fn eliminate(
    graph: &mut Graph,
    cfg: &Cfg,
    loops: &[&Loop],
    effects: &Effects,
    exits: &mut PendingExits,
    tuning: &Tuning,
) {
    for loop_ in loops {
        if let Some(counted) = CountedLoop::find(graph, cfg, loop_, effects) {
            predicate(graph, cfg, loop_, &counted, tuning, exits);
        }
    }
}

fn predicate(
    graph: &mut Graph,
    cfg: &Cfg,
    loop_: &Loop,
    counted: &CountedLoop,
    tuning: &Tuning,
    exits: &mut PendingExits,
) {
    if counted.exit_probability * MIN_ITERATIONS > 1.0 || !exits.may_predicate(loop_.header()) {
        return;
    }
    let guards = take_range_guards(graph, cfg, loop_, counted, exits);
    // A loop that was never seen to end may be too long to go without a safepoint.
    let hoists_safepoint = counted.exit_probability > f32::EPSILON && safepoints::hoist(graph, loop_, exits);

    if guards.is_empty() && !hoists_safepoint {
        return;
    }
    let max_iterations =
        if hoists_safepoint { safepoints::iterations_between_safepoints(graph, loop_, tuning) } else { MAX_ITERATIONS };

    graph.switch_to(loop_.preheader);
    let ends = counted.emit_ends(graph);
    let distance = counted.emit_distance(graph, ends);
    let max_iterations = graph.int(max_iterations);
    let mut predicates = vec![emit(graph, Node::Compare(Comparison::Below, distance, max_iterations))];
    predicates.extend(counted.emit_ends_at(graph, ends[1]));
    for guard in guards {
        let (holds, in_all_iterations) = guard.emit(graph, counted, ends);
        graph.append(Statement::Guard { holds, exit: guard.exit });
        predicates.extend(in_all_iterations);
    }

    predicates.retain(|&holds| graph.constant(holds) != Some(1));
    predicates.into_iter().for_each(|holds| exits.guard_predicate(graph, holds, loop_.header()));
}

fn take_range_guards(
    graph: &mut Graph,
    cfg: &Cfg,
    loop_: &Loop,
    counted: &CountedLoop,
    exits: &mut PendingExits,
) -> Vec<RangeGuard> {
    if !graph.is_enabled(Pass::RangeCheckElimination) {
        return Vec::new();
    }
    let mut guards = Vec::new();
    for &block in loop_.blocks.iter().filter(|&&block| loop_.always_runs(block, cfg)) {
        let mut statements = graph.rewrite(block);
        statements.retain(|&statement| {
            let guard = RangeGuard::of(graph, statement, counted).filter(|guard| {
                exits.is_range_check(graph, guard.exit) && exits.resume_before(graph, guard.exit, loop_.header())
            });
            guard.map(|guard| guards.push(guard)).is_none()
        });
        graph.block_mut(block).statements = statements;
    }
    guards
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ssa::Type;
    use crate::ssa::samples::{config, evaluate, number};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(config(20_000))]

        #[test]
        fn a_bound_that_is_said_to_catch_wrapping_does(
            first in number(), movement in number(), bound in number(), is_signed: bool, is_upper_bound: bool,
        ) {
            let movement = movement % (1 << 62);
            let widen = |word: i64| if is_signed { i128::from(word) } else { i128::from(word as u64) };
            let passes = |word| if is_upper_bound { widen(word) <= widen(bound) } else { widen(word) >= widen(bound) };
            let last = first.wrapping_add(movement);
            if catches_wrapping(bound, is_signed, is_upper_bound) && passes(first) && passes(last) {
                prop_assert_eq!(widen(first) + i128::from(movement), widen(last));
            }
        }

        #[test]
        fn a_symbolic_stride_is_found_to_wrap_if_it_does(
            first in number(), slope in number(), count in -20..20i64, is_signed: bool,
        ) {
            let order = if is_signed { Comparison::LessOrEqual } else { Comparison::BelowOrEqual };
            let widen = |word: i64| if is_signed { i128::from(word) } else { i128::from(word as u64) };
            let last = first.wrapping_add(slope.wrapping_mul(count));
            let is_exact = slope.checked_mul(count).is_some_and(|movement| widen(first) + i128::from(movement) == widen(last));

            let mut graph = Graph::new(Default::default());
            let params = [first, last, slope, count].map(|word| (graph.add_param(Block::ENTRY, Type::Int, Facts::ANY), word));
            let [first, last, slope, count] = params.map(|(param, _)| param);
            let has_not_wrapped = emit_has_not_wrapped(&mut graph, order, [first, last], slope, count);
            prop_assert_eq!(evaluate(&graph, has_not_wrapped, &params), Some(is_exact.into()));
        }
    }
}
