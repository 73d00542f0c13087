//! Recognises a program that wraps its tape's cells to bytes, as a translation from a tape language does.
//!
//! The answer is a heuristic, so native code must guard whatever it takes from it.

use super::constant_operands::{STEPS_PER_OP, constant_operands};
use crate::arith::IntOp;
use crate::ir::{Op, Program};

/// A program shows its style within this many instructions.
const MAX_SEARCHED_OPS: usize = 20_000;

/// About how many interpreter steps the search takes.
pub fn work(program: &Program) -> usize {
    STEPS_PER_OP * program.ops.len().min(MAX_SEARCHED_OPS)
}

/// Whether the text stores a remainder by 256 on the tape.
pub fn wraps_tape_cells(program: &Program) -> bool {
    constant_operands(program).take(MAX_SEARCHED_OPS).any(|(pc, [_, divisor])| {
        divisor == Some(256) && matches!(program.ops[pc.index()..], [Op::Int(IntOp::FloorMod), Op::StoreTape, ..])
    })
}
