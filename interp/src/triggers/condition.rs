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
            Self::Compare(a, relation, b) => {
                let cells = machine.program.rules.cells;
                let numbers = [a, b].map(|term| term.number(cells, |place| place.word(machine)));
                relation.holds_between(numbers, cells)
            }
            Self::FewerCallsThan(calls) => machine.calls.depth() < *calls,
            Self::All(parts) => parts.iter().all(|part| part.holds(machine)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(machine)),
        }
    }

    /// Whether it may hold while `place` has this word or is unset. Nothing is known of the rest of the machine.
    pub fn may_hold_with(&self, place: Place, word: Option<u64>, cells: CellKind) -> bool {
        match self {
            Self::Compare(a, relation, b) => {
                let is_unknown = |term: &Term| matches!(*term, Term::Place(other) if other != place);
                let numbers = [a, b].map(|term| term.number(cells, |_| word));
                is_unknown(a) || is_unknown(b) || relation.holds_between(numbers, cells)
            }
            Self::FewerCallsThan(_) => true,
            Self::All(parts) => parts.iter().all(|part| part.may_hold_with(place, word, cells)),
            Self::Any(parts) => parts.iter().any(|part| part.may_hold_with(place, word, cells)),
        }
    }
}

impl Term {
    /// The bits of a NaN that stand for its number.
    pub const NAN_PAYLOAD: u64 = !(nan::ZERO | nan::SIGN);

    fn number(self, cells: CellKind, read: impl FnOnce(Place) -> Option<u64>) -> Option<u64> {
        let word = match self {
            Self::Number(number) => return Some(number),
            Self::Place(place) => read(place)?,
        };
        match cells {
            CellKind::Int | CellKind::Float => Some(word),
            CellKind::Tagged => Cell(word).is_numeric().then(|| i64::from(Cell(word).number()) as u64),
            CellKind::Nan => Some(word & Self::NAN_PAYLOAD),
        }
    }
}

impl Relation {
    fn holds_between(self, numbers: [Option<u64>; 2], cells: CellKind) -> bool {
        match numbers {
            [Some(a), Some(b)] if cells == CellKind::Float => self.holds(f64::from_bits(a), f64::from_bits(b)),
            [Some(a), Some(b)] => self.holds(a as i64, b as i64),
            _ => false,
        }
    }

    fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        match self {
            Self::Equal => a == b,
            Self::NotEqual => a != b,
            Self::Less => a < b,
            Self::LessOrEqual => a <= b,
        }
    }
}
