//! Arithmetic on wrapping 64-bit integers.

use crate::Fault;
use strum::{IntoStaticStr, VariantNames};

#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum IntOp {
    Add,
    Sub,
    Mul,
    /// Rounds down.
    FloorDiv,
    /// Has the sign of the divisor.
    FloorMod,
    Pow,
}

impl IntOp {
    #[inline(always)]
    pub fn apply(self, a: i64, b: i64) -> Result<i64, Fault> {
        Ok(match self {
            Self::Add => a.wrapping_add(b),
            Self::Sub => a.wrapping_sub(b),
            Self::Mul => a.wrapping_mul(b),
            Self::FloorDiv => floor_div_mod(a, b)?.0,
            Self::FloorMod => floor_div_mod(a, b)?.1,
            Self::Pow => power(a, u64::try_from(b).map_err(|_| Fault::NegativeExponent)?),
        })
    }
}

#[inline(always)]
fn floor_div_mod(a: i64, b: i64) -> Result<(i64, i64), Fault> {
    if b == 0 {
        return Err(Fault::DivisionByZero);
    }
    let quotient = a.wrapping_div(b);
    let remainder = a.wrapping_rem(b);
    let rounded_up = remainder != 0 && (remainder < 0) != (b < 0);
    Ok(if rounded_up { (quotient - 1, remainder + b) } else { (quotient, remainder) })
}

/// `i64::wrapping_pow` takes only 32 bits of exponent.
#[inline]
fn power(mut base: i64, mut exponent: u64) -> i64 {
    let mut result = 1i64;
    while exponent != 0 {
        if exponent & 1 == 1 {
            result = result.wrapping_mul(base);
        }
        base = base.wrapping_mul(base);
        exponent >>= 1;
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn division_rounds_down_and_wraps() {
        assert_eq!(floor_div_mod(-7, 2), Ok((-4, 1)));
        assert_eq!(floor_div_mod(7, -2), Ok((-4, -1)));
        assert_eq!(floor_div_mod(i64::MIN, -1), Ok((i64::MIN, 0)));
        assert_eq!(floor_div_mod(1, 0), Err(Fault::DivisionByZero));
    }

    #[test]
    fn power_uses_the_whole_exponent() {
        assert_eq!(IntOp::Pow.apply(2, 1 << 32), Ok(0));
        assert_eq!(IntOp::Pow.apply(0, 0), Ok(1));
    }
}
