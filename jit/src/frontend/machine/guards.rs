//! How the abstract machine leaves native code: by guards, safepoints and unconditional side exits.

use super::{AbstractMachine, Axis, Ended, Flow, Location, Position, Repr};
use crate::deopt::{Cause, DeoptSite, Encoding, FrameState, LoopEntry, PendingExit, Target, Write};
use crate::ssa::{Access, Block, Comparison, Facts, Value};
use esojit_interp::ir::Pc;

impl AbstractMachine<'_> {
    /// The frame state before the current instruction, which must have changed nothing yet.
    pub(super) fn frame_state(&self) -> FrameState {
        let mut positions = self.state.positions;
        if self.at.op.is_some() && self.counts_steps() {
            // The interpreter will count this instruction again.
            positions[Axis::Fuel as usize].offset += 1;
        }
        self.frame_state_with(positions)
    }

    pub(super) fn frame_state_with(&self, positions: [Position; Axis::COUNT]) -> FrameState {
        let position_write = |axis: Axis| {
            let Position { anchor, offset, .. } = positions[axis as usize];
            let target = Target::Field(axis.position_field());
            self.is_stale(axis, anchor, offset).then_some(Write {
                target,
                encoding: Encoding::Offset(offset as i32),
                source: anchor,
            })
        };
        let dirty_slots = self.state.slots().iter().filter(|slot| slot.dirty);
        let slot_writes = dirty_slots.map(|slot| Write {
            target: target(slot.location, &positions),
            encoding: encoding(slot.operand.repr),
            source: slot.operand.value,
        });
        let writes = Axis::ALL.into_iter().filter_map(position_write).chain(slot_writes).collect();
        FrameState { pc: self.at.pc, writes, trail: self.state.trail, min_steps: self.state.min_steps }
    }

    /// Whether the context may hold another position for the axis.
    pub(super) fn is_stale(&self, axis: Axis, anchor: Value, offset: i64) -> bool {
        let is_in_register = Axis::IN_REGISTERS.contains(&axis) && self.request.uses(axis);
        is_in_register || offset != 0 || !self.graph.same(anchor, self.entry_anchors[axis as usize])
    }

    pub(super) fn deopt_site(&self, cause: Cause) -> DeoptSite {
        DeoptSite { pc: self.at.pc, deopts: self.deopt_count(cause) }
    }

    /// An exit that resumes the interpreter at the current instruction.
    pub(super) fn exit_here(&self, cause: Cause) -> PendingExit {
        PendingExit::new(cause, self.frame_state(), vec![self.deopt_site(cause)])
    }

    /// Resumes the interpreter at the current instruction unless `holds`, which is 0 or 1.
    pub fn guard(&mut self, holds: Value, cause: Cause) -> Flow {
        match self.graph.constant(holds) {
            Some(0) => return Err(self.leave(cause)),
            Some(_) => {}
            None => {
                self.guard_with(holds, self.exit_here(cause));
                self.assume(holds, true);
            }
        }
        Ok(())
    }

    pub(super) fn guard_with(&mut self, holds: Value, exit: PendingExit) {
        self.graph.add_pressure(self.state.slots().len());
        self.exits.guard(&mut self.graph, holds, exit);
    }

    pub fn guard_equal(&mut self, a: Value, b: Value, cause: Cause) -> Flow {
        let holds = self.graph.compare(Comparison::Equal, a, b);
        self.guard(holds, cause)
    }

    /// Guards that `value` is within the bounds of `range`, and returns it refined to that.
    pub fn guard_range(&mut self, value: Value, range: Facts, cause: Cause) -> Flow<Value> {
        let holds = self.graph.within(value, range);
        self.guard(holds, cause)?;
        Ok(self.graph.refine(value, range))
    }

    /// Leaves the region, to resume at the current instruction.
    pub fn leave(&mut self, cause: Cause) -> Ended {
        self.end_with(self.exit_here(cause))
    }

    /// Does the same as [`leave`](Self::leave), for speculation that the instruction at `pc` answers for.
    pub fn leave_for_sake_of(&mut self, pc: Pc, cause: Cause) -> Ended {
        let deopt_site = DeoptSite { pc, deopts: self.request.deopt_count(pc, cause) };
        self.end_with(PendingExit::new(cause, self.frame_state(), vec![deopt_site]))
    }

    /// Finishes the current instruction, and leaves the region for a target that is known only at run time.
    pub fn leave_for(&mut self, target: Value) -> Ended {
        self.finish_instruction(self.at.pc);
        self.end_with(PendingExit { computed_target: Some(target), ..self.exit_here(Cause::Link) })
    }

    fn end_with(&mut self, exit: PendingExit) -> Ended {
        let block = self.graph.current();
        self.exits.close(&mut self.graph, block, exit);
        Ended
    }

    /// Looks for an interrupt. Every loop and every recursion passes a safepoint, so that a run can always be stopped.
    pub fn safepoint(&mut self) {
        let holds = self.is_uninterrupted();
        self.guard_with(holds, self.exit_here(Cause::Interrupt));
        self.state.work_since_safepoint = 0;
    }

    pub(super) fn is_uninterrupted(&mut self) -> Value {
        let flag = self.request.entry.interrupt.as_ptr().expose_provenance();
        let flag = self.graph.int(flag as i64);
        let raised = self.graph.load(Access::Flag, flag, 0, Facts::BOOL);
        self.graph.not(raised)
    }

    /// Makes the header of a loop that is about to be entered, and records how to resume before it.
    pub fn new_header(&mut self) -> Block {
        let header = self.graph.new_block(None);
        let entry = LoopEntry { frame_state: self.frame_state(), deopt_site: self.deopt_site(Cause::Span) };
        self.exits.loop_entries.insert(header, entry);
        header
    }
}

fn target(location: Location, positions: &[Position; Axis::COUNT]) -> Target {
    let distance = |axis: Axis, offset: i64| (offset - positions[axis as usize].offset) as i32;
    match location {
        Location::Field(field) => Target::Field(field),
        Location::Global(index) => Target::Global(index),
        Location::Variable(name) => Target::Variable(name),
        Location::Count(trail) => Target::Count(trail),
        Location::Cell(axis @ Axis::Data, offset) => Target::Stack(distance(axis, offset)),
        Location::Cell(axis @ Axis::Calls, offset) => Target::Calls(distance(axis, offset)),
        Location::Cell(axis @ Axis::Loops, offset) => Target::Loops(distance(axis, offset)),
        Location::Cell(axis, offset) => Target::Tape(distance(axis, offset)),
    }
}

fn encoding(repr: Repr) -> Encoding {
    match repr {
        Repr::Word | Repr::Float => Encoding::Offset(0),
        Repr::Whole => Encoding::Float,
        Repr::Boxed => Encoding::Boxed,
        Repr::Tagged(tag) => Encoding::Tagged(tag),
        Repr::BelowTop => Encoding::BelowTop,
    }
}
