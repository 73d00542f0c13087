//! Operations on NaNs. Known bits prove most results to be NaNs, and most computed jumps to be plain ones.

use crate::deopt::Cause;
use crate::frontend::machine::{Axis, Flow, Operand, Step};
use crate::ssa::{Binary, Comparison, Facts};
use esojit_interp::arith::NanOp;
use esojit_interp::arith::nan::{EXPONENT, QUIET, SIGN, ZERO, is_nan};
use esojit_interp::ir::Pc;
use std::convert::Infallible;

pub fn nan_op(step: &mut Step, op: NanOp) -> Flow {
    let [word] = step.operands()?;
    let (binary, operand) = match op {
        NanOp::Increment => (Binary::Add, 1),
        NanOp::Decrement => (Binary::Add, -1),
        NanOp::FlipSign => (Binary::Xor, SIGN as i64),
        NanOp::RotateLeft => (Binary::RotateRight, 63),
        NanOp::RotateRight => (Binary::RotateRight, 1),
    };
    let result = step.binary_with(binary, word.value, operand);
    if op != NanOp::FlipSign && !is_nan(step.facts(result).ones) {
        let unsigned = step.binary_with(Binary::ShiftLeft, result, 1);
        let infinity = step.int((EXPONENT << 1) as i64);
        let holds = step.compare(Comparison::Below, infinity, unsigned);
        step.fault_unless(holds)?;
    }
    let result = step.refine(result, Facts::bits(0, EXPONENT));
    step.replace(1, Operand::word(result));
    Ok(())
}

pub fn keep_nan(step: &mut Step, top: bool) -> Flow {
    let kept = step.operands::<2>()?[usize::from(top)];
    let quiet = step.binary_with(Binary::Or, kept.value, QUIET as i64);
    step.replace(2, Operand::word(quiet));
    Ok(())
}

pub fn assume_signed(step: &mut Step) -> Flow {
    let [word] = step.operands()?;
    let is_signed = step.compare_with(Comparison::Less, word.value, 0);
    step.guard(is_signed, Cause::Unreached)
}

pub fn jump_to_word(step: &mut Step) -> Flow<Infallible> {
    let [word] = step.operands()?;
    let index = step.binary_with(Binary::And, word.value, !ZERO as i64);
    let targets = match step.constant(index) {
        Some(index) => u32::try_from(index).into_iter().map(Pc).collect(),
        None => step.request().profile.targets(step.pc()).to_vec(),
    };
    for &target in &targets {
        // Decoded code lies below the watermark, and so is still on the stack after the pop.
        if step.has_code_at(target) {
            let goes_there = step.compare_with(Comparison::Equal, index, target.0.into());
            step.fork(goes_there, 0.5, |step| {
                step.discard(1);
                step.goto(target)
            })?;
        }
    }
    if targets.len() < step.request().tuning.jump_targets && step.may_speculate(Cause::Unreached) {
        return Err(step.leave(Cause::Unreached));
    }
    let index = step.guard_range(index, Facts::range(0, u32::MAX.into()), Cause::Fault)?;
    let depth = step.position(Axis::Data);
    let depth_after = step.binary_with(Binary::Sub, depth, 1);
    let is_on_stack = step.compare(Comparison::Less, index, depth_after);
    step.fault_unless(is_on_stack)?;
    step.discard(1);
    Err(step.link_to(index))
}
