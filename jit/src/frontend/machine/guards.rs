//! The ways out of native code: guards, polls and plain departures. Each says what the interpreter's machine lacks,
//! and where it is to go on.

use super::{AbstractMachine, Axis, Ended, Flow, Location, Operand, Position, Repr, Slot};
use crate::abi::Field;
use crate::deopt::{Cause, DeoptSite, Exit};
use crate::deopt::{Encoding, RematId, Restore, Target};
use crate::ssa::{Access, Block, Comparison, Facts, Statement, Terminator, Value};
use esojit_interp::Trail;
use esojit_interp::ir::Pc;

/// What the interpreter needs to go on at an instruction.
#[derive(Clone)]
pub struct FrameState {
    pub pc: Pc,
    positions: [Position; Axis::COUNT],
    dirty: Vec<Slot>,
    min_steps: i32,
    trail: Option<Trail>,
}

impl FrameState {
    pub fn anchor(&self, axis: Axis) -> Value {
        self.positions[axis as usize].anchor
    }

    fn target(&self, location: Location) -> Target {
        let distance = |axis: Axis, offset: i64| (offset - self.positions[axis as usize].offset) as i32;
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
}

/// An exit whose block is yet to be closed. Only the last pass gets that far.
pub struct PendingExit {
    pub block: Block,
    pub cause: Cause,
    pub frame_state: FrameState,
    /// Where to go on, if not at the snapshot's instruction.
    pub computed_target: Option<Value>,
    pub deopt_sites: Vec<DeoptSite>,
}

fn encoding(repr: Repr) -> Encoding {
    match repr {
        Repr::Word | Repr::Float => Encoding::Offset(0),
        Repr::Whole => Encoding::Float,
        Repr::Tagged(tag) => Encoding::Tagged(tag),
        Repr::BelowTop => Encoding::BelowTop,
    }
}

impl AbstractMachine<'_> {
    /// The state before the current instruction, which has made no change yet.
    pub(super) fn frame_state(&self) -> FrameState {
        let mut frame_state = self.current_frame_state();
        if self.at.op.is_some() && self.counts_steps() {
            // The interpreter will count this instruction again.
            frame_state.positions[Axis::Fuel as usize].offset += 1;
        }
        frame_state
    }

    pub(super) fn current_frame_state(&self) -> FrameState {
        FrameState {
            pc: self.at.pc,
            positions: Axis::ALL.map(|axis| self.state.position(axis)),
            dirty: self.state.slots().iter().filter(|slot| slot.dirty).copied().collect(),
            min_steps: self.state.min_steps,
            trail: self.state.trail,
        }
    }

    /// The state after the current instruction, which has left the stack in memory with this `depth`.
    pub(super) fn frame_state_after_call(&self, depth: Value) -> FrameState {
        let mut frame_state = self.current_frame_state();
        frame_state.pc = self.at.pc.next();
        frame_state.positions[Axis::Data as usize] = Position::at(depth);
        frame_state
    }

    pub(super) fn deopt_site(&self, cause: Cause) -> Vec<DeoptSite> {
        vec![DeoptSite { pc: self.at.pc, deopts: self.deopt_count(cause) }]
    }

    /// Resumes the interpreter at the current instruction unless `holds`, which is 0 or 1.
    pub fn guard(&mut self, holds: Value, cause: Cause) -> Flow {
        match self.graph.constant(holds) {
            Some(0) => return Err(self.leave(cause)),
            Some(_) => {}
            None => {
                self.guard_with(holds, cause, self.frame_state(), self.deopt_site(cause));
                self.assume(holds, true);
            }
        }
        Ok(())
    }

    pub(super) fn guard_with(
        &mut self,
        holds: Value,
        cause: Cause,
        frame_state: FrameState,
        deopt_sites: Vec<DeoptSite>,
    ) {
        self.graph.add_pressure(self.state.slots().len());
        let block = self.graph.new_block(None);
        self.graph.block_mut(block).cold = true;
        self.graph.append(Statement::Guard { holds, exit: block });
        self.exits.push(PendingExit { block, cause, frame_state, computed_target: None, deopt_sites });
    }

    pub(super) fn guard_equal(&mut self, a: Value, b: Value, cause: Cause) -> Flow {
        let holds = self.graph.compare(Comparison::Equal, a, b);
        self.guard(holds, cause)
    }

