//! Typed cells and their arithmetic.

use crate::Fault;
use crate::ir::TextId;
use strum::{IntoStaticStr, VariantNames};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellType {
    Unset = 0,
    Int = 1,
    Char = 2,
    Text = 3,
}

/// A 32-bit number under a 32-bit *tag*.
///
/// The tag's low two bits are the [`CellType`]. The rest is 0, or one more than the [`TextId`] to print in place
/// of the number. A cell that is not numeric has the number 0, so that truth needs no look at the tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell(pub u64);

impl Cell {
    pub const UNSET: Self = Self(0);
    pub const TYPE_MASK: u32 = 3;

    #[inline]
    pub fn new(tag: u32, number: i32) -> Self {
        Self(u64::from(tag) << 32 | u64::from(number as u32))
    }

    #[inline]
    pub fn int(number: i32) -> Self {
        Self::new(CellType::Int as u32, number)
    }

    #[inline]
    pub fn char(byte: u8) -> Self {
        Self::new(CellType::Char as u32, byte.into())
    }

    pub fn text(text: TextId) -> Self {
        Self::new(CellType::Text as u32, 0).printed_as(text)
    }

    /// The INT that `text` starts with, or 0, and whether that prints as `text` is spelled.
    #[inline]
    pub fn spelled(text: &[u8]) -> (Self, bool) {
        let blanks = text.iter().take_while(|byte| matches!(byte, b' ' | b'\t'..=b'\r')).count();
        let sign = text.get(blanks).filter(|byte| matches!(byte, b'+' | b'-'));
        let digits = text[blanks + usize::from(sign.is_some())..].iter().take_while(|byte| byte.is_ascii_digit());
        let magnitude = digits.fold(0i32, |value, digit| value.wrapping_mul(10).wrapping_add((digit - b'0').into()));
        let number = if sign == Some(&b'-') { magnitude.wrapping_neg() } else { magnitude };
        (Self::int(number), itoa::Buffer::new().format(number).as_bytes() == text)
    }

    pub fn printed_as(self, text: TextId) -> Self {
        Self::new(self.tag() | (text.0 + 1) << 2, self.number())
    }

    #[inline]
    pub fn tag(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline]
    pub fn number(self) -> i32 {
        self.0 as i32
    }

    #[inline]
    pub fn cell_type(self) -> CellType {
        [CellType::Unset, CellType::Int, CellType::Char, CellType::Text][(self.tag() & Self::TYPE_MASK) as usize]
    }

    #[inline]
    pub fn spelling(self) -> Option<TextId> {
        (self.tag() >> 2).checked_sub(1).map(TextId)
    }

    #[inline]
    pub fn is_numeric(self) -> bool {
        matches!(self.cell_type(), CellType::Int | CellType::Char)
    }
}

/// `a op b` as C computes it on wrapping 32-bit integers. The result has the type of `a`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum CellOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Equal,
    NotEqual,
    GreaterOrEqual,
    LessOrEqual,
    Greater,
    Less,
}

impl CellOp {
    #[inline(always)]
    pub fn apply(self, left: Cell, right: Cell) -> Result<Cell, Fault> {
        if !left.is_numeric() || !right.is_numeric() {
            return Err(Fault::NotNumeric);
        }
        let a = left.number();
        let b = right.number();
        let result = match self {
            Self::Add => a.wrapping_add(b),
            Self::Sub => a.wrapping_sub(b),
            Self::Mul => a.wrapping_mul(b),
            Self::Div | Self::Rem if b == 0 => return Err(Fault::DivisionByZero),
            Self::Div => a.wrapping_div(b),
            Self::Rem => a.wrapping_rem(b),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::ShiftLeft => a.wrapping_shl(b as u32),
            Self::ShiftRight => a.wrapping_shr(b as u32),
            Self::Equal => (a == b).into(),
            Self::NotEqual => (a != b).into(),
            Self::GreaterOrEqual => (a >= b).into(),
            Self::LessOrEqual => (a <= b).into(),
            Self::Greater => (a > b).into(),
            Self::Less => (a < b).into(),
        };
        Ok(if left.cell_type() == CellType::Char { Cell::char(result as u8) } else { Cell::int(result) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_has_the_left_type_and_no_spelling() {
        let spelled = Cell::int(-7).printed_as(TextId(0));
        assert_eq!(spelled.spelling(), Some(TextId(0)));
        assert_eq!(CellOp::Add.apply(spelled, Cell::char(1)), Ok(Cell::int(-6)));
        assert_eq!(CellOp::Add.apply(Cell::char(1), spelled), Ok(Cell::char(250)));
        assert_eq!(CellOp::Add.apply(spelled, Cell::text(TextId(0))), Err(Fault::NotNumeric));
    }
}
