//! Finds the range of a loop's counter from the test that ends the loop.
//!
//! Widening would overshoot it. With the exact range, an index that is made from the counter needs no check in the loop,
//! a sum needs no guard against overflow, and a short loop needs no poll.

use crate::ssa::induction::InductionVariable;
use crate::ssa::{Comparison, Facts, Graph, Node, Value};

/// The last value that a counter has at the loop's header.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CounterBound {
    Up(i64),
    Down(i64),
    /// It is no counter, but each round makes it afresh within this range. The first round's is likely to be so too.
    Within(Facts),
}

impl CounterBound {
    /// `param` becomes `next`, and the loop goes round again if `again`.
    pub fn find(graph: &Graph, param: Value, next: Value, again: Value) -> Option<Self> {
        let Node::Compare(comparison, a, b) = graph.node(again) else { return None };
        let Some(counter) = InductionVariable::new(graph, param, next) else {
            // It may be a copy of the counter.
            let bound = graph.constant(b).filter(|_| comparison == Comparison::Less && graph.same(a, next))?;
            return bound.checked_sub(1).map(Self::Up);
        };
        let stride = counter.stride;
        let fails_at = counter.final_value(graph, (comparison, a, b))?.value;
        let is_constant = fails_at.term.is_none();
        // The last round starts a step after the last value that passes.
        let last = fails_at.constant.checked_add(stride - stride.signum()).filter(|_| is_constant)?;
        Some(if stride > 0 { Self::Up(last) } else { Self::Down(last) })
    }

    pub fn of_fresh_value(at_header: Facts, at_end: Facts) -> Option<Self> {
        (!at_header.implies(Facts::WHOLE) && at_end.implies(Facts::I32)).then(|| Self::Within(at_end.widen(at_end)))
    }

    /// The range to guess for a counter of which `known` holds before the loop; `None` if it cannot be in one.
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
