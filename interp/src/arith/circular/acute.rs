//! The sine of an angle below 1, which needs no reduction and so has a polynomial for each node.

use super::{Products, half_to_the, polynomial, precise_cosine, precise_sine};
use std::ops::Range;

const NODES_A_RADIAN: usize = 256;
/// How far an angle can be from its node.
const REACH: f64 = 0.5 / NODES_A_RADIAN as f64;
/// Round node 0, the error is too large for the size of the sine.
pub const ANGLES: Range<f64> = REACH..1.0;

/// The sine less the angle. That changes slowly where the sine is small, and so do its errors.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Shortfall {
    /// It has no bits that an angle could not have, so their sum is exact.
    high: f64,
    /// The rest, less and plus the most that the series can be out by.
    bounds: [f64; 2],
    /// From the linear term on.
    series: [f64; 5],
}

static SHORTFALLS: [Shortfall; NODES_A_RADIAN + 1] = {
    let mut shortfalls = [Shortfall::at(0.0); NODES_A_RADIAN + 1];
    let mut node = 1;
    while node <= NODES_A_RADIAN {
        shortfalls[node] = Shortfall::at(node as f64 / NODES_A_RADIAN as f64);
        node += 1;
    }
    shortfalls
};

impl Shortfall {
    const fn at(angle: f64) -> Self {
        let [sine, sine_rest] = precise_sine(angle);
        let [cosine, cosine_rest] = precise_cosine(angle);
        let high = ((sine - angle) / half_to_the(53)) as i64 as f64 * half_to_the(53);
        let rest = (sine - angle - high) + sine_rest;
        let slope = (cosine - 1.0) + cosine_rest;
        // Four roundings each cost a part in 2^53 of the linear term. The second share is for the terms left out.
        let error = REACH * half_to_the(53) * (4.0 * slope.abs() + 0.4 * (sine + REACH));
        let series = [slope, -sine / 2.0, -cosine / 6.0, sine / 24.0, cosine / 120.0];
        Self { high, bounds: [rest - error, rest + error], series }
    }
}

/// The nearest float to the sine of one of the [`ANGLES`], unless the error could change it.
#[inline(always)]
pub fn quick_sine<P: Products>(angle: f64) -> Option<f64> {
    // Floats of this size are a node apart, so the sum's last bits are the node's number.
    const ROUNDER: f64 = (3u64 << 51) as f64 / NODES_A_RADIAN as f64;
    let shifted = angle + ROUNDER;
    let shortfall = SHORTFALLS.get(shifted.to_bits() as u32 as usize)?;
    let past_node = angle - (shifted - ROUNDER);
    let slope = polynomial::<P, _>(past_node, shortfall.series);
    let high = angle + shortfall.high;
    let below = high + P::mul_add(past_node, slope, shortfall.bounds[0]);
    let above = high + P::mul_add(past_node, slope, shortfall.bounds[1]);
    (above <= below).then_some(above)
}

/// Those that are furthest from a node, and some anywhere.
#[cfg(test)]
pub fn awkward_angles() -> impl Iterator<Item = f64> {
    let mut random = fastrand::Rng::with_seed(3);
    let edges = (0..=2 * NODES_A_RADIAN).map(|half| half as f64 * REACH);
    let near_edges = edges.flat_map(|edge| (-500..500).map(move |step| edge + f64::from(step) * 1.1e-9));
    near_edges.chain((0..500_000).map(move |_| random.f64())).flat_map(|x| [x, -x])
}
