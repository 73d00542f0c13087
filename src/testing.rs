//! For this project's differential tests and fuzz targets. It is not part of the API, and may change at any time.

use crate::engine::{self, Channels};
use crate::probe::Probe;
use crate::{ErrorKind, Options, Program, Stats};
use esojit_interp::State;
use esojit_interp::ir::Op;
use esojit_jit::Cause;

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
    pub jit_warning: Option<String>,
    /// The operations that native code executed, if coverage was asked for.
    pub native_operations: Vec<String>,
}

pub fn observe(program: &Program, mut input: &[u8], options: &Options, records_coverage: bool) -> Observation {
    let mut output = Vec::new();
    let mut probe = Probe { records_coverage, ..Probe::default() };
    let channels = Channels { input: &mut input, output: &mut output, log: &mut std::io::sink() };
    let report = engine::run(program, channels, options, Some(&mut probe));
    let ending = report.result.map(|outcome| outcome.status).map_err(|error| (error.kind(), error.to_string()));
    Observation {
        behaviour: Behaviour { output, ending, state: probe.state },
        stats: report.stats,
        jit_warning: report.jit_warning,
        native_operations: probe.native_operations,
    }
}

pub fn all_operations() -> Vec<String> {
    Op::mnemonics()
}

pub fn all_exit_causes() -> Vec<&'static str> {
    Cause::ALL.iter().map(|cause| cause.name()).collect()
}
