//! Frame states: what the interpreter needs in order to resume, as data.
//!
//! Code that wrote every register back at every side exit would grow as exits times live values. So native code only
//! spills a few raw values, and one routine of the runtime puts them where the frame state says that they belong.

use crate::abi::{Field, boxing};
use crate::ssa::Value;
use esojit_interp::Trail;
use esojit_interp::arith::Cell;
use esojit_interp::ir::Pc;

#[derive(Clone)]
pub struct FrameState {
    pub pc: Pc,
    /// The words that are out of date in memory. Positions come before the cells that are found from them.
    pub writes: Vec<Write<Value>>,
    /// The jumps that have been taken and not yet counted.
    pub trail: Option<Trail>,
    /// A lower bound on the steps that native code has saved since the region's entry.
    pub min_steps: i32,
}

/// Brings one word of the machine up to date. The source is an SSA value until it has been spilled.
#[derive(Clone, Copy, Debug)]
pub struct Write<Source> {
    pub target: Target,
    pub encoding: Encoding,
    pub source: Source,
}

/// A word of the machine. A cell is named by its distance from the position.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    Field(Field),
    Global(u8),
    Variable(i64),
    Stack(i32),
    Calls(i32),
    Loops(i32),
    Tape(i32),
    Count(Trail),
    /// The value is added to the count. This comes after any write to the same count.
    ToCount(Trail),
}

/// How a value becomes the word that memory holds.
#[derive(Clone, Copy, Debug)]
pub enum Encoding {
    /// The word is the value plus this.
    Offset(i32),
    Float,
    Boxed,
    Tagged(u32),
    /// The word is the stack's depth less the value, or 0 if that would be negative.
    BelowTop,
}

impl Encoding {
    #[inline]
    pub fn word(self, value: i64, depth: usize) -> u64 {
        match self {
            Self::Offset(offset) => value.wrapping_add(offset.into()) as u64,
            Self::Float => (value as f64).to_bits(),
            Self::Boxed => boxing::unpack(value as u64),
            Self::Tagged(tag) => Cell::new(tag, value as i32).0,
            Self::BelowTop => depth.saturating_sub(value as usize) as u64,
        }
    }
}
