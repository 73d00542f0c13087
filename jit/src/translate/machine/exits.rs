//! The ways out of native code: guards, polls and plain departures. Each writes the state back, and says where
//! the interpreter is to go on.

use super::{AbstractMachine, Axis, Ended, Flow, Place, Position, State};
use crate::exit::{Blame, Cause, Exit};
use crate::field::Field;
use crate::graph::{Access, Block, Comparison, Facts, Statement, Terminator, Value};
use esojit_interp::ir::Pc;

/// A state, and the instruction before which it holds.
#[derive(Clone)]
pub struct Snapshot {
    pub state: State,
    pc: Pc,
}

/// An exit whose write-back is yet to be emitted. Only the last pass gets that far.
struct Deferred {
    block: Block,
    state: State,
    exit: Exit,
}

#[derive(Default)]
pub struct Exits {
    deferred: Vec<Deferred>,
    finished: Vec<Exit>,
}

impl AbstractMachine<'_, '_> {
    /// The state before the current instruction, which has made no change yet.
    pub(super) fn snapshot(&self) -> Snapshot {
        let mut snapshot = self.snapshot_as_it_is();
        if self.at.op.is_some() && self.counts_steps() {
            // The interpreter will count this instruction again.
            snapshot.state.position_mut(Axis::Fuel).offset += 1;
        }
        snapshot
    }

    pub(super) fn snapshot_as_it_is(&self) -> Snapshot {
        Snapshot { state: self.state.clone(), pc: self.at.pc }
    }

    fn blame(&self, cause: Cause) -> Vec<Blame> {
        vec![Blame { pc: self.at.pc, lessons: self.lessons(cause) }]
    }

    /// Resumes the interpreter at the current instruction unless `holds`, which is 0 or 1.
    pub fn guard(&mut self, holds: Value, cause: Cause) -> Flow {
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
        self.exits.deferred.push(Deferred { block: exit, state: resume.state, exit: description });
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

    /// Leaves the region, to resume at the current instruction.
    pub fn leave(&mut self, cause: Cause) -> Ended {
        self.state = self.snapshot().state;
        self.write_back(Exit { cause, resume: Some(self.at.pc), blames: self.blame(cause) })
    }

    /// Leaves the region after the current instruction, for a place that is known only at run time.
    pub fn leave_for(&mut self, target: Value) -> Ended {
        self.advance(self.at.pc);
        self.write_field(Field::Result, target);
        self.write_back(Exit { cause: Cause::Link, resume: None, blames: Vec::new() })
    }

    pub(super) fn write_back(&mut self, exit: Exit) -> Ended {
        if exit.cause == Cause::Interrupt {
            // Only the output outlives an interrupted run. Saving no more keeps polls small, and values short-lived.
            self.flush(|place| place == Place::Field(Field::OutputNext));
        } else {
            self.flush(|_| true);
            for axis in Axis::ALL {
                let Position { anchor, offset, .. } = self.state.position(axis);
                let is_unmoved = offset == 0 && self.graph.same(anchor, self.entry_anchors[axis as usize]);
                // The interpreter may have changed the depth since the region was entered, and knows best at a stop.
                let is_stale = if axis == Axis::Data { exit.cause != Cause::Stop } else { !is_unmoved };
                if is_stale {
                    self.save_position(axis);
                }
            }
        }
        self.graph.terminate(Terminator::Leave(self.exits.finished.len()));
        self.exits.finished.push(exit);
        Ended
    }

    pub(super) fn save_position(&mut self, axis: Axis) {
        let position = self.position_value(axis);
        self.write_field(axis.position_field(), position);
    }

    pub(super) fn emit_exits(&mut self) -> Vec<Exit> {
        for Deferred { block, state, exit } in std::mem::take(&mut self.exits.deferred) {
            self.graph.switch_to(block);
            self.state = state;
            self.write_back(exit);
        }
        std::mem::take(&mut self.exits.finished)
    }

    /// Every loop and every recursion passes one of these, so that a run can always be stopped.
    pub fn poll(&mut self) {
        let flag = self.request.machine.streams.interrupt.as_ptr().expose_provenance();
        let flag = self.graph.int(flag as i64);
        let raised = self.graph.load(Access::Flag, flag, 0, Facts::BOOL);
        let holds = self.graph.not(raised);
        self.guard_with(holds, Cause::Interrupt, self.snapshot(), Vec::new());
    }
}
