//! The ways out of native code: guards, and instructions that are handed to the interpreter.

use super::{Axis, Ended, Flow, Place, Position, State, Translator};
use crate::exit::{Blame, Cause, Exit};
use crate::graph::{Access, Comparison, Facts, Graph, Node, Statement, Terminator, Type, Value};
use crate::native::Field;
use crate::native::helpers::{self, address};
use esojit_interp::ir::{CellKind, OnFault, Op, Pc};

/// A state, and the instruction before which it holds.
#[derive(Clone)]
pub struct Snapshot {
    pub state: State,
    pc: Pc,
}

impl Translator<'_, '_, '_> {
    pub(super) fn snapshot(&self) -> Snapshot {
        let mut state = self.state.clone();
        if self.at.op.is_some() && self.request.machine.fuel.is_some() {
            // The interpreter will count this instruction again.
            state.position_mut(Axis::Fuel).offset += 1;
        }
        Snapshot { state, pc: self.at.pc }
    }

    fn blame(&self, cause: Cause) -> Vec<Blame> {
        vec![Blame { pc: self.at.pc, lessons: self.lessons(cause) }]
    }

    /// Resumes the interpreter at the current instruction unless `holds`, which is 0 or 1.
    pub(super) fn guard(&mut self, holds: Value, cause: Cause) -> Flow {
        match self.graph.constant(holds) {
            Some(0) => return Err(self.leave(cause)),
            Some(_) => {}
            None => {
                self.guard_with(holds, cause, self.snapshot(), self.blame(cause));
                self.assume(holds, true);
            }
        }
        Ok(())
    }

    pub(super) fn guard_with(&mut self, holds: Value, cause: Cause, resume: Snapshot, blames: Vec<Blame>) {
        let exit = self.graph.new_block(None);
        self.graph.block_mut(exit).cold = true;
        self.graph.append(Statement::Guard { holds, exit });
        let description = Exit { cause, resume: Some(resume.pc), blames };
        self.deferred.push((exit, resume, description));
    }

    pub(super) fn guess_equal(&mut self, a: Value, b: Value, cause: Cause) -> Flow {
        let holds = self.graph.compare(Comparison::Equal, a, b);
        self.guard(holds, cause)
    }

    /// Guards that `value` is within the bounds of `range`, and returns it with that known.
    pub(super) fn guess_range(&mut self, value: Value, range: Facts, cause: Cause) -> Flow<Value> {
        let holds = self.graph.within(value, range);
        self.guard(holds, cause)?;
        Ok(self.graph.refine(value, range))
    }

    /// A guard that becomes a branch to the interpreter's version of this instruction once it has failed often.
    pub(super) fn usually(&mut self, holds: Value, cause: Cause) -> Flow {
        if self.may_guess(cause) {
            return self.guard(holds, cause);
        }
        let fails = self.graph.not(holds);
        self.fork(fails, 0.0, |this| match this.interpret() {
            Ok(()) => this.goto(this.at.pc.next()),
            Err(ended) => ended,
        })
    }

    /// The instruction faults unless `holds`. Where that has happened and the run goes on, so does native code.
    pub(super) fn demand(&mut self, holds: Value) -> Flow {
        let is_common = self.seen().faulted() || !self.may_guess(Cause::Fault);
        if !is_common || self.request.machine.program.rules.on_fault == OnFault::Fail {
            return self.guard(holds, Cause::Fault);
        }
        let fails = self.graph.not(holds);
        self.fork(fails, 0.5, |this| this.recover(false))
    }

    /// The instruction is certain to fault.
    pub(super) fn fault(&mut self) -> Ended {
        match self.request.machine.program.rules.on_fault {
            OnFault::Fail => self.leave(Cause::Fault),
            OnFault::Skip | OnFault::Consume => self.recover(false),
        }
    }

    /// Does what the program's rules say of a fault that does not end the run.
    pub(super) fn recover(&mut self, stack_is_short: bool) -> Ended {
        let op = self.at.op.unwrap_or(Op::Nop);
        if self.request.machine.program.rules.on_fault == OnFault::Consume && op.pops() > 0 {
            if stack_is_short {
                self.state.forget(|place| place.is_on(Axis::Data));
                *self.state.position_mut(Axis::Data) = Position::at(self.graph.int(0));
            } else {
                self.discard(op.pops() as i64);
            }
        }
        match op {
            Op::Branch { when: false, target, .. } => self.goto(target),
            _ => self.goto(self.at.pc.next()),
        }
    }

    /// Leaves the region, to resume at the current instruction.
    pub(super) fn leave(&mut self, cause: Cause) -> Ended {
        self.state = self.snapshot().state;
        self.write_back(Exit { cause, resume: Some(self.at.pc), blames: self.blame(cause) })
    }

    /// Leaves the region after the current instruction, for a place that is known only at run time.
    pub(super) fn leave_for(&mut self, target: Value) -> Ended {
        self.advance(self.at.pc);
        self.write_field(Field::Result, target);
        self.write_back(Exit { cause: Cause::Link, resume: None, blames: Vec::new() })
    }

    fn write_back(&mut self, exit: Exit) -> Ended {
        if exit.cause == Cause::Interrupt {
            // Only the output outlives an interrupted run. Saving no more keeps polls small, and values short-lived.
            self.flush(|place| place == Place::Field(Field::OutputNext));
        } else {
            self.flush(|_| true);
            for axis in Axis::ALL {
                let Position { anchor, offset, .. } = self.state.position(axis);
                let is_unmoved = offset == 0 && self.graph.same(anchor, self.entry_anchors[axis as usize]);
                // The interpreter may have changed the depth since the region was entered, and knows best at a stop.
                if if axis == Axis::Data { exit.cause != Cause::Stop } else { !is_unmoved } {
                    self.save_position(axis);
                }
            }
        }
        self.graph.terminate(Terminator::Leave(self.exits.len()));
        self.exits.push(exit);
        Ended
    }

    fn save_position(&mut self, axis: Axis) {
        let position = self.position_value(axis);
        self.write_field(axis.fields()[1], position);
    }

    pub(super) fn emit_exits(&mut self) {
        for (block, snapshot, exit) in std::mem::take(&mut self.deferred) {
            self.graph.switch_to(block);
            self.state = snapshot.state;
            self.write_back(exit);
        }
    }

    /// Every loop and every recursion passes one of these, so that a run can always be stopped.
    pub(super) fn poll(&mut self) {
        let flag = self.request.machine.streams.interrupt.as_ptr().expose_provenance();
        let flag = self.graph.int(flag as i64);
        let raised = self.graph.load(Access::Flag, flag, 0, Facts::BOOL);
        let holds = self.graph.not(raised);
        self.guard_with(holds, Cause::Interrupt, self.snapshot(), Vec::new());
    }

    pub(super) fn call<const N: usize>(&mut self, function: usize, args: [Value; N], ty: Type, facts: Facts) -> Value {
        let args = std::array::from_fn(|index| args.get(index).copied());
        self.graph.define(Node::Call { function, args }, ty, facts)
    }

    /// Has the interpreter carry out the current instruction, which must not jump, and may use only the stack, the
    /// cursor with its memory, and the streams. All else stays in registers.
    pub(super) fn interpret(&mut self) -> Flow {
        let op = self.at.op.unwrap_or(Op::Nop);
        let is_tagged = self.cells == CellKind::Tagged;
        let is_cell = |place: Place| place.is_on(Axis::Data) || (is_tagged && place == Place::Global(0));
        self.flush(|place| is_cell(place) || matches!(place, Place::Field(_)));
        self.save_position(Axis::Data);
        self.mark_executed();

        let pc = self.graph.int(self.at.pc.0.into());
        let went_on = self.call(address!(helpers::interpret), [Graph::CONTEXT, pc], Type::Int, Facts::BOOL);
        let stopped = Snapshot { state: self.state.clone(), pc: self.at.pc };
        self.guard_with(went_on, Cause::Stop, stopped, Vec::new());
        if matches!(op, Op::Exit | Op::Halt | Op::End) {
            // Never reached, but the block must end.
            return Err(self.write_back(Exit { cause: Cause::Stop, resume: Some(self.at.pc), blames: Vec::new() }));
        }

        use Field::{Cursor, InputNext, OutputNext, StackBase};
        self.state.forget(|place| matches!(place, Place::Field(StackBase | InputNext | OutputNext)));
        self.field(StackBase);
        match self.certain_effect(op) {
            Some(change) if change < 0 => self.discard(-change),
            Some(change) => self.state.position_mut(Axis::Data).offset += change,
            None => {
                self.state.forget(|place| is_cell(place) || place == Place::Field(Cursor));
                *self.state.position_mut(Axis::Data) = Position::at(Axis::Data.load_position(&mut self.graph));
            }
        }
        if let Op::InputCell(_) = op {
            self.point_below_top(1);
        }
        Ok(())
    }

    /// How `op` changes the depth, if it always does so alike and leaves the other cells alone.
    fn certain_effect(&self, op: Op) -> Option<i64> {
        use esojit_interp::io::Reader::{FloatLine, TextLine};
        let faults_are_fatal = self.request.machine.program.rules.on_fault == OnFault::Fail;
        match op {
            Op::PrintText(_) | Op::PrintStack | Op::PrintCell { .. } | Op::EchoByte { .. } => Some(0),
            Op::InputCell(_) | Op::Clock => Some(1),
            Op::Read(FloatLine | TextLine) => None,
            Op::Read(_) if faults_are_fatal => Some(1),
            Op::Print { .. } if faults_are_fatal => Some(-(op.pops() as i64)),
            _ => None,
        }
    }
}
