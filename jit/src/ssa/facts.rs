//! What is known about an integer: a range and some of its bits.
//!
//! Ranges remove overflow guards and sign fix-ups. Known bits prove that a word is still a NaN, or that a halving
//! is exact.

use super::{Binary, Comparison};
use esojit_interp::arith::{WHOLE_LIMIT, nan};

const SIGN: u64 = 1 << 63;

/// The range and the known bits are kept consistent with each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Facts {
    pub min: i64,
    pub max: i64,
    pub zeros: u64,
    pub ones: u64,
}

impl Facts {
    pub const ANY: Self = Self { min: i64::MIN, max: i64::MAX, zeros: 0, ones: 0 };
    pub const BOOL: Self = Self::range(0, 1);
    pub const BYTE: Self = Self::range(0, 255);
    pub const I32: Self = Self::range(i32::MIN as i64, i32::MAX as i64);
    pub const U31: Self = Self::range(0, i32::MAX as i64);
    pub const NATURAL: Self = Self::range(0, i64::MAX);
    /// The integers that can stand for floats.
    pub const WHOLE: Self = Self::range(-WHOLE_LIMIT, WHOLE_LIMIT);

    pub const fn exactly(value: i64) -> Self {
        Self::range(value, value)
    }

    pub const fn range(min: i64, max: i64) -> Self {
        let common = match u64::MAX.checked_shr((min ^ max).leading_zeros()) {
            Some(varying) => !varying,
            None => u64::MAX,
        };
        Self { min, max, zeros: !min as u64 & common, ones: min as u64 & common }
    }

    pub const fn bits(zeros: u64, ones: u64) -> Self {
        let unknown = !(zeros | ones);
        Self { min: (ones | unknown & SIGN) as i64, max: (ones | unknown & !SIGN) as i64, zeros, ones }
    }

    /// The range of a result that wraps. It is unknown if the exact one might not fit.
    fn wrapping_range(min: i128, max: i128) -> Self {
        i64::try_from(min).ok().zip(i64::try_from(max).ok()).map_or(Self::ANY, |(min, max)| Self::range(min, max))
    }

    pub fn constant(self) -> Option<i64> {
        (self.min == self.max).then_some(self.min)
    }

    pub fn is_natural(self) -> bool {
        self.min >= 0
    }

    pub fn allows(self, value: i64) -> bool {
        Self::exactly(value).implies(self)
    }

    pub fn implies(self, other: Self) -> bool {
        self.min >= other.min && self.max <= other.max && other.zeros & !self.zeros == 0 && other.ones & !self.ones == 0
    }

    /// What holds of a value of which both facts hold. It is `None` if they plainly contradict each other.
    pub fn meet(self, other: Self) -> Option<Self> {
        let bits = Self::bits(self.zeros | other.zeros, self.ones | other.ones);
        let range = Self::range(self.min.max(other.min).max(bits.min), self.max.min(other.max).min(bits.max));
        let zeros = bits.zeros | range.zeros;
        let ones = bits.ones | range.ones;
        (range.min <= range.max && zeros & ones == 0).then_some(Self { zeros, ones, ..range })
    }

    /// What holds of a value of which either fact holds.
    pub fn join(self, other: Self) -> Self {
        let zeros = self.zeros & other.zeros;
        let ones = self.ones & other.ones;
        Self { min: self.min.min(other.min), max: self.max.max(other.max), zeros, ones }
    }

    /// A join that reaches a fixed point in a few steps, since each bound moves out to the next useful threshold.
    pub fn widen(self, other: Self) -> Self {
        const MINIMA: [i64; 4] = [0, i32::MIN as i64, -WHOLE_LIMIT, i64::MIN];
        const MAXIMA: [i64; 5] = [255, 65535, i32::MAX as i64, WHOLE_LIMIT, i64::MAX];
        let joined = self.join(other);
        let min = MINIMA.into_iter().find(|&min| min <= joined.min).unwrap_or(i64::MIN);
        let max = MAXIMA.into_iter().find(|&max| max >= joined.max).unwrap_or(i64::MAX);
        Self::range(min, max).with(Self::bits(0, joined.ones & nan::ZERO))
    }

