//! Moves a run between the interpreter and native code.

use super::jit::{Host, Jit};
use super::monitor::Pause;
use super::policy::{STEPS_PER_ENTRY, STEPS_PER_LINK, STEPS_PER_MISSING_FUNCTION};
use super::resampling::Sample;
use crate::abi::{Field, Outcome};
use crate::deopt::{Cause, SideExit};
use crate::runtime::{Context, Entry};
use esojit_interp::ir::{Pc, Program};
use esojit_interp::{Machine, Trap};
use std::convert::Infallible;
use std::sync::atomic::Ordering;

/// How native code has come back to the runtime.
struct Return {
    outcome: Outcome,
    cause: Cause,
    resume: Pc,
    /// The jump that has led to `resume`, if native code has not counted it.
    computed_jump: Option<Pc>,
}

impl Jit {
    /// Runs the program up to a trap. A resumable machine can then be run further.
    pub fn run(&mut self, machine: &mut Machine, host: &mut dyn Host) -> Result<Infallible, Trap> {
        let is_leaving_breakpoint = machine.check_breakpoint(machine.pc).is_err();
        if self.settings.threshold == Some(0) && !is_leaving_breakpoint {
            self.enter(Pause::Entry, machine, host)?;
        }
        loop {
            let (pause, steps) = counting_steps(machine, |machine| self.interpret(machine));
            if steps > 0 {
                *self.stats.interpreted_steps.entry(machine.pc).or_default() += steps;
            }
            self.enter(pause?, machine, host)?;
        }
    }

    fn interpret(&mut self, machine: &mut Machine) -> Result<Pause, Trap> {
        if let Some(region) = self.sampled.take() {
            return self.resample(region, machine).map(|()| Pause::SliceEnd);
        }
        let (mode, max_effort) = self.policy.interpreter_mode(self.monitor.awaits_fragment_end());
        let entries = if self.policy.avoids_native_code() { &[] } else { self.cache.entries.numbers() };
        let interval = self.monitor.run(machine, mode, entries, max_effort)?;
        Ok(self.policy.note_interval(mode, &interval, machine.pc, &mut self.monitor))
    }

    /// Runs native code from `machine.pc` for as long as there is some, and compiles the hot sites that it comes to.
    fn enter(&mut self, pause: Pause, machine: &mut Machine, host: &mut dyn Host) -> Result<(), Trap> {
        if let Some(word) = machine.code.take_lowest_rewrite() {
            self.cache.drop_rewritten(word).into_iter().for_each(|site| self.policy.note_rewrite(site));
        }
        if let Some(region) = self.stale_views.take() {
            self.cache.regions[region].follow(&self.monitor.profile);
            self.cache.entries.close_all();
        }
        if std::mem::replace(&mut self.layout, machine.variables.layout()) != self.layout {
            self.cache.entries.close_all();
        }
        if let Some(waits) = self.queue.note_pause() {
            self.collect(waits, host);
        }
        let mut follows_fragment = pause == Pause::FragmentEnd;
        let mut is_candidate = pause != Pause::SliceEnd;
        loop {
            if is_candidate && self.cache.entries.get(machine.pc).is_none() {
                self.consider_compiling(follows_fragment, machine, host);
            }
            let Some(entry) = self.usable_entry(machine) else { return Ok(()) };
            if self.policy.takes_sample(&mut self.cache.regions[entry.region]) {
                self.sampled = Some(entry.region);
                return Ok(());
            }
            let (returned, steps) = counting_steps(machine, |machine| self.run_native(entry, machine));
            self.stats.native_steps += steps;
            let Return { outcome, cause, .. } = returned?;
            if let Outcome::Exit { region, exit } = outcome {
                follows_fragment |= self.cache.regions[region].bounds.is_fragment();
                self.note_exit(region, exit);
            }
            follows_fragment |= matches!(outcome, Outcome::Jumped(_));
            self.monitor.hotness.add_to_current_loop(STEPS_PER_ENTRY);
            machine.check_breakpoint(machine.pc)?;
            machine.streams.check_interrupt()?;
            if cause != Cause::Link {
                if follows_fragment {
                    self.policy.await_end_of_fragment(machine.pc, &mut self.monitor);
                }
                return Ok(());
            }
            let cost = if outcome == Outcome::Called { STEPS_PER_MISSING_FUNCTION } else { STEPS_PER_ENTRY };
            is_candidate = follows_fragment || self.monitor.hotness.add(machine.pc, cost);
        }
    }

