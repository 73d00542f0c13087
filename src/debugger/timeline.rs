//! A run that can be taken to any step: forwards by running, and backwards by running again from a checkpoint.
//!
//! It runs in *slices*, each with a limit on its steps, at which native code and the interpreter stop alike.

use super::checkpoints::{Checkpoints, Spacing};
use super::stopwatch::Stopwatch;
use crate::runner::{Runner, Setup};
use crate::{Options, Program};
use esojit_interp::triggers::{ArmedTriggers, Triggers};
use esojit_interp::{Limit, Machine, Trap};
use std::io::sink;
use std::time::{Duration, Instant};

const FIRST_SLICE: u64 = 1 << 12;
const LONGEST_SLICE: u64 = 1 << 40;
/// A slice that is quicker is followed by a longer one, and a slower one by a shorter.
const SLICE_TIME: Duration = Duration::from_millis(8);

/// Why a move has stopped short of its goal.
pub enum Event {
    /// A breakpoint or a watch has been hit.
    Triggered,
    Interrupted,
    TimedOut,
    /// The run cannot go on from here.
    Ended(Trap),
}

/// What a move stops for.
pub struct Heed<'h> {
    pub triggers: &'h Triggers,
    /// This is told of each hit and its step, and says whether to stop there.
    pub stops: &'h mut dyn FnMut(&Machine, u64) -> bool,
    pub deadline: Option<Instant>,
}

pub struct Timeline<'a> {
    pub program: &'a Program,
    pub options: &'a Options,
    pub machine: Machine<'a>,
    /// How many have been taken.
    pub steps: u64,
    pub checkpoints: Checkpoints,
    /// This is told the step after each slice.
    pub progress: Box<dyn FnMut(u64) + 'a>,
    pub runner: Runner,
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
        Self { program, options, machine, steps: 0, checkpoints, progress: Box::new(drop), runner, setup, ending }
    }

    pub fn run_to(&mut self, goal: u64, heed: Heed) -> Result<(), Event> {
        if self.machine.triggers.all() != heed.triggers {
            self.machine.triggers = ArmedTriggers::new(heed.triggers.clone());
            self.runner.start_afresh(self.program);
        }
        let limit = self.options.max_steps.unwrap_or(u64::MAX);
        let last = goal.min(limit);
        let mut slice = FIRST_SLICE;
        loop {
            let stopwatch = Stopwatch::start();
            self.run_slice(self.steps + slice.min(last - self.steps), heed.stops)?;
            if self.steps == last {
                return if last == goal { Ok(()) } else { Err(Event::Ended(Limit::Steps.into())) };
            }
            let time = stopwatch.time_for_steps(slice);
            slice = if time < SLICE_TIME { 2 * slice } else { slice / 2 }.clamp(FIRST_SLICE, LONGEST_SLICE);
            if self.checkpoints.is_due_after(time) {
                self.take_checkpoint()?;
            }
            (self.progress)(self.steps);
            self.machine.streams.check_interrupt().map_err(|_| Event::Interrupted)?;
            if heed.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return Err(Event::TimedOut);
            }
        }
    }

    /// Stops for nothing but an interrupt or the end.
    pub fn go_to(&mut self, goal: u64) -> Result<(), Event> {
        self.start_before(goal)?;
        let near = goal.saturating_sub(self.checkpoints.spacing.lead);
        if near > self.steps + self.checkpoints.spacing.lead {
            self.run_freely_to(near)?;
            self.take_checkpoint()?;
        }
        self.run_freely_to(goal)
    }

    fn run_freely_to(&mut self, goal: u64) -> Result<(), Event> {
        self.run_to(goal, Heed { triggers: &Triggers::default(), stops: &mut |_, _| true, deadline: None })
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

    fn run_slice(&mut self, end: u64, stops: &mut dyn FnMut(&Machine, u64) -> bool) -> Result<(), Event> {
        loop {
            match self.take_steps(end - self.steps) {
                Err(Event::Triggered) if !stops(&self.machine, self.steps) => {}
                result => return result,
            }
        }
    }

    fn take_steps(&mut self, steps: u64) -> Result<(), Event> {
        if let Some(trap) = self.ending {
            return Err(Event::Ended(trap));
        }
        self.machine.fuel = Some(steps);
        self.machine.triggers.hits.clear();
        let trap = self.runner.run(&mut self.machine, self.program, &mut sink());
        self.machine.take_back_unfinished(trap);
        self.steps += steps - self.machine.fuel.unwrap_or(0);
        match trap {
            Trap::Limit(Limit::Steps) => Ok(()),
            Trap::Triggered => Err(Event::Triggered),
            Trap::Interrupted => Err(Event::Interrupted),
            _ => Err(Event::Ended(*self.ending.insert(trap))),
        }
    }
}