    /// The [`meet`](Self::meet) of facts that are known to be compatible.
    pub fn with(self, other: Self) -> Self {
        self.meet(other).unwrap_or(self)
    }

    fn trailing_zeros(self) -> u32 {
        self.zeros.trailing_ones()
    }

    fn multiple_of_power(exponent: u32) -> Self {
        Self::bits(!u64::MAX.checked_shl(exponent).unwrap_or(0), 0)
    }

    /// The exact bounds of a product.
    pub fn product_bounds(self, other: Self) -> (i128, i128) {
        let corners = [(self.min, other.min), (self.min, other.max), (self.max, other.min), (self.max, other.max)];
        let products = corners.map(|(a, b)| i128::from(a) * i128::from(b));
        products.into_iter().fold((i128::MAX, i128::MIN), |(min, max), product| (min.min(product), max.max(product)))
    }

    pub fn of_binary(op: Binary, a: Self, b: Self) -> Self {
        if let Some(result) = a.constant().zip(b.constant()).and_then(|(a, b)| op.apply(a, b)) {
            return Self::exactly(result);
        }
        let wide = i128::from;
        let shared_zeros = || Self::multiple_of_power(a.trailing_zeros().min(b.trailing_zeros()));
        let at_most = |facts: Self| if facts.is_natural() { Self::range(0, facts.max) } else { Self::ANY };
        let moved_bits = |count| {
            let moved = |bits: u64| op.apply(bits as i64, count).unwrap_or_default() as u64;
            Self::bits(!moved(!a.zeros), moved(a.ones))
        };
        match (op, b.constant()) {
            (Binary::Add, _) => {
                Self::wrapping_range(wide(a.min) + wide(b.min), wide(a.max) + wide(b.max)).with(shared_zeros())
            }
            (Binary::Sub, _) => {
                Self::wrapping_range(wide(a.min) - wide(b.max), wide(a.max) - wide(b.min)).with(shared_zeros())
            }
            (Binary::Mul, _) => {
                let (min, max) = a.product_bounds(b);
                Self::wrapping_range(min, max).with(Self::multiple_of_power(a.trailing_zeros() + b.trailing_zeros()))
            }
            (Binary::And, _) => Self::bits(a.zeros | b.zeros, a.ones & b.ones).with(at_most(a)).with(at_most(b)),
            (Binary::Or, _) => Self::bits(a.zeros & b.zeros, a.ones | b.ones).with(a.common_width(b)),
            (Binary::Xor, _) => {
                let zeros = a.zeros & b.zeros | a.ones & b.ones;
                let ones = a.zeros & b.ones | a.ones & b.zeros;
                Self::bits(zeros, ones).with(a.common_width(b))
            }
            (Binary::ShiftLeft, Some(count)) => {
                Self::wrapping_range(wide(a.min) << (count & 63), wide(a.max) << (count & 63)).with(moved_bits(count))
            }
            (Binary::ShiftRight, Some(count)) => {
                Self::range(a.min >> (count & 63), a.max >> (count & 63)).with(moved_bits(count))
            }
            (Binary::ShiftRight, None) => Self::range(a.min.min(0), a.max.max(0)),
            (Binary::UnsignedShiftRight | Binary::RotateRight, Some(count)) => moved_bits(count),
            (Binary::RotateLeft32, _) => Self::range(0, u32::MAX.into()),
            (Binary::Div, _) if b.min > 0 => {
                Self::range((a.min / b.min).min(a.min / b.max), (a.max / b.min).max(a.max / b.max))
            }
            (Binary::UnsignedDiv, _) if a.is_natural() && b.min > 0 => Self::range(a.min / b.max, a.max / b.min),
            (Binary::FloorDiv, _) if b.min > 0 => {
                let bounds = |a: i64| [a.div_euclid(b.min), a.div_euclid(b.max)];
                Self::range(bounds(a.min)[0].min(bounds(a.min)[1]), bounds(a.max)[0].max(bounds(a.max)[1]))
            }
            (Binary::Rem, _) => {
                let largest = (b.min.unsigned_abs().max(b.max.unsigned_abs()).max(1) - 1) as i64;
                Self::range(a.min.clamp(-largest, 0), a.max.clamp(0, largest))
            }
            (Binary::UnsignedRem | Binary::FloorMod, _) if b.min > 0 => Self::range(0, b.max - 1).with(at_most(a)),
            _ => Self::ANY,
        }
    }

