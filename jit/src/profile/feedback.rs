//! Type feedback: what kinds of value an instruction or a global has had.

use crate::ssa::Facts;
use esojit_interp::arith::{CellType, WHOLE_LIMIT};

/// A set of flags for one instruction or one global.
#[derive(Clone, Copy, Debug, Default)]
pub struct Feedback(pub(super) u16);

impl Feedback {
    pub(super) const NEGATIVE: u16 = 1;
    /// A whole number has not fitted in 32 bits.
    pub(super) const LARGE: u16 = 2;
    /// A float has had no integer that can stand for it.
    pub(super) const FRACTIONAL: u16 = 4;
    pub(super) const INT_CELL: u16 = 8;
    pub(super) const CHAR_CELL: u16 = 16;
    pub(super) const OTHER_CELL: u16 = 32;
    pub(super) const FAULT: u16 = 64;
    /// The profile has a range for the instruction's operands.
    pub(super) const OPERAND: u16 = 128;
    /// The instruction has stored more than once.
    pub(super) const STORED_AGAIN: u16 = 256;
    /// The instruction's last store was to a variable that was unset.
    pub(super) const CREATING: u16 = 512;
    /// The instruction has run since its last operand was forgotten.
    pub(super) const FRESH: u16 = 1024;
    /// The instruction has stored to a variable that was set.
    pub(super) const OVERWROTE: u16 = 2048;
    pub(super) const UNPROFILED_EDGE: u16 = 4096;

    #[inline(always)]
    pub(super) fn integer(value: i64) -> u16 {
        (u16::from(value < 0) * Self::NEGATIVE) | (u16::from(value as i32 as i64 != value) * Self::LARGE)
    }

    #[inline(always)]
    pub fn float(value: f64) -> Self {
        Self(esojit_interp::arith::as_whole(value).map_or(Self::FRACTIONAL, Self::integer))
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn negative(self) -> bool {
        self.0 & Self::NEGATIVE != 0
    }

    pub fn large(self) -> bool {
        self.0 & Self::LARGE != 0
    }

    pub fn faulted(self) -> bool {
        self.0 & Self::FAULT != 0
    }

    pub fn overwrote(self) -> bool {
        self.0 & Self::OVERWROTE != 0
    }

    /// Whether the instruction seems to be adding to an array: it stores repeatedly, and last did so to an unset
    /// variable.
    pub(super) fn adding(self) -> bool {
        const ADDING: u16 = Feedback::CREATING | Feedback::STORED_AGAIN;
        self.0 & ADDING == ADDING
    }

    /// The range in which to expect whole numbers, if they are to be expected at all. Each deoptimisation widens it.
    pub fn whole_range(self, deopts: u8) -> Option<Facts> {
        let max = if self.large() || deopts > 0 { WHOLE_LIMIT } else { i32::MAX.into() };
        let min = if self.negative() || deopts > 1 { (-max - 1).max(-WHOLE_LIMIT) } else { 0 };
        (self.0 & Self::FRACTIONAL == 0 && deopts < 3).then(|| Facts::range(min, max))
    }

    /// The type that all cells here have had, if that is one numeric type.
    pub fn only_type(self) -> Option<CellType> {
        match self.0 & (Self::INT_CELL | Self::CHAR_CELL | Self::OTHER_CELL) {
            0 | Self::INT_CELL => Some(CellType::Int),
            Self::CHAR_CELL => Some(CellType::Char),
            _ => None,
        }
    }
}
