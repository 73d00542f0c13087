//! A run, which is always the library's debugger. It moves in slices, so that the page can stop it between two.

use crate::document::Document;
use crate::{host, stores};
use esojit::{
    Debugger, Error, ErrorKind, Language, Limit, Motion, Options, Place, Program, Stop, Store, Target, Trigger,
};
use serde::Deserialize;
use serde_json::{Value, json};
use std::cell::{Cell, OnceCell, RefCell};
use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const SLICE_MILLISECONDS: f64 = 25.0;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Launch {
    pub language: String,
    source: String,
    quirks: bool,
    strict: bool,
    /// It is in decimal, since it can be too large for the page's numbers.
    seed: String,
    stack_size: usize,
    clock: u64,
    max_memory: usize,
    max_output: u64,
}

#[derive(Deserialize)]
#[serde(tag = "motion", rename_all = "camelCase")]
pub enum Move {
    Run,
    Continue,
    Step { steps: u64 },
    Goto { step: u64 },
    ReverseContinue,
    BackToWriter { store: String, index: String },
}

/// What the run's reader and its pacing share with the run.
#[derive(Default)]
struct Shared {
    interrupt: Arc<AtomicBool>,
    deadline: Cell<f64>,
    input: RefCell<VecDeque<u8>>,
    has_input_ended: Cell<bool>,
    wants_input: Cell<bool>,
}

/// When it has nothing to give, it interrupts the move, which can be made again once it has.
struct Input(Rc<Shared>);

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut input = self.0.input.borrow_mut();
        if input.is_empty() && !self.0.has_input_ended.get() {
            self.0.wants_input.set(true);
            self.0.interrupt.store(true, Relaxed);
            return Err(io::ErrorKind::Interrupted.into());
        }
        input.read(buffer)
    }
}

pub struct Run {
    debugger: Debugger<'static>,
    shared: Rc<Shared>,
    sites: Sites,
    last_variable: Option<Place>,
}

/// Finds instructions in the source. That takes an analysis, which waits until one is wanted.
struct Sites {
    language: Language,
    launch: Launch,
    document: OnceCell<Option<Document>>,
}

impl Sites {
    fn at(&self, location: Option<esojit::Location>) -> Option<Value> {
        let location = location?;
        let analyse = || Document::new(self.language, &self.launch.source, self.launch.quirks).ok();
        Some(self.document.get_or_init(analyse).as_ref()?.site(location))
    }

    fn describe(&self, error: &Error) -> Value {
        let limit = match error.kind() {
            ErrorKind::Limit(Limit::Memory) => Some("memory"),
            ErrorKind::Limit(Limit::Output) => Some("output"),
            _ => None,
        };
        let site = self.at(error.location());
        json!({ "status": error.exit_status(), "message": error.message(), "limit": limit, "site": site, "echo": error.program_output() })
    }
}

/// Each run has an instance of the module to itself, whose memory goes when the run does.
fn for_good<T>(value: T) -> &'static mut T {
    Box::leak(Box::new(value))
}

impl Run {
    /// A syntax error gives the report of a run that has ended.
    pub fn start(language: Language, launch: Launch) -> Result<Self, Value> {
        let shared = Rc::<Shared>::default();
        let mut options = Options::default();
        options.strict = launch.strict;
        options.seed = Some(launch.seed.parse().unwrap_or(0));
        options.stack_size = launch.stack_size;
        options.clock = Some(launch.clock);
        options.max_memory = launch.max_memory;
        options.max_output = Some(launch.max_output);
        options.interrupt = Some(Arc::clone(&shared.interrupt));
        let parse = if launch.quirks { Program::parse_with_quirks } else { Program::parse };
        let parsed = parse(language, launch.source.as_str());
        let sites = Sites { language, launch, document: OnceCell::new() };
        let unparsed =
            |error| json!({ "stop": "unparsed", "steps": 0, "outputLength": 0, "ending": sites.describe(&error) });
        let program = for_good(parsed.map_err(unparsed)?);
        let output: &mut dyn Write = for_good(host::Output);
        let mut debugger = program.debug(for_good(Input(Rc::clone(&shared))), output, for_good(options));
        let pacing = Rc::clone(&shared);
        debugger
            .on_progress(move |_| _ = pacing.interrupt.fetch_or(host::milliseconds() > pacing.deadline.get(), Relaxed));
        Ok(Self { debugger, shared, sites, last_variable: None })
    }

    pub fn give(&mut self, text: &str, is_last: bool) {
        self.shared.input.borrow_mut().extend(text.bytes());
        self.shared.has_input_ended.set(is_last);
    }

    pub fn set_breakpoints(&mut self, lines: &[usize]) {
        let locations: Vec<_> = lines.iter().filter_map(|&line| self.debugger.instruction_at(line, 1)).collect();
        self.debugger
            .set_triggers(locations.into_iter().map(|location| Trigger::new(Target::Instruction(location), None)));
    }

    pub fn make_move(&mut self, wanted: Move) -> Value {
        // A search that was cut short would lose the stretch that it was in, and might never get through that.
        let is_search = matches!(wanted, Move::ReverseContinue | Move::BackToWriter { .. });
        self.shared.deadline.set(if is_search { f64::INFINITY } else { host::milliseconds() + SLICE_MILLISECONDS });
        self.shared.interrupt.store(false, Relaxed);
        self.last_variable = self.debugger.next_variable().or(self.last_variable);
        let stop = match wanted {
            Move::Run => self.debugger.go(Motion::Run),
            Move::Continue => self.debugger.go(Motion::Continue),
            Move::Step { steps } => self.debugger.go(Motion::Step(steps)),
            Move::Goto { step } => self.debugger.go(Motion::Goto(step)),
            Move::ReverseContinue => self.debugger.go(Motion::ReverseContinue),
            Move::BackToWriter { store, index } => self.go_back_to_writer(&store, &index),
        };
        let (name, ending) = match stop {
            Stop::Interrupted if self.shared.wants_input.take() => ("input", Value::Null),
            Stop::Interrupted => ("unfinished", Value::Null),
            Stop::Breakpoint => ("breakpoint", Value::Null),
            Stop::Changed(_) => ("writer", Value::Null),
            Stop::Ended(outcome) => ("ended", json!({ "status": outcome.status })),
            Stop::Failed(error) => ("ended", self.sites.describe(&error)),
            _ => ("arrived", Value::Null),
        };
        let mut report = self.report(name);
        report["ending"] = ending;
        report
    }

    /// If nothing has written the value, the run stays where it is.
    fn go_back_to_writer(&mut self, store: &str, index: &str) -> Stop {
        let Some((store, index)) = Store::from_name(store).zip(index.parse().ok()) else { return Stop::Arrived };
        let present = self.debugger.steps();
        let breakpoints = self.debugger.triggers().to_vec();
        self.debugger.set_triggers([Trigger::new(Target::Place(Place::new(store, index)), None)]);
        let stop = self.debugger.go(Motion::ReverseContinue);
        self.debugger.set_triggers(breakpoints);
        if matches!(stop, Stop::Arrived) {
            self.debugger.go(Motion::Goto(present));
        }
        stop
    }

    pub fn report(&self, stop: &str) -> Value {
        json!({ "stop": stop, "steps": self.debugger.steps(), "outputLength": self.debugger.output_length(), "ending": null })
    }

    pub fn look(&self, windows: &stores::Windows) -> Value {
        let next = self.sites.at(self.debugger.position().location());
        json!({ "next": next, "stores": stores::describe(&self.debugger, windows, self.last_variable) })
    }
}
