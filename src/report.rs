//! What a run has to tell.

use crate::{Error, Location, runner};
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
    /// The same for functions. Each has the steps of its own code, without those of the functions that it calls.
    pub hot_functions: Vec<HotCode>,
    /// The same for the loops that went round. Each has the steps of the loops inside it too.
    pub hot_loops: Vec<HotCode>,
}

impl Report {
    pub(crate) fn of(result: Result<Outcome, Error>) -> Self {
        Self {
            result,
            stats: Stats::default(),
            jit_warning: None,
            hot_lines: Vec::new(),
            hot_functions: Vec::new(),
            hot_loops: Vec::new(),
        }
    }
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
    /// What the compiler took on, in source order.
    pub regions: Vec<RegionStats>,
    /// How the steps were run, if they were [counted](crate::Options::count_steps).
    pub steps: Option<StepStats>,
}

/// How many of a run's steps each tier took, and where the slower two took them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct StepStats {
    /// The steps of the interpreter.
    pub interpreted: u64,
    /// The steps of native code that speculates on nothing, because speculation kept failing there.
    pub generic: u64,
    /// The steps of all other native code.
    pub optimised: u64,
    /// Where the interpreter ran, hottest first. Its steps count for the line of the next loop or function that it came to.
    pub interpreted_lines: Vec<HotLine>,
    /// Where generic code ran, hottest first. Its steps count for the line on which its region starts.
    pub generic_lines: Vec<HotLine>,
}

impl Stats {
    /// What a cause in [`exits`](Self::exits) means, in plain words.
    pub fn explain(cause: &str) -> Option<&'static str> {
        runner::explain(cause)
    }
}

/// A stretch of code that was hot.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RegionStats {
    /// Where it starts.
    pub location: Location,
    /// The time spent compiling it.
    pub compile_time: Duration,
    /// How often it was entered, from the interpreter or from another region.
    pub entries: u64,
    /// How often it was left, for each cause that occurred.
    pub exits: Vec<(&'static str, u64)>,
    /// Why it had no native code in use at the end, in plain words.
    pub fate: Option<&'static str>,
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

/// A function or a loop, and the steps that ran in it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HotCode {
    /// Where it starts.
    pub location: Location,
    /// The source from there on, shortened and safe to print.
    pub text: String,
    /// How many steps ran in it.
    pub steps: u64,
    /// How often the function was called, or the loop began a round.
    pub runs: u64,
}
