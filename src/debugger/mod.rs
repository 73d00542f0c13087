//! A run that can be paused, inspected, resumed and taken back.

mod checkpoints;
mod timeline;

pub use checkpoints::Spacing;

use crate::callers::Callers;
use crate::occurrence::Occurrence;
use crate::runner::Setup;
use crate::{Diagnostic, Error, Location, Options, Outcome, Program, Store, Value, ending};
use esojit_interp::io::Streams;
use esojit_interp::ir::{Op, Pc};
use esojit_interp::{Breakpoints, Config, Machine, Trap};
use std::io::{Read, Write};
use std::ops::RangeInclusive;
use std::sync::atomic::AtomicBool;
use std::time::{Instant, SystemTime};
use timeline::{Event, Heed, Timeline, Watch};

/// A search backwards looks at so many steps first, and at eight times as many each time after.
const FIRST_SEARCH: u64 = 1 << 12;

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
    breakpoints: Vec<Pc>,
    watches: Vec<Watch>,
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
    Changed(Change),
    /// [`Options::interrupt`] was raised.
    Interrupted,
    /// The program has ended by itself.
    Ended(Outcome),
    /// The next instruction fails, or a limit is reached. Only after a timeout can the run go on from here.
    Failed(Error),
}

/// What one step did to a value that is watched.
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
        Self { timeline, breakpoints: Vec::new(), watches: Vec::new() }
    }

    /// Moves. All that the program has printed has been written and flushed when this returns.
    pub fn go(&mut self, motion: Motion) -> Stop {
        let result = match motion {
            Motion::Step(steps) => self.run_on(steps, None),
            Motion::Next => match self.timeline.machine.op_at(self.timeline.machine.pc) {
                Ok(Op::Call(_)) => self.return_to(self.machine().pc.next(), self.machine().calls.depth()),
                _ => self.run_on(1, None),
            },
            Motion::Finish => match *self.machine().calls.values() {
                [ref outer @ .., address] => self.return_to(Pc(address as u32), outer.len()),
                [] => Ok(()),
            },
            Motion::Continue => self.run_on(u64::MAX, None),
            Motion::ReverseContinue => self.search_backwards(),
            Motion::Goto(step) => self.timeline.go_to(step),
        };
        let stop = result.map_or_else(|event| self.describe(event), |()| Stop::Arrived);
        ending::finish_streams(&mut self.timeline.machine.streams).map_or_else(Stop::Failed, |()| stop)
    }

    fn marks(&self) -> Breakpoints {
        let mut marks = Breakpoints::default();
        self.breakpoints.iter().for_each(|&pc| marks.add(pc, Breakpoints::ALWAYS));
        marks
    }

    /// `landing` is one more place to stop at, if there are at most so many calls under way.
    fn run_on(&mut self, steps: u64, landing: Option<(Pc, usize)>) -> Result<(), Event> {
        let mut breakpoints = self.marks();
        landing.into_iter().for_each(|(pc, calls)| breakpoints.add(pc, calls as u32 + 1));
        let deadline = self.timeline.options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        self.timeline
            .run_to(self.steps().saturating_add(steps), &Heed { breakpoints, watches: &self.watches, deadline })
    }

    fn return_to(&mut self, pc: Pc, calls: usize) -> Result<(), Event> {
        match self.run_on(u64::MAX, Some((pc, calls))) {
            Err(Event::Breakpoint) if !self.breakpoints.contains(&self.machine().pc) => Ok(()),
            result => result,
        }
    }

    /// Runs through ever longer stretches before the present, until one has something to stop for.
    fn search_backwards(&mut self) -> Result<(), Event> {
        let present = self.steps();
        let mut end = if self.breakpoints.is_empty() && self.watches.is_empty() { 0 } else { present };
        let mut length = FIRST_SEARCH;
        while end > 0 {
            let start = end.saturating_sub(length);
            if let Some((step, event)) = self.last_event(start..=end, present)? {
                return self.timeline.go_to(step).and(Err(event));
            }
            end = start;
            length = length.saturating_mul(8);
        }
        self.timeline.go_to(0)?;
        if self.breakpoints.contains(&self.machine().pc) && present > 0 { Err(Event::Breakpoint) } else { Ok(()) }
    }

    /// The last thing to stop for among `steps` and before the `present`, with the step at which to stop.
    fn last_event(&mut self, steps: RangeInclusive<u64>, present: u64) -> Result<Option<(u64, Event)>, Event> {
        let heed = Heed { breakpoints: self.marks(), watches: &self.watches, deadline: None };
        let mut last = None;
        self.timeline.go_to(*steps.start())?;
        while self.timeline.steps < *steps.end() {
            match self.timeline.run_to(*steps.end(), &heed) {
                Err(change @ Event::Changed { .. }) => last = Some((self.timeline.steps - 1, change)),
                Err(Event::Interrupted) => return Err(Event::Interrupted),
                Err(Event::Ended(_)) => break,
                _ => {}
            }
            if self.timeline.steps < present && self.breakpoints.contains(&self.timeline.machine.pc) {
                last = Some((self.timeline.steps, Event::Breakpoint));
            }
        }
        Ok(last)
    }

    fn describe(&self, event: Event) -> Stop {
        let Timeline { program, options, machine, .. } = &self.timeline;
        let trap = match event {
            Event::Breakpoint => return Stop::Breakpoint,
            Event::Changed { before, after, by } => {
                return Stop::Changed(Change { before, after, by: program.locate(by) });
            }
            Event::Interrupted => return Stop::Interrupted,
            Event::TimedOut => Trap::Interrupted,
            Event::Ended(trap) => trap,
        };
        let ending = ending::describe(trap, machine, program, options);
        ending.map_or_else(|failure| Stop::Failed(failure.into_error(program)), Stop::Ended)
    }

    /// Sets a breakpoint on the first instruction from a place on, and returns where that is. `None` if there is none.
    pub fn set_breakpoint(&mut self, line: usize, column: usize) -> Option<Location> {
        let program = self.timeline.program;
        let offset = program.source.offset_of(Location { line, column })?;
        let pc = program.ir.first_from(offset)?;
        self.breakpoints.push(pc);
        Some(program.locate(pc))
    }

    /// Removes one breakpoint that was set there.
    pub fn remove_breakpoint(&mut self, location: Location) {
        if let Some(index) = self.breakpoints.iter().position(|&pc| self.timeline.program.locate(pc) == location) {
            self.breakpoints.remove(index);
        }
    }

    /// Makes moves stop when a value changes. They are interpreted then.
    pub fn watch(&mut self, store: Store, index: i64) {
        self.watches.push((store, index));
    }

    /// Undoes one [`watch`](Self::watch).
    pub fn unwatch(&mut self, store: Store, index: i64) {
        if let Some(position) = self.watches.iter().position(|&watch| watch == (store, index)) {
            self.watches.remove(position);
        }
    }
}

