//! `esojit debug`. What it says goes to standard error, and the program's output to standard output.

mod commands;
mod print;
mod prompt;

use super::args::RunArgs;
use super::console::{FAILURE, Status, fail, fail_with, report, say};
use super::stdio::Input;
use super::{load, run, signals};
use commands::Command;
use esojit::{Debugger, ErrorKind, Location, Motion, Stop, Store};
use prompt::Prompt;
use std::collections::BTreeMap;
use std::io::{self, IsTerminal, stdin};
use std::sync::atomic::{AtomicBool, Ordering};

pub fn debug(args: &RunArgs) -> Status {
    let program = load::program(&args.source).map_err(|error| error.show())?;
    let mut input = match load::input(args).map_err(|error| error.show())? {
        Some(input) => input,
        None if stdin().is_terminal() => Box::new(Input::default()),
        // Standard input has the commands.
        None => Box::new(io::empty()),
    };
    run::show_first_warnings(&program, args);
    let mut options = args.options();
    let mut output = run::standard_output(&mut options, args.settings.unbuffered);
    let interrupt = signals::defer();
    signals::pause_on_ctrl_c();
    options.interrupt = Some(interrupt.clone());
    let debugger = program.debug(&mut input, &mut output, &options);
    Session { debugger, interrupt: &interrupt, stops: BTreeMap::new(), last_number: 0 }.run()
}

#[derive(Clone, Copy, PartialEq)]
enum Stopper {
    Breakpoint(Location),
    Watch(Store, i64),
}

struct Session<'a> {
    debugger: Debugger<'a>,
    interrupt: &'a AtomicBool,
    /// By their numbers.
    stops: BTreeMap<usize, Stopper>,
    last_number: usize,
}

/// Why a command was not carried out.
enum Objection {
    Mistake(String),
    /// The session is over, with this status.
    End(u8),
}

impl From<String> for Objection {
    fn from(message: String) -> Self {
        Self::Mistake(message)
    }
}

