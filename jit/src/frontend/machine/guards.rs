//! The ways out of native code: guards, polls and plain departures. Each says what the interpreter's machine lacks,
//! and where it is to go on.

use super::{AbstractMachine, Axis, Ended, Flow, Form, Operand, Place, Position, Slot};
use crate::abi::Field;
use crate::deopt::{Blame, Cause, Exit};
use crate::deopt::{Encoding, RecipeId, Restore, Target};
use crate::ssa::{Access, Block, Comparison, Facts, Statement, Terminator, Value};
use esojit_interp::Trail;
use esojit_interp::ir::Pc;

/// What the interpreter needs to go on at an instruction.
#[derive(Clone)]
pub struct Snapshot {
    pub pc: Pc,
    positions: [Position; Axis::COUNT],
    dirty: Vec<Slot>,
    least_work: i32,
    trail: Option<Trail>,
}

impl Snapshot {
    pub fn anchor(&self, axis: Axis) -> Value {
        self.positions[axis as usize].anchor
    }

    fn target(&self, place: Place) -> Target {
        let distance = |axis: Axis, offset: i64| (offset - self.positions[axis as usize].offset) as i32;
        match place {
            Place::Field(field) => Target::Field(field),
            Place::Global(index) => Target::Global(index),
            Place::Variable(name) => Target::Variable(name),
            Place::Count(trail) => Target::Count(trail),
            Place::Cell(axis @ Axis::Data, offset) => Target::Stack(distance(axis, offset)),
            Place::Cell(axis @ Axis::Calls, offset) => Target::Calls(distance(axis, offset)),
            Place::Cell(axis @ Axis::Loops, offset) => Target::Loops(distance(axis, offset)),
            Place::Cell(axis, offset) => Target::Tape(distance(axis, offset)),
        }
    }
}

/// An exit whose block is yet to be closed. Only the last pass gets that far.
pub struct PendingExit {
    pub block: Block,
    pub cause: Cause,
    pub snapshot: Snapshot,
    /// Where to go on, if not at the snapshot's instruction.
    pub computed_target: Option<Value>,
    pub blames: Vec<Blame>,
}

fn encoding(form: Form) -> Encoding {
    match form {
        Form::Word | Form::Float => Encoding::Offset(0),
        Form::Whole => Encoding::Float,
        Form::Tagged(tag) => Encoding::Tagged(tag),
        Form::BelowTop => Encoding::BelowTop,
    }
}

