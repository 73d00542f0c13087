//! Nodes that are spaced evenly round the circle, and the way from an angle to the nearest.

use super::{Products, RIGHT_ANGLE_REST, exact_sum, leading_bits, precise_cosine, precise_sine, short_angle};
use std::f64::consts::FRAC_PI_2;

pub const QUARTER: usize = 1024;
pub const TURN: usize = 4 * QUARTER;
/// Below this, a node's number has at most 31 bits.
pub const LARGEST: f64 = 3e6;
/// Below this, the nodes are too far apart for the size of a tangent.
pub const SMALL: f64 = 1.0 / 32.0;

/// The angle between two nodes, in three parts. A node's number times either of the first two is exact.
const SPACING: [f64; 3] = {
    let first = leading_bits(FRAC_PI_2, 22);
    let second = leading_bits(FRAC_PI_2 - first, 22);
    let third = (FRAC_PI_2 - first - second) + RIGHT_ANGLE_REST;
    [first / QUARTER as f64, second / QUARTER as f64, third / QUARTER as f64]
};

/// Each node's sine, as the sum of two floats.
pub static SINES: [[f64; 2]; TURN] = {
    let mut sines = [[0.0; 2]; TURN];
    let mut node = 1;
    while node <= QUARTER {
        let [high, low] = sine_of_node(node);
        sines[node] = [high, low];
        sines[TURN / 2 - node] = [high, low];
        sines[TURN / 2 + node] = [-high, -low];
        sines[TURN - node] = [-high, -low];
        node += 1;
    }
    sines
};

const fn sine_of_node(node: usize) -> [f64; 2] {
    let angle = short_angle(node as f64 * FRAC_PI_2 / QUARTER as f64);
    let [sine, rest] = precise_sine(angle);
    let [cosine, _] = precise_cosine(angle);
    let node = node as f64;
    let past_node = ((angle - node * SPACING[0]) - node * SPACING[1]) - node * SPACING[2];
    exact_sum(sine, rest - cosine * past_node)
}

/// The nearest node's number, but for whole turns, and how far `x` lies past it.
#[inline(always)]
pub fn nearest_node<P: Products>(x: f64) -> (usize, f64) {
    // Floats of this size are 1 apart, so the sum's last bits are the number.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let shifted = P::mul_add(x, QUARTER as f64 / FRAC_PI_2, ROUNDER);
    let mut past_node = x;
    for part in SPACING {
        past_node = P::mul_add(shifted - ROUNDER, -part, past_node);
    }
    (shifted.to_bits() as usize, past_node)
}

/// Those at which an error in any of this would show.
#[cfg(test)]
pub fn awkward_angles() -> impl Iterator<Item = f64> {
    let mut random = fastrand::Rng::with_seed(1);
    let halves = (0..=4 * TURN).map(|half| half as f64 * FRAC_PI_2 / (2 * QUARTER) as f64);
    let edges = super::tests::with_neighbours(halves.chain([SMALL, LARGEST, 1e300, f64::INFINITY]));
    let samples = (0..300_000).flat_map(move |_| {
        let small = random.f64() / (1u64 << random.u32(..40)) as f64;
        let large = random.f64() * (1u64 << random.u32(..24)) as f64;
        [small, large, f64::from(random.u32(..1_900_000)) * FRAC_PI_2 + small]
    });
    edges.chain(samples).flat_map(|x| [x, -x])
}
