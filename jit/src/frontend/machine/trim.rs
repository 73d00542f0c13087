//! Bounds how many places of each kind are held, since Cranelift's time grows with the values that are live.

use super::{AbstractMachine, Axis, Location, Slot};
use esojit_interp::Trail;

// The cache sizes: how many locations of each kind are held.
const STACK_CELLS: usize = 32;
const LOOP_CELLS: usize = 8;
const RETURN_ADDRESSES: usize = 16;
const TAPE_CELLS: usize = 8;
/// This counts the tape cells that are known to hold constants too, which need no register.
const KNOWN_TAPE_CELLS: usize = 48;
const VARIABLES: usize = 24;
const GLOBALS: usize = 48;
const COUNTS: usize = 2;

impl AbstractMachine<'_> {
    /// Lets go of what was used least recently wherever too much is held.
    pub(super) fn trim(&mut self) {
        if !self.take_has_grown() {
            return;
        }
        let max_size = self.tuning().max_cache_size;
        let cells = |axis| [Location::Cell(axis, i64::MIN), Location::Cell(axis, i64::MAX)];
        self.trim_tape(cells(Axis::Tape));
        for (class, view) in [
            (cells(Axis::Tape), KNOWN_TAPE_CELLS),
            (cells(Axis::Data), STACK_CELLS),
            (cells(Axis::Loops), LOOP_CELLS),
            (cells(Axis::Calls), RETURN_ADDRESSES),
            ([Location::Variable(i64::MIN), Location::Variable(i64::MAX)], VARIABLES),
            ([Location::Global(0), Location::Global(u8::MAX)], GLOBALS),
            ([Location::Count(Trail(0)), Location::Count(Trail(u32::MAX))], COUNTS),
        ] {
            while let Some(oldest) = self.oldest_beyond(view.min(max_size), class, |_| true) {
                self.evict(|location| location == oldest.location);
            }
        }
    }

    /// A constant that is also in memory needs no register and no write-back, and may yet fold a branch.
    fn trim_tape(&mut self, tape: [Location; 2]) {
        let is_constant = |this: &Self, slot: &Slot| this.graph.constant(slot.operand.value).is_some();
        while let Some(oldest) = self.oldest_beyond(TAPE_CELLS.min(self.tuning().max_cache_size), tape, |slot| {
            slot.dirty || !is_constant(self, slot)
        }) {
            self.flush(|location| location == oldest.location);
            if !is_constant(self, &oldest) {
                self.state.forget(|location| location == oldest.location);
            }
        }
    }

    /// The least recently used slot that `counts` in a class, if more than `view` do.
    #[inline]
    fn oldest_beyond(&self, view: usize, class: [Location; 2], counts: impl Fn(&Slot) -> bool) -> Option<Slot> {
        if self.state.slots().len() <= view {
            return None;
        }
        let cached = Some(self.state.slots_between(class)).filter(|cached| cached.len() > view)?;
        let counted = cached.iter().filter(|slot| counts(slot));
        counted.clone().nth(view)?;
        counted.min_by_key(|slot| slot.last_used).copied()
    }
}
