//! Breakpoints and watches, which stop a run between two steps.

mod condition;
mod place;

pub use condition::{Condition, Relation, Term};
pub use place::Place;

use crate::arith::nan::is_nan;
use crate::ir::{CellKind, Pc};
use crate::{Machine, Trap};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Triggers {
    pub breakpoints: Vec<Breakpoint>,
    pub watches: Vec<Watch>,
}

/// It stops the run before the instruction, if the condition holds there.
#[derive(Clone, Debug, PartialEq)]
pub struct Breakpoint {
    pub pc: Pc,
    pub condition: Condition,
}

/// It stops the run after a step that has changed the place, if the condition holds then.
#[derive(Clone, Debug, PartialEq)]
pub struct Watch {
    pub place: Place,
    pub condition: Condition,
}

impl Watch {
    pub fn is_conditional(&self) -> bool {
        self.condition != Condition::ALWAYS
    }
}

/// A watch that has stopped the run.
#[derive(Clone, Copy, Debug)]
pub struct WatchHit {
    /// Its index among the watches.
    pub watch: usize,
    pub before: Option<u64>,
    pub by: Pc,
}

/// The triggers of a machine, and what it takes to check them in each step.
#[derive(Default)]
pub struct ArmedTriggers {
    triggers: Triggers,
    has_breakpoint: Vec<bool>,
    /// What each watched place held before the current step.
    watched_words: Vec<Option<u64>>,
    pub hits: Vec<WatchHit>,
}

impl ArmedTriggers {
    pub fn new(triggers: Triggers) -> Self {
        let length = triggers.breakpoints.iter().map(|breakpoint| breakpoint.pc.index() + 1).max();
        let mut has_breakpoint = vec![false; length.unwrap_or(0)];
        triggers.breakpoints.iter().for_each(|breakpoint| has_breakpoint[breakpoint.pc.index()] = true);
        Self { has_breakpoint, watched_words: vec![None; triggers.watches.len()], triggers, hits: Vec::new() }
    }

    pub fn all(&self) -> &Triggers {
        &self.triggers
    }

    #[inline(always)]
    pub fn watches(&self) -> &[Watch] {
        &self.triggers.watches
    }

    pub fn has_any_breakpoint(&self) -> bool {
        !self.has_breakpoint.is_empty()
    }

    #[inline(always)]
    pub fn has_breakpoint(&self, pc: Pc) -> bool {
        self.has_breakpoint.get(pc.index()).is_some_and(|&has_one| has_one)
    }

    pub fn conditions_at(&self, pc: Pc) -> impl Iterator<Item = &Condition> {
        let here = self.triggers.breakpoints.iter().filter(move |breakpoint| breakpoint.pc == pc);
        here.map(|breakpoint| &breakpoint.condition)
    }
}

impl Machine<'_> {
    /// The machine must be about to run the instruction at `pc`.
    #[inline(always)]
    pub fn check_breakpoint(&self, pc: Pc) -> Result<(), Trap> {
        if self.triggers.has_breakpoint(pc) && self.meets_a_condition_at(pc) { Err(Trap::Triggered) } else { Ok(()) }
    }

    #[inline(never)]
    fn meets_a_condition_at(&self, pc: Pc) -> bool {
        self.triggers.conditions_at(pc).any(|condition| condition.holds(self))
    }

    /// This comes before the interpreter goes on, since native code passes over the changes that stop nothing.
    pub(crate) fn note_watched_words(&mut self) {
        for index in 0..self.triggers.watches().len() {
            self.triggers.watched_words[index] = self.triggers.watches()[index].place.word(self);
        }
    }

    /// The instruction `by` has just run.
    #[inline(never)]
    pub(crate) fn check_watches(&mut self, by: Pc) -> Result<(), Trap> {
        let mut result = Ok(());
        for index in 0..self.triggers.watches().len() {
            let after = self.triggers.watches()[index].place.word(self);
            let before = std::mem::replace(&mut self.triggers.watched_words[index], after);
            if self.tells_apart(before, after) && self.triggers.watches()[index].condition.holds(self) {
                self.triggers.hits.push(WatchHit { watch: index, before, by });
                result = Err(Trap::Triggered);
            }
        }
        result
    }

    /// An instruction has just pushed some input on a stack that had this `depth`. If that may set off a watch, this
    /// takes the instruction back and returns true. It looks at no store but the stack.
    pub fn take_back_watched_input(&mut self, depth: usize) -> bool {
        let pushed = depth as i64..self.stack.depth() as i64;
        let may_stop = |&Watch { place, ref condition }: &Watch| {
            matches!(place, Place::Stack(index) if pushed.contains(&index))
                && condition.may_hold_with(place, place.word(self), self.program.rules.cells)
        };
        let is_watched = self.triggers.watches().iter().any(may_stop);
        if is_watched {
            self.stack.truncate(depth);
            self.streams.take_back_read();
        }
        is_watched
    }

    /// Which NaN float arithmetic gives is up to the engine and the processor, so all count as one.
    fn tells_apart(&self, before: Option<u64>, after: Option<u64>) -> bool {
        let are_nans = || before.is_some_and(is_nan) && after.is_some_and(is_nan);
        before != after && !(self.program.rules.cells == CellKind::Float && are_nans())
    }
}
