//! Estimates which operands are constants, by folding straight through the text as if every conditional ran once.
//!
//! That is only a heuristic, so native code must guard whatever it takes from it.

use crate::arith::as_whole;
use crate::ir::{CellKind, Op, Pc, Program};

/// About how many interpreter steps it takes to fold one instruction.
pub const STEPS_PER_OP: usize = 4;

/// Each instruction's place, with the top two values before it where they are integer constants. The top one comes last.
pub fn constant_operands(program: &Program) -> impl Iterator<Item = (Pc, [Option<i64>; 2])> {
    let mut stack = Vec::<Option<i64>>::new();
    (0..).map(Pc).zip(&program.ops).map(move |(pc, &op)| {
        let peek = |depth: usize| stack.len().checked_sub(depth).and_then(|index| stack[index]);
        let [a, b] = [peek(2), peek(1)];
        stack.truncate(stack.len().saturating_sub(op.pops()));
        match op {
            Op::Push(word) if program.rules.cells == CellKind::Float => stack.push(as_whole(f64::from_bits(word))),
            Op::Push(word) => stack.push(Some(word as i64)),
            Op::Dup => stack.push(b),
            Op::Over => stack.push(a),
            Op::Swap => stack.extend([b, a]),
            Op::AddConstant(amount) => stack.push(b.map(|b| b.wrapping_add(amount.into()))),
            Op::Int(op) => stack.push(a.zip(b).and_then(|(a, b)| op.apply(a, b).ok())),
            Op::LoadVariable | Op::LoadGlobal(_) | Op::LoadTape | Op::Dequeue | Op::Read(_) => stack.push(None),
            Op::Float(_) | Op::FloatUnary(_) | Op::Pick | Op::Depth | Op::Random | Op::Clock | Op::Call(_) => {
                stack.push(None)
            }
            _ => {}
        }
        (pc, [a, b])
    })
}
