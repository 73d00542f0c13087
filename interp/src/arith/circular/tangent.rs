//! The tangent, by the rule for that of a sum.

use super::circle::{LARGEST, QUARTER, SINES, SMALL, TURN, nearest_node};
use super::{Estimate, Products, exact_sum, half_to_the, leading_bits, odd_series, polynomial};

const PERIOD: usize = TURN / 2;
const SERIES: [f64; 6] =
    [1.0 / 3.0, 2.0 / 15.0, 17.0 / 315.0, 62.0 / 2835.0, 1382.0 / 155_925.0, 21_844.0 / 6_081_075.0];

/// Each node's tangent, as the sum of two floats. The pole's is no number, and so leaves its angles to `pxfm`.
static TANGENTS: [[f64; 2]; PERIOD] = {
    let mut tangents = [[f64::NAN; 2]; PERIOD];
    let mut node = 0;
    while node < PERIOD {
        if node != QUARTER {
            tangents[node] = quotient(SINES[node], SINES[node + QUARTER]);
        }
        node += 1;
    }
    tangents
};

const fn quotient([dividend, dividend_rest]: [f64; 2], [divisor, divisor_rest]: [f64; 2]) -> [f64; 2] {
    let short_quotient = leading_bits(dividend / divisor, 26);
    let short_divisor = leading_bits(divisor, 26);
    let remainder = (dividend - short_quotient * short_divisor) - short_quotient * (divisor - short_divisor);
    let rest = (remainder + (dividend_rest - short_quotient * divisor_rest)) / divisor;
    exact_sum(short_quotient, rest)
}

#[inline(always)]
fn from_nearest_node<P: Products>(x: f64) -> Estimate {
    let (node, h) = nearest_node::<P>(x);
    let [tangent, rest] = TANGENTS[node % PERIOD];
    let h2 = h * h;
    let tan_h = P::mul_add(h * h2, polynomial::<P, _>(h2, [1.0 / 3.0, 2.0 / 15.0]), h);
    let slope = P::mul_add(tangent, tangent, 1.0);
    let rise = slope * tan_h / P::mul_add(-tangent, tan_h, 1.0);
    // The roundings together cost under 16 parts in 2^53 of the rise, which is greatest beside a pole.
    let error = P::mul_add(rise.abs(), half_to_the(49), slope * half_to_the(68));
    Estimate { high: tangent, low: rest + rise, error }
}

#[inline(always)]
pub fn tan<P: Products>(x: f64) -> f64 {
    let rounded = match x.abs() {
        SMALL..LARGEST => from_nearest_node::<P>(x).rounded(),
        ..SMALL => odd_series::<P, _>(x, SERIES).rounded().map(|tangent| tangent.copysign(x)),
        _ => None,
    };
    rounded.unwrap_or_else(|| pxfm::f_tan(x))
}

#[cfg(test)]
mod tests {
    use super::super::{Fused, Separate, circle::awkward_angles, tests::agree};
    use super::*;

    #[test]
    fn it_agrees_with_the_slow_function() {
        awkward_angles().for_each(|x| agree([tan::<Fused>, tan::<Separate>, pxfm::f_tan], x));
    }
}
