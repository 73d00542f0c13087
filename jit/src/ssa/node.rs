//! The operations that compute values.

use super::{Helper, Type, Value};
use crate::abi::Field;
use strum::{FromRepr, IntoStaticStr};

/// One of the machine's stores, or the buffer of one of its streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, FromRepr)]
pub enum Buffer {
    Stack,
    Calls,
    Loops,
    Tape,
    Queue,
    Globals,
    /// The values of the variables, in a segment or in the map.
    Variables,
    /// The bytes that say which variables of a segment are set.
    SetFlags,
    Input,
    Output,
    Counts,
    /// The tables of constants in the context.
    Tables,
}

/// The kind of a load or a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Access {
    Byte(Buffer),
    Word(Buffer),
    Float(Buffer),
    /// A field of the context, which can be read at any time without a check.
    Field(Field),
    /// A word of the context that belongs to the region. It may hold a float.
    Scratch,
    /// An address in an array view with constant bounds. It does not change while the region runs.
    ViewBase,
    /// Any other word of an array view that does not change while the region runs.
    ViewBound,
    /// One of a profile's counts, which can also be read at any time.
    Count,
    /// The 32 bits that number an instruction's [entry point](crate::abi::EntryPoint).
    EntryNumber,
    /// A word of an entry point, or the address of a function's code.
    EntryPoint,
    /// The interrupt flag, which another thread may write.
    Flag,
    /// A byte that records, for tests, that an operation has run.
    Coverage,
}

impl Access {
    pub fn value_type(self) -> Type {
        if matches!(self, Self::Float(_)) { Type::Float } else { Type::Int }
    }
}

