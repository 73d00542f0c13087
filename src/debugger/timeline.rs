//! A run that can be taken to any step: forwards by running, and backwards by running again from a checkpoint.
//!
//! It runs in *slices*, each with a limit on its steps, at which native code and the interpreter stop alike.

use super::checkpoints::{Checkpoints, Spacing};
use crate::runner::{Runner, Setup};
use crate::{Options, Program, Store, Value};
use esojit_interp::ir::Pc;
use esojit_interp::{Breakpoints, Limit, Machine, Trap};
use std::io::sink;
use std::time::{Duration, Instant};

const FIRST_SLICE: u64 = 1 << 12;
const LONGEST_SLICE: u64 = 1 << 40;
/// A slice that is quicker is followed by a longer one, and a slower one by a shorter.
const SLICE_TIME: Duration = Duration::from_millis(8);

/// A store, and an index there.
pub type Watch = (Store, i64);

/// Why a move has stopped short of its goal.
pub enum Event {
    Breakpoint,
    Changed {
        before: Value,
        after: Value,
        by: Pc,
    },
    Interrupted,
    TimedOut,
    /// The run cannot go on from here.
    Ended(Trap),
}

/// What a move stops for.
#[derive(Default)]
pub struct Heed<'w> {
    pub breakpoints: Breakpoints,
    pub watches: &'w [Watch],
    pub deadline: Option<Instant>,
}

pub struct Timeline<'a> {
    pub program: &'a Program,
    pub options: &'a Options,
    pub machine: Machine<'a>,
    /// How many have been taken.
    pub steps: u64,
    pub checkpoints: Checkpoints,
    runner: Runner,
    setup: Setup,
    /// The trap that has ended the run at this step.
    ending: Option<Trap>,
}

impl<'a> Timeline<'a> {
    pub fn new(
        program: &'a Program,
        options: &'a Options,
        mut machine: Machine<'a>,
        setup: Setup,
        spacing: Spacing,
    ) -> Self {
        let checkpoints = Checkpoints::new(&machine, options.max_memory, spacing);
        let ending = machine.load().err();
        let runner = Runner::new(program, options, setup);
        Self { program, options, machine, steps: 0, checkpoints, runner, setup, ending }
    }

    pub fn run_to(&mut self, goal: u64, heed: &Heed) -> Result<(), Event> {
        if self.machine.breakpoints != heed.breakpoints {
            self.machine.breakpoints = heed.breakpoints.clone();
            self.runner.start_afresh(self.program);
        }
        let limit = self.options.max_steps.unwrap_or(u64::MAX);
        let last = goal.min(limit);
        let mut slice = FIRST_SLICE;
        loop {
            let start = Instant::now();
            self.run_slice(slice.min(last - self.steps), heed.watches)?;
            if self.steps == last {
                return if last == goal { Ok(()) } else { Err(Event::Ended(Limit::Steps.into())) };
            }
            let time = start.elapsed();
            slice = if time < SLICE_TIME { 2 * slice } else { slice / 2 }.clamp(FIRST_SLICE, LONGEST_SLICE);
            if self.checkpoints.is_due_after(time) {
                self.take_checkpoint()?;
            }
            self.machine.streams.check_interrupt().map_err(|_| Event::Interrupted)?;
            if heed.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return Err(Event::TimedOut);
            }
        }
    }

    /// Stops for nothing but an interrupt or the end.
    pub fn go_to(&mut self, goal: u64) -> Result<(), Event> {
        self.start_before(goal)?;
        let nothing = Heed::default();
        let near = goal.saturating_sub(self.checkpoints.spacing.lead);
        if near > self.steps + self.checkpoints.spacing.lead {
            self.run_to(near, &nothing)?;
            self.take_checkpoint()?;
        }
        self.run_to(goal, &nothing)
    }

    /// Goes to the latest state, up to `goal`, that is to be had without running.
    fn start_before(&mut self, goal: u64) -> Result<(), Event> {
        if (self.checkpoints.latest_step(goal)..=goal).contains(&self.steps) {
            return Ok(());
        }
        self.machine.streams.flush().map_err(Event::Ended)?;
        self.steps = self.checkpoints.restore(goal, &mut self.machine);
        self.ending = None;
        if self.steps == 0 {
            self.ending = self.machine.load().err();
            // The old one's profile would take what the program sets once for set twice.
            self.runner = Runner::new(self.program, self.options, self.setup);
        } else {
            self.runner.start_afresh(self.program);
        }
        Ok(())
    }

    fn take_checkpoint(&mut self) -> Result<(), Event> {
        self.machine.streams.flush().map_err(Event::Ended)?;
        self.checkpoints.take(self.steps, &self.machine);
        Ok(())
    }

    fn run_slice(&mut self, steps: u64, watches: &[Watch]) -> Result<(), Event> {
        if let Some(trap) = self.ending {
            return Err(Event::Ended(trap));
        }
        if watches.is_empty() {
            return self.take_steps(steps, |this| this.runner.run(&mut this.machine, this.program, &mut sink()));
        }
        let look = |machine: &Machine, &(store, index): &Watch| store.word(machine, index);
        // A word that Decimal has read may be gone by the time that the change is seen, so values are spelled now.
        let spell = |machine: &Machine, watch: &Watch| watch.0.value(machine, watch.1, look(machine, watch));
        let mut before: Vec<_> =
            watches.iter().map(|watch| (look(&self.machine, watch), spell(&self.machine, watch))).collect();
        for _ in 0..steps {
            let by = self.machine.pc;
            let result = self.take_steps(1, |this| this.machine.run_to_trap());
            if let Some(index) =
                watches.iter().zip(&before).position(|(watch, (word, _))| look(&self.machine, watch) != *word)
            {
                return Err(Event::Changed {
                    before: before.swap_remove(index).1,
                    after: spell(&self.machine, &watches[index]),
                    by,
                });
            }
            result?;
        }
        Ok(())
    }

    fn take_steps(&mut self, steps: u64, run: fn(&mut Self) -> Trap) -> Result<(), Event> {
        self.machine.fuel = Some(steps);
        let trap = run(self);
        self.machine.take_back_unfinished(trap);
        self.steps += steps - self.machine.fuel.unwrap_or(0);
        match trap {
            Trap::Limit(Limit::Steps) => Ok(()),
            Trap::Breakpoint => Err(Event::Breakpoint),
            Trap::Interrupted => Err(Event::Interrupted),
            _ => Err(Event::Ended(*self.ending.insert(trap))),
        }
    }
}
