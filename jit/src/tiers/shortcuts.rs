//! Remembers [stretches](super::stretch) for the interpreter, in bounded memory and at a bounded cost.
//!
//! MCL has no literal above 9, so a translation from a tape language takes ten or twenty steps to add to a cell. A large one
//! is interpreted for some rounds before it has paid for its native code, and most of that time would go on such steps.

use super::stretch::{Stretch, Update};
use crate::tally::Tally;
use crate::term::Term;
use crate::tuning::Tuning;
use esojit_interp::ir::{Op, Pc};
use esojit_interp::storage::Tape;

/// A stretch counts as one step toward the next poll.
const LONGEST_STRETCH: usize = 512;
/// What it costs, in interpreted steps, to read an instruction, and to look a stretch up and carry it out.
const STEPS_TO_READ: i64 = 2;
const STEPS_TO_TAKE: u32 = 3;

struct Known {
    start: Pc,
    first_update: u32,
    stretch: Stretch,
}

pub struct Shortcuts {
    /// Where in `known` the stretch that starts at an instruction may be.
    hints: Tally<u32>,
    known: Vec<Known>,
    updates: Vec<Update>,
    most_entries: usize,
    /// The steps that may be spent on reading. Code that never runs again earns none.
    credit: i64,
    stack: Vec<Term>,
}

/// A stretch that has been carried out.
pub struct Taken {
    pub steps: u32,
    pub saved_steps: u32,
}

impl Shortcuts {
    /// `None` if the system has no memory for it.
    pub fn new(code_length: usize, tuning: &Tuning) -> Option<Self> {
        Some(Self {
            hints: Tally::new(code_length)?,
            known: Vec::new(),
            updates: Vec::new(),
            most_entries: tuning.shortcut_entries,
            credit: tuning.first_shortcut_credit,
            stack: Vec::new(),
        })
    }

    /// Carries out the stretch at `pc`, if there is one that [fits](Stretch::fits).
    #[inline(always)]
    pub fn take(&mut self, pc: Pc, border: Pc, ops: &[Op], tape: &mut Tape, stack_room: usize) -> Option<Taken> {
        let is_known = self.known.get(self.hints[pc] as usize).is_some_and(|known| known.start == pc);
        if !is_known {
            self.learn(pc, ops)?;
        }
        let Known { stretch, first_update, .. } = &self.known[self.hints[pc] as usize];
        if !stretch.fits(pc, border, tape, stack_room) {
            return None;
        }
        stretch.carry_out(&self.updates[*first_update as usize..], tape);
        let saved_steps = if is_known { stretch.steps.saturating_sub(STEPS_TO_TAKE) } else { 0 };
        self.credit += i64::from(saved_steps);
        Some(Taken { steps: stretch.steps, saved_steps })
    }

    #[cold]
    fn learn(&mut self, start: Pc, ops: &[Op]) -> Option<()> {
        if self.credit < 0 {
            self.credit += 1;
            return None;
        }
        if self.known.len() + self.updates.len() >= self.most_entries {
            self.known.clear();
            self.updates.clear();
        }
        self.known.try_reserve(1).and(self.updates.try_reserve(LONGEST_STRETCH)).ok()?;
        let first_update = self.updates.len() as u32;
        let ahead = &ops[start.index()..ops.len().min(start.index() + LONGEST_STRETCH)];
        let (stretch, ops_read) = Stretch::at_start_of(ahead, &mut self.updates, &mut self.stack);
        self.credit -= STEPS_TO_READ * i64::from(ops_read);
        self.hints[start] = self.known.len() as u32;
        self.known.push(Known { start, first_update, stretch });
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROUNDS: usize = 20;
    const NO_BORDER: Pc = Pc(u32::MAX);

    /// Goes through a row of stretches of four steps, each so many times, and counts those that are taken.
    fn taken(shortcuts: &mut Shortcuts, stretches: u32, times: usize) -> usize {
        let stretch = [Op::LoadTape, Op::AddConstant(1), Op::AddConstant(1), Op::StoreTape, Op::End];
        let ops = stretch.repeat(stretches as usize);
        let mut tape = Tape::new(Default::default());
        let starts = (0..stretches).flat_map(|index| std::iter::repeat_n(Pc(index * stretch.len() as u32), times));
        let count = starts.filter_map(|start| shortcuts.take(start, NO_BORDER, &ops, &mut tape, 1)).count();
        assert_eq!(tape.load(), 2 * count as u64);
        count
    }

    fn shortcuts() -> Shortcuts {
        Shortcuts::new(5000, &Tuning { shortcut_entries: 10, first_shortcut_credit: 0, ..Tuning::default() }).unwrap()
    }

    #[test]
    fn stretches_that_repeat_are_all_taken_in_bounded_memory() {
        let mut shortcuts = shortcuts();
        assert!(taken(&mut shortcuts, 1000, ROUNDS) > 999 * ROUNDS);
        assert!(shortcuts.known.len() + shortcuts.updates.len() <= 10);
    }

    #[test]
    fn few_are_read_if_none_repeats() {
        assert!((1..200).contains(&taken(&mut shortcuts(), 1000, 1)));
    }
}
