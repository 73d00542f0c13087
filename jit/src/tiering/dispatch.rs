//! Moves a run between the interpreter and native code.

use super::cache::Entries;
use super::jit::{Host, Jit};
use super::monitor::Pause;
use super::policy::{STEPS_PER_ENTRY, STEPS_PER_LINK};
use super::resampling::Sample;
use crate::deopt::Cause;
use crate::runtime::Context;
use esojit_interp::{Machine, Trap};
use std::convert::Infallible;
use std::sync::atomic::Ordering;

/// How native code has come back to the interpreter.
struct Return {
    region: usize,
    exit: usize,
    has_run_fragment: bool,
}

impl Jit {
    /// Runs the program up to a trap. A resumable machine can then be run further.
    pub fn run(&mut self, machine: &mut Machine, host: &mut dyn Host) -> Result<Infallible, Trap> {
        let is_leaving_breakpoint = machine.check_breakpoint(machine.pc).is_err();
        if self.settings.threshold == Some(0) && !is_leaving_breakpoint {
            self.enter(Pause::Entry, machine, host)?;
        }
        loop {
            let pause = self.interpret(machine)?;
            self.enter(pause, machine, host)?;
        }
    }

    fn interpret(&mut self, machine: &mut Machine) -> Result<Pause, Trap> {
        if let Some(region) = self.sampled.take() {
            return self.resample(region, machine).map(|()| Pause::SliceEnd);
        }
        let (mode, max_effort) = self.policy.interpreter_mode(self.monitor.awaits_fragment_end());
        let entries = if self.policy.avoids_native_code() { Entries::NONE } else { self.cache.entries() };
        let interval = self.monitor.run(machine, mode, entries, max_effort)?;
        Ok(self.policy.note_interval(mode, &interval, machine.pc, &mut self.monitor))
    }

    /// Runs native code from `machine.pc` for as long as there is some, and compiles the hot sites that it comes to.
    fn enter(&mut self, pause: Pause, machine: &mut Machine, host: &mut dyn Host) -> Result<(), Trap> {
        if let Some(word) = machine.code.take_lowest_rewrite() {
            self.cache.drop_rewritten(word).into_iter().for_each(|entry| self.policy.note_rewrite(entry));
        }
        if let Some(region) = self.stale_views.take() {
            self.cache.regions[region].follow(&self.monitor.profile);
        }
        if let Some(waits) = self.queue.note_pause() {
            self.collect(waits, host);
        }
        let mut follows_fragment = pause == Pause::FragmentEnd;
        let mut is_candidate = pause != Pause::SliceEnd;
        loop {
            if is_candidate && self.cache.entries().region_at(machine.pc).is_none() {
                self.consider_compiling(follows_fragment, machine, host);
            }
            let Some(region) = self.region_to_enter(machine) else { return Ok(()) };
            if self.policy.takes_sample(&mut self.cache.regions[region]) {
                self.sampled = Some(region);
                return Ok(());
            }
            let Return { region, exit, has_run_fragment } = self.run_linked(region, machine)?;
            follows_fragment |= has_run_fragment;
            let cause = self.note_return(region, exit);
            machine.check_breakpoint(machine.pc)?;
            machine.streams.check_interrupt()?;
            if cause != Cause::Link {
                if follows_fragment {
                    self.monitor.await_end_of(&self.cache.regions[region].bounds.code, machine.program);
                }
                return Ok(());
            }
            is_candidate = follows_fragment || self.monitor.hotness.add(machine.pc, STEPS_PER_ENTRY);
        }
    }

    fn region_to_enter(&self, machine: &Machine) -> Option<usize> {
        let has_steps = machine.fuel.is_none_or(|fuel| fuel >= self.settings.tuning.steps_between_checks.into());
        self.cache.entries().region_at(machine.pc).filter(|_| has_steps && !self.policy.avoids_native_code())
    }

    /// Runs one region after another, with the context left open between them.
    fn run_linked(&mut self, mut index: usize, machine: &mut Machine) -> Result<Return, Trap> {
        let interrupt = machine.streams.interrupt;
        let mut context = Context::open(&mut self.words, machine);
        self.stats.native_entries += 1;
        let mut overhead = STEPS_PER_ENTRY;
        let mut has_run_fragment = false;
        loop {
            let region = &mut self.cache.regions[index];
            has_run_fragment |= region.bounds.is_fragment;
            let taken = region.run(&mut context, &self.initialised);
            self.policy.note_native_call(region, taken, overhead);
            let exit = region.exits.get(taken);
            let cause = exit.cause;
            let resume = if exit.is_computed { context.computed_pc() } else { exit.pc };
            let counted = if exit.is_computed { context.count_jump(exit.pc, resume) } else { Ok(()) };
            let may_link = cause == Cause::Link
                && counted.is_ok()
                && !self.policy.avoids_native_code()
                && !interrupt.load(Ordering::Relaxed);
            if let Some(next) = self.cache.entries().region_at(resume).filter(|_| may_link) {
                index = next;
                overhead = STEPS_PER_LINK;
                continue;
            }
            self.stats.exits[cause as usize] += 1;
            context.close(resume)?;
            counted?;
            // Such an exit restores too little to resume from, even if the flag has been lowered again.
            if cause == Cause::Interrupt && machine.fuel.is_none() {
                return Err(Trap::Interrupted);
            }
            return Ok(Return { region: index, exit: taken, has_run_fragment });
        }
    }

    /// Acts on the exit by which a region has come back to the interpreter, and returns its cause.
    fn note_return(&mut self, index: usize, exit: usize) -> Cause {
        let region = &mut self.cache.regions[index];
        let cause = region.exits.get(exit).cause;
        if cause == Cause::Segment {
            region.followed().for_each(|pc| self.monitor.profile.forget_last_operand(pc));
            self.stale_views = Some(index);
        }
        if self.policy.should_recompile(region, exit, &mut self.deopt_counts) {
            self.replace(index);
        }
        self.monitor.hotness.add_to_current_loop(STEPS_PER_ENTRY);
        cause
    }

    /// Has the region compiled again if one of its branches has become predictable, or has ceased to be.
    #[cold]
    fn resample(&mut self, region: usize, machine: &mut Machine) -> Result<(), Trap> {
        let sample = Sample::take(machine, self.settings.tuning.sampled_steps)?;
        sample.update(&mut self.monitor.profile);
        if sample.contradicts(&self.cache.regions[region].metadata.probabilities) {
            self.replace(region);
        }
        Ok(())
    }

    /// Has a region compiled again when the run next reaches it.
    fn replace(&mut self, index: usize) {
        self.cache.mark_outdated(index);
        self.monitor.hotness.make_hot(self.cache.regions[index].entry());
        self.policy.profile_next_interval();
    }
}
