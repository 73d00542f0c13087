//! The arctangent, as that of a node and the small angle between the two.

use super::{
    Estimate, Products, exact_sum, half_to_the, leading_bits, polynomial, precise_cosine, precise_sine, short_angle,
};
use std::sync::OnceLock;

/// A node is a float with all but 8 bits of its fraction dropped, so the nodes keep in proportion to a small result.
const DROPPED_BITS: u32 = 44;
const FIRST_NODE: f64 = half_to_the(14);
/// It serves for all greater slopes too.
const LAST_NODE: f64 = 1024.0;
const NODE_COUNT: usize = (key(LAST_NODE) - key(FIRST_NODE)) as usize + 1;
/// Between these, no product with a node overflows or loses bits.
const SIZES: std::ops::Range<f64> = 1e-200..1e200;

/// Each node's arctangent, as the sum of two floats.
static ANGLES: [OnceLock<[f64; 2]>; NODE_COUNT] = [const { OnceLock::new() }; NODE_COUNT];

#[inline(always)]
const fn key(slope: f64) -> u64 {
    slope.to_bits().wrapping_add(1 << (DROPPED_BITS - 1)) >> DROPPED_BITS
}

#[inline(always)]
fn nearest_node(slope: f64) -> Option<(f64, &'static OnceLock<[f64; 2]>)> {
    let key = key(slope).min(key(LAST_NODE));
    let angle = ANGLES.get(key.wrapping_sub(self::key(FIRST_NODE)) as usize)?;
    Some((f64::from_bits(key << DROPPED_BITS), angle))
}

fn angle_of_node(node: f64) -> [f64; 2] {
    let angle = short_angle(libm::atan(node));
    let [sine, sine_rest] = precise_sine(angle);
    let [cosine, cosine_rest] = precise_cosine(angle);
    let rise = less_product::<super::Separate>(sine, node, cosine) + (sine_rest - node * cosine_rest);
    exact_sum(angle, -rise / (cosine + node * sine))
}

/// `y - node * x`. Where the two are close, only the last step rounds.
#[inline(always)]
fn less_product<P: Products>(y: f64, node: f64, x: f64) -> f64 {
    if P::ROUNDS_ONCE {
        return P::mul_add(-node, x, y);
    }
    let short_x = leading_bits(x, DROPPED_BITS);
    P::mul_add(-node, x - short_x, P::mul_add(-node, short_x, y))
}

/// The angle whose tangent is `between` more than the node's, as angles add.
#[inline(always)]
fn past_node<P: Products>([high, rest]: [f64; 2], between: f64) -> Estimate {
    let square = between * between;
    let curve = P::mul_add(between * square, polynomial::<P, _>(square, [-1.0 / 3.0, 1.0 / 5.0]), rest);
    // Seven roundings each cost a part in 2^53 of `between`. The constant is for the node's angle.
    let error = P::mul_add(between.abs(), half_to_the(50), half_to_the(77));
    Estimate { high, low: curve + between, error }
}

#[inline(always)]
fn quick_atan<P: Products>(slope: f64) -> Option<f64> {
    let (node, angle) = nearest_node(slope).filter(|_| slope < SIZES.end)?;
    let between = (slope - node) / P::mul_add(node, slope, 1.0);
    past_node::<P>(*angle.get()?, between).rounded()
}

#[inline(always)]
pub fn atan<P: Products>(x: f64) -> f64 {
    quick_atan::<P>(x.abs()).map_or_else(|| slow_atan(x), |angle| angle.copysign(x))
}

/// Makes the node for next time, if there is one.
fn prepare(slope: f64) {
    if let Some((node, angle)) = nearest_node(slope.abs()) {
        angle.get_or_init(|| angle_of_node(node));
    }
}

#[cold]
#[inline(never)]
fn slow_atan(x: f64) -> f64 {
    prepare(x);
    pxfm::f_atan(x)
}

#[inline(always)]
fn quick_atan2<P: Products>(height: f64, x: f64) -> Option<f64> {
    let width = x.abs();
    let (node, angle) = nearest_node(height / width).filter(|_| SIZES.contains(&(height + width)))?;
    let between = less_product::<P>(height, node, width) / P::mul_add(node, height, width);
    let angle = past_node::<P>(*angle.get()?, between);
    if x.is_sign_positive() { angle.rounded() } else { angle.times(-1.0).added_to_right_angles(2.0).rounded() }
}

#[inline(always)]
pub fn atan2<P: Products>(y: f64, x: f64) -> f64 {
    quick_atan2::<P>(y.abs(), x).map_or_else(|| slow_atan2(y, x), |angle| angle.copysign(y))
}

#[cold]
#[inline(never)]
fn slow_atan2(y: f64, x: f64) -> f64 {
    prepare(y / x);
    pxfm::f_atan2(y, x)
}

#[cfg(test)]
mod tests {
    use super::super::tests::{agree, with_neighbours};
    use super::super::{Fused, Separate};
    use super::*;

    const EXTREMES: [f64; 8] = [0.0, 1e-310, SIZES.start, 1.0, SIZES.end, f64::MAX, f64::INFINITY, f64::NAN];

    fn slopes() -> impl Iterator<Item = f64> {
        let mut random = fastrand::Rng::with_seed(1);
        let halves =
            (2 * key(FIRST_NODE) - 9..2 * key(LAST_NODE) + 9).map(|half| f64::from_bits(half << (DROPPED_BITS - 1)));
        let samples = (0..500_000).map(move |_| (1.0 + random.f64()) * 2f64.powi(random.i32(-20..30)));
        with_neighbours(halves.chain(EXTREMES)).chain(samples).flat_map(|x| [x, -x])
    }

    #[test]
    fn that_of_a_slope_agrees_with_the_slow_function() {
        slopes().for_each(|x| agree([atan::<Fused>, atan::<Separate>, pxfm::f_atan], x));
    }

    #[test]
    fn that_of_a_point_agrees_with_the_slow_function() {
        let mut random = fastrand::Rng::with_seed(2);
        let samples = slopes().map(|slope| {
            let x = (1.0 + random.f64()) * 2f64.powi(random.i32(-700..700));
            (slope * x, x)
        });
        let extremes = EXTREMES.into_iter().flat_map(|y| EXTREMES.map(|x| (y, x)));
        for point in samples.chain(extremes).flat_map(|(y, x)| [(y, x), (-y, -x)]) {
            agree(
                [|(y, x)| atan2::<Fused>(y, x), |(y, x)| atan2::<Separate>(y, x), |(y, x)| pxfm::f_atan2(y, x)],
                point,
            );
        }
    }
}
