//! Spells out each division that is left in a finished graph, in the cheapest way that its facts allow.
//!
//! Until then a division is one node, so that a comparison can see through it. By a constant it becomes a multiplication
//! and a shift (the method of Granlund and Montgomery), and a quotient and its remainder share one division.

use crate::config::Pass;
use crate::ssa::{Binary, Block, Builder, Graph, LiveValues, Node, Statement, Value};
use rustc_hash::FxHashSet;

pub fn expand_divisions(graph: &mut Graph) {
    let live = LiveValues::of(graph);
    let operands_of_quotient = |value| match graph.node(value) {
        Node::Binary(op, a, b) if gives_quotient(op) => Some([a, b].map(|operand| graph.canonical(operand))),
        _ => None,
    };
    let quotients: FxHashSet<[Value; 2]> = live.values().filter_map(operands_of_quotient).collect();
    for &block in &live.blocks {
        expand_in(graph, block, |value| live.is_live(value), &quotients);
    }
}

/// Spells out the divisions of a block while what is known there still holds, before its code is moved.
pub fn expand_divisions_in(graph: &mut Graph, block: Block) {
    expand_in(graph, block, |_| true, &FxHashSet::default());
}

/// `quotients` has the operands of the divisions whose quotient is needed anyway.
fn expand_in(graph: &mut Graph, block: Block, is_needed: impl Fn(Value) -> bool, quotients: &FxHashSet<[Value; 2]>) {
    for mut statement in graph.rewrite(block) {
        if let Statement::Define(value) = statement
            && let Node::Binary(op, a, b) = graph.node(value)
            && op.is_division()
            && is_needed(value)
        {
            let has_quotient = quotients.contains(&[a, b].map(|operand| graph.canonical(operand)));
            if let Some(expansion) = graph.expand_division(op, a, b, has_quotient) {
                statement = graph.replace(value, expansion);
            }
        }
        graph.append(statement);
    }
}

fn gives_quotient(op: Binary) -> bool {
    matches!(op, Binary::Div | Binary::UnsignedDiv | Binary::FloorDiv)
}

impl Builder {
    /// `None` if the processor's own instruction is best.
    pub(super) fn expand_division(&mut self, op: Binary, a: Value, b: Value, has_quotient: bool) -> Option<Value> {
        let is_constant =
            self.constant(b).is_some_and(|divisor| divisor > 0) && self.is_enabled(Pass::DivisionByConstants);
        let quotient = match op {
            Binary::FloorDiv | Binary::FloorMod => {
                // The complement of a negative number is natural, and so is that of its quotient.
                let sign = self.binary_with(Binary::ShiftRight, a, 63);
                let natural = self.binary(Binary::Xor, a, sign);
                let quotient = self.unsigned_quotient(natural, b, i64::MAX as u64);
                self.binary(Binary::Xor, quotient, sign)
            }
            Binary::Div | Binary::Rem if is_constant => {
                let sign = self.binary_with(Binary::ShiftRight, a, 63);
                let magnitude = self.with_sign(a, sign);
                let known = self.facts(a);
                let quotient =
                    self.unsigned_quotient(magnitude, b, known.min.unsigned_abs().max(known.max.unsigned_abs()));
                self.with_sign(quotient, sign)
            }
            Binary::UnsignedDiv | Binary::UnsignedRem if is_constant && self.facts(a).is_natural() => {
                self.unsigned_quotient(a, b, self.facts(a).max as u64)
            }
            Binary::UnsignedRem if has_quotient => self.divide(a, b),
            _ => return None,
        };
        if gives_quotient(op) {
            return Some(quotient);
        }
        let multiple = self.binary(Binary::Mul, quotient, b);
        Some(self.binary(Binary::Sub, a, multiple))
    }

    /// Negates `value` if `sign` is all ones.
    fn with_sign(&mut self, value: Value, sign: Value) -> Value {
        let flipped = self.binary(Binary::Xor, value, sign);
        self.binary(Binary::Sub, flipped, sign)
    }

    fn divide(&mut self, a: Value, b: Value) -> Value {
        self.compute(Node::Binary(Binary::UnsignedDiv, a, b))
    }

    /// `a`, taken as unsigned, is at most `most`, which is at most 2^63.
    fn unsigned_quotient(&mut self, a: Value, b: Value, most: u64) -> Value {
        let divisor = self.constant(b).filter(|_| self.is_enabled(Pass::DivisionByConstants));
        let Some(divisor) = divisor.map(|divisor| divisor as u64) else { return self.divide(a, b) };
        let divisor_bits = divisor.next_power_of_two().ilog2();
        if divisor.is_power_of_two() {
            return self.binary_with(Binary::UnsignedShiftRight, a, divisor_bits.into());
        }
        let dividend_bits = if most >> 31 == 0 && divisor_bits < 32 { 31 } else { 63 };
        let shift = dividend_bits + divisor_bits;
        let multiplier = (1u128 << shift).div_ceil(divisor.into()) as i64;
        if dividend_bits == 31 {
            let scaled = self.binary_with(Binary::Mul, a, multiplier);
            return self.binary_with(Binary::UnsignedShiftRight, scaled, shift.into());
        }
        let scaled = self.binary_with(Binary::MulHigh, a, multiplier);
        self.binary_with(Binary::UnsignedShiftRight, scaled, (shift - 64).into())
    }
}
