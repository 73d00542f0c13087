//! A word of the machine as an SSA value, and what can be told of it without a guard.

use crate::ssa::{Binary, Builder, Facts, Node, Value};
use esojit_interp::arith::{CellType, as_whole};

pub const INT: u32 = CellType::Int as u32;
pub const CHAR: u32 = CellType::Char as u32;

/// The representation of a word by an SSA value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repr {
    /// The value is the word.
    Word,
    Float,
    /// The value is an integer within [`Facts::WHOLE`], and stands for the equal float.
    Whole,
    /// The value is a [box](crate::abi::boxing) that has just been received.
    Boxed,
    /// The value is the number in a typed cell with this tag.
    Tagged(u32),
    /// The word is Decimal's cursor, which points this far below the stack's depth, or at 0 if that is less.
    BelowTop,
}

impl Repr {
    /// The representation that memory holds, and to which any other of the same word can be converted.
    pub fn general(self) -> Self {
        if matches!(self, Self::Float | Self::Whole) { Self::Float } else { Self::Word }
    }

    /// What holds of every value in this representation.
    pub fn bounds(self) -> Facts {
        match self {
            Self::Word | Self::Float | Self::Boxed => Facts::ANY,
            Self::Whole | Self::BelowTop => Facts::WHOLE,
            Self::Tagged(_) => Facts::I32,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Operand {
    pub value: Value,
    pub repr: Repr,
}

impl Operand {
    pub fn word(value: Value) -> Self {
        Self { value, repr: Repr::Word }
    }

    pub fn float(value: Value) -> Self {
        Self { value, repr: Repr::Float }
    }

    pub fn whole(value: Value) -> Self {
        Self { value, repr: Repr::Whole }
    }

    pub fn tagged(tag: u32, number: Value) -> Self {
        Self { value: number, repr: Repr::Tagged(tag) }
    }

    /// A typed cell whose tag is known only at run time.
    pub fn packed(graph: &mut Builder, tag: Value, number: Value) -> Self {
        let high = graph.binary_with(Binary::ShiftLeft, tag, 32);
        let low = graph.binary_with(Binary::And, number, u32::MAX.into());
        Self::word(graph.binary(Binary::Or, low, high))
    }

    /// A typed cell's number.
    pub fn number(self, graph: &mut Builder) -> Value {
        if self.repr == Repr::Word { graph.wrap32(self.value) } else { self.value }
    }

    /// A typed cell's tag.
    pub fn tag(self, graph: &mut Builder) -> Value {
        match self.repr {
            Repr::Tagged(tag) => graph.int(tag.into()),
            _ => graph.binary_with(Binary::UnsignedShiftRight, self.value, 32),
        }
    }

    /// The integer that a float is known to equal.
    pub fn as_integer(self, graph: &mut Builder) -> Option<Value> {
        match graph.node(self.value) {
            _ if self.repr == Repr::Whole => Some(self.value),
            Node::IntToFloat(integer) if graph.facts(integer).implies(Facts::WHOLE) => Some(integer),
            Node::Float(bits) => as_whole(f64::from_bits(bits)).map(|whole| graph.int(whole)),
            _ => None,
        }
    }
}
