//! The state at an exit, as data.
//!
//! Code that wrote every register back would make a region as large as its exits times its live values. So an exit
//! only saves a few raw values in the context, and one routine, `Context::restore`, reads here where they belong.

use crate::abi::Field;
use crate::ssa::{Binary, Comparison, FloatBinary};
use esojit_interp::Trail;
use esojit_interp::arith::Cell;

/// One word of the machine that is out of date at an exit.
#[derive(Clone, Copy, Debug)]
pub struct Restore {
    pub target: Target,
    pub encoding: Encoding,
    pub remat: RematId,
}

/// Cells are named by their distance from the position, which is restored before them.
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
    /// The value is added to the count, after all else.
    ToCount(Trail),
}

/// How a value becomes the word that memory holds.
#[derive(Clone, Copy, Debug)]
pub enum Encoding {
    /// The word is the value plus this.
    Offset(i32),
    Float,
    Tagged(u32),
    /// The word is the index so far below the stack's depth, or 0.
    BelowTop,
}

impl Encoding {
    #[inline]
    pub fn word(self, value: i64, depth: usize) -> u64 {
        match self {
            Self::Offset(offset) => value.wrapping_add(offset.into()) as u64,
            Self::Float => (value as f64).to_bits(),
            Self::Tagged(tag) => Cell::new(tag, value as i32).0,
            Self::BelowTop => depth.saturating_sub(value as usize) as u64,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct RematId(u32);

/// How to get a value's bits. One that only exits need is computed when an exit is taken.
#[derive(Clone, Copy, Debug)]
pub enum Remat {
    Constant(i64),
    /// It is in this word of the context.
    Spilled(u32),
    Binary(Binary, RematId, RematId),
    Compare(Comparison, RematId, RematId),
    Wrap32(RematId),
    IntToFloat(RematId),
    FloatBinary(FloatBinary, RematId, RematId),
}

/// The recipes of one region.
#[derive(Default)]
pub struct RematTable(Vec<Remat>);

impl RematTable {
    pub fn add(&mut self, remat: Remat) -> RematId {
        self.0.push(remat);
        RematId(self.0.len() as u32 - 1)
    }

    pub fn bytes(&self) -> usize {
        self.0.capacity() * size_of::<Remat>()
    }

    /// How many operations deep the recipe goes.
    pub fn depth(&self, id: RematId) -> u32 {
        match self.0[id.0 as usize] {
            Remat::Constant(_) | Remat::Spilled(_) => 0,
            Remat::Binary(_, a, b) | Remat::Compare(_, a, b) | Remat::FloatBinary(_, a, b) => {
                1 + self.depth(a).max(self.depth(b))
            }
            Remat::Wrap32(a) | Remat::IntToFloat(a) => 1 + self.depth(a),
        }
    }

    #[inline]
    pub fn value(&self, id: RematId, context: &[usize]) -> i64 {
        match self.0[id.0 as usize] {
            Remat::Constant(constant) => constant,
            Remat::Spilled(word) => context[word as usize] as i64,
            _ => self.compute(id, context),
        }
    }

    fn compute(&self, id: RematId, context: &[usize]) -> i64 {
        let of = |operand| self.value(operand, context);
        match self.0[id.0 as usize] {
            Remat::Constant(_) | Remat::Spilled(_) => of(id),
            Remat::Binary(op, a, b) => op.apply(of(a), of(b)).unwrap_or_default(),
            Remat::Compare(comparison, a, b) => comparison.holds(of(a), of(b)).into(),
            Remat::Wrap32(a) => (of(a) as i32).into(),
            Remat::IntToFloat(a) => (of(a) as f64).to_bits() as i64,
            Remat::FloatBinary(op, a, b) => {
                let [a, b] = [a, b].map(|operand| f64::from_bits(of(operand) as u64));
                op.apply(a, b).to_bits() as i64
            }
        }
    }
}
