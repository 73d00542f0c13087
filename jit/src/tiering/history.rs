//! What became of each hot site, for `--stats`.

use crate::deopt::Cause;
use esojit_interp::ir::Pc;
use std::time::Duration;

#[derive(Clone, Debug, PartialEq)]
pub struct RegionHistory {
    pub entry: Pc,
    /// This is summed over both threads.
    pub compile_time: Duration,
    pub entries: u64,
    /// For generic code in a run that counts its steps, those that it has taken.
    pub generic_steps: u64,
    /// These are in the order of [`Cause::ALL`].
    pub exits: [u64; Cause::ALL.len()],
    /// This is `None` while the region's code is in use.
    pub status: Option<Status>,
}

impl RegionHistory {
    pub(crate) fn new(entry: Pc, status: Status) -> Self {
        Self { entry, compile_time: Duration::ZERO, entries: 0, generic_steps: 0, exits: [0; _], status: Some(status) }
    }
}

/// Why a region has no code in use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Unfinished,
    Replaced,
    Rewritten,

    TooLarge,
    NoMemory,
    CompilerStopped,
}

impl Status {
    pub fn explanation(self) -> &'static str {
        match self {
            Self::Unfinished => "the run ended before it was compiled",
            Self::Replaced => "compiled again, with what the run had shown",
            Self::Rewritten => "given up: the program rewrote this code",

            Self::TooLarge => "given up: it is too large to compile",
            Self::NoMemory => "given up: the system had too little memory to spare",
            Self::CompilerStopped => "given up: native code had reached its size limit, or the compiler had failed",
        }
    }
}
