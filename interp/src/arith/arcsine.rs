//! The correctly rounded arcsine and arccosine, over twice as fast as `pxfm`'s.
//!
//! A Taylor series round the nearest node gives 64 bits. Where that does not settle the rounding, `pxfm` decides.

use std::f64::consts::FRAC_PI_2;

const NODES_A_UNIT: f64 = 256.0;
/// The series converges slowly beyond the last node, which is 15/16.
const LAST_NODE: usize = 240;
/// Of the second to the eleventh power.
const COEFFICIENTS: usize = 10;
/// Nearly three times the relative error: the terms past the linear one are under 2^-14 of the sum, and good to 50 bits.
const MARGIN: f64 = 1.0 / (1u64 << 63) as f64;
const RIGHT_ANGLE: Pair = Pair { high: FRAC_PI_2, low: 6.123_233_995_736_766e-17 };

/// A number as the sum of two floats.
#[derive(Clone, Copy)]
struct Pair {
    high: f64,
    low: f64,
}

impl Pair {
    /// The high part has 26 bits, so that a product of two is exact.
    const fn split(x: f64) -> Self {
        let high = f64::from_bits(x.to_bits() >> 27 << 27);
        Self { high, low: x - high }
    }

    /// `other` must not be of a greater magnitude, unless `self` is 0.
    fn plus(self, other: Self) -> Self {
        let high = self.high + other.high;
        let lost = (self.high - high) + other.high;
        Self { high, low: lost + self.low + other.low }
    }

    /// The factor is a power of two, or its negative.
    fn times(self, factor: f64) -> Self {
        Self { high: self.high * factor, low: self.low * factor }
    }

    /// The nearest float, if an `error` either way would not change it.
    fn rounded(self, error: f64) -> Option<f64> {
        let above = self.high + (self.low + error);
        let below = self.high + (self.low - error);
        (above == below).then_some(above)
    }
}

#[derive(Clone, Copy)]
struct Node {
    value: Pair,
    slope: Pair,
    coefficients: [f64; COEFFICIENTS],
}

static NODES: [Node; LAST_NODE + 1] = {
    let mut nodes = [Node::at(0); LAST_NODE + 1];
    let mut index = 1;
    while index <= LAST_NODE {
        nodes[index] = Node::at(index as u128);
        index += 1;
    }
    nodes
};

impl Node {
    const fn at(index: u128) -> Self {
        // The power series of the slope, and its integral, in fixed point.
        const ONE: u128 = 1 << 96;
        let mut term = ONE;
        let mut slope = 0;
        let mut integral = 0;
        let mut odd = 1;
        while term > 0 {
            slope += term;
            integral += term / odd;
            term = term * index * index * odd / ((odd + 1) << 16);
            odd += 2;
        }
        const fn pair(fixed: u128, high: f64) -> Pair {
            Pair { high: high / ONE as f64, low: (fixed as i128 - high as i128) as f64 / ONE as f64 }
        }
        let value = (integral * index) >> 8;

        // The function solves (1 - x²) y'' = x y', which gives each coefficient from the two before it.
        let x = index as f64 / NODES_A_UNIT;
        let mut coefficients = [0.0; COEFFICIENTS];
        let mut earlier = 0.0;
        let mut last = slope as f64 / ONE as f64;
        let mut power = 0;
        while power < COEFFICIENTS {
            let k = power as f64;
            let sum = (2.0 * k + 1.0) * (k + 1.0) * x * last + k * k * earlier;
            earlier = last;
            last = sum / ((1.0 - x * x) * (k + 1.0) * (k + 2.0));
            coefficients[power] = last;
            power += 1;
        }
        Self { value: pair(value, value as f64), slope: pair(slope, Pair::split(slope as f64).high), coefficients }
    }
}

/// The arcsine of `x + correction`, from 0 to the last node. The correction is below the last bit of `x`.
#[inline(always)]
fn series(x: f64, correction: f64) -> Pair {
    // Floats of this size are a node apart, so the sum's last bits are the nearest one's index.
    const ROUNDER: f64 = (1u64 << 52) as f64 / NODES_A_UNIT;
    let shifted = x + ROUNDER;
    let Node { value, slope, coefficients: c } = &NODES[usize::from(shifted.to_bits() as u8)];
    let h = x - (shifted - ROUNDER);
    let h2 = h * h;
    let h4 = h2 * h2;
    let first = (c[0] + c[1] * h) + h2 * (c[2] + c[3] * h);
    let second = (c[4] + c[5] * h) + h2 * (c[6] + c[7] * h);
    let curve = h2 * (first + h4 * (second + h4 * (c[8] + c[9] * h)));
    let step = Pair::split(h);
    let small = slope.high * step.low + slope.low * h + (slope.high + 2.0 * c[0] * h) * correction;
    value.plus(Pair { high: slope.high * step.high, low: small + curve })
}

/// The arccosine of an `x` between the last node and 1, as twice the arcsine of √((1 - x) / 2).
#[inline(always)]
fn from_half_angle(x: f64) -> Pair {
    let square = (1.0 - x) / 2.0;
    let root = square.sqrt();
    let Pair { high, low } = Pair::split(root);
    let remainder = (square - high * high) - low * (high + root);
    series(root, remainder / (2.0 * root)).times(2.0)
}

fn is_within_nodes(magnitude: f64) -> bool {
    magnitude <= LAST_NODE as f64 / NODES_A_UNIT
}

/// Tiny numbers would underflow in the series.
fn is_ordinary(magnitude: f64) -> bool {
    (1e-20..1.0).contains(&magnitude)
}

pub fn asin(x: f64) -> f64 {
    let magnitude = x.abs();
    if !is_ordinary(magnitude) {
        return pxfm::f_asin(x);
    }
    let angle = if is_within_nodes(magnitude) {
        series(magnitude, 0.0)
    } else {
        RIGHT_ANGLE.plus(from_half_angle(magnitude).times(-1.0))
    };
    angle.rounded(MARGIN * angle.high).map_or_else(|| pxfm::f_asin(x), |angle| angle.copysign(x))
}

pub fn acos(x: f64) -> f64 {
    let magnitude = x.abs();
    let rounded = if !is_ordinary(magnitude) {
        None
    } else if is_within_nodes(magnitude) {
        RIGHT_ANGLE.plus(series(magnitude, 0.0).times(1f64.copysign(-x))).rounded(2.0 * MARGIN)
    } else if x > 0.0 {
        let angle = from_half_angle(x);
        angle.rounded(MARGIN * angle.high)
    } else {
        RIGHT_ANGLE.times(2.0).plus(from_half_angle(magnitude).times(-1.0)).rounded(MARGIN)
    };
    rounded.unwrap_or_else(|| pxfm::f_acos(x))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_agree_with_the_slow_functions() {
        let mut random = fastrand::Rng::with_seed(1);
        let edges = (0..=512).map(|half| f64::from(half) / 512.0).flat_map(|x| [x.next_down(), x, x.next_up()]);
        let samples = (0..300_000).flat_map(|_| {
            let small = random.f64() / (1u64 << random.u32(..63)) as f64;
            [random.f64(), small, 1.0 - small]
        });
        for x in edges.chain(samples).filter(|x| x.abs() <= 1.0).flat_map(|x| [x, -x]) {
            assert_eq!(
                [asin(x), acos(x)].map(f64::to_bits),
                [pxfm::f_asin(x), pxfm::f_acos(x)].map(f64::to_bits),
                "{x}"
            );
        }
    }
}