    /// The range of signed integers that have as many bits as the wider of the two needs.
    fn common_width(self, other: Self) -> Self {
        let magnitude = [self.min, self.max, other.min, other.max].into_iter().fold(0, |all, x| all | (x ^ x >> 63));
        let max = u64::MAX.checked_shr(magnitude.leading_zeros()).unwrap_or(0) as i64;
        Self::range(!max, max)
    }

    /// The comparison's result, if these facts settle it.
    pub fn decide(comparison: Comparison, a: Self, b: Self) -> Option<bool> {
        let possible = |comparison, a, b| Self::given(comparison, a, b).is_some();
        match (possible(comparison, a, b), possible(comparison.negated_and_swapped(), b, a)) {
            (true, true) => None,
            (can_hold, _) => Some(can_hold),
        }
    }

    /// What is known of both operands where the comparison is true. It is `None` if the comparison cannot be true.
    pub fn given(comparison: Comparison, a: Self, b: Self) -> Option<(Self, Self)> {
        let ordered = |a: Self, gap: i64| {
            let highest = b.max.checked_sub(gap)?;
            let lowest = a.min.checked_add(gap)?;
            a.meet(Self::range(i64::MIN, highest)).zip(b.meet(Self::range(lowest, i64::MAX)))
        };
        match comparison {
            Comparison::Equal => a.meet(b).map(|both| (both, both)),
            Comparison::NotEqual => a.excluding(b).zip(b.excluding(a)),
            Comparison::Less => ordered(a, 1),
            Comparison::LessOrEqual => ordered(a, 0),
            Comparison::Below if b.is_natural() => ordered(a.meet(Self::NATURAL)?, 1),
            Comparison::BelowOrEqual if b.is_natural() => ordered(a.meet(Self::NATURAL)?, 0),
            Comparison::Below | Comparison::BelowOrEqual => Some((a, b)),
        }
    }

    fn excluding(self, other: Self) -> Option<Self> {
        let unknown = !(self.zeros | self.ones);
        match other.constant() {
            Some(value) if self.constant() == Some(value) => None,
            Some(value) if unknown.is_power_of_two() && self.allows(value) => {
                Some(Self::exactly(value ^ unknown as i64))
            }
            Some(value) if value == self.min => self.meet(Self::range(value + 1, self.max)),
            Some(value) if value == self.max => self.meet(Self::range(self.min, value - 1)),
            _ => Some(self),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ssa::samples::{binary, comparison, config, known_number};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(config(200_000))]

        #[test]
        fn facts_of_a_result_hold_of_it(op in binary(), (a, of_a) in known_number(), (b, of_b) in known_number()) {
            prop_assert!(op.apply(a, b).is_none_or(|result| Facts::of_binary(op, of_a, of_b).allows(result)));
        }

        #[test]
        fn a_comparison_is_decided_rightly_and_shows_only_what_is_true(
            comparison in comparison(),
            (a, of_a) in known_number(),
            (b, of_b) in known_number(),
        ) {
            let holds = comparison.holds(a, b);
            prop_assert_ne!(Facts::decide(comparison, of_a, of_b), Some(!holds));
            let given = Facts::given(comparison, of_a, of_b);
            prop_assert!(!holds || given.is_some_and(|(of_a, of_b)| of_a.allows(a) && of_b.allows(b)));
        }

        #[test]
        fn joins_and_meets_lose_no_value((a, of_a) in known_number(), (b, of_b) in known_number()) {
            for joined in [of_a.join(of_b), of_a.widen(of_b)] {
                prop_assert!(joined.allows(a) && joined.allows(b));
            }
            prop_assert_eq!(of_b.allows(a), of_a.meet(of_b).is_some_and(|both| both.allows(a)));
            prop_assert!(!of_a.implies(of_b) || of_b.allows(a));
        }
    }
}
