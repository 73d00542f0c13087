//! The abstract machine's parts, and how it moves from one instruction to the next.

use super::checks::Checks;
use super::edge::{CurrentOp, PendingJump};
use super::{Axis, Position, State};
use crate::abi::Field;
use crate::config::Pass;
use crate::deopt::{Cause, PendingExits};
use crate::frontend::{Metadata, Request};
use crate::profile::Feedback;
use crate::ssa::{Access, Binary, Block, Comparison, Facts, Graph, Type, Value};
use esojit_interp::ir::{CellKind, Op, Pc};
use esojit_interp::{Jump, Jumps, Link};
use rustc_hash::FxHashSet;

pub struct AbstractMachine<'a> {
    pub request: Request<'a>,

    // These are the result of the translation.
    pub graph: Graph,
    pub exits: PendingExits,
    pub metadata: Metadata,
    pub checks: Checks,
    /// If the run counts its jumps, the region adds the trails that it counts to these.
    pub(super) trails: Option<&'a mut Jumps>,
    /// The block that all links go through, once there is one.
    pub(super) link_block: Option<Block>,

    // These describe the current path.
    pub state: State,
    pub(super) at: CurrentOp,
    /// The other paths through the current instruction, which have jumped.
    pub jumps: Vec<PendingJump>,

    /// Each axis's position when the region was entered.
    pub entry_anchors: [Value; Axis::COUNT],
    pub usage: Usage,
}

/// How locations have been used so far, on any path.
#[derive(Default)]
pub struct Usage {
    /// The cells that have been loaded from memory, by anchor and offset.
    pub loaded_cells: FxHashSet<(Value, i64)>,
    /// This counts accesses, to tell which location was used least recently.
    pub(super) accesses: u32,
    /// Whether a cache may have outgrown its size.
    pub(super) has_grown: bool,
    /// How often the profile has been asked whether a name is set once.
    pub set_once_queries: usize,
    /// The variables that have turned out to be elements of arrays.
    pub elements: FxHashSet<i64>,
}

impl<'a> AbstractMachine<'a> {
    pub fn new(request: Request<'a>, trails: Option<&'a mut Jumps>) -> Self {
        let mut graph = Graph::new(request.tuning.passes);
        let [depth, calls] = Axis::IN_REGISTERS.map(|axis| graph.add_param(Block::ENTRY, Type::Int, axis.bounds()));
        let entry_anchors = Axis::ALL.map(|axis| match axis {
            Axis::Data => depth,
            Axis::Calls => calls,
            _ => axis.load_position(&mut graph),
        });
        Self {
            request,
            graph,
            exits: PendingExits::default(),
            metadata: Metadata {
                is_generic: request.is_generic(),
                entries_word: request.free_word,
                steps_word: (request.is_generic() && request.entry.counts_steps).then_some(request.free_word + 1),
                free_word: request.free_word + 2,
                ..Metadata::default()
            },
            checks: Checks::default(),
            trails,
            link_block: None,
            state: State::new(entry_anchors),
            at: CurrentOp { pc: request.entry.pc, op: None },
            jumps: Vec::new(),
            entry_anchors,
            usage: Usage::default(),
        }
    }

    pub fn is_enabled(&self, pass: Pass) -> bool {
        self.graph.is_enabled(pass)
    }

    pub fn cells(&self) -> CellKind {
        self.request.entry.program.rules.cells
    }

