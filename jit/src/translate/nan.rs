//! Operations on NaNs. Known bits prove most results to be NaNs, and most computed jumps to be plain ones.

use super::{Axis, Flow, Operand, Translator};
use crate::exit::Cause;
use crate::graph::{Binary, Comparison, Facts};
use crate::tuning::JUMP_TARGETS;
use esojit_interp::arith::NanOp;
use esojit_interp::arith::nan::{EXPONENT, QUIET, SIGN, ZERO, is_nan};
use esojit_interp::ir::Pc;
use std::convert::Infallible;

impl Translator<'_, '_, '_> {
    pub(super) fn nan_op(&mut self, op: NanOp) -> Flow {
        let [word] = self.operands()?;
        let (binary, operand) = match op {
            NanOp::Increment => (Binary::Add, 1),
            NanOp::Decrement => (Binary::Add, -1),
            NanOp::FlipSign => (Binary::Xor, SIGN as i64),
            NanOp::RotateLeft => (Binary::RotateRight, 63),
            NanOp::RotateRight => (Binary::RotateRight, 1),
        };
        let result = self.graph.binary_with(binary, word.value, operand);
        if op != NanOp::FlipSign && !is_nan(self.graph.facts(result).ones) {
            let (unsigned, infinity) =
                (self.graph.binary_with(Binary::ShiftLeft, result, 1), self.graph.int((EXPONENT << 1) as i64));
            let holds = self.graph.compare(Comparison::Below, infinity, unsigned);
            self.demand(holds)?;
        }
        let result = self.graph.refine(result, Facts::bits(0, EXPONENT));
        self.replace(1, Operand::word(result));
        Ok(())
    }

    pub(super) fn keep_nan(&mut self, top: bool) -> Flow {
        let kept = self.operands::<2>()?[usize::from(top)];
        let quiet = self.graph.binary_with(Binary::Or, kept.value, QUIET as i64);
        self.replace(2, Operand::word(quiet));
        Ok(())
    }

    pub(super) fn assume_signed(&mut self) -> Flow {
        let [word] = self.operands()?;
        let is_signed = self.graph.compare_with(Comparison::Less, word.value, 0);
        self.guard(is_signed, Cause::Unreached)
    }

    pub(super) fn jump_to_word(&mut self) -> Flow<Infallible> {
        let [word] = self.operands()?;
        let index = self.graph.binary_with(Binary::And, word.value, !ZERO as i64);
        let targets = match self.graph.constant(index) {
            Some(index) => u32::try_from(index).into_iter().map(Pc).collect(),
            None => self.request.profile.targets(self.at.pc).to_vec(),
        };
        for &target in &targets {
            // Decoded code lies below the watermark, and so is still on the stack after the pop.
            if self.fetch(target).is_some() {
                let goes_there = self.graph.compare_with(Comparison::Equal, index, target.0.into());
                self.fork(goes_there, 0.5, |this| {
                    this.discard(1);
                    this.goto(target)
                })?;
            }
        }
        if targets.len() < JUMP_TARGETS {
            return Err(self.leave(Cause::Unreached));
        }
        let index = self.guess_range(index, Facts::range(0, u32::MAX.into()), Cause::Fault)?;
        let depth = self.position_value(Axis::Data);
        let depth_after = self.graph.binary_with(Binary::Sub, depth, 1);
        let is_on_stack = self.graph.compare(Comparison::Less, index, depth_after);
        self.demand(is_on_stack)?;
        self.discard(1);
        Err(self.leave_for(index))
    }
}
