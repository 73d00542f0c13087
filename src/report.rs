//! What a run has to tell.

use crate::Error;
use std::time::Duration;

/// How a program ended, when it did so by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// 0, unless the program gave an exit status of its own.
    pub status: u8,
}

/// A run's result, and what was measured on the way.
#[derive(Debug)]
#[non_exhaustive]
pub struct Report {
    /// How the run ended.
    pub result: Result<Outcome, Error>,
    /// What the compiler did.
    pub stats: Stats,
    /// Why the program ran in the interpreter although the compiler was asked for.
    pub jit_warning: Option<String>,
    /// With [`Options::profile`](crate::Options::profile), the lines that ran, hottest first.
    pub hot_lines: Vec<HotLine>,
}

/// What the compiler did in a run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// How many regions were compiled, counting each recompilation.
    pub regions_compiled: u64,
    /// The time spent compiling, some of which may have overlapped the program's.
    pub compile_time: Duration,
    /// How often the interpreter handed over to native code.
    pub native_entries: u64,
    /// How often native code handed back, for each cause that occurred. The names may change between releases.
    pub exits: Vec<(&'static str, u64)>,
}

/// A source line and the steps that ran on it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HotLine {
    /// The line's number, from 1.
    pub line: usize,
    /// Its text, trimmed, shortened and safe to print.
    pub text: String,
    /// How many steps ran on it.
    pub steps: u64,
}
