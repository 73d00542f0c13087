//! A run that can be paused, inspected, resumed and taken back.

mod checkpoints;
mod expression;
mod search;
mod state;
mod stopwatch;
mod timeline;
mod trigger;

pub use checkpoints::Spacing;
pub use expression::{Condition, Place};
pub use state::Frame;
pub use trigger::{Target, Trigger};

use crate::runner::Setup;
use crate::{Error, Location, Options, Outcome, Program, Store, Value, ending};
use esojit_interp::io::Streams;
use esojit_interp::ir::{Op, Pc};
use esojit_interp::triggers::{self as ir, Breakpoint, Triggers};
use esojit_interp::{Config, Machine, Trap};
use std::io::{Read, Write};
use std::sync::atomic::AtomicBool;
use std::time::{Instant, SystemTime};
use timeline::{Event, Heed, Timeline};
use trigger::TriggerList;

/// A run that moves only when it is told to, forwards or backwards. [`Program::debug`] starts one.
///
/// It stands between two steps. A step that it takes again sees the same input, random numbers and clock, and prints
/// nothing. [`Options::interrupt`] stops a move; lower the flag before the next.
///
/// ```
/// use esojit::{Language, Motion, Options, Program, Stop, Store};
///
/// let program = Program::parse(Language::Numlang, "9 1 30 1 - 6 1 64 / 18 1 ;")?;
/// let mut input = std::io::empty();
/// let mut output = std::io::sink();
/// let options = Options::default();
/// let mut run = program.debug(&mut input, &mut output, &options);
/// assert!(matches!(run.go(Motion::Continue), Stop::Failed(error) if error.message() == "Division by zero"));
/// run.go(Motion::Goto(run.steps() - 5));
/// assert_eq!(run.values(Store::Stack, 0..=0).next().unwrap().text, "1.0");
/// # Ok::<(), esojit::Error>(())
/// ```
pub struct Debugger<'a> {
    timeline: Timeline<'a>,
    triggers: TriggerList,
    /// These two describe the last stop.
    hits: Vec<usize>,
    changes: Vec<Change>,
}

/// How far to move. All but `Goto` stop at breakpoints and at changes that are watched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Motion {
    /// So many steps on.
    Step(u64),
    /// One step on, or over all of a call.
    Next,
    /// Until the current function has returned. Outside every function that is no move at all.
    Finish,
    /// On to the end.
    Continue,
    /// Back to the start. It stops just before a change that is watched.
    ReverseContinue,
    /// To where so many steps have been taken.
    Goto(u64),
    /// To the start and then on, as `Continue` does. A breakpoint on the first instruction stops it too.
    Run,
    /// As `Continue`, but it passes all stops before the one with this number.
    ContinueTimes(u64),
    /// The same backwards.
    ReverseContinueTimes(u64),
    /// One step back, or back over all of a call.
    ReverseNext,
    /// Back to the call of the current function. Outside every function that is no move at all.
    ReverseFinish,
    /// On to the first instruction from a place on.
    Until(Location),
    /// Back to when the run was last there.
    ReverseUntil(Location),
}

/// Why a move has ended.
#[derive(Debug)]
#[non_exhaustive]
pub enum Stop {
    /// It has gone as far as it was to.
    Arrived,
    /// The next instruction has a breakpoint.
    Breakpoint,
    /// A value that is watched has changed; or, on the way back, the next step will change it.
    /// [`Debugger::changes`] has any others that the same step changes.
    Changed(Change),
    /// [`Options::interrupt`] was raised.
    Interrupted,
    /// The program has ended by itself.
    Ended(Outcome),
    /// The next instruction fails, or a limit is reached. Only after a timeout can the run go on from here.
    Failed(Error),
}

/// What one step did to a value that is watched. It displays as a sentence.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Change {
    /// The value before the step.
    pub before: Value,
    /// The value after it.
    pub after: Value,
    /// The instruction.
    pub by: Location,
}

impl std::fmt::Display for Change {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { before, after, by } = self;
        if after.store == Store::Output {
            write!(f, "The instruction at {by} prints, which makes {} of output.", after.text)
        } else {
            write!(f, "The instruction at {by} changes {} from {} to {}.", after.name, before.text, after.text)
        }
    }
}

