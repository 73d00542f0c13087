//! Reads a loop's test as two sides that approach each other, and the point at which it fails.
//!
//! A language with no comparison has many ways to say "less than". They differ far from that point, but not at it.

use crate::ssa::{Binary, Builder, Comparison, Node, Value};
use smallvec::SmallVec;

/// A value plus a constant, or the constant alone.
#[derive(Clone, Copy)]
pub struct Side {
    pub term: Option<Value>,
    pub constant: i64,
}

impl Side {
    fn of(graph: &Builder, value: Value) -> Self {
        if let Some(constant) = graph.constant(value) {
            return Self { term: None, constant };
        }
        let (term, constant) = graph.term_and_constant(value);
        Self { term: Some(graph.root(term)), constant }
    }

    fn plus(self, constant: i64) -> Self {
        Self { constant: self.constant.wrapping_add(constant), ..self }
    }

    /// The two sides whose difference `value` is.
    fn of_difference(graph: &Builder, value: Value) -> [Self; 2] {
        let whole = Self::of(graph, value);
        match whole.term.map(|term| graph.node(term)) {
            Some(Node::Binary(Binary::Sub, a, b)) => [Self::of(graph, a).plus(whole.constant), Self::of(graph, b)],
            _ => [whole, Self { term: None, constant: 0 }],
        }
    }
}

/// A test fails when its sides are equal, and is likely to hold until then.
#[derive(Clone, Copy)]
struct ExitTest {
    lower: Side,
    upper: Side,
    /// It holds all the same if this value is then this number, the least that there is.
    unless: Option<(Value, i64)>,
}

/// What a counter is when the sides meet.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub counter: Side,
    pub unless: Option<(Value, i64)>,
}

impl ExitTest {
    /// Each way in which to read the comparison of `a` with `b`.
    fn all(graph: &Builder, comparison: Comparison, a: Value, b: Value) -> SmallVec<[Self; 2]> {
        let plain = |lower, upper| Self { lower, upper, unless: None };
        let [left, right] = [a, b].map(|value| Side::of(graph, value));
        let inclusive =
            |[lower, upper]: [Side; 2], least| Self { lower, upper: upper.plus(1), unless: Some((a, least)) };
        // Against a constant, a difference is a comparison of its parts.
        let parts = match (left.term, right.term) {
            (_, None) => {
                let [minuend, subtrahend] = Side::of_difference(graph, a);
                [minuend, subtrahend.plus(right.constant)]
            }
            (None, _) => {
                let [minuend, subtrahend] = Side::of_difference(graph, b);
                [subtrahend.plus(left.constant), minuend]
            }
            _ => [left, right],
        };
        match comparison {
            Comparison::Equal => SmallVec::new(),
            Comparison::NotEqual => [plain(left, right), plain(right, left)].into(),
            Comparison::Less => [plain(left, right), plain(parts[0], parts[1])].into(),
            Comparison::LessOrEqual => [inclusive([left, right], i64::MIN), inclusive(parts, i64::MIN)].into(),
            // A difference of -1 is below nothing, …
            Comparison::Below => {
                let [minuend, subtrahend] = Side::of_difference(graph, a);
                [plain(left, right), plain(subtrahend, minuend.plus(1))].into()
            }
            // … and one of 0 is above nothing.
            Comparison::BelowOrEqual => {
                let [minuend, subtrahend] = Side::of_difference(graph, b);
                [inclusive([left, right], 0), Self { lower: minuend, upper: subtrahend, unless: Some((a, 0)) }].into()
            }
        }
    }
}

impl Arrival {
    /// Where the comparison of `a` with `b` fails, as `counter` goes the way of `stride`.
    pub fn find(
        graph: &Builder,
        (comparison, a, b): (Comparison, Value, Value),
        counter: Value,
        stride: i64,
    ) -> Option<Self> {
        ExitTest::all(graph, comparison, a, b).into_iter().find_map(|ExitTest { lower, upper, unless }| {
            let [moving, fixed] = if stride > 0 { [lower, upper] } else { [upper, lower] };
            let is_counter = moving.term == Some(graph.root(counter));
            is_counter.then(|| Self { counter: fixed.plus(moving.constant.wrapping_neg()), unless })
        })
    }
}
