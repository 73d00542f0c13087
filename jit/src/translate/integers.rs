//! Integer arithmetic, and the guess that a dividend is not negative.
//!
//! Rounding down or toward zero needs fix-ups that lengthen the chain of dependent instructions. A guard on the sign
//! is off that chain, and leaves an unsigned division, which is cheaper still by a constant.

use super::{Flow, Translator};
use crate::exit::Cause;
use crate::graph::{Binary, Comparison, Facts, Type, Value};
use crate::native::helpers::{self, address};
use esojit_interp::arith::IntOp;

/// Powers up to this are multiplied out.
const UNROLLED_POWER: i64 = 8;

impl Translator<'_, '_, '_> {
    pub(super) fn int_op(&mut self, op: IntOp, a: Value, b: Value) -> Flow<Value> {
        if let Some((a, b)) = self.graph.constant(a).zip(self.graph.constant(b)) {
            return op.apply(a, b).map(|result| self.graph.int(result)).map_err(|_| self.fault());
        }
        Ok(match op {
            IntOp::Add => self.graph.binary(Binary::Add, a, b),
            IntOp::Sub => self.graph.binary(Binary::Sub, a, b),
            IntOp::Mul => self.graph.binary(Binary::Mul, a, b),
            IntOp::FloorDiv | IntOp::FloorMod => {
                self.demand_nonzero(b)?;
                let seen = self.seen();
                let dividend = match self.lessons(Cause::Range) {
                    _ if seen.negative() => None,
                    0 if !seen.large() && self.graph.constant(b).is_some() => Some(Facts::U31),
                    0 | 1 => Some(Facts::NATURAL),
                    _ => None,
                };
                self.floor_divide(op == IntOp::FloorDiv, a, b, dividend)?
            }
            IntOp::Pow => self.power(a, b)?,
        })
    }

    pub(super) fn demand_nonzero(&mut self, divisor: Value) -> Flow {
        let is_nonzero = self.graph.is_nonzero(divisor);
        self.demand(is_nonzero)
    }

    /// Divides by a nonzero `b`, rounding down. With a `dividend` range, guesses that and a positive divisor.
    pub(super) fn floor_divide(
        &mut self,
        wants_quotient: bool,
        a: Value,
        b: Value,
        dividend: Option<Facts>,
    ) -> Flow<Value> {
        if let Some(divisor) = self.graph.constant(b).filter(|&divisor| divisor > 0 && divisor.count_ones() == 1) {
            let (op, operand) =
                if wants_quotient { (Binary::ShiftRight, divisor.ilog2().into()) } else { (Binary::And, divisor - 1) };
            return Ok(self.graph.binary_with(op, a, operand));
        }
        if let Some(range) = dividend.filter(|_| self.graph.facts(b).max > 0) {
            return self.unsigned_divide(wants_quotient, a, b, range);
        }
        let (quotient, remainder) = self.truncating_divide(a, b);
        // A remainder whose sign is not the divisor's shows that the quotient was rounded up.
        let (signs, is_inexact) = (self.graph.binary(Binary::Xor, remainder, b), self.graph.is_nonzero(remainder));
        let signs_differ = self.graph.compare_with(Comparison::Less, signs, 0);
        let rounded_up = self.graph.binary(Binary::And, signs_differ, is_inexact);
        if wants_quotient {
            return Ok(self.graph.binary(Binary::Sub, quotient, rounded_up));
        }
        let (corrected, divisor) = (self.graph.binary(Binary::Add, remainder, b), self.graph.facts(b));
        let remainder = self.graph.select(rounded_up, corrected, remainder);
        Ok(self.graph.refine(
            remainder,
            Facts::range(divisor.min.saturating_add(1).min(0), divisor.max.saturating_sub(1).max(0)),
        ))
    }

    /// Guesses that `a` is in the natural `range` and that `b` is positive.
    pub(super) fn unsigned_divide(&mut self, wants_quotient: bool, a: Value, b: Value, range: Facts) -> Flow<Value> {
        let a = self.guess_range(a, range, Cause::Range)?;
        let b = self.guess_range(b, Facts::range(1, i64::MAX), Cause::Range)?;
        Ok(self.graph.binary(if wants_quotient { Binary::UnsignedDiv } else { Binary::UnsignedRem }, a, b))
    }

    /// The quotient and remainder by a nonzero `b`, as C computes them; the smallest integer by −1 wraps.
    pub(super) fn truncating_divide(&mut self, a: Value, b: Value) -> (Value, Value) {
        let quotient = if self.graph.facts(a).min > i64::MIN || !self.graph.facts(b).allows(-1) {
            self.graph.binary(Binary::Div, a, b)
        } else {
            // That one case would trap.
            let (is_minus_one, one) = (self.graph.compare_with(Comparison::Equal, b, -1), self.graph.int(1));
            let (harmless, sign) = (self.graph.select(is_minus_one, one, b), self.graph.select(is_minus_one, b, one));
            let quotient = self.graph.binary(Binary::Div, a, harmless);
            self.graph.binary(Binary::Mul, quotient, sign)
        };
        let multiple = self.graph.binary(Binary::Mul, quotient, b);
        let remainder = self.graph.binary(Binary::Sub, a, multiple);
        let facts = Facts::of_binary(Binary::Rem, self.graph.facts(a), self.graph.facts(b));
        (quotient, self.graph.refine(remainder, facts))
    }

    /// C's `/` or `%` on 32-bit integers, before the quotient is wrapped.
    pub(super) fn divide_i32(&mut self, wants_quotient: bool, a: Value, b: Value) -> Flow<Value> {
        self.demand_nonzero(b)?;
        let (of_a, of_b) = (self.graph.facts(a), self.graph.facts(b));
        let is_exact =
            of_b.constant().is_some_and(|b| b > 0 && b.count_ones() == 1 && !of_a.zeros & (b as u64 - 1) == 0);
        if self.may_guess(Cause::Range) && !is_exact && of_a.max >= 0 && of_b.max > 0 {
            return self.unsigned_divide(wants_quotient, a, b, Facts::U31);
        }
        let (quotient, remainder) = self.truncating_divide(a, b);
        Ok(if wants_quotient { quotient } else { remainder })
    }

    fn power(&mut self, base: Value, exponent: Value) -> Flow<Value> {
        let is_natural = self.graph.within(exponent, Facts::NATURAL);
        self.demand(is_natural)?;
        let one = self.graph.int(1);
        if let Some(exponent @ 0..=UNROLLED_POWER) = self.graph.constant(exponent) {
            return Ok((0..exponent).fold(one, |product, _| self.graph.binary(Binary::Mul, product, base)));
        }
        if self.graph.constant(base) == Some(2) {
            let (fits, zero) = (self.graph.compare_with(Comparison::Less, exponent, 64), self.graph.int(0));
            let power = self.graph.binary(Binary::ShiftLeft, one, exponent);
            return Ok(self.graph.select(fits, power, zero));
        }
        Ok(self.call(address!(helpers::power), [base, exponent], Type::Int, Facts::ANY))
    }
}