    fn usable_entry(&self, machine: &Machine) -> Option<Entry> {
        let has_steps = machine.fuel.is_none_or(|fuel| fuel >= self.settings.tuning.steps_between_checks.into());
        self.cache.entry(machine.pc, machine.stack.depth()).filter(|_| has_steps && !self.policy.avoids_native_code())
    }

    /// Runs native code until it needs the interpreter. The context stays open where the runtime can link two regions.
    fn run_native(&mut self, mut entry: Entry, machine: &mut Machine) -> Result<Return, Trap> {
        let Machine { program, mut pc, .. } = *machine;
        let interrupt = machine.streams.interrupt;
        let analysis = self.analysis.as_ref().expect("compiling has analysed the program");
        let mut context = Context::open(&mut self.words, machine);
        self.stats.native_entries += 1;
        let mut overhead = STEPS_PER_ENTRY;
        loop {
            let region = &mut self.cache.regions[entry.region];
            let code = region.prepare(&mut context, &self.initialised);
            if region.can_be_linked_to() {
                self.cache.entries.open(pc, code);
            }
            let calls = context.field(Field::CallsDepth);
            context.pack_arguments(region.arguments(entry.index));
            let outcome = context.run(code, entry.index, &self.cache.entries);
            let mut steps = context.take_saved_steps() as i64;
            let returned = match outcome {
                Outcome::Jumped(resume) => Return { outcome, cause: Cause::Link, resume, computed_jump: None },
                Outcome::Called => {
                    let callee = callee_before(context.return_address(), program);
                    context.unpack_arguments(analysis.convention_of(callee).arguments);
                    let resume = program.functions[callee].start;
                    Return { outcome, cause: Cause::Link, resume, computed_jump: None }
                }
                Outcome::Returned { depth } => {
                    let resume = context.finish_return(depth, calls);
                    let callee = callee_before(resume, program);
                    context.unpack_results(analysis.convention_of(callee).results);
                    let last = Pc(program.functions[callee].end.0 - 1);
                    Return { outcome, cause: Cause::Link, resume, computed_jump: Some(last) }
                }
                Outcome::Exit { region, exit: index } => {
                    let region = &mut self.cache.regions[region];
                    let &SideExit { cause, pc, is_computed, .. } = region.restore(index, &mut context);
                    steps += self.policy.steps_up_to_exit(region, index);
                    let resume = if is_computed { context.computed_pc() } else { pc };
                    Return { outcome, cause, resume, computed_jump: is_computed.then_some(pc) }
                }
            };
            self.policy.note_native_call(steps, overhead);
            pc = returned.resume;
            let counted = returned.computed_jump.map_or(Ok(()), |from| context.count_jump(from, pc));
            let may_link = returned.cause == Cause::Link
                && counted.is_ok()
                && !self.policy.avoids_native_code()
                && !interrupt.load(Ordering::Relaxed);
            if let Some(next) = self.cache.entry(pc, context.field(Field::StackDepth)).filter(|_| may_link) {
                entry = next;
                overhead = STEPS_PER_LINK;
                continue;
            }
            self.stats.exits[returned.cause as usize] += 1;
            context.close(pc)?;
            counted?;
            // Such an exit restores too little to resume from, even if the flag has been lowered again.
            if returned.cause == Cause::Interrupt && machine.fuel.is_none() {
                return Err(Trap::Interrupted);
            }
            return Ok(returned);
        }
    }

    /// Acts on the exit by which a region has come back to the interpreter.
    fn note_exit(&mut self, index: usize, exit: usize) {
        let region = &mut self.cache.regions[index];
        if region.exits.get(exit).cause == Cause::Segment {
            region.followed().for_each(|pc| self.monitor.profile.forget_last_operand(pc));
            self.stale_views = Some(index);
        }
        if self.policy.should_recompile(region, exit, &mut self.deopt_counts) {
            self.replace(index);
        }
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
        self.cache.regions[index].bounds.entries.iter().for_each(|&entry| self.monitor.hotness.make_hot(entry));
        self.policy.profile_next_interval();
    }
}

/// Also returns the steps that `run` has taken, which are 0 unless the machine counts them.
#[inline]
fn counting_steps<T>(machine: &mut Machine, run: impl FnOnce(&mut Machine) -> T) -> (T, u64) {
    let before = machine.fuel.unwrap_or(0);
    let result = run(machine);
    (result, before - machine.fuel.unwrap_or(0))
}

/// The index of the function that is called just before a return address.
#[inline]
fn callee_before(address: Pc, program: &Program) -> usize {
    let start = program.ops[address.index() - 1].target();
    start.and_then(|start| program.function_index(start)).expect("a return address follows a call")
}
