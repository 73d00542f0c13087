//! Symbolic execution of straight-line code on the tape, for [closed forms](super::closed_form).

use esojit_interp::arith::IntOp;
use esojit_interp::ir::Op;

/// A value in terms of the state at the start of the code.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    Constant(i64),
    /// The value equals `cell + stride` in the bits of `mask`. If it `is_reduced`, it has no other bits set.
    Incremented {
        cell: i64,
        stride: i64,
        mask: i64,
        is_reduced: bool,
    },
    Unknown,
}

impl Term {
    pub fn untouched(cell: i64) -> Self {
        Self::Incremented { cell, stride: 0, mask: -1, is_reduced: true }
    }

    /// Executes an operation that uses only the stack. Returns `None` for any other, and if it faults or has no term
    /// for its result.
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
            (IntOp::Add, Constant(_), Incremented { .. }) => return Self::apply(op, b, a),
            (IntOp::Add | IntOp::Sub, Incremented { cell, stride, mask, .. }, Constant(amount)) => {
                Incremented { cell, stride: op.apply(stride, amount).ok()?, mask, is_reduced: mask == -1 }
            }
            (IntOp::FloorMod, Incremented { cell, stride, mask, .. }, Constant(modulus @ 1..))
                if modulus.count_ones() == 1 =>
            {
                (mask & (modulus - 1) == modulus - 1).then_some(Incremented {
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
