//! What is rare in an instruction: its faults, and the cases that are handed to the interpreter.
//!
//! Each starts as a guard. Where it turns out to be common, it becomes a branch that stays in native code.

use super::{AbstractMachine, Axis, Ended, Flow, Location, Operand, Position, Repr};
use crate::abi::Field;
use crate::deopt::Cause;
use crate::ssa::{Comparison, Facts, Helper, Value};
use esojit_interp::io::Reader;
use esojit_interp::ir::{CellKind, OnFault, Op};

/// The lessons after which an instruction's underflow is no longer left to a bounds check.
pub const UNDERFLOW_IS_COMMON: u8 = 3;

/// What it costs to call the interpreter for one instruction, beyond the instruction itself.
const INTERPRETER_CALL_STEPS: i32 = 4;

impl AbstractMachine<'_> {
    fn on_fault(&self) -> OnFault {
        self.request.entry.on_fault
    }

    /// Translates `side` for when `condition` holds, and goes on for when it does not.
    fn fork(&mut self, condition: Value, probability: f32, side: impl FnOnce(&mut Self) -> Ended) -> Flow {
        let Some(rest) = self.branch_off(condition, probability) else { return Ok(()) };
        side(self);
        self.resume_untaken(rest)
    }

    /// The instruction faults unless the position can go back by `count`.
    pub(super) fn require_cells(&mut self, axis: Axis, count: i64) -> Flow {
        let is_common = self.feedback().faulted() || self.deopt_count(Cause::Underflow) >= UNDERFLOW_IS_COMMON;
        if !is_common || self.on_fault() == OnFault::Fail || self.is_in_bounds(axis, -count) {
            self.check_bounds(axis, -count);
            return Ok(());
        }
        let position = self.position_value(axis);
        let is_short = self.graph.compare_with(Comparison::Less, position, count);
        self.fork(is_short, 0.5, |this| this.recover(axis == Axis::Data))?;
        self.assume_in_bounds(axis, count);
        Ok(())
    }

    /// The instruction faults unless `holds`. Where that has happened and the run goes on, so does native code.
    pub(super) fn fault_unless(&mut self, holds: Value) -> Flow {
        let is_common = self.feedback().faulted() || !self.may_speculate(Cause::Fault);
        if !is_common || self.on_fault() == OnFault::Fail {
            return self.guard(holds, Cause::Fault);
        }
        let fails = self.graph.not(holds);
        self.fork(fails, 0.5, |this| this.recover(false))
    }

    /// The instruction is certain to fault.
    pub(super) fn fault(&mut self) -> Ended {
        match self.on_fault() {
            OnFault::Fail => self.leave(Cause::Fault),
            OnFault::Skip | OnFault::Consume => self.recover(false),
        }
    }

    /// Does what the program's rules say of a fault that does not end the run.
    fn recover(&mut self, stack_is_short: bool) -> Ended {
        let op = self.at.op.unwrap_or(Op::Nop);
        if self.on_fault() == OnFault::Consume && op.pops() > 0 {
            if stack_is_short {
                self.state.forget(|location| location.is_on(Axis::Data));
                *self.state.position_mut(Axis::Data) = Position::at(self.graph.int(0));
            } else {
                self.discard_on(Axis::Data, op.pops() as i64);
            }
        }
        match op {
            Op::Branch { when: false, target, .. } => self.goto(target),
            _ => self.goto(self.at.pc.next()),
        }
    }

    /// A guard that becomes a branch to the interpreter's version of this instruction once it has failed often.
    pub(super) fn interpret_unless(&mut self, holds: Value, cause: Cause) -> Flow {
        if self.may_speculate(cause) {
            return self.guard(holds, cause);
        }
        let fails = self.graph.not(holds);
        self.fork(fails, 0.0, |this| match this.interpret() {
            Ok(()) => this.goto(this.at.pc.next()),
            Err(ended) => ended,
        })
    }

    /// Has the interpreter carry out the current instruction, which must not jump, and may use only the stack, the
    /// cursor with its memory, and the streams. All else stays in registers.
    pub(super) fn interpret(&mut self) -> Flow {
        let op = self.at.op.unwrap_or(Op::Nop);
        let is_tagged = self.cells() == CellKind::Tagged;
        let is_cell = |location: Location| location.is_on(Axis::Data) || (is_tagged && location == Location::Global(0));
        self.flush(|location| is_cell(location) || matches!(location, Location::Field(_)));
        let depth = self.position_value(Axis::Data);
        self.write_field(Field::StackDepth, depth);
        self.mark_executed();
        self.state.min_steps -= INTERPRETER_CALL_STEPS;

        let pc = self.graph.int(self.at.pc.0.into());
        let went_on = self.graph.call_with_context(Helper::Interpret, &[pc], Facts::BOOL);
        self.guard_with(went_on, Cause::Stop, self.current_frame_state(), Vec::new());
        if matches!(op, Op::Exit | Op::Halt | Op::End) {
            // Never reached, but the block must end.
            return Err(self.leave(Cause::Stop));
        }

        use Field::{Cursor, InputNext, OutputNext, StackBase};
        self.state.forget(|location| matches!(location, Location::Field(StackBase | InputNext | OutputNext)));
        self.field(StackBase);
        match self.certain_effect(op) {
            Some(change) if change < 0 => self.discard_on(Axis::Data, -change),
            Some(change) => self.state.position_mut(Axis::Data).offset += change,
            None if let Some(pushes) = usual_pushes(op).filter(|_| self.may_speculate(Cause::Depth)) => {
                self.speculate_pushes(pushes)
            }
            None => {
                self.state.forget(|location| is_cell(location) || location == Location::Field(Cursor));
                *self.state.position_mut(Axis::Data) = Position::at(Axis::Data.load_position(&mut self.graph));
            }
        }
        if let Op::InputCell(_) = op {
            let distance = self.graph.int(1);
            self.set(Location::Field(Cursor), Operand { value: distance, repr: Repr::BelowTop });
        }
        Ok(())
    }

    /// Leaves for the next instruction unless the interpreter has pushed so many cells. A loop that reads then keeps its
    /// depth, and its cells in registers.
    fn speculate_pushes(&mut self, pushes: i64) {
        let depth = Axis::Data.load_position(&mut self.graph);
        let otherwise = self.frame_state_after_call(depth);
        self.state.position_mut(Axis::Data).offset += pushes;
        let expected = self.position_value(Axis::Data);
        let holds = self.graph.compare(Comparison::Equal, depth, expected);
        self.guard_with(holds, Cause::Depth, otherwise, self.deopt_site(Cause::Depth));
    }

    /// How `op` changes the depth, if it always does so alike and leaves the other cells alone.
    fn certain_effect(&self, op: Op) -> Option<i64> {
        let faults_are_fatal = self.on_fault() == OnFault::Fail;
        match op {
            Op::PrintText(_) | Op::PrintStack | Op::PrintCell { .. } | Op::EchoByte { .. } => Some(0),
            Op::InputCell(_) | Op::Clock => Some(1),
            Op::Read(Reader::FloatLine | Reader::TextLine) => None,
            Op::Read(_) if faults_are_fatal => Some(1),
            Op::Print { .. } if faults_are_fatal => Some(-(op.pops() as i64)),
            _ => None,
        }
    }
}

/// How many cells a reading pushes when it goes well.
fn usual_pushes(op: Op) -> Option<i64> {
    match op {
        Op::Read(Reader::Integer | Reader::CodePoint | Reader::Float) => Some(1),
        Op::Read(Reader::FloatLine) => Some(2),
        _ => None,
    }
}
