//! The conditions of breakpoints and watches, and what they mean.

use super::Place;
use crate::Machine;
use crate::arith::{Cell, nan};
use crate::ir::CellKind;

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    /// This is false if either term has no number.
    Compare(Term, Relation, Term),
    FewerCallsThan(usize),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    Place(Place),
    /// These are the bits of a float where cells are floats, and otherwise of a signed integer.
    Number(u64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Relation {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
}

impl Condition {
    pub const ALWAYS: Self = Self::All(Vec::new());

    pub fn holds(&self, machine: &Machine) -> bool {
        match self {
            Self::Compare(a, relation, b) => match (a.number(machine), b.number(machine)) {
                (Some(a), Some(b)) if machine.program.rules.cells == CellKind::Float => {
                    relation.holds(f64::from_bits(a), f64::from_bits(b))
                }
                (Some(a), Some(b)) => relation.holds(a as i64, b as i64),
                _ => false,
            },
            Self::FewerCallsThan(calls) => machine.calls.depth() < *calls,
            Self::All(parts) => parts.iter().all(|part| part.holds(machine)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(machine)),
        }
    }
}

impl Term {
    /// The bits of a NaN that stand for its number.
    pub const NAN_PAYLOAD: u64 = !(nan::ZERO | nan::SIGN);

    fn number(self, machine: &Machine) -> Option<u64> {
        let word = match self {
            Self::Number(number) => return Some(number),
            Self::Place(place) => place.word(machine)?,
        };
        match machine.program.rules.cells {
            CellKind::Int | CellKind::Float => Some(word),
            CellKind::Tagged => Cell(word).is_numeric().then(|| i64::from(Cell(word).number()) as u64),
            CellKind::Nan => Some(word & Self::NAN_PAYLOAD),
        }
    }
}

impl Relation {
    fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        match self {
            Self::Equal => a == b,
            Self::NotEqual => a != b,
            Self::Less => a < b,
            Self::LessOrEqual => a <= b,
        }
    }
}
