//! The places where a program keeps its values, in its language's own terms.

use crate::view;
use esojit_interp::Machine;
use esojit_interp::ir::{CellKind, GLOBALS};
use std::fmt;
use std::ops::RangeInclusive;

/// A place where a program keeps values. Each value has an index there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Store {
    /// Every language's stack, from 0 at the bottom. In Decimal these are the cells.
    Stack,
    /// MCL's and Numlang's variables, by name.
    Variables,
    /// MCL's register, or Decimal's memory, at index 0.
    Register,
    /// MCL's queue, from 0 at the front.
    Queue,
    /// MCL's tape.
    Tape,
}

/// One value of a [`Store`]. It displays as `name = text`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Value {
    /// Its index in the store.
    pub index: i64,
    /// What the language calls its place, such as `|4` or `tape[7]`.
    pub name: String,
    /// The value, as the language would spell it.
    pub text: String,
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.name, self.text)
    }
}

/// The languages with floats have their variables as globals.
fn has_globals(machine: &Machine) -> bool {
    machine.program.rules.cells == CellKind::Float
}

impl Store {
    /// The indexes that are in use. The tape has zeros beyond them.
    pub(crate) fn indexes(self, machine: &Machine) -> RangeInclusive<i64> {
        let length = match self {
            Self::Stack => machine.stack.depth(),
            Self::Variables if has_globals(machine) => GLOBALS,
            Self::Variables => return i64::MIN..=i64::MAX,
            Self::Register => 1,
            Self::Queue => machine.queue.length,
            Self::Tape => {
                1 + machine.tape.cells().iter().rposition(|&cell| cell != 0).unwrap_or(0).max(machine.tape.head())
            }
        };
        0..=length as i64 - 1
    }

    pub(crate) fn cursor(self, machine: &Machine) -> Option<i64> {
        match self {
            Self::Stack if machine.program.rules.cells == CellKind::Tagged => Some(machine.cursor as i64),
            Self::Tape => Some(machine.tape.head() as i64),
            _ => None,
        }
    }

    pub(crate) fn word(self, machine: &Machine, index: i64) -> Option<u64> {
        let offset = || usize::try_from(index).ok();
        match self {
            Self::Stack => machine.stack.get(offset()?),
            Self::Variables if has_globals(machine) => machine.globals.get(offset()?).copied(),
            Self::Variables => machine.variables.get(index),
            Self::Register => (index == 0).then_some(machine.globals[0]),
            Self::Queue => machine.queue.get(offset()?),
            Self::Tape => Some(machine.tape.cells().get(offset()?).copied().unwrap_or(0)),
        }
    }

    pub(crate) fn value(self, machine: &Machine, index: i64, word: Option<u64>) -> Value {
        let is_tagged = machine.program.rules.cells == CellKind::Tagged;
        let name = match self {
            Self::Stack if is_tagged => format!("cell[{index}]"),
            Self::Stack => format!("stack[{index}]"),
            Self::Variables if has_globals(machine) => format!("|{index}"),
            Self::Variables => format!("variable {index}"),
            Self::Register if is_tagged => "memory".into(),
            Self::Register => "register".into(),
            Self::Queue => format!("queue[{index}]"),
            Self::Tape => format!("tape[{index}]"),
        };
        Value { index, name, text: word.map_or("unset".into(), |word| view::live_cell(machine, word)) }
    }

    pub(crate) fn values<'m>(
        self,
        machine: &'m Machine,
        indexes: RangeInclusive<i64>,
    ) -> impl Iterator<Item = Value> + 'm {
        let (first, last) = indexes.into_inner();
        let is_sparse = self == Self::Variables && !has_globals(machine);
        let words: Box<dyn Iterator<Item = (i64, u64)>> = match is_sparse {
            // A search of the whole map would make a trace take quadratic time.
            true if first == last => Box::new(self.word(machine, first).map(|word| (first, word)).into_iter()),
            true => Box::new(machine.variables.within(first..=last)),
            false => Box::new((first.max(0)..=last).map_while(move |index| Some((index, self.word(machine, index)?)))),
        };
        words.map(move |(index, word)| self.value(machine, index, Some(word)))
    }
}
