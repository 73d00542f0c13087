//! The circular functions that `pxfm` alone is too slow at.
//!
//! A Taylor series round the nearest node of a table gives the result with some bits to spare. Where those do not settle
//! the rounding, once or twice in a hundred times, `pxfm` decides.

mod arcsine;
mod sine;

pub use arcsine::{acos, asin};
pub use sine::{cos, sin};

use std::f64::consts::FRAC_PI_2;

/// What `FRAC_PI_2` lacks.
const RIGHT_ANGLE_REST: f64 = 6.123_233_995_736_766e-17;
/// How many bits a short angle has after the point.
const ANGLE_BITS: u32 = 40;

const fn half_to_the(power: u32) -> f64 {
    1.0 / (1u128 << power) as f64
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
    fn added_to(self, greater: f64) -> Self {
        let high = greater + self.high;
        let lost = (greater - high) + self.high;
        Self { high, low: lost + self.low, ..self }
    }

    /// The sign is 1 or -1.
    fn times(self, sign: f64) -> Self {
        Self { high: self.high * sign, low: self.low * sign, ..self }
    }

    fn added_to_right_angles(self, count: f64) -> Self {
        Self { low: self.low + count * RIGHT_ANGLE_REST, ..self }.added_to(count * FRAC_PI_2)
    }

    /// The nearest float, unless the error could change it.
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
    const SINE_BITS: u32 = 84;
    let angle = (angle / half_to_the(ANGLE_BITS)) as i128;
    let mut term = angle << (SINE_BITS - ANGLE_BITS);
    let mut sum = 0;
    let mut power = 1;
    while term != 0 {
        sum += term;
        let times_square = (((term * angle) >> ANGLE_BITS) * angle) >> ANGLE_BITS;
        term = -times_square / ((power + 1) * (power + 2));
        power += 2;
    }
    let high = sum as f64;
    [high * half_to_the(SINE_BITS), (sum - high as i128) as f64 * half_to_the(SINE_BITS)]
}

/// The first `bits` of `x`. Products of such short numbers are exact.
const fn leading_bits(x: f64, bits: u32) -> f64 {
    let dropped = f64::MANTISSA_DIGITS - bits;
    f64::from_bits(x.to_bits() >> dropped << dropped)
}
