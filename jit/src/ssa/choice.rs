//! Recognises a value that is one of two constants, however it has been computed from the condition that picks one.

use super::{Builder, Facts, Node, Value};

/// How many operations deep a choice is looked for.
const MAX_DEPTH: u32 = 8;

#[derive(Clone, Copy)]
pub struct Choice {
    /// This is 0 or 1. It is `None` for a plain constant.
    pub condition: Option<Value>,
    /// The value's bits for each outcome of the condition.
    pub bits: [i64; 2],
}

impl Builder {
    pub fn as_choice(&self, value: Value) -> Option<Choice> {
        self.choice_within(MAX_DEPTH, value)
    }

    fn choice_within(&self, depth: u32, value: Value) -> Option<Choice> {
        if let Some(bits) = self.constant(value).or(self.float_constant(value).map(|float| float.to_bits() as i64)) {
            return Some(Choice { condition: None, bits: [bits; 2] });
        }
        let of = |operand| self.choice_within(depth.checked_sub(1)?, operand);
        let float = |bits: i64| f64::from_bits(bits as u64);
        let computed = match self.node(value) {
            Node::Binary(op, a, b) => of(a).zip(of(b)).and_then(|(a, b)| combine([a, b], |[a, b]| op.apply(a, b))),
            Node::Compare(comparison, a, b) => {
                of(a).zip(of(b)).and_then(|(a, b)| combine([a, b], |[a, b]| Some(comparison.holds(a, b).into())))
            }
            Node::Wrap32(a) => combine([of(a)?], |[a]| Some((a as i32).into())),
            Node::IntToFloat(a) => combine([of(a)?], |[a]| Some((a as f64).to_bits() as i64)),
            Node::FloatBinary(op, a, b) => {
                combine([of(a)?, of(b)?], |[a, b]| Some(op.apply(float(a), float(b)).to_bits() as i64))
            }
            Node::Select(condition, a, b) => {
                combine([of(condition)?, of(a)?, of(b)?], |[condition, a, b]| Some(if condition != 0 { a } else { b }))
            }
            _ => None,
        };
        let root = self.root(value);
        computed.or(self.facts(root).implies(Facts::BOOL).then_some(Choice { condition: Some(root), bits: [0, 1] }))
    }
}

/// Applies a function to operands that depend on at most one condition.
fn combine<const N: usize>(operands: [Choice; N], function: impl Fn([i64; N]) -> Option<i64>) -> Option<Choice> {
    let mut conditions = operands.iter().filter_map(|operand| operand.condition);
    let condition = conditions.next();
    let [if_false, if_true] = [0, 1].map(|outcome| function(operands.map(|operand| operand.bits[outcome])));
    conditions.all(|other| Some(other) == condition).then_some(Choice { condition, bits: [if_false?, if_true?] })
}
