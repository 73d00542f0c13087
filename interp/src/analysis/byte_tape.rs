//! Recognises a program that wraps its tape's cells to bytes, as a translation from a tape language does.
//!
//! The answer is a heuristic, so native code must guard whatever it takes from it.

use crate::arith::IntOp;
use crate::ir::{Op, Program};

/// A program shows its style within this many instructions.
const MAX_SEARCHED_OPS: usize = 20_000;
const STEPS_PER_OP: usize = 4;

/// About how many interpreter steps the search takes.
pub fn work(program: &Program) -> usize {
    STEPS_PER_OP * program.ops.len().min(MAX_SEARCHED_OPS)
}

/// Whether the text stores a remainder by 256 on the tape. Constants are folded straight through the text, as if every
/// conditional ran once.
pub fn wraps_tape_cells(program: &Program) -> bool {
    let mut stack = Vec::<Option<i64>>::new();
    program.ops.windows(2).take(MAX_SEARCHED_OPS).any(|pair| {
        let wraps = matches!(pair, [Op::Int(IntOp::FloorMod), Op::StoreTape]) && stack.last() == Some(&Some(256));
        fold(pair[0], &mut stack);
        wraps
    })
}

/// Executes an integer instruction on a stack whose values are known only where they are constants.
fn fold(op: Op, stack: &mut Vec<Option<i64>>) {
    let peek = |depth: usize| stack.len().checked_sub(depth).and_then(|index| stack[index]);
    let [a, b] = [peek(2), peek(1)];
    stack.truncate(stack.len().saturating_sub(op.pops()));
    match op {
        Op::Push(word) => stack.push(Some(word as i64)),
        Op::Dup => stack.push(b),
        Op::Over => stack.push(a),
        Op::Swap => stack.extend([b, a]),
        Op::AddConstant(amount) => stack.push(b.map(|b| b.wrapping_add(amount.into()))),
        Op::Int(op) => stack.push(a.zip(b).and_then(|(a, b)| op.apply(a, b).ok())),
        Op::LoadVariable | Op::LoadGlobal(_) | Op::LoadTape | Op::Dequeue | Op::Read(_) => stack.push(None),
        _ => {}
    }
}
