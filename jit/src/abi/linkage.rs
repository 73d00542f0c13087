//! How regions find one another, and what they return.

use esojit_interp::ir::Pc;

/// Where a link to an instruction leads.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct EntryPoint {
    /// The address of the region's code. It is 0 while control must go through the runtime.
    pub address: u64,
    /// Which of the region's entries this is.
    pub index: u64,
}

/// Why a region has returned. Native code encodes this in one word.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    /// A region has taken a side exit. Its callers have nothing left to write back, and only pass this on.
    Exit { region: usize, exit: usize },
    /// A link has found no code for this instruction, or an interrupt. The whole state is in memory.
    Jumped(Pc),
    /// A function has returned to this address, and the whole state is in memory.
    Returned(Pc),
}

impl Outcome {
    pub fn encode(self) -> i64 {
        match self {
            Self::Exit { region, exit } => (region << 32 | exit) as i64,
            Self::Jumped(target) => i64::MIN + i64::from(target.0),
            Self::Returned(address) => !i64::from(address.0),
        }
    }

    #[inline]
    pub fn decode(word: i64) -> Self {
        match word >> 32 {
            -1 => Self::Returned(Pc(!word as u32)),
            ..0 => Self::Jumped(Pc(word as u32)),
            region => Self::Exit { region: region as usize, exit: word as u32 as usize },
        }
    }
}
