//! Rematerialisation: a value that only side exits need is computed when one is taken, and not by native code.

use crate::ssa::{Binary, Comparison, FloatBinary};

#[derive(Clone, Copy, Debug, Default)]
pub struct RematId(u32);

/// How to recover a value's bits at a side exit.
#[derive(Clone, Copy, Debug)]
pub enum Remat {
    Constant(i64),
    /// The value has been spilled to this word of the context.
    Spilled(u32),
    Binary(Binary, RematId, RematId),
    Compare(Comparison, RematId, RematId),
    Wrap32(RematId),
    IntToFloat(RematId),
    FloatBinary(FloatBinary, RematId, RematId),
}

/// All that one region's side exits may have to recover.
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

    /// How many operations deep the expression is.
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
    pub fn value(&self, id: RematId, context: &[u64]) -> i64 {
        match self.0[id.0 as usize] {
            Remat::Constant(constant) => constant,
            Remat::Spilled(word) => context[word as usize] as i64,
            _ => self.compute(id, context),
        }
    }

    fn compute(&self, id: RematId, context: &[u64]) -> i64 {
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
