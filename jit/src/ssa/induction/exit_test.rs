//! Normalises a loop's test to two sums that approach each other, and that end the loop when they are equal.
//!
//! A language with no comparison has many ways to say "less than". They disagree about distant values, but all fail at
//! the same point, and that point is all that the passes need.

use crate::ssa::{Binary, Builder, Comparison, Node, Value};
use smallvec::SmallVec;

/// A comparison with its two operands.
pub type Relation = (Comparison, Value, Value);

/// A value plus a constant, or the constant alone.
#[derive(Clone, Copy)]
pub struct Sum {
    pub term: Option<Value>,
    pub constant: i64,
}

impl Sum {
    fn of(graph: &Builder, value: Value) -> Self {
        if let Some(constant) = graph.constant(value) {
            return Self { term: None, constant };
        }
        let (term, constant) = graph.term_and_constant(value);
        Self { term: Some(graph.root(term)), constant }
    }

    pub fn plus(self, constant: i64) -> Self {
        Self { constant: self.constant.wrapping_add(constant), ..self }
    }

    /// The two sums whose difference is `value`.
    fn of_difference(graph: &Builder, value: Value) -> [Self; 2] {
        let whole = Self::of(graph, value);
        match whole.term.map(|term| graph.node(term)) {
            Some(Node::Binary(Binary::Sub, a, b)) => [Self::of(graph, a).plus(whole.constant), Self::of(graph, b)],
            _ => [whole, Self { term: None, constant: 0 }],
        }
    }
}

/// The test fails when `lower` equals `upper`, and is likely to hold until then.
#[derive(Clone, Copy)]
pub struct ExitTest {
    pub lower: Sum,
    pub upper: Sum,
    /// An inclusive test never fails if its left operand has wrapped round to the least number. This is that operand
    /// and that number.
    pub unless: Option<(Value, i64)>,
}

impl ExitTest {
    /// Each normal form that the relation has.
    pub fn readings(graph: &Builder, (comparison, a, b): Relation) -> SmallVec<[Self; 2]> {
        let strict = |lower, upper| Self { lower, upper, unless: None };
        let inclusive =
            |[lower, upper]: [Sum; 2], least| Self { lower, upper: upper.plus(1), unless: Some((a, least)) };
        let [left, right] = [a, b].map(|value| Sum::of(graph, value));
        // To compare a difference with a constant is to compare its two parts.
        let parts = match (left.term, right.term) {
            (_, None) => {
                let [minuend, subtrahend] = Sum::of_difference(graph, a);
                [minuend, subtrahend.plus(right.constant)]
            }
            (None, _) => {
                let [minuend, subtrahend] = Sum::of_difference(graph, b);
                [subtrahend.plus(left.constant), minuend]
            }
            _ => [left, right],
        };
        match comparison {
            Comparison::Equal => SmallVec::new(),
            Comparison::NotEqual => [strict(left, right), strict(right, left)].into(),
            Comparison::Less => [strict(left, right), strict(parts[0], parts[1])].into(),
            Comparison::LessOrEqual => [inclusive([left, right], i64::MIN), inclusive(parts, i64::MIN)].into(),
            // An unsigned test also fails when a difference on its left reaches -1, the greatest number.
            Comparison::Below => {
                let [minuend, subtrahend] = Sum::of_difference(graph, a);
                [strict(left, right), strict(subtrahend, minuend.plus(1))].into()
            }
            // This one also fails when a difference on its right reaches 0.
            Comparison::BelowOrEqual => {
                let [minuend, subtrahend] = Sum::of_difference(graph, b);
                [inclusive([left, right], 0), Self { lower: minuend, upper: subtrahend, unless: Some((a, 0)) }].into()
            }
        }
    }
}