/// Integer arithmetic. It wraps, and shift counts are taken modulo 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
#[cfg_attr(test, derive(strum::VariantArray))]
pub enum Binary {
    Add,
    Sub,
    Mul,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    UnsignedShiftRight,
    RotateRight,
    /// Rotates the low 32 bits, and clears the others.
    RotateLeft32,
    /// The high half of the unsigned product.
    MulHigh,
    // The front end makes sure that no division traps.
    Div,
    Rem,
    UnsignedDiv,
    UnsignedRem,
    /// These two round down, and their divisor is positive.
    FloorDiv,
    FloorMod,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
#[cfg_attr(test, derive(strum::VariantArray))]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    /// This and the next are unsigned.
    Below,
    BelowOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum FloatBinary {
    Add,
    Sub,
    Mul,
    Div,
    CopySign,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum FloatUnary {
    Abs,
    Negate,
    Floor,
    Ceil,
    Truncate,
    Sqrt,
}

/// Each is false if an operand is NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum FloatComparison {
    Equal,
    Less,
    LessOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Node {
    Int(i64),
    Float(u64),
    Param,
    /// The top of the thread's stack.
    StackPointer,
    /// The same value as the operand, about which more is known from some point on.
    Refine(Value),
    Binary(Binary, Value, Value),
    Compare(Comparison, Value, Value),
    /// Whether the signed product fits.
    ProductFits(Value, Value),
    /// Sign-extends the low 32 bits.
    Wrap32(Value),
    /// The second operand if the first is nonzero, and otherwise the third.
    Select(Value, Value, Value),
    FloatBinary(FloatBinary, Value, Value),
    FloatUnary(FloatUnary, Value),
    /// The comparison's result, negated if the flag is set.
    FloatCompare(FloatComparison, bool, Value, Value),
    /// This is exact. The operand is at most 2^53 in magnitude, or else the result serves only to find out that it is
    /// not.
    IntToFloat(Value),
    /// Truncates and saturates.
    FloatToInt(Value),
    FloatBits(Value),
    FloatFromBits(Value),
    Load {
        access: Access,
        address: Value,
        offset: i32,
    },
    Call {
        helper: Helper,
        args: [Option<Value>; 4],
    },
}

impl Node {
    /// Whether the result depends on the operands alone.
    pub fn is_pure(self) -> bool {
        !matches!(self, Self::Param | Self::StackPointer | Self::Load { .. } | Self::Call { .. })
    }

    /// How much the node may cost beyond a simple instruction, as a number of those.
    pub fn slow_work(self) -> u32 {
        match self {
            Self::Call { .. } => 4000,
            Self::Binary(op, ..) if op.is_division() => 20,
            Self::FloatBinary(FloatBinary::Div, ..) | Self::FloatUnary(FloatUnary::Sqrt, _) => 20,
            _ => 0,
        }
    }

    /// The same node with other operands.
    pub fn map_operands(self, mut map: impl FnMut(Value) -> Value) -> Self {
        use Node::*;
        match self {
            Int(_) | Float(_) | Param | StackPointer => self,
            Refine(a) => Refine(map(a)),
            Binary(op, a, b) => Binary(op, map(a), map(b)),
            Compare(comparison, a, b) => Compare(comparison, map(a), map(b)),
            ProductFits(a, b) => ProductFits(map(a), map(b)),
            Wrap32(a) => Wrap32(map(a)),
            Select(a, b, c) => Select(map(a), map(b), map(c)),
            FloatBinary(op, a, b) => FloatBinary(op, map(a), map(b)),
            FloatUnary(op, a) => FloatUnary(op, map(a)),
            FloatCompare(comparison, negated, a, b) => FloatCompare(comparison, negated, map(a), map(b)),
            IntToFloat(a) => IntToFloat(map(a)),
            FloatToInt(a) => FloatToInt(map(a)),
            FloatBits(a) => FloatBits(map(a)),
            FloatFromBits(a) => FloatFromBits(map(a)),
            Load { access, address, offset } => Load { access, address: map(address), offset },
            Call { helper, args } => Call { helper, args: args.map(|arg| arg.map(&mut map)) },
        }
    }

    pub fn operands(self) -> impl Iterator<Item = Value> {
        use Node::*;
        let operands = match self {
            Int(_) | Float(_) | Param | StackPointer => [None; 3],
            Refine(a)
            | Wrap32(a)
            | FloatUnary(_, a)
            | IntToFloat(a)
            | FloatToInt(a)
            | FloatBits(a)
            | FloatFromBits(a) => [Some(a), None, None],
            Load { address, .. } => [Some(address), None, None],
            Binary(_, a, b) | Compare(_, a, b) | ProductFits(a, b) => [Some(a), Some(b), None],
            FloatBinary(_, a, b) | FloatCompare(_, _, a, b) => [Some(a), Some(b), None],
            Select(a, b, c) => [Some(a), Some(b), Some(c)],
            Call { args: [a, b, c, d], .. } => return [a, b, c, d].into_iter().flatten(),
        };
        let [a, b, c] = operands;
        [a, b, c, None].into_iter().flatten()
    }
}

impl Binary {
    pub fn is_division(self) -> bool {
        matches!(self, Self::Div | Self::Rem | Self::UnsignedDiv | Self::UnsignedRem | Self::FloorDiv | Self::FloorMod)
    }

    pub fn is_commutative(self) -> bool {
        matches!(self, Self::Add | Self::Mul | Self::And | Self::Or | Self::Xor)
    }

    /// Returns `None` for a division that has no result.
    pub fn apply(self, a: i64, b: i64) -> Option<i64> {
        Some(match self {
            Self::Add => a.wrapping_add(b),
            Self::Sub => a.wrapping_sub(b),
            Self::Mul => a.wrapping_mul(b),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::ShiftLeft => a.wrapping_shl(b as u32),
            Self::ShiftRight => a.wrapping_shr(b as u32),
            Self::UnsignedShiftRight => (a as u64).wrapping_shr(b as u32) as i64,
            Self::RotateRight => a.rotate_right(b as u32),
            Self::RotateLeft32 => (a as u32).rotate_left(b as u32).into(),
            Self::MulHigh => ((u128::from(a as u64) * u128::from(b as u64)) >> 64) as i64,
            Self::FloorDiv => (b > 0).then(|| a.div_euclid(b))?,
            Self::FloorMod => (b > 0).then(|| a.rem_euclid(b))?,
            Self::Div => a.checked_div(b)?,
            Self::Rem => a.checked_rem(b)?,
            Self::UnsignedDiv => (a as u64).checked_div(b as u64)? as i64,
            Self::UnsignedRem => (a as u64).checked_rem(b as u64)? as i64,
        })
    }
}

impl FloatBinary {
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::CopySign => a.copysign(b),
        }
    }
}

impl Comparison {
    pub fn holds(self, a: i64, b: i64) -> bool {
        match self {
            Self::Equal => a == b,
            Self::NotEqual => a != b,
            Self::Less => a < b,
            Self::LessOrEqual => a <= b,
            Self::Below => (a as u64) < b as u64,
            Self::BelowOrEqual => a as u64 <= b as u64,
        }
    }

    /// The comparison that is true of `(b, a)` exactly when this one is false of `(a, b)`.
    pub fn negated_and_swapped(self) -> Self {
        match self {
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::Less => Self::LessOrEqual,
            Self::LessOrEqual => Self::Less,
            Self::Below => Self::BelowOrEqual,
            Self::BelowOrEqual => Self::Below,
        }
    }
}