    /// The program's text. It is empty for a program that lives on its stack.
    pub fn ops(&self) -> &'a [Op] {
        &self.request.entry.program.ops
    }

    pub fn counts_steps(&self) -> bool {
        self.request.entry.counts_steps
    }

    pub fn counts_steps_or_jumps(&self) -> bool {
        self.counts_steps() || self.trails.is_some()
    }

    pub fn pc(&self) -> Pc {
        self.at.pc
    }

    /// How often speculation of this kind has been given up at the current instruction.
    pub fn deopt_count(&self, cause: Cause) -> u8 {
        self.request.deopt_count(self.at.pc, cause)
    }

    pub fn may_speculate(&self, cause: Cause) -> bool {
        self.deopt_count(cause) == 0
    }

    pub fn feedback(&self) -> Feedback {
        self.request.profile.feedback(self.at.pc)
    }

    /// Loads a field without caching it. That suits one that is used seldom, or only in comparisons.
    pub fn read_field(&mut self, field: Field) -> Value {
        let facts = match field {
            Field::ConditionalOpen => Facts::BOOL,
            Field::Cursor => Axis::Data.bounds(),
            _ => Facts::ANY,
        };
        self.graph.load_field(field, facts)
    }

    pub(super) fn write_field(&mut self, field: Field, value: Value) {
        self.graph.store(Access::Field(field), Value::CONTEXT, field.offset(), value);
    }

    pub(super) fn position_value(&mut self, axis: Axis) -> Value {
        let Position { anchor, offset, .. } = self.state.position(axis);
        let value = self.graph.binary_with(Binary::Add, anchor, offset);
        self.graph.refine(value, axis.bounds())
    }

    /// How many calls the path has made since the region's entry and not returned from, if that is known.
    pub fn calls_since_entry(&self) -> Option<i64> {
        let Position { anchor, offset, .. } = self.state.position(Axis::Calls);
        self.graph.same(anchor, self.entry_anchors[Axis::Calls as usize]).then_some(offset)
    }

    /// Compares the number of calls that are under way with that at the region's entry.
    pub fn compare_calls_with_entry(&mut self, comparison: Comparison) -> Value {
        let is_in_main_code = self.request.entry.program.function_index(self.pc()).is_none();
        match self.calls_since_entry().or(is_in_main_code.then_some(0)) {
            Some(calls) => self.graph.int(comparison.holds(calls, 0).into()),
            None => {
                let depth = self.position_value(Axis::Calls);
                self.graph.compare(comparison, depth, self.entry_anchors[Axis::Calls as usize])
            }
        }
    }

    /// Makes the current position the anchor, so that it can be merged with one that was reached in another way.
    pub fn reanchor(&mut self, axis: Axis) {
        let anchor = self.position_value(axis);
        self.state.shift_cells(axis, -self.state.position(axis).offset);
        *self.state.position_mut(axis) = Position::at(anchor);
    }

    /// The operation at `pc`. It is `None` for code on the stack whose rewriting the real machine would not notice.
    #[inline]
    pub fn fetch(&mut self, pc: Pc) -> Option<Op> {
        let op = self.request.entry.op_at(pc)?;
        if self.request.entry.program.image.is_some() {
            let last_read = if let Op::PushAndSkip(_) = op { pc.next() } else { op.target().unwrap_or(pc).max(pc) };
            self.metadata.words_read = self.metadata.words_read.max(last_read.index() + 1);
            self.metadata.decoded.push(pc);
        }
        Some(op)
    }

    /// The instruction's step must have been counted.
    pub fn begin_instruction(&mut self, op: Op) {
        self.at.op = Some(op);
    }

    /// Finishes the current instruction, if one has begun, and moves on to `next`.
    pub fn advance(&mut self, next: Pc) {
        if self.at.op.is_some() {
            self.note_jump(self.at.pc, next);
        }
        self.finish_instruction(next);
    }

    /// Does the same as [`advance`](Self::advance), but leaves it to the caller to count any jump.
    pub fn finish_instruction(&mut self, next: Pc) {
        if self.at.op.is_some() {
            self.state.min_steps += 1;
            self.state.work_since_safepoint += 1 + self.graph.take_slow_work();
        }
        self.mark_executed();
        self.move_to_site(next);
    }

    pub fn move_to_site(&mut self, pc: Pc) {
        self.at = CurrentOp { pc, op: None };
    }

    /// Adds a transfer of control to the path's trail, if it is a jump and jumps are counted.
    pub fn note_jump(&mut self, from: Pc, to: Pc) {
        if let Some(jumps) = self.trails.as_mut().filter(|_| to != from.next()) {
            self.state.trail = Some(jumps.trail(self.state.trail, Link::Plus(Jump { from, to })));
        }
    }

    #[inline]
    pub(super) fn mark_executed(&mut self) {
        let flag = self.request.coverage.zip(self.at.op).and_then(|(coverage, op)| coverage.flag_address(op));
        let Some(flag) = flag else { return };
        let address = self.graph.int(flag as i64);
        let one = self.graph.int(1);
        self.graph.store(Access::Coverage, address, 0, one);
    }
}