impl<'a> Debugger<'a> {
    pub(crate) fn new(
        program: &'a Program,
        input: &'a mut dyn Read,
        output: &'a mut dyn Write,
        options: &'a Options,
        setup: Setup,
        spacing: Spacing,
    ) -> Self {
        static NEVER: AtomicBool = AtomicBool::new(false);
        let now = || SystemTime::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_secs());
        let config = Config {
            max_steps: Some(0),
            clock: Some(options.clock.unwrap_or_else(now)),
            counts_jumps: false,
            is_resumable: true,
            ..options.config(setup.sizes)
        };
        let interrupt = options.interrupt.as_deref().unwrap_or(&NEVER);
        let streams = Streams::new(input, output, options.flushing(), setup.sizes.buffer, interrupt);
        let timeline = Timeline::new(program, options, Machine::new(&program.ir, &config, streams), setup, spacing);
        Self { timeline, triggers: TriggerList::default(), hits: Vec::new(), changes: Vec::new() }
    }

    /// Moves. All that the program has printed has been written and flushed when this returns.
    pub fn go(&mut self, motion: Motion) -> Stop {
        self.hits.clear();
        self.changes.clear();
        let stop = self.make_move(motion).map_or_else(|event| self.describe(event), |()| Stop::Arrived);
        ending::finish_streams(&mut self.timeline.machine.streams).map_or_else(Stop::Failed, |()| stop)
    }

    fn make_move(&mut self, motion: Motion) -> Result<(), Event> {
        let &Machine { pc, ref calls, .. } = self.machine();
        let depth = calls.depth();
        let return_address = calls.values().last().map(|&address| Pc(address as u32));
        let landing_at = |location| Some(landing(trigger::first_from(self.timeline.program, location)?, usize::MAX));
        match motion {
            Motion::Step(steps) => self.run_on(steps, 1, None),
            Motion::Next => match self.timeline.machine.op_at(pc) {
                Ok(Op::Call(_)) => self.run_on(u64::MAX, 1, Some(landing(pc.next(), depth))),
                _ => self.run_on(1, 1, None),
            },
            Motion::Finish => {
                return_address.map_or(Ok(()), |pc| self.run_on(u64::MAX, 1, Some(landing(pc, depth - 1))))
            }
            Motion::Continue => self.run_on(u64::MAX, 1, None),
            Motion::ContinueTimes(times) => self.run_on(u64::MAX, times, None),
            Motion::Until(location) => self.run_on(u64::MAX, 1, landing_at(location)),
            Motion::Run => self.run_from_start(),
            Motion::Goto(step) => self.timeline.go_to(step),
            Motion::ReverseContinue => self.run_back(0, 1, None),
            Motion::ReverseContinueTimes(times) => self.run_back(0, times, None),
            Motion::ReverseUntil(location) => self.run_back(0, 1, landing_at(location)),
            Motion::ReverseNext => self.reverse_next(),
            Motion::ReverseFinish => return_address
                .map_or(Ok(()), |address| self.run_back(0, 1, Some(landing(Pc(address.0 - 1), depth - 1)))),
        }
    }

    fn triggers_with(&self, landing: Option<Breakpoint>) -> Triggers {
        let mut triggers = self.triggers.lowered.clone();
        triggers.breakpoints.extend(landing);
        triggers
    }

    /// Takes at most so many `steps`, up to the hit with the number `times`.
    fn run_on(&mut self, steps: u64, times: u64, landing: Option<Breakpoint>) -> Result<(), Event> {
        let triggers = self.triggers_with(landing);
        let deadline = self.timeline.options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let mut hits = 0;
        let mut is_last = |_: &Machine, _| {
            hits += 1;
            hits >= times
        };
        let goal = self.steps().saturating_add(steps);
        match self.timeline.run_to(goal, Heed { triggers: &triggers, stops: &mut is_last, deadline }) {
            Err(Event::Triggered) => {
                self.note_changes();
                self.stop_here()
            }
            result => result,
        }
    }

    fn run_from_start(&mut self) -> Result<(), Event> {
        self.timeline.go_to(0)?;
        self.stop_here()?;
        self.run_on(u64::MAX, 1, None)
    }

    /// Goes back to the hit with the number `times`, or else to the `earliest` step.
    fn run_back(&mut self, earliest: u64, times: u64, landing: Option<Breakpoint>) -> Result<(), Event> {
        let triggers = self.triggers_with(landing);
        let count = times.max(1).try_into().unwrap_or(usize::MAX);
        let may_stop = triggers != Triggers::default();
        let hit = if may_stop { search::backwards(&mut self.timeline, &triggers, count, earliest)? } else { None };
        let Some(hit) = hit else { return search::go_despite_interrupts(&mut self.timeline, earliest) };
        search::go_despite_interrupts(&mut self.timeline, hit.step)?;
        if hit.is_change {
            // Only the step itself shows the new values.
            _ = self
                .timeline
                .run_to(hit.step + 1, Heed { triggers: &triggers, stops: &mut |_, _| true, deadline: None });
            self.note_changes();
            search::go_despite_interrupts(&mut self.timeline, hit.step)?;
        }
        self.stop_here()
    }

    fn reverse_next(&mut self) -> Result<(), Event> {
        let (pc, depth) = (self.machine().pc, self.call_depth());
        self.run_back(self.steps().saturating_sub(1), 1, None)?;
        if self.call_depth() > depth { self.run_back(0, 1, Some(landing(Pc(pc.0 - 1), depth))) } else { Ok(()) }
    }

    fn note_changes(&mut self) {
        let Timeline { program, machine, .. } = &self.timeline;
        for hit in &machine.triggers.hits {
            let (trigger, place) = self.triggers.watches[hit.watch];
            let after = self.value(place);
            self.hits.push(trigger);
            if self.changes.iter().all(|change| change.after != after) {
                let before = place.store.value(machine, place.index, hit.before);
                self.changes.push(Change { before, after, by: program.locate(hit.by) });
            }
        }
    }

    /// Notes the breakpoints that hold here. With no hit at all, the move has come to its own end.
    fn stop_here(&mut self) -> Result<(), Event> {
        let TriggerList { lowered, breakpoints, .. } = &self.triggers;
        let here =
            lowered.breakpoints.iter().zip(breakpoints).filter(|(own, _)| holds_here(own, &self.timeline.machine));
        self.hits.extend(here.map(|(_, &trigger)| trigger));
        if self.hits.is_empty() { Ok(()) } else { Err(Event::Triggered) }
    }

    fn describe(&self, event: Event) -> Stop {
        let Timeline { program, options, machine, .. } = &self.timeline;
        let trap = match event {
            Event::Triggered => return self.changes.first().cloned().map_or(Stop::Breakpoint, Stop::Changed),
            Event::Interrupted => return Stop::Interrupted,
            Event::TimedOut => Trap::Interrupted,
            Event::Ended(trap) => trap,
        };
        match ending::describe(trap, machine, program, options) {
            Ok(outcome) => Stop::Ended(outcome),
            Err(failure) => {
                let echo = failure.echo(program);
                let mut error = failure.into_error(program);
                error.program_output = echo;
                Stop::Failed(error)
            }
        }
    }

    /// The indexes among the [triggers](Self::triggers) of those that have ended the last move.
    pub fn hits(&self) -> &[usize] {
        &self.hits
    }

    /// The watched changes that have ended the last move. All are by the same step.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// Has `report` called many times a second during a long move, with the step that it has got to.
    pub fn on_progress(&mut self, report: impl FnMut(u64) + 'a) {
        self.timeline.progress = Box::new(report);
    }
}

