//! The sine and the cosine, from nodes that are spaced evenly round the circle.

use super::{Estimate, RIGHT_ANGLE_REST, half_to_the, leading_bits, precise_sine, short_angle};
use std::f64::consts::FRAC_PI_2;

const QUARTER: usize = 1024;
const TURN: usize = 4 * QUARTER;
/// Below this, a node's number has at most 31 bits.
const LARGEST: f64 = 3e6;
/// Below this, the nodes are too far apart for the size of a sine.
const SMALL: f64 = 1.0 / 32.0;

/// The angle between two nodes, in three parts. A node's number times either of the first two is exact.
const SPACING: [f64; 3] = {
    let first = leading_bits(FRAC_PI_2, 22);
    let second = leading_bits(FRAC_PI_2 - first, 22);
    let third = (FRAC_PI_2 - first - second) + RIGHT_ANGLE_REST;
    [first / QUARTER as f64, second / QUARTER as f64, third / QUARTER as f64]
};

/// Each node's sine, as the sum of two floats.
static SINES: [[f64; 2]; TURN] = {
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
    let [cosine, _] = precise_sine(short_angle((QUARTER - node) as f64 * FRAC_PI_2 / QUARTER as f64));
    let rest = rest - cosine * past_node(angle, node as f64);
    let high = sine + rest;
    [high, (sine - high) + rest]
}

const fn past_node(x: f64, node: f64) -> f64 {
    ((x - node * SPACING[0]) - node * SPACING[1]) - node * SPACING[2]
}

/// The sine of the angle that lies so many nodes `ahead` of `x`.
#[inline(always)]
fn from_nearest_node(x: f64, ahead: usize) -> Estimate {
    // Floats of this size are 1 apart, so the sum's last bits are the nearest node's number.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let shifted = x * (QUARTER as f64 / FRAC_PI_2) + ROUNDER;
    let node = (shifted.to_bits() as usize).wrapping_add(ahead);
    let [sine, rest] = SINES[node % TURN];
    let [cosine, _] = SINES[node.wrapping_add(QUARTER) % TURN];

    let h = past_node(x, shifted - ROUNDER);
    let h2 = h * h;
    let linear = cosine * h;
    let curve = sine * (h2 * (1.0 / 24.0) - 0.5) + linear * (h2 * (1.0 / 120.0) - (1.0 / 6.0));
    // Seven roundings each cost a part in 2^53 of the linear term. The constant is for all else.
    let error = linear.abs() * half_to_the(50) + half_to_the(69);
    Estimate { high: sine, low: (rest + h2 * curve) + linear, error }
}

fn small_sine(x: f64) -> Estimate {
    let x2 = x * x;
    let late = (1.0 / 120.0) + x2 * (x2 * (1.0 / 362_880.0) - (1.0 / 5040.0));
    let low = x * x2 * (x2 * late - (1.0 / 6.0));
    Estimate { high: x, low, error: low.abs() * half_to_the(49) }
}

pub fn sin(x: f64) -> f64 {
    let rounded = if (SMALL..LARGEST).contains(&x.abs()) {
        from_nearest_node(x, 0).rounded()
    } else if x.abs() < SMALL {
        small_sine(x).rounded().map(|sine| sine.copysign(x))
    } else {
        None
    };
    rounded.unwrap_or_else(|| pxfm::f_sin(x))
}

pub fn cos(x: f64) -> f64 {
    let estimate = (x.abs() < LARGEST).then(|| from_nearest_node(x, QUARTER));
    estimate.and_then(Estimate::rounded).unwrap_or_else(|| pxfm::f_cos(x))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_agree_with_the_slow_functions() {
        let mut random = fastrand::Rng::with_seed(1);
        let halves = (0..=4 * TURN).map(|half| half as f64 * FRAC_PI_2 / (2 * QUARTER) as f64);
        let edges = halves.chain([SMALL, LARGEST, 1e300]).flat_map(|x| [x.next_down(), x, x.next_up()]);
        let samples = (0..300_000).flat_map(|_| {
            let small = random.f64() / (1u64 << random.u32(..40)) as f64;
            let large = random.f64() * (1u64 << random.u32(..24)) as f64;
            [small, large, f64::from(random.u32(..1_900_000)) * FRAC_PI_2 + small]
        });
        for x in edges.chain(samples).flat_map(|x| [x, -x]) {
            assert_eq!([sin(x), cos(x)].map(f64::to_bits), [pxfm::f_sin(x), pxfm::f_cos(x)].map(f64::to_bits), "{x}");
        }
    }
}