impl AbstractMachine<'_> {
    /// The state before the current instruction, which has made no change yet.
    pub(super) fn snapshot(&self) -> Snapshot {
        let mut snapshot = self.snapshot_as_it_is();
        if self.at.op.is_some() && self.counts_steps() {
            // The interpreter will count this instruction again.
            snapshot.positions[Axis::Fuel as usize].offset += 1;
        }
        snapshot
    }

    pub(super) fn snapshot_as_it_is(&self) -> Snapshot {
        Snapshot {
            pc: self.at.pc,
            positions: Axis::ALL.map(|axis| self.state.position(axis)),
            dirty: self.state.slots().iter().filter(|slot| slot.dirty).copied().collect(),
            least_work: self.state.least_work,
            trail: self.state.trail,
        }
    }

    /// The state after the current instruction, which has left the stack in memory with this `depth`.
    pub(super) fn snapshot_after_interpreting(&self, depth: Value) -> Snapshot {
        let mut snapshot = self.snapshot_as_it_is();
        snapshot.pc = self.at.pc.next();
        snapshot.positions[Axis::Data as usize] = Position::at(depth);
        snapshot
    }

    pub(super) fn blame(&self, cause: Cause) -> Vec<Blame> {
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

    pub(super) fn guard_with(&mut self, holds: Value, cause: Cause, snapshot: Snapshot, blames: Vec<Blame>) {
        self.graph.add_pressure(self.state.slots().len());
        let block = self.graph.new_block(None);
        self.graph.block_mut(block).cold = true;
        self.graph.append(Statement::Guard { holds, exit: block });
        self.exits.push(PendingExit { block, cause, snapshot, computed_target: None, blames });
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
        self.depart(cause, None)
    }

    /// Leaves the region after the current instruction, for a place that is known only at run time.
    pub fn leave_for(&mut self, target: Value) -> Ended {
        self.finish_instruction(self.at.pc);
        self.depart(Cause::Link, Some(target))
    }

    fn depart(&mut self, cause: Cause, computed_target: Option<Value>) -> Ended {
        let block = self.graph.current();
        self.exits.push(PendingExit {
            block,
            cause,
            snapshot: self.snapshot(),
            computed_target,
            blames: self.blame(cause),
        });
        Ended
    }

    /// Every loop and every recursion passes one of these, so that a run can always be stopped.
    pub fn poll(&mut self) {
        let flag = self.request.entry.interrupt.as_ptr().expose_provenance();
        let flag = self.graph.int(flag as i64);
        let raised = self.graph.load(Access::Flag, flag, 0, Facts::BOOL);
        let holds = self.graph.not(raised);
        self.guard_with(holds, Cause::Interrupt, self.snapshot(), Vec::new());
        self.state.unpolled_work = 0;
    }

    /// Makes the header of a loop that is about to be entered, and remembers how to resume before it.
    pub fn new_header(&mut self) -> Block {
        let header = self.graph.new_block(None);
        self.loop_entries.insert(header, self.snapshot());
        header
    }

    /// Closes the exits' blocks. Their recipes are yet to be filled in.
    pub(super) fn close_exits(&mut self) -> Vec<Exit> {
        let pending = std::mem::take(&mut self.exits);
        pending.into_iter().enumerate().map(|(index, exit)| self.close_exit(index, exit)).collect()
    }

    fn close_exit(&mut self, index: usize, exit: PendingExit) -> Exit {
        let PendingExit { block, cause, snapshot, computed_target, blames } = exit;
        let mut restores = Vec::new();
        let mut kept = Vec::new();
        let mut keep = |target, encoding, value| {
            restores.push(Restore { target, encoding, recipe: RecipeId::default() });
            kept.push(value);
        };
        for axis in Axis::ALL.into_iter().filter(|&axis| self.is_stale(axis, &snapshot, cause)) {
            let Position { anchor, offset, .. } = snapshot.positions[axis as usize];
            keep(Target::Field(axis.position_field()), Encoding::Offset(offset as i32), anchor);
        }
        let is_needed = |slot: &&Slot| {
            self.saves_all(cause) || matches!(slot.place, Place::Field(Field::OutputNext) | Place::Count(_))
        };
        for &Slot { place, operand: Operand { value, form }, .. } in snapshot.dirty.iter().filter(is_needed) {
            keep(snapshot.target(place), encoding(form), value);
        }
        if let Some(target) = computed_target {
            keep(Target::Field(Field::Result), Encoding::Offset(0), target);
        }
        if let Some(trail) = snapshot.trail {
            keep(Target::ToCount(trail), Encoding::Offset(0), self.graph.int(1));
        }
        self.graph.block_mut(block).terminator = Terminator::Leave { exit: index, kept };
        restores.shrink_to_fit();
        let is_computed = computed_target.is_some();
        Exit { cause, pc: snapshot.pc, is_computed, blames, restores, least_work: snapshot.least_work }
    }

    /// Only the output and the counts outlive an interrupt, unless steps are counted: such a run may be taken up again.
    /// Saving no more keeps values short-lived.
    fn saves_all(&self, cause: Cause) -> bool {
        cause != Cause::Interrupt || self.counts_steps()
    }

    /// Whether the context's position is out of date at an exit.
    fn is_stale(&self, axis: Axis, snapshot: &Snapshot, cause: Cause) -> bool {
        let Position { anchor, offset, .. } = snapshot.positions[axis as usize];
        match axis {
            _ if !self.saves_all(cause) => false,
            // The interpreter may have changed the depth since the region was entered, and knows best at a stop.
            Axis::Data => cause != Cause::Stop,
            _ => offset != 0 || !self.graph.same(anchor, self.entry_anchors[axis as usize]),
        }
    }
}
