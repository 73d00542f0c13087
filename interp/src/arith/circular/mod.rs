//! The circular functions, which `pxfm` alone is too slow at.
//!
//! A Taylor series round the nearest node of a table gives the result with some bits to spare. Where those do not settle
//! the rounding, once or twice in a hundred times, `pxfm` decides.
//!
//! Each is inlined into its caller, so that one which may use fused multiply-adds does.

mod acute;
mod arcsine;
mod arctangent;
mod circle;
mod sine;
mod tangent;

pub use arcsine::{acos, asin};
pub use arctangent::{atan, atan2};
pub use sine::{cos, sin};
pub use tangent::tan;

use std::f64::consts::FRAC_PI_2;

/// What `FRAC_PI_2` lacks.
const RIGHT_ANGLE_REST: f64 = 6.123_233_995_736_766e-17;
/// How many bits a short angle has after the point.
const ANGLE_BITS: u32 = 40;

const fn half_to_the(power: u32) -> f64 {
    1.0 / (1u128 << power) as f64
}

/// How to add to a product. Every bound on an error holds for both ways, so the results are the same.
pub trait Products {
    const ROUNDS_ONCE: bool;

    fn mul_add(a: f64, b: f64, c: f64) -> f64;
}

/// With one rounding. It is very slow unless the caller is compiled for a processor that has the instruction.
pub struct Fused;
pub struct Separate;

impl Products for Fused {
    const ROUNDS_ONCE: bool = true;

    #[inline(always)]
    fn mul_add(a: f64, b: f64, c: f64) -> f64 {
        a.mul_add(b, c)
    }
}

impl Products for Separate {
    const ROUNDS_ONCE: bool = false;

    #[inline(always)]
    fn mul_add(a: f64, b: f64, c: f64) -> f64 {
        a * b + c
    }
}

/// From the constant term on.
#[inline(always)]
fn polynomial<P: Products, const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let mut sum = coefficients[N - 1];
    for power in (0..N - 1).rev() {
        sum = P::mul_add(sum, x, coefficients[power]);
    }
    sum
}

/// A small `x` plus its odd powers, with these coefficients from the third on.
#[inline(always)]
fn odd_series<P: Products, const N: usize>(x: f64, coefficients: [f64; N]) -> Estimate {
    let x2 = x * x;
    let low = x * x2 * polynomial::<P, _>(x2, coefficients);
    Estimate { high: x, low, error: low.abs() * half_to_the(49) }
}

/// The rounded sum, and what the rounding lost.
#[inline(always)]
const fn exact_sum(greater: f64, lesser: f64) -> [f64; 2] {
    let sum = greater + lesser;
    [sum, (greater - sum) + lesser]
}

/// The true number is within `error` of the sum of the parts.
#[derive(Clone, Copy)]
struct Estimate {
    high: f64,
    low: f64,
    error: f64,
}

impl Estimate {
    /// The sum with the greater of two floats, or any two whose sum is exact.
    #[inline(always)]
    fn added_to(self, greater: f64) -> Self {
        let [high, lost] = exact_sum(greater, self.high);
        Self { high, low: lost + self.low, ..self }
    }

    /// The sign is 1 or -1.
    #[inline(always)]
    fn times(self, sign: f64) -> Self {
        Self { high: self.high * sign, low: self.low * sign, ..self }
    }

    #[inline(always)]
    fn added_to_right_angles(self, count: f64) -> Self {
        Self { low: self.low + count * RIGHT_ANGLE_REST, ..self }.added_to(count * FRAC_PI_2)
    }

    /// The nearest float, unless the error could change it.
    #[inline(always)]
    fn rounded(self) -> Option<f64> {
        let above = self.high + (self.low + self.error);
        let below = self.high + (self.low - self.error);
        (above <= below).then_some(above)
    }
}

const fn short_angle(angle: f64) -> f64 {
    (angle / half_to_the(ANGLE_BITS) + 0.5) as i64 as f64 * half_to_the(ANGLE_BITS)
}

/// The sine of a short angle up to a right one, as two floats whose sum is good to 79 bits after the point.
const fn precise_sine(angle: f64) -> [f64; 2] {
    alternating_series(angle, angle, 1)
}

const fn precise_cosine(angle: f64) -> [f64; 2] {
    alternating_series(angle, 1.0, 0)
}

const fn alternating_series(angle: f64, first_term: f64, mut power: i128) -> [f64; 2] {
    const SUM_BITS: u32 = 84;
    let angle = (angle / half_to_the(ANGLE_BITS)) as i128;
    let mut term = (first_term / half_to_the(SUM_BITS)) as i128;
    let mut sum = 0;
    while term != 0 {
        sum += term;
        let times_square = (((term * angle) >> ANGLE_BITS) * angle) >> ANGLE_BITS;
        term = -times_square / ((power + 1) * (power + 2));
        power += 2;
    }
    let high = sum as f64;
    [high * half_to_the(SUM_BITS), (sum - high as i128) as f64 * half_to_the(SUM_BITS)]
}

/// The first `bits` of `x`. Products of such short numbers are exact.
#[inline(always)]
const fn leading_bits(x: f64, bits: u32) -> f64 {
    let dropped = f64::MANTISSA_DIGITS - bits;
    f64::from_bits(x.to_bits() >> dropped << dropped)
}

#[cfg(test)]
mod tests {
    /// Checks both ways of working out a function against the slow one.
    #[track_caller]
    pub fn agree<T: Copy + std::fmt::Debug>([fused, separate, slow]: [fn(T) -> f64; 3], argument: T) {
        let bits = |function: fn(T) -> f64| Some(function(argument)).filter(|x| !x.is_nan()).map(f64::to_bits);
        assert_eq!([bits(fused), bits(separate)], [bits(slow); 2], "{argument:?}");
    }

    pub fn with_neighbours(numbers: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
        numbers.flat_map(|x| [x.next_down(), x, x.next_up()])
    }
}
