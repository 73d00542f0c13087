//! The sine and the cosine.

use super::acute::{self, quick_sine};
use super::circle::{LARGEST, QUARTER, SINES, TURN, nearest_node};
use super::{Estimate, Products, half_to_the, odd_series, polynomial};

const SERIES: [f64; 3] = [-1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0];

/// The sine of the angle that lies so many nodes `ahead` of `x`.
#[inline(always)]
fn from_nearest_node<P: Products>(x: f64, ahead: usize) -> Estimate {
    let (node, h) = nearest_node::<P>(x);
    let [sine, rest] = SINES[node.wrapping_add(ahead) % TURN];
    let [cosine, _] = SINES[node.wrapping_add(ahead + QUARTER) % TURN];
    let h2 = h * h;
    let linear = cosine * h;
    let odd_terms = linear * polynomial::<P, _>(h2, [-1.0 / 6.0, 1.0 / 120.0]);
    let curve = P::mul_add(sine, polynomial::<P, _>(h2, [-0.5, 1.0 / 24.0]), odd_terms);
    // Five roundings each cost a part in 2^53 of the linear term. The constant is for all else.
    let error = P::mul_add(linear.abs(), 5.25 * half_to_the(53), half_to_the(69));
    Estimate { high: sine, low: P::mul_add(h2, curve, rest) + linear, error }
}

#[inline(always)]
pub fn sin<P: Products>(x: f64) -> f64 {
    let size = x.abs();
    let rounded = if size >= acute::ANGLES.end {
        if size < LARGEST { from_nearest_node::<P>(x, 0).rounded() } else { None }
    } else if size >= acute::ANGLES.start {
        quick_sine::<P>(size).map(|sine| sine.copysign(x))
    } else {
        odd_series::<P, _>(size, SERIES).rounded().map(|sine| sine.copysign(x))
    };
    rounded.unwrap_or_else(|| pxfm::f_sin(x))
}

#[inline(always)]
pub fn cos<P: Products>(x: f64) -> f64 {
    let rounded = if x.abs() < LARGEST { from_nearest_node::<P>(x, QUARTER).rounded() } else { None };
    rounded.unwrap_or_else(|| pxfm::f_cos(x))
}

#[cfg(test)]
mod tests {
    use super::super::{Fused, Separate, circle::awkward_angles, tests::agree};
    use super::*;

    #[test]
    fn both_agree_with_the_slow_functions() {
        for x in awkward_angles().chain(acute::awkward_angles()) {
            agree([sin::<Fused>, sin::<Separate>, pxfm::f_sin], x);
            agree([cos::<Fused>, cos::<Separate>, pxfm::f_cos], x);
        }
    }
}
