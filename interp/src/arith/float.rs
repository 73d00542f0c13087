//! Arithmetic on floats.
//!
//! Library functions come from `pxfm`, which gives the same result on every processor. The system's differ in the last bit.
//! That result is the nearest float but for very rare arguments, for which `sin`, `cos` and `atan` give the next one.

use super::circular::{self, Separate};
use crate::Fault;
use strum::{IntoStaticStr, VariantNames};

/// The smallest magnitude that [`Truth::Tolerant`] calls true.
pub const TOLERANCE: f64 = 0.0001;

/// Up to this magnitude every integer is a float.
pub const WHOLE_LIMIT: i64 = 1 << 53;

/// When a float counts as true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Truth {
    /// When it is not 0; NaN is true.
    NonZero,
    /// When its magnitude is at least [`TOLERANCE`]; NaN is false.
    Tolerant,
}

impl Truth {
    #[inline(always)]
    pub fn of(self, x: f64) -> bool {
        match self {
            Self::NonZero => x != 0.0,
            Self::Tolerant => x.abs() >= TOLERANCE,
        }
    }
}

/// Truncates; anything out of range, or NaN, gives the smallest integer.
#[inline(always)]
pub fn to_i32(x: f64) -> i32 {
    if x.abs() < 2_147_483_648.0 { x as i32 } else { i32::MIN }
}

/// The integer that can stand for `x` in all arithmetic. There is none for −0.
#[inline]
pub fn as_whole(x: f64) -> Option<i64> {
    let whole = x as i64;
    ((whole as f64).to_bits() == x.to_bits() && whole.unsigned_abs() <= WHOLE_LIMIT as u64).then_some(whole)
}

/// `a op b`. The `Reverse` ones compute `b op a`, and those from `IntRem` on work on [`to_i32`] of their operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum FloatOp {
    Add,
    Sub,
    ReverseSub,
    Mul,
    Div,
    ReverseDiv,
    /// C's `fmod`.
    Rem,
    /// Truncates both; the result has the sign of the divisor.
    ReverseFloorMod,
    Min,
    Max,
    Pow,
    Atan2,
    Less,
    Greater,
    Equal,
    NotEqual,
    LessOrEqual,
    GreaterOrEqual,
    /// Whether they differ by less than [`TOLERANCE`].
    Near,
    Both(Truth),
    Either(Truth),
    IntRem,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
}

impl FloatOp {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> Result<f64, Fault> {
        let nonzero = |divisor: f64, fault| if divisor == 0.0 { Err(fault) } else { Ok(divisor) };
        let shift_count = |fault| u32::try_from(to_i32(b)).ok().filter(|&count| count < 64).ok_or(fault);
        Ok(match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::ReverseSub => b - a,
            Self::Mul => a * b,
            Self::Div => a / nonzero(b, Fault::DivisionByZero)?,
            Self::ReverseDiv => b / nonzero(a, Fault::DivisionByZero)?,
            Self::Rem => libm::fmod(a, nonzero(b, Fault::ModuloByZero)?),
            Self::ReverseFloorMod => floor_mod(b, a, libm::fmod)?,
            Self::Min => {
                if a < b {
                    a
                } else {
                    b
                }
            }
            Self::Max => {
                if a > b {
                    a
                } else {
                    b
                }
            }
            Self::Pow => pxfm::f_pow(a, b),
            Self::Atan2 => out_of_line(|| circular::atan2::<Separate>(a, b)),
            Self::Less => (a < b).into(),
            Self::Greater => (a > b).into(),
            Self::Equal => (a == b).into(),
            Self::NotEqual => (a != b).into(),
            Self::LessOrEqual => (a <= b).into(),
            Self::GreaterOrEqual => (a >= b).into(),
            Self::Near => ((a - b).abs() < TOLERANCE).into(),
            Self::Both(truth) => (truth.of(a) && truth.of(b)).into(),
            Self::Either(truth) => (truth.of(a) || truth.of(b)).into(),
            Self::IntRem if to_i32(b) == 0 => return Err(Fault::IntModuloByZero),
            Self::IntRem => to_i32(a).wrapping_rem(to_i32(b)).into(),
            Self::BitAnd => (to_i32(a) & to_i32(b)).into(),
            Self::BitOr => (to_i32(a) | to_i32(b)).into(),
            Self::BitXor => (to_i32(a) ^ to_i32(b)).into(),
            Self::ShiftLeft => to_i32(a).wrapping_shl(shift_count(Fault::ShiftLeftRange)?).into(),
            Self::ShiftRight => to_i32(a).wrapping_shr(shift_count(Fault::ShiftRightRange)?).into(),
        })
    }
}

/// C's `fmod`, for a processor that has fused multiply-adds. The library's works bit by bit.
#[inline(always)]
pub fn fused_remainder(a: f64, b: f64) -> f64 {
    let [dividend, divisor] = [a.abs(), b.abs()];
    let quotient = (dividend / divisor).trunc();
    if quotient < WHOLE_LIMIT as f64 && divisor.is_finite() {
        // Rounding can have made the quotient too large by 1. The difference is exact either way.
        let remainder = (-quotient).mul_add(divisor, dividend);
        return (if remainder < 0.0 { remainder + divisor } else { remainder }).copysign(a);
    }
    libm::fmod(a, b)
}

