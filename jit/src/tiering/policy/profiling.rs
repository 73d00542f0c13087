//! Decides how closely the interpreter is watched in each interval, and collects the hotness of long code from that.

use super::Policy;
use crate::tiering::account::Work;
use crate::tiering::monitor::{Interval, Mode, Monitor, Pause};
use crate::tiering::selection::Site;
use esojit_interp::analysis::length;
use esojit_interp::ir::Pc;

/// After the warm-up, one step in this many is profiled.
const PROFILING_PERIOD: f64 = 8.0;
/// Once a run has interpreted this many steps, it profiles less often while it is waiting for credit.
const LONG_WAIT: u64 = 16_000_000;
const LATE_PROFILING_PERIOD: f64 = 32.0;
/// One visit to a fragment, or one iteration of a long loop, adds at most this much hotness for each instruction.
const MAX_HOTNESS_PER_VISIT: u64 = 8;

impl Policy {
    /// Returns the mode, and the most effort before the next pause.
    #[inline]
    pub fn interpreter_mode(&mut self, awaits_fragment_end: bool) -> (Mode, u64) {
        if self.user_threshold.is_some() {
            return (Mode::Profiling, u64::MAX);
        }
        if self.slice_left == 0 {
            self.slice_left = self.tuning.slice_steps;
            self.is_slice_profiled = (self.profiled_steps as f64) < self.steps_to_profile;
        }
        let is_code_near = self.account.ledger.interpreted < self.search_end && !self.avoids_native_code();
        let mode = if self.is_slice_profiled || (self.profiles_next_interval && is_code_near) {
            Mode::Profiling
        } else if is_code_near || (awaits_fragment_end && !self.avoids_native_code()) {
            Mode::Searching
        } else {
            Mode::Plain
        };
        (mode, self.slice_left)
    }

    #[inline]
    fn profiling_period(&self) -> f64 {
        let has_waited_long = self.account.ledger.interpreted >= LONG_WAIT && !self.has_credit(self.awaited_credit);
        if has_waited_long { LATE_PROFILING_PERIOD } else { PROFILING_PERIOD }
    }

    #[inline]
    pub fn expect_native_code(&mut self) {
        self.search_end = self.account.ledger.interpreted + 2 * self.tuning.slice_steps;
    }

    pub fn profile_next_interval(&mut self) {
        self.profiles_next_interval = true;
    }

    /// Accounts for an interval that has ended at `pc`. Returns the pause, as the dispatcher is to treat it.
    #[inline]
    pub fn note_interval(&mut self, mode: Mode, interval: &Interval, pc: Pc, monitor: &mut Monitor) -> Pause {
        self.account.note_interpreted(interval.steps);
        self.account.ledger.watched += if mode == Mode::Plain { 0 } else { interval.steps };
        self.steps_to_profile += interval.steps as f64 / self.profiling_period();
        self.slice_left = self.slice_left.saturating_sub(interval.effort);
        self.profiles_next_interval = false;
        if mode == Mode::Profiling && self.is_slice_profiled {
            self.profiled_steps += interval.effort;
            self.account.charge(Work::Profiling(interval.effort));
        } else if mode == Mode::Profiling {
            // This profile was taken because native code had failed. That could happen without end, so it counts as
            // debt.
            self.account.owe(Work::Profiling(interval.effort));
        }
        match interval.pause {
            Pause::FragmentEnd => self.finish_fragment(),
            Pause::LongLoop { jump } => return self.note_long_iteration(pc, jump, monitor),
            Pause::Entry | Pause::SliceEnd => {}
        }
        interval.pause
    }

    fn note_long_iteration(&mut self, header: Pc, jump: Pc, monitor: &mut Monitor) -> Pause {
        if self.current_fragment.is_some_and(|(start, _)| header <= start) {
            self.finish_fragment();
        }
        monitor.profile.note_loop(header, jump);
        let now = self.account.ledger.interpreted;
        let last = self.record(Site::Whole(header)).last_iteration.replace(now).unwrap_or(0);
        // The run may have been outside the loop for some of that time.
        let steps = (now - last).min(MAX_HOTNESS_PER_VISIT * u64::from(jump.0 - header.0));
        if monitor.hotness.add(header, steps as u32) { Pause::Entry } else { Pause::SliceEnd }
    }

    /// If a fragment holds `pc`, makes the interpreter pause at its end.
    pub fn await_end_of_fragment(&self, pc: Pc, monitor: &mut Monitor) -> bool {
        self.selector.fragments.code_after(pc).map(|code| monitor.await_code(code)).is_some()
    }

    /// Does the same, and counts the steps until then.
    pub fn track_fragment(&mut self, pc: Pc, monitor: &mut Monitor) {
        if self.await_end_of_fragment(pc, monitor) {
            self.current_fragment = Some((pc, self.account.ledger.interpreted));
        }
    }

    fn finish_fragment(&mut self) {
        let Some((entry, start)) = self.current_fragment.take() else { return };
        let Some(code) = self.selector.fragments.around(entry) else { return };
        let steps = self.account.ledger.interpreted - start;
        let record = self.record(Site::Fragment(code.start));
        record.hotness += steps.min(MAX_HOTNESS_PER_VISIT * length(&code) as u64);
        if entry == code.start {
            record.steps_through = Some(record.steps_through.map_or(steps, |fewest| fewest.min(steps)));
        }
    }
}
