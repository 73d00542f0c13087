//! *Boxes*: the words in which arguments and results are passed.
//!
//! A box holds an integer as it is, or a float's bits plus an offset. It thus says itself which it holds, so a function and
//! its callers can speculate, and be compiled again, each on their own. One comparison shows that a box holds an integer of
//! some range.
//!
//! The integers take the place of NaNs with a large payload. No program with functions can make one of those.

use esojit_interp::arith::as_whole;

/// No boxed integer is larger than this in magnitude.
pub const MAX_INTEGER: i64 = (1 << 50) - 1;
pub const FLOAT_OFFSET: i64 = MAX_INTEGER + 1;

#[inline]
pub fn pack(cell: u64) -> u64 {
    let integer = as_whole(f64::from_bits(cell)).filter(|integer| integer.abs() <= MAX_INTEGER);
    integer.map_or(cell.wrapping_add_signed(FLOAT_OFFSET), i64::cast_unsigned)
}

#[inline]
pub fn unpack(boxed: u64) -> u64 {
    match boxed.cast_signed() {
        integer if integer.unsigned_abs() <= MAX_INTEGER as u64 => (integer as f64).to_bits(),
        _ => boxed.wrapping_sub(FLOAT_OFFSET as u64),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_float_comes_out_as_it_went_in() {
        let limit = MAX_INTEGER as f64;
        let magnitudes = [0.0, 5e-324, 0.5, 1.0, limit, limit + 1.0, 9e15, f64::MAX, f64::INFINITY, f64::NAN];
        for cell in magnitudes.into_iter().flat_map(|magnitude| [magnitude, -magnitude]).map(f64::to_bits) {
            assert_eq!(unpack(pack(cell)), cell, "{cell:#x}");
            assert_eq!(unpack(cell.wrapping_add_signed(FLOAT_OFFSET)), cell, "{cell:#x}");
        }
        assert_eq!([-3.0, limit].map(|whole| pack(whole.to_bits()) as i64), [-3, MAX_INTEGER]);
    }
}
