//! For this project's differential tests and fuzz targets. It is not part of the API, and may change at any time.

use crate::debugger::{Debugger, Spacing};
use crate::engine::{self, Channels};
use crate::{ErrorKind, Language, Options, Program, Stats};
use esojit_interp::State;
use esojit_interp::ir::Op;
use esojit_jit::Cause;
use std::io::{self, Read, Write};
use std::time::Duration;

pub use crate::runner::Setup;
pub use esojit_interp::Sizes;
pub use esojit_jit::{Pass, Passes, Stats as Counts, Tuning};

/// All that must be the same in every engine.
#[derive(Debug, PartialEq, Eq)]
pub struct Behaviour {
    pub output: Vec<u8>,
    /// The exit status, or the error in full.
    pub ending: Result<u8, (ErrorKind, String)>,
    pub state: Option<State>,
}

pub struct Observation {
    pub behaviour: Behaviour,
    pub stats: Stats,
    /// What the public statistics leave out.
    pub counts: Counts,
    pub jit_warning: Option<String>,
    /// Traces and listings.
    pub log: String,
    /// The operations that native code executed, if coverage was asked for.
    pub native_operations: Vec<String>,
}

pub fn observe(program: &Program, input: &[u8], options: &Options, setup: Setup) -> Observation {
    observe_up_to(usize::MAX, program, input, options, setup)
}

/// As [`observe`], but writing fails once there are `output_limit` bytes.
pub fn observe_up_to(
    output_limit: usize,
    program: &Program,
    mut input: &[u8],
    options: &Options,
    setup: Setup,
) -> Observation {
    let mut output = Bounded { bytes: Vec::new(), limit: output_limit };
    let mut log = Vec::new();
    let mut state = None;
    let mut counts = Counts::default();
    let mut native_operations = Vec::new();
    let channels = Channels { input: &mut input, output: &mut output, log: &mut log };
    let report = engine::run(program, channels, options, setup, &mut |machine, runner| {
        state = Some(machine.state());
        if let Some(jit) = &runner.jit {
            counts = jit.stats();
            native_operations
                .extend(jit.coverage().into_iter().flat_map(|coverage| coverage.executed().map(str::to_owned)));
        }
    });
    let drops_dead_globals =
        options.max_steps.is_none() && matches!(program.language, Language::Numlang | Language::Decimal);
    if let Some(state) = state.as_mut().filter(|_| drops_dead_globals) {
        // Nothing will read them. They are kept, and compared, in runs that count steps.
        state.globals.clear();
    }
    let ending = report.result.map(|outcome| outcome.status).map_err(|error| (error.kind(), error.to_string()));
    Observation {
        behaviour: Behaviour { output: output.bytes, ending, state },
        stats: report.stats,
        counts,
        jit_warning: report.jit_warning,
        log: String::from_utf8_lossy(&log).into_owned(),
        native_operations,
    }
}

/// As [`Program::debug`], with a checkpoint wherever one can be had.
pub fn debug<'a>(
    program: &'a Program,
    input: &'a mut dyn Read,
    output: &'a mut dyn Write,
    options: &'a Options,
    setup: Setup,
) -> Debugger<'a> {
    Debugger::new(program, input, output, options, setup, Spacing { time: Duration::ZERO, lead: 50 })
}

/// It has no steps left, like that of a run which has reached its limit there.
pub fn state_of(debugger: &Debugger) -> State {
    let mut state = debugger.machine().state();
    state.fuel = Some(0);
    state
}

/// What the compiler has done since the triggers last changed or the run last went back.
pub fn counts_of(debugger: &Debugger) -> Counts {
    debugger.runner().jit.as_ref().map(|jit| jit.stats()).unwrap_or_default()
}

struct Bounded {
    bytes: Vec<u8>,
    limit: usize,
}

impl Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let room = self.limit - self.bytes.len();
        self.bytes.write(&bytes[..bytes.len().min(room)])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn all_operations() -> Vec<String> {
    Op::mnemonics()
}

pub fn all_exit_causes() -> Vec<&'static str> {
    Cause::ALL.iter().map(|cause| cause.name()).collect()
}
