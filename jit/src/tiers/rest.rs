//! Interprets without a profile, for the share of the run that has no time for one.
//!
//! Most steps of a program that was translated from a tape language are runs of one move, or add to a cell. Taking those
//! at once saves time from the start, which pays for the first pieces. Some turns go without that, to show what a step
//! costs otherwise.

use super::landmarks::Landmarks;

use super::watch::{Pause, may_enter_loop};
use super::{Jit, region_at};

use esojit_interp::ir::{Op, Pc};

use esojit_interp::{Machine, Observer, Trap};
use std::time::Instant;

/// Pauses only at landmarks, where there is code, and when its steps are used up.
struct Rest<'a> {
    entries: &'a [u32],
    landmarks: Landmarks,
    /// In the landmarks' count of steps.
    ends_at: u64,
    pause: Option<Pause>,
}

impl Jit {
    pub(super) fn rest(&mut self, machine: &mut Machine) -> Result<Pause, Trap> {
        let timed_from = self.account.is_due_for_pace().then(Instant::now);
        let mut rest = Rest {
            entries: &self.entries,
            landmarks: self.watch.landmarks.clone(),
            ends_at: self.rest_ends_at,
            pause: None,
        };
        machine.run(&mut rest)?;
        if let Some(start) = timed_from {
            self.account.note_pace(rest.landmarks.steps - self.watch.landmarks.steps, start.elapsed());
        }
        self.watch.landmarks = rest.landmarks;

        Ok(rest.pause.unwrap_or(Pause::TurnOver))
    }
}

impl Rest<'_> {
    #[inline(always)]
    fn has_code(&self, pc: Pc) -> bool {
        region_at(self.entries, pc).is_some()
    }
}

impl Observer for Rest<'_> {
    #[inline(always)]
    fn is_border(&self, pc: Pc) -> bool {
        pc == self.landmarks.awaited.start
    }

    #[inline(always)]
    fn is_awaited(&self, op: Op, pc: Pc) -> bool {
        self.landmarks.awaited.contains(&pc) || (may_enter_loop(op) && self.has_code(pc))
    }

    #[inline(always)]
    fn arrive(&mut self, from: Pc, op: Op, to: Pc, steps: u32) -> bool {
        if let Some(pause) = self.landmarks.arrive(from, op, to, steps) {
            self.pause = Some(pause);
            return true;
        }
        !matches!(op, Op::Return) && (self.landmarks.steps >= self.ends_at || self.has_code(to))
    }
}