impl Session<'_> {
    fn run(mut self) -> Status {
        let unreadable = |error| fail(FAILURE, format_args!("cannot read a command: {error}"));
        let mut prompt = Prompt::new().map_err(unreadable)?;
        if stdin().is_terminal() {
            say!("`help` lists the commands.");
            report(&self.debugger.position());
        }
        let mut is_repeatable = false;
        loop {
            signals::stop_deferring();
            if signals::caught().is_some() {
                return Ok(FAILURE);
            }
            let Some(line) = prompt.next_line(is_repeatable).map_err(unreadable)? else { return Ok(0) };
            self.interrupt.store(false, Ordering::Relaxed);
            signals::defer();
            let Some(command) = commands::parse(&line) else { continue };
            use Command::{Back, Continue, Finish, Next, ReverseContinue, Step};
            is_repeatable = matches!(command, Ok(Step(_) | Next(_) | Back(_) | Finish | Continue | ReverseContinue));
            match command.map_err(Objection::from).and_then(|command| self.obey(command)) {
                Ok(()) => {}
                Err(Objection::Mistake(message)) => drop(fail(FAILURE, message)),
                Err(Objection::End(status)) => return Ok(status),
            }
        }
    }

    fn obey(&mut self, command: Command) -> Result<(), Objection> {
        match command {
            Command::Break { line, column } => {
                let location = self.debugger.set_breakpoint(line, column);
                self.add(Stopper::Breakpoint(
                    location.ok_or(format!("no instruction is at or after {line}:{column}"))?,
                ));
            }
            Command::Watch(store, index) => {
                self.check_store(store)?;
                self.debugger.watch(store, index);
                self.add(Stopper::Watch(store, index));
            }
            Command::Delete(Some(number)) => self.delete(number)?,
            Command::Delete(None) => self.stops.clone().into_keys().try_for_each(|number| self.delete(number))?,
            Command::Info if self.stops.is_empty() => say!("There are no breakpoints or watches."),
            Command::Info => self.stops.iter().for_each(|(&number, &stopper)| list(&self.debugger, number, stopper)),
            Command::Run => self.go([Motion::Goto(0), Motion::Continue])?,
            Command::Continue => self.go([Motion::Continue])?,
            Command::Step(steps) => self.go([Motion::Step(steps)])?,
            Command::Next(times) => self.go((0..times).map(|_| Motion::Next))?,
            Command::Finish => self.finish()?,
            Command::Back(steps) => self.go([Motion::Goto(self.debugger.steps().saturating_sub(steps))])?,
            Command::ReverseContinue => self.go([Motion::ReverseContinue])?,
            Command::Goto(step) => self.go([Motion::Goto(step)])?,
            Command::Where => report(&self.debugger.position()),
            Command::Backtrace => report(&self.debugger.backtrace()),
            Command::PrintAll => print::all(&self.debugger),
            Command::Print(store, range) => {
                self.check_store(store)?;
                match range {
                    Some(range) => print::range(&self.debugger, store, range, self.interrupt),
                    None => print::whole(&self.debugger, store),
                }
            }
            Command::Help(topic) => report(&commands::help(topic.as_deref())?),
            Command::Quit => return Err(Objection::End(0)),
        }
        Ok(())
    }

    fn check_store(&self, store: Store) -> Result<(), String> {
        let has_it = self.debugger.stores().contains(&store);
        if has_it { Ok(()) } else { Err(format!("this language has no {}", print::name(store))) }
    }

    fn add(&mut self, stopper: Stopper) {
        self.last_number += 1;
        self.stops.insert(self.last_number, stopper);
        list(&self.debugger, self.last_number, stopper);
    }

    fn delete(&mut self, number: usize) -> Result<(), String> {
        match self.stops.remove(&number).ok_or(format!("there is no breakpoint or watch {number}"))? {
            Stopper::Breakpoint(location) => self.debugger.remove_breakpoint(location),
            Stopper::Watch(store, index) => self.debugger.unwatch(store, index),
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Objection> {
        let before = self.debugger.steps();
        match self.debugger.go(Motion::Finish) {
            Stop::Arrived if self.debugger.steps() == before => Err(String::from("no call is under way").into()),
            stop => self.tell(stop),
        }
    }

    /// Makes the moves in turn, until one stops short.
    fn go(&mut self, motions: impl IntoIterator<Item = Motion>) -> Result<(), Objection> {
        let mut stops = motions.into_iter().map(|motion| match self.interrupt.load(Ordering::Relaxed) {
            true => Stop::Interrupted,
            false => self.debugger.go(motion),
        });
        let stop = stops.find(|stop| !matches!(stop, Stop::Arrived));
        self.tell(stop.unwrap_or(Stop::Arrived))
    }

    fn tell(&self, stop: Stop) -> Result<(), Objection> {
        if signals::caught().is_some() {
            return Err(Objection::End(FAILURE));
        }
        let steps = self.debugger.steps();
        let position = self.debugger.position();
        match stop {
            Stop::Ended(outcome) => say!("The program has ended with status {}, at step {steps}.", outcome.status),
            Stop::Failed(error) if error.kind() == ErrorKind::Io => return Err(Objection::End(fail_with(&error))),
            Stop::Failed(error) => say!("{error:#}\nThe run stands just before that instruction, at step {steps}."),
            Stop::Breakpoint => {
                let is_here = |stopper| position.location().map(Stopper::Breakpoint) == Some(stopper);
                let number = self.stops.iter().find(|&(_, &stopper)| is_here(stopper)).map_or(0, |(&number, _)| number);
                say!("Breakpoint {number}.\n{position:#}");
            }
            Stop::Changed(change) => {
                let esojit::Change { before, after, by, .. } = change;
                say!(
                    "The instruction at {by} changes {} from {} to {}.\n{position:#}",
                    after.name,
                    before.text,
                    after.text
                );
            }
            Stop::Interrupted => say!("Interrupted.\n{position:#}"),
            _ => report(&position),
        }
        Ok(())
    }
}

fn list(debugger: &Debugger, number: usize, stopper: Stopper) {
    match stopper {
        Stopper::Breakpoint(location) => say!("Breakpoint {number} is at {location}."),
        Stopper::Watch(store, index) => match debugger.values(store, index..=index).next() {
            Some(value) => say!("Watch {number} is on {}, which is {}.", value.name, value.text),
            None => say!("Watch {number} is on {index} of the {}, which is unset.", print::name(store)),
        },
    }
}