/// These methods set what moves stop for.
impl Debugger<'_> {
    /// The breakpoints and the watches, in the order in which they were set.
    pub fn triggers(&self) -> &[Trigger] {
        &self.triggers.listed
    }

    /// Replaces all breakpoints and watches.
    pub fn set_triggers(&mut self, triggers: impl IntoIterator<Item = Trigger>) {
        self.triggers = TriggerList::default();
        triggers.into_iter().for_each(|trigger| self.add_trigger(trigger));
    }

    /// Adds a breakpoint or a watch.
    pub fn add_trigger(&mut self, trigger: Trigger) {
        self.triggers.push(self.timeline.program, trigger);
    }

    fn remove_trigger(&mut self, target: Target) {
        let mut triggers = self.triggers().to_vec();
        if let Some(index) = triggers.iter().position(|trigger| trigger.target == target) {
            triggers.remove(index);
            self.set_triggers(triggers);
        }
    }

    /// Sets a breakpoint on the first instruction from a place on, and returns where that is. `None` if there is none.
    pub fn set_breakpoint(&mut self, line: usize, column: usize) -> Option<Location> {
        let location = self.instruction_at(line, column)?;
        self.add_trigger(Trigger::new(Target::Instruction(location), None));
        Some(location)
    }

    /// Removes one breakpoint that was set there.
    pub fn remove_breakpoint(&mut self, location: Location) {
        self.remove_trigger(Target::Instruction(location));
    }

    /// Makes moves stop when a value changes.
    pub fn watch(&mut self, store: Store, index: i64) {
        self.add_trigger(Trigger::new(Target::Place(Place::new(store, index)), None));
    }

    /// Undoes one [`watch`](Self::watch).
    pub fn unwatch(&mut self, store: Store, index: i64) {
        self.remove_trigger(Target::Place(Place::new(store, index)));
    }
}

/// A move's own end: an instruction, while at most so many calls are under way.
fn landing(pc: Pc, most_calls: usize) -> Breakpoint {
    Breakpoint { pc, condition: most_calls.checked_add(1).map_or(ir::Condition::ALWAYS, ir::Condition::FewerCallsThan) }
}

fn holds_here(breakpoint: &Breakpoint, machine: &Machine) -> bool {
    breakpoint.pc == machine.pc && breakpoint.condition.holds(machine)
}
