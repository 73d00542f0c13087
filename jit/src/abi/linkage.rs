//! How regions find one another, what they take and what they return.
//!
//! A region takes the context, the depths of the stack and of the call stack, and at a function's start its arguments. It
//! returns an [`Outcome`], and at a function's return the depth of the call stack and the results.

use esojit_interp::analysis::StackEffect;
use esojit_interp::ir::Pc;

pub const MAX_ARGUMENTS: usize = 6;
pub const MAX_RESULTS: usize = 3;
/// This stands on the call stack in place of a native caller's return address. No call returns there.
pub const HIDDEN_ADDRESS: u64 = 0;

/// How a function is called. This follows from the program's text alone, so all compilations agree on it.
#[derive(Clone, Copy, Default)]
pub struct Convention {
    pub effect: Option<StackEffect>,
    /// This and the next say how many cells from the top of the stack are passed in registers, the top one first.
    pub arguments: usize,
    pub results: usize,
}

impl Convention {
    pub fn of(effect: StackEffect) -> Self {
        // A cell that only some paths take need not exist, and so cannot be put in a register.
        let uncertain = effect.takes.saturating_sub(effect.needs);
        Self {
            effect: Some(effect),
            arguments: effect.needs.min(MAX_ARGUMENTS),
            results: effect.leaves.saturating_sub(uncertain).min(MAX_RESULTS),
        }
    }
}

/// Where a link to an instruction leads.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct EntryPoint {
    /// The address of the region's code. It is 0 while control must go through the runtime.
    pub address: u64,
    /// Which of the region's entries this is.
    pub index: u64,
}

/// Why a region has returned. Native code encodes this in one word, which is negative if the calls are to unwind.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    /// A region has taken a side exit.
    Exit { region: usize, exit: usize },
    /// A link has found no code for this instruction, or an interrupt. The whole state is in memory.
    Jumped(Pc),
    /// The function of the last call has no code. Its arguments are in the context's boxes.
    Called,
    /// A function has returned to the region's caller, and has left the stack at this depth.
    Returned { depth: usize },
}

impl Outcome {
    pub fn encode(self) -> i64 {
        match self {
            Self::Exit { region, exit } => !((region << 32 | exit) as i64),
            Self::Jumped(target) => i64::MIN + i64::from(target.0),
            Self::Called => i64::MIN + (1 << 32),
            Self::Returned { depth } => depth as i64,
        }
    }

    #[inline]
    pub fn decode(word: i64) -> Self {
        match (word >> 32) as i32 {
            0.. => Self::Returned { depth: word as usize },
            i32::MIN => Self::Jumped(Pc(word as u32)),
            _ if word == Self::Called.encode() => Self::Called,
            region => Self::Exit { region: !region as usize, exit: !word as u32 as usize },
        }
    }
}
