//! Finds integers that run as opcodes where a number was surely meant.

use crate::languages::Emitter;
use crate::languages::emitter::MAX_WARNINGS;
use esojit_interp::arith::FloatOp;
use esojit_interp::ir::Op;

pub fn warn_of_opcodes_meant_as_numbers(out: &mut Emitter) {
    let ops = &out.program.ops;
    let spelling = |index: usize| &out.text[out.program.spans[index].range()];
    let is_opcode = |index: usize| {
        spelling(index).bytes().all(|byte| byte.is_ascii_digit()) && !matches!(ops[index], Op::Push(_) | Op::End)
    };
    let as_indexes = (1..ops.len()).filter(|&index| ops[index] == Op::StoreIndexed && makes_no_index(ops[index - 1]));
    // The opcode to blame for a certain underflow is the instruction itself, or the one before it.
    let starved =
        first_underflow(ops).and_then(|index| (index.saturating_sub(1)..=index).find(|&index| is_opcode(index)));
    let mut suspects: Vec<_> =
        as_indexes.map(|index| index - 1).filter(|&index| is_opcode(index)).take(MAX_WARNINGS).chain(starved).collect();
    suspects.sort_unstable();
    suspects.dedup();
    for (span, number) in
        suspects.into_iter().map(|index| (out.program.spans[index], spelling(index))).collect::<Vec<_>>()
    {
        out.warn(span, format_args!("`{number}` is an opcode; to push the number, write `{number}.0`"));
    }
}

/// Whether nobody would use the operation's result to number a variable.
fn makes_no_index(op: Op) -> bool {
    use FloatOp::*;
    matches!(
        op,
        Op::Float(Less | Greater | Equal | NotEqual | LessOrEqual | GreaterOrEqual | Both(_) | Either(_) | Atan2)
    ) || matches!(op, Op::Branch { .. } | Op::Random | Op::Clock | Op::Exit)
}

/// The first instruction that is sure to underflow, before any jump makes the depth uncertain.
fn first_underflow(ops: &[Op]) -> Option<usize> {
    let mut depth = 0;
    for (index, &op) in ops.iter().enumerate() {
        if depth < op.pops().max(usize::from(op == Op::Dup)) {
            return Some(index);
        }
        let pushes = match op {
            _ if op.target().is_some() => return None,
            Op::Exit | Op::End => return None,
            Op::Swap => 2,
            Op::Drop | Op::StoreIndexed | Op::Print { .. } | Op::PrintText(_) => 0,
            _ => 1,
        };
        depth = depth - op.pops() + pushes;
    }
    None
}
