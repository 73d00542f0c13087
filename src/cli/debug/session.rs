//! Carries out the debugger's commands on one run, and tells what came of them.

use super::commands::{self, Command, NewInput, Site, Values};
use super::progress::Progress;
use super::snapshot::Snapshot;
use super::{listing, print};
use crate::cli::console::{FAILURE, fail_with, printable, report, say};
use crate::cli::signals;
use esojit::{Condition, Debugger, Error, ErrorKind, Location, Motion, Place, Stop, Store, Target, Trigger};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

/// What the user has set up. It lasts from one run to the next.
#[derive(Default)]
pub struct Setup {
    triggers: Numbered<Trigger>,
    displays: Numbered<Values>,
}

/// A number is never used twice.
struct Numbered<T> {
    items: BTreeMap<usize, T>,
    last_number: usize,
}

impl<T> Default for Numbered<T> {
    fn default() -> Self {
        Self { items: BTreeMap::new(), last_number: 0 }
    }
}

impl<T> Numbered<T> {
    fn add(&mut self, item: T) -> usize {
        self.last_number += 1;
        self.items.insert(self.last_number, item);
        self.last_number
    }

    fn remove(&mut self, number: Option<usize>, noun: &str) -> Result<(), String> {
        match number {
            Some(number) => drop(self.items.remove(&number).ok_or(format!("there is no {noun} {number}"))?),
            None => self.items.clear(),
        }
        Ok(())
    }
}

/// Why a command was not carried out.
pub enum Objection {
    Mistake(String),
    /// It takes a new run.
    Restart(NewInput),
    /// The debugger is to end, with this status.
    End(u8),
}

impl From<String> for Objection {
    fn from(message: String) -> Self {
        Self::Mistake(message)
    }
}

impl From<Error> for Objection {
    fn from(error: Error) -> Self {
        Self::Mistake(error.message().into())
    }
}

pub struct Session<'s, 'a> {
    debugger: Debugger<'a>,
    setup: &'s mut Setup,
    interrupt: &'s AtomicBool,
    progress: &'s Progress,
}

/// These methods carry out commands.
impl<'s, 'a> Session<'s, 'a> {
    pub fn new(
        mut debugger: Debugger<'a>,
        setup: &'s mut Setup,
        interrupt: &'s AtomicBool,
        progress: &'s Progress,
    ) -> Self {
        debugger.set_triggers(setup.triggers.items.values().cloned());
        Self { debugger, setup, interrupt, progress }
    }

    pub fn obey(&mut self, command: Command) -> Result<(), Objection> {
        match command {
            Command::Break(site, condition) => self.add_trigger(Target::Instruction(self.locate(&site)?), condition)?,
            Command::Watch(place, condition) => {
                self.add_trigger(Target::Place(Place::parse(self.debugger.language(), &place)?), condition)?;
            }
            Command::Delete(number) => {
                self.setup.triggers.remove(number, "breakpoint or watch")?;
                self.debugger.set_triggers(self.setup.triggers.items.values().cloned());
            }
            Command::Info => self.show_setup(),
            Command::Restart(input) => return Err(Objection::Restart(input)),

            Command::Run => self.go(Motion::Run, 1)?,
            Command::Continue(times) => self.go(Motion::ContinueTimes(times), 1)?,
            Command::Step(steps) => self.go(Motion::Step(steps), 1)?,
            Command::Next(times) => self.go(Motion::Next, times)?,
            Command::Finish | Command::ReverseFinish if self.debugger.call_depth() == 0 => {
                return Err(String::from("no call is under way").into());
            }
            Command::Finish => self.go(Motion::Finish, 1)?,
            Command::Until(site) => self.go(Motion::Until(self.locate(&site)?), 1)?,
            Command::Back(steps) => self.go(Motion::Goto(self.debugger.steps().saturating_sub(steps)), 1)?,
            Command::ReverseContinue(times) => self.go(Motion::ReverseContinueTimes(times), 1)?,
            Command::ReverseNext(times) => self.go(Motion::ReverseNext, times.min(self.debugger.steps()))?,
            Command::ReverseFinish => self.go(Motion::ReverseFinish, 1)?,
            Command::ReverseUntil(site) => self.go(Motion::ReverseUntil(self.locate(&site)?), 1)?,
            Command::Goto(step) => self.go(Motion::Goto(step), 1)?,

            Command::Where => self.show_position(),
            Command::Backtrace => report(&self.debugger.backtrace()),
            Command::List(line) => listing::around(&self.debugger, line)?,
            Command::PrintAll => print::all(&self.debugger),
            Command::Print(values) => print::values(&self.debugger, self.checked(values)?, self.interrupt),
            Command::Display(None) => self.show_displays(),
            Command::Display(Some(values)) => {
                let number = self.setup.displays.add(self.checked(values.clone())?);
                say!("Display {number}:");
                print::display(&self.debugger, values, self.interrupt);
            }
            Command::Undisplay(number) => self.setup.displays.remove(number, "display")?,
            Command::Help(topic) => report(&commands::help(topic.as_deref())?),
            Command::Quit => return Err(Objection::End(0)),
        }
        Ok(())
    }

