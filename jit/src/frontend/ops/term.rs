//! Works out, from the text alone, what straight code makes of the tape's cells.

use esojit_interp::arith::IntOp;
use esojit_interp::ir::Op;

/// A value in terms of the state at the start of the code.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    Constant(i64),
    /// It equals `cell + stride` in the bits of `mask`, and has no others set if `is_reduced`.
    Stepped {
        cell: i64,
        stride: i64,
        mask: i64,
        is_reduced: bool,
    },
    Unknown,
}

impl Term {
    pub fn untouched(cell: i64) -> Self {
        Self::Stepped { cell, stride: 0, mask: -1, is_reduced: true }
    }

    /// Carries out an operation that uses only the stack. `None` for any other, and if it fails or has no term for a result.
    pub fn evaluate(op: Op, stack: &mut Vec<Self>) -> Option<()> {
        let depth = stack.len();
        match op {
            Op::Nop => {}
            Op::Push(word) => stack.push(Self::Constant(word as i64)),
            Op::Drop => drop(stack.pop()?),
            Op::Dup => stack.push(*stack.last()?),
            Op::Over => stack.push(stack[depth.checked_sub(2)?]),
            Op::Swap => stack.swap(depth.checked_sub(2)?, depth - 1),
            Op::Int(op) => {
                let b = stack.pop()?;
                let a = stack.pop()?;
                stack.push(Self::apply(op, a, b)?);
            }
            Op::AddConstant(amount) => {
                let top = stack.last_mut()?;
                *top = Self::apply(IntOp::Add, *top, Self::Constant(amount.into()))?;
            }
            _ => return None,
        }
        Some(())
    }

    fn apply(op: IntOp, a: Self, b: Self) -> Option<Self> {
        use Term::*;
        Some(match (op, a, b) {
            (_, Constant(a), Constant(b)) => Constant(op.apply(a, b).ok()?),
            (IntOp::Add, Constant(_), Stepped { .. }) => return Self::apply(op, b, a),
            (IntOp::Add | IntOp::Sub, Stepped { cell, stride, mask, .. }, Constant(amount)) => {
                Stepped { cell, stride: op.apply(stride, amount).ok()?, mask, is_reduced: mask == -1 }
            }
            (IntOp::FloorMod, Stepped { cell, stride, mask, .. }, Constant(modulus @ 1..))
                if modulus.count_ones() == 1 =>
            {
                (mask & (modulus - 1) == modulus - 1).then_some(Stepped {
                    cell,
                    stride,
                    mask: modulus - 1,
                    is_reduced: true,
                })?
            }
            _ => return None,
        })
    }
}