/// What there is to see.
impl<'a> Debugger<'a> {
    pub(crate) fn machine(&self) -> &Machine<'a> {
        &self.timeline.machine
    }

    /// How many steps lie behind.
    pub fn steps(&self) -> u64 {
        self.timeline.steps
    }

    /// The step's number and the next instruction, with its place, its line, its name and its effect.
    pub fn position(&self) -> Diagnostic {
        let program = self.timeline.program;
        let remark = Diagnostic::remark(&format!("step {}", self.steps()));
        let label = Occurrence::next_in(self.machine(), program).label();
        remark.at(&program.source, program.ir.span(self.machine().pc)).with_label(&label)
    }

    /// The same with the calls that are under way, as an error has them.
    pub fn backtrace(&self) -> Diagnostic {
        self.position().with_notes(Callers::of(self.machine().calls.values()).lines(self.timeline.program))
    }

    /// The stores that the language has.
    pub fn stores(&self) -> &'static [Store] {
        self.timeline.program.language.definition().stores
    }

    /// A range that holds all the indexes that are in use.
    pub fn indexes(&self, store: Store) -> RangeInclusive<i64> {
        store.indexes(self.machine())
    }

    /// Where the tape's head is, or Decimal's DSI.
    pub fn cursor(&self, store: Store) -> Option<i64> {
        store.cursor(self.machine())
    }

    /// The values that there are at `indexes`, in order.
    pub fn values(&self, store: Store, indexes: RangeInclusive<i64>) -> impl Iterator<Item = Value> {
        store.values(self.machine(), indexes)
    }
}