    fn checked(&self, values: Values) -> Result<Values, String> {
        let has_it = self.debugger.stores().contains(&values.0) || values.0 == Store::Output;
        if has_it { Ok(values) } else { Err(format!("this language has no {}", values.0.name())) }
    }

    fn locate(&self, site: &Site) -> Result<Location, String> {
        match *site {
            Site::Line { line, column } => self
                .debugger
                .instruction_at(line, column)
                .ok_or(format!("no instruction is at or after {line}:{column}")),
            Site::Name(ref name) => {
                let advice = "a site is LINE[:COLUMN], or a function or a label that an instruction follows";
                self.debugger.instruction_named(name).ok_or(format!("there is no `{}`; {advice}", printable(name)))
            }
        }
    }

    fn add_trigger(&mut self, target: Target, condition: Option<String>) -> Result<(), Error> {
        let condition = condition.map(|text| Condition::parse(self.debugger.language(), &text)).transpose()?;
        let trigger = Trigger::new(target, condition);
        self.debugger.add_trigger(trigger.clone());
        let number = self.setup.triggers.add(trigger.clone());
        self.show_trigger(number, &trigger);
        Ok(())
    }

    /// Makes the move so many times, unless one stops short.
    fn go(&mut self, motion: Motion, times: u64) -> Result<(), Objection> {
        let before = Snapshot::of(&self.debugger);
        self.progress.begin_move();
        let mut stops = (0..times).map(|_| {
            self.progress.report(self.debugger.steps());
            if self.interrupt.load(Ordering::Relaxed) { Stop::Interrupted } else { self.debugger.go(motion) }
        });
        let stop = stops.find(|stop| !matches!(stop, Stop::Arrived));
        self.tell(stop.unwrap_or(Stop::Arrived), &before)
    }
}

/// These methods tell the user.
impl Session<'_, '_> {
    fn tell(&self, stop: Stop, before: &Snapshot) -> Result<(), Objection> {
        if signals::caught().is_some() {
            return Err(Objection::End(FAILURE));
        }
        let steps = self.debugger.steps();
        match stop {
            Stop::Ended(outcome) => {
                say!("The program has ended with status {}, at step {steps}.", outcome.status);
                return Ok(());
            }
            Stop::Failed(error) if error.kind() == ErrorKind::Io => return Err(Objection::End(fail_with(&error))),
            Stop::Failed(error) => say!("{error:#}\nThe run stands just before that instruction, at step {steps}."),
            Stop::Interrupted => say!("Interrupted.\n{:#}", self.debugger.position()),
            _ => {
                self.show_hits();
                report(&self.debugger.position());
            }
        }
        self.show_stack();
        if let Some(changes) = before.changes(&self.debugger) {
            say!("  changed {changes}");
        }
        // Ctrl-C would cut them short.
        self.interrupt.store(false, Ordering::Relaxed);
        self.show_displays();
        Ok(())
    }

    fn show_hits(&self) {
        self.debugger.changes().iter().for_each(|change| say!("{change}"));
        for (index, (number, trigger)) in self.setup.triggers.items.iter().enumerate() {
            if matches!(trigger.target, Target::Instruction(_)) && self.debugger.hits().contains(&index) {
                say!("Breakpoint {number}.");
            }
        }
    }

    pub fn show_position(&self) {
        report(&self.debugger.position());
        self.show_stack();
    }

    fn show_stack(&self) {
        say!("  stack {}", self.debugger.summary());
    }

    fn show_displays(&self) {
        for values in self.setup.displays.items.values() {
            print::display(&self.debugger, values.clone(), self.interrupt);
        }
    }

    fn show_setup(&self) {
        if self.setup.triggers.items.is_empty() {
            say!("There are no breakpoints or watches.");
        }
        self.setup.triggers.items.iter().for_each(|(&number, trigger)| self.show_trigger(number, trigger));
        for (number, (store, indexes)) in &self.setup.displays.items {
            let range = indexes.as_ref().map_or(String::new(), |range| format!(" {}..{}", range.start(), range.end()));
            say!("Display {number} shows {}{range}.", store.name());
        }
    }

    fn show_trigger(&self, number: usize, Trigger { target, condition, .. }: &Trigger) {
        let proviso = condition.as_ref().map_or(String::new(), |condition| format!(" It stops if {condition}."));
        match *target {
            Target::Instruction(location) => say!("Breakpoint {number} is at {location}.{proviso}"),
            Target::Place(place) => {
                let value = self.debugger.value(place);
                say!("Watch {number} is on {}, which is {}.{proviso}", value.name, value.text);
            }
            _ => {}
        }
    }
}