/// See [`FloatOp::ReverseFloorMod`].
#[inline(always)]
pub fn floor_mod(x: f64, y: f64, fmod: impl FnOnce(f64, f64) -> f64) -> Result<f64, Fault> {
    let x = libm::trunc(x);
    let y = libm::trunc(y);
    if y == 0.0 || !x.is_finite() || !y.is_finite() {
        return Err(Fault::ModuloByZero);
    }
    let remainder = fmod(x, y);
    Ok(match remainder {
        0.0 => 0.0,
        _ if (remainder < 0.0) != (y < 0.0) => remainder + y,
        _ => remainder,
    })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum FloatUnary {
    IsTrue(Truth),
    IsFalse(Truth),
    Abs,
    Negate,
    Floor,
    Ceil,
    /// Halves go away from zero.
    Round,
    Truncate,
    /// Of [`to_i32`] of the operand.
    Complement,
    Sqrt,
    Ln,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
}

/// Keeps long code out of the interpreter's loop.
#[inline(never)]
fn out_of_line(function: impl FnOnce() -> f64) -> f64 {
    function()
}

impl FloatUnary {
    #[inline(always)]
    pub fn apply(self, x: f64) -> Result<f64, Fault> {
        Ok(match self {
            Self::IsTrue(truth) => truth.of(x).into(),
            Self::IsFalse(truth) => (!truth.of(x)).into(),
            Self::Abs => x.abs(),
            Self::Negate => -x,
            // The standard library's call the system's, and MinGW's `round` takes 0.49999999999999994 to 1.
            Self::Floor => libm::floor(x),
            Self::Ceil => libm::ceil(x),
            Self::Round => libm::round(x),
            Self::Truncate => libm::trunc(x),
            Self::Complement => (!to_i32(x)).into(),
            Self::Sqrt if x < 0.0 => return Err(Fault::SqrtDomain),
            Self::Sqrt => x.sqrt(),
            Self::Ln if x <= 0.0 => return Err(Fault::LnDomain),
            Self::Ln => pxfm::f_log(x),
            Self::Log10 if x <= 0.0 => return Err(Fault::Log10Domain),
            Self::Log10 => pxfm::f_log10(x),
            Self::Sin => out_of_line(|| circular::sin::<Separate>(x)),
            Self::Cos => out_of_line(|| circular::cos::<Separate>(x)),
            Self::Tan => out_of_line(|| circular::tan::<Separate>(x)),
            Self::Asin if x.abs() > 1.0 => return Err(Fault::AsinDomain),
            Self::Asin => out_of_line(|| circular::asin::<Separate>(x)),
            Self::Acos if x.abs() > 1.0 => return Err(Fault::AcosDomain),
            Self::Acos => out_of_line(|| circular::acos::<Separate>(x)),
            Self::Atan => out_of_line(|| circular::atan::<Separate>(x)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn conversion_to_i32_has_one_answer_for_all_that_does_not_fit() {
        assert_eq!(to_i32(2_147_483_647.9), i32::MAX);
        for x in [2_147_483_648.0, -3e9, f64::NAN, f64::INFINITY] {
            assert_eq!(to_i32(x), i32::MIN);
        }
    }

    #[test]
    fn whole_numbers_exclude_negative_zero_and_what_lies_past_53_bits() {
        assert_eq!(as_whole(-9_007_199_254_740_992.0), Some(-WHOLE_LIMIT));
        for x in [-0.0, 0.5, 9_007_199_254_740_994.0, f64::NAN] {
            assert_eq!(as_whole(x), None);
        }
    }

    /// The answers are MPFR's. The `libm` crate misses each by one bit.
    #[test]
    fn library_functions_are_correctly_rounded() {
        use FloatUnary::*;
        for (op, x, nearest) in [
            (Ln, 0.01, -4.605170185988091),
            (Log10, 0.351, -0.4546928835341759),
            (Sin, 0.117, 0.11673324714446584),
            (Cos, 0.24, 0.9713379748520297),
            (Tan, 0.08, 0.08017110470807255),
            (Asin, 0.058, 0.05803256799222122),
            (Acos, 0.05, 1.5207754699891265),
            (Atan, 0.044, 0.04397163827103558),
        ] {
            assert_eq!(op.apply(x), Ok(nearest), "{op:?}");
        }
        assert_eq!(FloatOp::Atan2.apply(1.0, 7.0), Ok(0.14189705460416394));
        for exponent in -307..=22 {
            assert_eq!(FloatOp::Pow.apply(10.0, exponent.into()).ok(), format!("1e{exponent}").parse().ok());
        }
    }

    #[test]
    fn the_fused_remainder_is_the_librarys() {
        let mut random = fastrand::Rng::with_seed(1);
        let special = [0.0, -0.0, 1.0, 5e-324, f64::MIN_POSITIVE, f64::MAX, f64::INFINITY, f64::NAN];
        for _ in 0..300_000 {
            let mut any =
                || if random.u8(..8) == 0 { random.choice(special).unwrap() } else { f64::from_bits(random.u64(..)) };
            let [far, b] = [any(), any()];
            // A dividend that is next to a multiple of the divisor makes the quotient round up.
            let multiple = b * (random.i64(..) >> random.u32(..64)) as f64;
            for a in [far, multiple, multiple.next_down(), multiple.next_up()] {
                let [found, expected] = [fused_remainder(a, b), libm::fmod(a, b)];
                assert!(
                    found.to_bits() == expected.to_bits() || (found.is_nan() && expected.is_nan()),
                    "{a:e} % {b:e}"
                );
            }
        }
    }

    #[test]
    fn floor_mod_gives_positive_zero() {
        assert_eq!(floor_mod(-6.0, 3.0, libm::fmod).map(f64::to_bits), Ok(0));
        assert_eq!(floor_mod(-7.9, 3.9, libm::fmod), Ok(2.0));
    }
}
