//! The arcsine and the arccosine, from a series for asin(x) − x.

use super::{Estimate, Products, RIGHT_ANGLE_REST, half_to_the, leading_bits, polynomial, precise_sine, short_angle};
use std::f64::consts::FRAC_PI_2;
use std::sync::OnceLock;

/// The series converges more slowly towards 1. So a node's distance from 1 is a float with all but 7 bits of its fraction
/// dropped, and the nodes crowd together there.
const DROPPED_BITS: u32 = 45;
/// The last is 2^-10 short of 1.
const NODE_COUNT: usize = 10 * 128 + 1;
const DEGREE: usize = 6;

static NODES: [OnceLock<Node>; NODE_COUNT] = [const { OnceLock::new() }; NODE_COUNT];

struct Node {
    x: f64,
    /// asin(x) − x. The high part is short, and the error covers the series too.
    excess: Estimate,
    /// From the first power on.
    coefficients: [f64; DEGREE],
}

impl Node {
    /// The nearest node's key and place.
    #[inline(always)]
    fn nearest(x: f64) -> Option<(u64, &'static OnceLock<Self>)> {
        let key = (1.0 - x).to_bits().wrapping_add(1 << (DROPPED_BITS - 1)) >> DROPPED_BITS;
        let index = (1f64.to_bits() >> DROPPED_BITS).wrapping_sub(key);
        Some((key, NODES.get(index as usize)?))
    }

    #[inline(always)]
    fn ready_for(x: f64) -> Option<&'static Self> {
        Self::nearest(x)?.1.get()
    }

    #[inline(never)]
    fn new(key: u64) -> Self {
        let [distance, next_distance] = [key, key + 1].map(|key| f64::from_bits(key << DROPPED_BITS));
        let x = 1.0 - distance;
        let squared_cosine = 1.0 - x * x;
        let cosine = squared_cosine.sqrt();

        // The function solves (1 - x²) y'' = x y', which gives each coefficient from the two before it.
        let mut series = [0.0; DEGREE + 3];
        series[1] = cosine.recip();
        for power in 2..series.len() {
            let k = (power - 2) as f64;
            let sum = (2.0 * k + 1.0) * (k + 1.0) * x * series[power - 1] + k * k * series[power - 2];
            series[power] = sum / (squared_cosine * (k + 1.0) * (k + 2.0));
        }
        // One less, without the cancellation.
        series[1] = x * x / (cosine + squared_cosine);

        // Some ten roundings each cost a part in 2^53 of the terms, and those that are left out fall off quickly.
        let reach = (next_distance - distance) / 2.0;
        let share = |power| if power <= DEGREE { half_to_the(49) } else { 2.0 };
        let errors = (1..series.len()).map(|power| share(power) * series[power] * reach.powi(power as i32));
        let error = errors.sum::<f64>() + x * half_to_the(67);

        let angle = short_angle(libm::asin(x));
        let [sine, rest] = precise_sine(angle);
        let shortfall = (x - sine) - rest;
        let excess = Estimate { high: angle - x, low: shortfall / cosine, error };
        Self { x, excess, coefficients: std::array::from_fn(|index| series[index + 1]) }
    }

    /// asin(x) − x, for an `x` near this node.
    #[inline(always)]
    fn excess_at<P: Products>(&self, x: f64) -> Estimate {
        let [c1, c2, c3, c4, c5, c6] = self.coefficients;
        let h = x - self.x;
        let pairs = [P::mul_add(c1, h, self.excess.low), P::mul_add(c3, h, c2), P::mul_add(c5, h, c4), c6];
        Estimate { low: polynomial::<P, _>(h * h, pairs), ..self.excess }
    }
}

/// The arccosine of an `x` between the last node and 1, as twice the arcsine of √((1 - x) / 2).
fn from_half_angle(x: f64) -> Option<Estimate> {
    let square = (1.0 - x) / 2.0;
    let root = (square > 0.0).then(|| square.sqrt())?;
    let short_root = leading_bits(root, 26);
    let remainder = (square - short_root * short_root) - (root - short_root) * (short_root + root);
    let late = (15.0 / 336.0) + square * ((105.0 / 3456.0) + square * (945.0 / 42240.0));
    let excess = root * square * ((1.0 / 6.0) + square * ((3.0 / 40.0) + square * late));
    let low = 2.0 * excess + remainder / root;
    Some(Estimate { high: 2.0 * root, low, error: root * half_to_the(61) })
}

/// Makes the node for next time, if there is one, and otherwise returns the arccosine of `magnitude`.
fn prepare_or_halve(magnitude: f64) -> Option<Estimate> {
    let Some((key, place)) = Node::nearest(magnitude) else { return from_half_angle(magnitude) };
    place.get_or_init(|| Node::new(key));
    None
}

#[inline(always)]
pub fn asin<P: Products>(x: f64) -> f64 {
    let magnitude = x.abs();
    let Some(node) = Node::ready_for(magnitude) else { return slow_asin(x) };
    let angle = node.excess_at::<P>(magnitude).added_to(magnitude);
    angle.rounded().map_or_else(|| slow_asin(x), |angle| angle.copysign(x))
}

#[cold]
#[inline(never)]
fn slow_asin(x: f64) -> f64 {
    let angle = prepare_or_halve(x.abs()).map(|angle| angle.times(-1.0).added_to_right_angles(1.0));
    angle.and_then(Estimate::rounded).map_or_else(|| pxfm::f_asin(x), |angle| angle.copysign(x))
}

#[inline(always)]
pub fn acos<P: Products>(x: f64) -> f64 {
    let magnitude = x.abs();
    let Some(node) = Node::ready_for(magnitude) else { return slow_acos(x) };
    let Estimate { high, low, error } = node.excess_at::<P>(magnitude).times(1f64.copysign(-x));
    // The inner sum is exact.
    let angle = Estimate { high: -x, low: low + RIGHT_ANGLE_REST, error }.added_to(FRAC_PI_2 + high);
    angle.rounded().unwrap_or_else(|| slow_acos(x))
}

#[cold]
#[inline(never)]
fn slow_acos(x: f64) -> f64 {
    let mirrored = |angle: Estimate| if x > 0.0 { angle } else { angle.times(-1.0).added_to_right_angles(2.0) };
    prepare_or_halve(x.abs()).map(mirrored).and_then(Estimate::rounded).unwrap_or_else(|| pxfm::f_acos(x))
}

#[cfg(test)]
mod tests {
    use super::super::tests::{agree, with_neighbours};
    use super::super::{Fused, Separate};
    use super::*;

    #[test]
    fn both_agree_with_the_slow_functions() {
        let mut random = fastrand::Rng::with_seed(1);
        let edges = with_neighbours((0..=4096).map(|half| f64::from(half) / 4096.0));
        let samples = (0..300_000).flat_map(|_| {
            let small = random.f64() / (1u64 << random.u32(..63)) as f64;
            [random.f64(), small, 1.0 - small]
        });
        for x in edges.chain(samples).filter(|x| x.abs() <= 1.0).flat_map(|x| [x, -x]) {
            agree([asin::<Fused>, asin::<Separate>, pxfm::f_asin], x);
            agree([acos::<Fused>, acos::<Separate>, pxfm::f_acos], x);
        }
    }
}
