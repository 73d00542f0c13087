//! Arithmetic on the bits of NaNs.

use crate::Fault;
use strum::{IntoStaticStr, VariantNames};

pub const SIGN: u64 = 1 << 63;
pub const EXPONENT: u64 = 0x7ff << 52;
pub const QUIET: u64 = 1 << 51;
/// The quiet NaN with no payload.
pub const ZERO: u64 = EXPONENT | QUIET;

#[inline]
pub fn is_nan(word: u64) -> bool {
    word & !SIGN > EXPONENT
}

/// An operation on all 64 bits, which must leave a NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum NanOp {
    Increment,
    Decrement,
    FlipSign,
    RotateLeft,
    RotateRight,
}

impl NanOp {
    #[inline(always)]
    pub fn apply(self, word: u64) -> Result<u64, Fault> {
        let result = match self {
            Self::Increment => word.wrapping_add(1),
            Self::Decrement => word.wrapping_sub(1),
            Self::FlipSign => word ^ SIGN,
            Self::RotateLeft => word.rotate_left(1),
            Self::RotateRight => word.rotate_right(1),
        };
        if is_nan(result) { Ok(result) } else { Err(Fault::NotNan) }
    }
}
