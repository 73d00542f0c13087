//! Bounds how many places of each kind are held, since Cranelift's time grows with the values that are live.

use super::{AbstractMachine, Axis, Place, Slot};
use esojit_interp::Trail;

impl AbstractMachine<'_, '_> {
    /// Lets go of what was used least recently wherever too much is held.
    pub(super) fn trim(&mut self) {
        if !self.take_holds_more() {
            return;
        }
        let tuning = self.tuning();
        let cells = |axis| [Place::Cell(axis, i64::MIN), Place::Cell(axis, i64::MAX)];
        self.trim_tape(cells(Axis::Tape));
        for (class, window) in [
            (cells(Axis::Tape), tuning.tape_constants),
            (cells(Axis::Data), tuning.stack_window),
            (cells(Axis::Loops), tuning.control_window),
            (cells(Axis::Calls), tuning.control_window.max(tuning.inline_depth)),
            ([Place::Variable(i64::MIN), Place::Variable(i64::MAX)], tuning.variable_window),
            ([Place::Global(0), Place::Global(u8::MAX)], tuning.global_window),
            ([Place::Count(Trail(0)), Place::Count(Trail(u32::MAX))], tuning.count_window),
        ] {
            while let Some(oldest) = self.oldest_beyond(window, class, |_| true) {
                self.evict(|place| place == oldest.place);
            }
        }
    }

    /// A constant that is also in memory needs no register and no write-back, and may yet fold a branch.
    fn trim_tape(&mut self, tape: [Place; 2]) {
        let is_constant = |this: &Self, slot: &Slot| this.graph.constant(slot.operand.value).is_some();
        while let Some(oldest) =
            self.oldest_beyond(self.tuning().tape_window, tape, |slot| slot.dirty || !is_constant(self, slot))
        {
            self.flush(|place| place == oldest.place);
            if !is_constant(self, &oldest) {
                self.state.forget(|place| place == oldest.place);
            }
        }
    }

    /// The least recently used slot that `counts` in a class, if more than `window` do.
    #[inline]
    fn oldest_beyond(&self, window: usize, class: [Place; 2], counts: impl Fn(&Slot) -> bool) -> Option<Slot> {
        if self.state.slots().len() <= window {
            return None;
        }
        let held = Some(self.state.slots_between(class)).filter(|held| held.len() > window)?;
        let counted = held.iter().filter(|slot| counts(slot));
        counted.clone().nth(window)?;
        counted.min_by_key(|slot| slot.last_used).copied()
    }
}
