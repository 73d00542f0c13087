//! Interprets without a profile, for the share of the run that has no time for one.
//!
//! Most steps of a program that was translated from a tape language are runs of one move, or add to a cell. Taking those
//! at once saves time from the start, which pays for the first pieces. Some turns go without that, to show what a step
//! costs otherwise.

use super::landmarks::Landmarks;
use super::shortcuts::Shortcuts;
use super::watch::{Pause, may_enter_loop};
use super::{Jit, region_at};
use crate::passes::Pass;
use esojit_interp::ir::{Op, Pc};
use esojit_interp::storage::Tape;
use esojit_interp::{Machine, Observer, Trap};
use std::time::Instant;

/// A run counts as one step toward the next poll.
const LONGEST_RUN: usize = 256;

/// Pauses only at landmarks, where there is code, and when its steps are used up.
struct Rest<'a> {
    entries: &'a [u32],
    landmarks: Landmarks,
    /// In the landmarks' count of steps.
    ends_at: u64,
    pause: Option<Pause>,
    shortcuts: &'a mut Shortcuts,
    takes_shortcuts: bool,
    saved_steps: u64,
}

impl Jit {
    pub(super) fn rest(&mut self, machine: &mut Machine) -> Result<Pause, Trap> {
        let timed_from = self.account.is_due_for_pace().then(Instant::now);
        let mut rest = Rest {
            entries: &self.entries,
            landmarks: self.watch.landmarks.clone(),
            ends_at: self.rest_ends_at,
            pause: None,
            shortcuts: &mut self.shortcuts,
            takes_shortcuts: timed_from.is_none()
                && self.settings.tuning.passes.has(Pass::Superinstructions)
                && !machine.keeps_count(),
            saved_steps: 0,
        };
        machine.run(&mut rest)?;
        if let Some(start) = timed_from {
            self.account.note_pace(rest.landmarks.steps - self.watch.landmarks.steps, start.elapsed());
        }
        self.watch.landmarks = rest.landmarks;
        self.account.add_saving(rest.saved_steps);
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
    /// A fault, a growth and the start of the next piece are all left to the interpreter.
    #[inline(always)]
    fn moved(&mut self, pc: Pc, ops: &[Op], tape: &mut Tape) -> Pc {
        let next = pc.next();
        if !self.takes_shortcuts {
            return next;
        }
        let most = (self.landmarks.awaited.start.0.wrapping_sub(next.0) as usize).min(LONGEST_RUN);
        let ahead = ops[next.index()..].iter().take(most);
        let head = tape.head();
        let new_head = if matches!(ops[pc.index()], Op::TapeLeft) {
            head - ahead.take(head).take_while(|op| matches!(op, Op::TapeLeft)).count()
        } else {
            let room = tape.cells().len() - 1 - head;
            head + ahead.take(room).take_while(|op| matches!(op, Op::TapeRight)).count()
        };
        tape.set_head(new_head);
        let moves = new_head.abs_diff(head) as u32;
        self.landmarks.steps += u64::from(moves);
        self.saved_steps += u64::from(moves);
        Pc(next.0 + moves)
    }

    #[inline(always)]
    fn in_place_of_load(&mut self, pc: Pc, ops: &[Op], tape: &mut Tape, stack_room: usize) -> Option<Pc> {
        if !self.takes_shortcuts || !matches!(ops[pc.next().index()], Op::Push(_) | Op::AddConstant(_)) {
            return None;
        }
        let taken = self.shortcuts.take(pc, self.landmarks.awaited.start, ops, tape, stack_room)?;
        // The interpreter counts one step itself.
        self.landmarks.steps += u64::from(taken.steps - 1);
        self.saved_steps += u64::from(taken.saved_steps);
        Some(Pc(pc.0 + taken.steps))
    }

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
