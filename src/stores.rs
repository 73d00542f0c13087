//! The places where a program keeps its values, in its language's own terms.

use crate::view;
use esojit_interp::Machine;
use esojit_interp::ir::{CellKind, GLOBALS};
use esojit_interp::triggers::Place;
use std::fmt;
use std::ops::RangeInclusive;

/// A place where a program keeps values. Each value has an index there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
    /// How many bytes have been printed, at index 0. It is there to be watched, and no language lists it.
    Output,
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
    pub(crate) store: Store,
    is_blank: bool,
}

impl Value {
    /// Whether it is one of Numlang's hundred variables, and is 0 as they all are at first. Lists leave these out.
    pub fn is_blank(&self) -> bool {
        self.is_blank
    }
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
    /// The store that has this name, or whose name starts so: `stack` or `cells`, `variables` or `vars`, `register` or
    /// `memory`, `queue`, `tape` or `output`.
    pub fn from_name(start: &str) -> Option<Self> {
        const NAMES: [(&str, Store); 9] = [
            ("variables", Store::Variables),
            ("vars", Store::Variables),
            ("stack", Store::Stack),
            ("cells", Store::Stack),
            ("register", Store::Register),
            ("memory", Store::Register),
            ("queue", Store::Queue),
            ("tape", Store::Tape),
            ("output", Store::Output),
        ];
        let start = start.to_lowercase();
        NAMES.iter().find(|(name, _)| name.starts_with(&start)).map(|&(_, store)| store)
    }

    /// Its usual name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stack => "stack",
            Self::Variables => "variables",
            Self::Register => "register",
            Self::Queue => "queue",
            Self::Tape => "tape",
            Self::Output => "output",
        }
    }

    /// The indexes that are in use. The tape has zeros beyond them.
    pub(crate) fn indexes(self, machine: &Machine) -> RangeInclusive<i64> {
        let length = match self {
            Self::Stack => machine.stack.depth(),
            Self::Variables if has_globals(machine) => GLOBALS,
            Self::Variables => return i64::MIN..=i64::MAX,
            Self::Register | Self::Output => 1,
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

    /// It is `None` if no value could ever have this index.
    pub(crate) fn place(self, cells: CellKind, index: i64) -> Option<Place> {
        Some(match self {
            Self::Variables if cells != CellKind::Float => Place::Variable(index),
            _ if !(0..=Place::MAX_INDEX).contains(&index) => return None,
            Self::Stack => Place::Stack(index),
            Self::Variables if index < GLOBALS as i64 => Place::Global(index as u8),
            Self::Register if index == 0 => Place::Global(0),
            Self::Queue => Place::Queue(index),
            Self::Tape => Place::Tape(index),
            Self::Output if index == 0 => Place::Output,
            Self::Variables | Self::Register | Self::Output => return None,
        })
    }

    pub(crate) fn word(self, machine: &Machine, index: i64) -> Option<u64> {
        self.place(machine.program.rules.cells, index)?.word(machine)
    }

    pub(crate) fn value(self, machine: &Machine, index: i64, word: Option<u64>) -> Value {
        let is_tagged = machine.program.rules.cells == CellKind::Tagged;
        let name = match self {
            Self::Stack if is_tagged => format!("cell[{index}]"),
            Self::Variables if has_globals(machine) => format!("|{index}"),
            Self::Variables => format!("variable {index}"),
            Self::Register if is_tagged => "memory".into(),
            Self::Register | Self::Output => self.name().into(),
            Self::Stack | Self::Queue | Self::Tape => format!("{}[{index}]", self.name()),
        };
        let text = match word {
            None => "unset".into(),
            Some(bytes) if self == Self::Output => format!("{bytes} byte{}", if bytes == 1 { "" } else { "s" }),
            Some(word) => view::live_cell(machine, word),
        };
        let is_blank = self == Self::Variables && has_globals(machine) && word == Some(0);
        Value { index, name, text, store: self, is_blank }
    }

    pub(crate) fn values<'m>(
        self,
        machine: &'m Machine,
        indexes: RangeInclusive<i64>,
    ) -> impl Iterator<Item = Value> + 'm {
        self.words(machine, indexes).map(move |(index, word)| self.value(machine, index, Some(word)))
    }

    /// How many values are in use.
    pub(crate) fn count(self, machine: &Machine) -> usize {
        let indexes = self.indexes(machine);
        if *indexes.start() == 0 { (indexes.end() + 1) as usize } else { machine.variables.count() }
    }

    pub(crate) fn words<'m>(
        self,
        machine: &'m Machine,
        indexes: RangeInclusive<i64>,
    ) -> Box<dyn Iterator<Item = (i64, u64)> + 'm> {
        let (first, last) = indexes.into_inner();
        let is_sparse = self == Self::Variables && !has_globals(machine);
        match is_sparse {
            // A search of the whole map would make a trace take quadratic time.
            true if first == last => Box::new(self.word(machine, first).map(|word| (first, word)).into_iter()),
            true => Box::new(machine.variables.within(first..=last)),
            false => Box::new((first.max(0)..=last).map_while(move |index| Some((index, self.word(machine, index)?)))),
        }
    }
}
