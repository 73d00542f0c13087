//! Finds the range of a loop's counter from the test that ends the loop.
//!
//! Widening would overshoot that range. With the exact one, an index that is made from the counter needs no check in
//! the loop, a sum needs no overflow guard, and a short loop needs no safepoint.

use crate::ssa::induction::InductionVariable;
use crate::ssa::{Comparison, Facts, Graph, Node, Value};

/// The last value that a counter has at the loop's header, by the direction in which it counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CounterBound {
    Up(i64),
    Down(i64),
    /// The value is no counter, but each iteration computes it afresh within this range. The initial value is likely to
    /// be in it too.
    Within(Facts),
}

impl CounterBound {
    /// Finds the bound of `param`, which becomes `next` in a loop that goes on while `again` holds.
    pub fn find(graph: &Graph, param: Value, next: Value, again: Value) -> Option<Self> {
        let Node::Compare(comparison, a, b) = graph.node(again) else { return None };
        let Some(counter) = InductionVariable::new(graph, param, next) else {
            // The parameter may still be a copy of the counter.
            let bound = graph.constant(b).filter(|_| comparison == Comparison::Less && graph.same(a, next))?;
            return bound.checked_sub(1).map(Self::Up);
        };
        let stride = counter.stride;
        let fails_at = counter.final_value(graph, (comparison, a, b))?.value;
        let is_constant = fails_at.term.is_none();
        // The last iteration starts one stride after the last value that passes the test.
        let last = fails_at.constant.checked_add(stride - stride.signum()).filter(|_| is_constant)?;
        Some(if stride > 0 { Self::Up(last) } else { Self::Down(last) })
    }

    pub fn of_fresh_value(at_header: Facts, at_end: Facts) -> Option<Self> {
        (!at_header.implies(Facts::WHOLE) && at_end.implies(Facts::I32)).then(|| Self::Within(at_end.widen(at_end)))
    }

    /// The range to speculate for a counter of which `known` holds before the loop, unless that rules it out.
    pub fn range(self, known: Facts) -> Option<Facts> {
        let (min, max) = match self {
            Self::Up(last) if known.min >= Facts::I32.min => (known.min, last),
            Self::Up(last) => (0, last),
            Self::Within(range) => (range.min, range.max),
            Self::Down(last) => (last, known.max.min(Facts::I32.max)),
        };
        (min < max).then(|| Facts::range(min, max)).filter(|range| range.meet(known).is_some())
    }
}