    /// Guards that `value` is within the bounds of `range`, and returns it with that known.
    pub(super) fn guard_range(&mut self, value: Value, range: Facts, cause: Cause) -> Flow<Value> {
        let holds = self.graph.within(value, range);
        self.guard(holds, cause)?;
        Ok(self.graph.refine(value, range))
    }

    /// Leaves the region, to resume at the current instruction.
    pub fn leave(&mut self, cause: Cause) -> Ended {
        self.side_exit(cause, None)
    }

    /// Leaves the region after the current instruction, for a place that is known only at run time.
    pub fn leave_for(&mut self, target: Value) -> Ended {
        self.finish_instruction(self.at.pc);
        self.side_exit(Cause::Link, Some(target))
    }

    fn side_exit(&mut self, cause: Cause, computed_target: Option<Value>) -> Ended {
        let block = self.graph.current();
        self.exits.push(PendingExit {
            block,
            cause,
            frame_state: self.frame_state(),
            computed_target,
            deopt_sites: self.deopt_site(cause),
        });
        Ended
    }

    /// Every loop and every recursion passes one of these, so that a run can always be stopped.
    pub fn safepoint(&mut self) {
        let flag = self.request.entry.interrupt.as_ptr().expose_provenance();
        let flag = self.graph.int(flag as i64);
        let raised = self.graph.load(Access::Flag, flag, 0, Facts::BOOL);
        let holds = self.graph.not(raised);
        self.guard_with(holds, Cause::Interrupt, self.frame_state(), Vec::new());
        self.state.work_since_safepoint = 0;
    }

    /// Makes the header of a loop that is about to be entered, and remembers how to resume before it.
    pub fn new_header(&mut self) -> Block {
        let header = self.graph.new_block(None);
        self.loop_entries.insert(header, self.frame_state());
        header
    }

    /// Closes the exits' blocks. Their recipes are yet to be filled in.
    pub(super) fn close_exits(&mut self) -> Vec<Exit> {
        let pending = std::mem::take(&mut self.exits);
        pending.into_iter().enumerate().map(|(index, exit)| self.close_exit(index, exit)).collect()
    }

    fn close_exit(&mut self, index: usize, exit: PendingExit) -> Exit {
        let PendingExit { block, cause, frame_state, computed_target, deopt_sites } = exit;
        let mut restores = Vec::new();
        let mut kept = Vec::new();
        let mut keep = |target, encoding, value| {
            restores.push(Restore { target, encoding, remat: RematId::default() });
            kept.push(value);
        };
        for axis in Axis::ALL.into_iter().filter(|&axis| self.is_stale(axis, &frame_state, cause)) {
            let Position { anchor, offset, .. } = frame_state.positions[axis as usize];
            keep(Target::Field(axis.position_field()), Encoding::Offset(offset as i32), anchor);
        }
        let is_needed = |slot: &&Slot| {
            self.restores_all(cause) || matches!(slot.location, Location::Field(Field::OutputNext) | Location::Count(_))
        };
        for &Slot { location, operand: Operand { value, repr }, .. } in frame_state.dirty.iter().filter(is_needed) {
            keep(frame_state.target(location), encoding(repr), value);
        }
        if let Some(target) = computed_target {
            keep(Target::Field(Field::Result), Encoding::Offset(0), target);
        }
        if let Some(trail) = frame_state.trail {
            keep(Target::ToCount(trail), Encoding::Offset(0), self.graph.int(1));
        }
        self.graph.block_mut(block).terminator = Terminator::Leave { exit: index, kept };
        restores.shrink_to_fit();
        let is_computed = computed_target.is_some();
        Exit { cause, pc: frame_state.pc, is_computed, deopt_sites, restores, min_steps: frame_state.min_steps }
    }

    /// Only the output and the counts outlive an interrupt, unless steps are counted: such a run may be taken up again.
    /// Saving no more keeps values short-lived.
    fn restores_all(&self, cause: Cause) -> bool {
        cause != Cause::Interrupt || self.counts_steps()
    }

    /// Whether the context's position is out of date at an exit.
    fn is_stale(&self, axis: Axis, frame_state: &FrameState, cause: Cause) -> bool {
        let Position { anchor, offset, .. } = frame_state.positions[axis as usize];
        match axis {
            _ if !self.restores_all(cause) => false,
            // The interpreter may have changed the depth since the region was entered, and knows best at a stop.
            Axis::Data => cause != Cause::Stop,
            _ => offset != 0 || !self.graph.same(anchor, self.entry_anchors[axis as usize]),
        }
    }
}
