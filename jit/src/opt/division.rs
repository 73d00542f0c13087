//! Division by a constant, where facts about the dividend beat the general recipe.
//!
//! A remainder sits on the critical path of most arithmetic loops. Cranelift's recipe must serve all 64-bit
//! dividends, with a wide multiplication and fix-ups for the sign. A natural number below 2^31 needs one ordinary
//! multiplication and one shift (the method of Granlund and Montgomery), and an exact halving needs only the shift.

use crate::graph::{Binary, Builder, Facts, Value};

impl Builder {
    pub(super) fn divide_by_constant(&mut self, op: Binary, dividend: Value, divisor: i64) -> Option<Value> {
        let known = self.facts(dividend);
        let wants_quotient = matches!(op, Binary::Div | Binary::UnsignedDiv);
        let divisor = u64::try_from(divisor).ok().filter(|&divisor| divisor > 0)?;
        let low_bits = divisor - 1;
        let is_exact = op == Binary::Div && known.zeros & low_bits == low_bits;
        if divisor.is_power_of_two() && (known.is_natural() || is_exact) {
            return Some(if wants_quotient {
                self.binary_with(Binary::ShiftRight, dividend, divisor.ilog2().into())
            } else {
                self.binary_with(Binary::And, dividend, low_bits as i64)
            });
        }
        if !wants_quotient && known.implies(Facts::range(0, low_bits as i64)) {
            return Some(dividend);
        }
        if !known.implies(Facts::U31) || divisor >= 1 << 31 {
            return None;
        }
        let (multiplier, shift) = reciprocal(divisor);
        let scaled = self.binary_with(Binary::Mul, dividend, multiplier);
        let quotient = self.binary_with(Binary::ShiftRight, scaled, shift);
        if wants_quotient {
            return Some(quotient);
        }
        let multiple = self.binary_with(Binary::Mul, quotient, divisor as i64);
        Some(self.binary(Binary::Sub, dividend, multiple))
    }
}

/// `x * multiplier >> shift` is `x / divisor` for every `x` below 2^31, and the product fits 63 bits.
fn reciprocal(divisor: u64) -> (i64, i64) {
    let shift = 31 + divisor.next_power_of_two().ilog2();
    ((1u64 << shift).div_ceil(divisor) as i64, shift.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reciprocal_is_exact_at_the_worst_dividends() {
        let max = i64::from(i32::MAX);
        for divisor in (3..5000).chain([65_537, 1_000_003, (1 << 30) + 1, max]) {
            let (multiplier, shift) = reciprocal(divisor as u64);
            let last_multiple = max / divisor * divisor;
            for x in [0, divisor - 1, divisor, last_multiple - 1, last_multiple, max] {
                assert_eq!((x * multiplier) >> shift, x / divisor, "{x} / {divisor}");
            }
        }
    }
}
