//! The abstract machine: the real one's state as far as it is known at compile time.
//!
//! Its [`State`] says which *places* (stack cells, globals, …) are held in SSA values, in what form, and with what
//! facts. Instructions change that state and emit only what is left: `swap` emits nothing at all.
//!
//! It follows one path at a time, and knows nothing of where paths lead. One that is set aside is an [`Edge`].

mod bounds;
mod bytes;
mod counting;
mod elements;
mod faults;
mod finish;
mod guards;
mod speculation;

mod locations;
mod movable;
mod operand;
mod paths;
mod state;
mod step;

mod trim;
mod views;

pub use elements::Element;
pub use faults::UNDERFLOW_IS_COMMON;
pub use operand::{CHAR, INT, Operand, Repr};
pub use paths::Edge;
pub use state::{Axis, Location, NameSet, Position, Slot, State};
pub use step::Step;

use super::EntryState;
use super::request::{Bailout, Request};
use crate::abi::Field;
use crate::config::Pass;
use crate::config::Tuning;
use crate::deopt::Cause;
use crate::profile::Feedback;
use crate::ssa::{Access, Block, Graph, Value};
use bounds::Check;
use esojit_interp::Jumps;
use esojit_interp::ir::{CellKind, Op, Pc};
use guards::{FrameState, PendingExit};
use std::sync::atomic::Ordering;

use locations::Usage;
use paths::PendingJump;
use rustc_hash::FxHashMap;

use views::ArrayViews;

/// Optimising and compiling a graph takes about so much work for each unit of its rough size.
const FINISHING_WORK: usize = 6;

/// The path has ended or has been set aside, so the rest of the instruction is not to be translated on it.
pub struct Ended;

pub type Flow<T = ()> = Result<T, Ended>;

/// Where a path stands.
#[derive(Clone, Copy)]
struct CurrentOp {
    pc: Pc,
    /// The instruction at `pc`, from when its step is counted until it is done.
    op: Option<Op>,
}

pub struct AbstractMachine<'a> {
    request: Request<'a>,
    /// Where the run's jumps are counted, if they are. The region adds the trails that it counts.
    trails: Option<&'a mut Jumps>,
    graph: Graph,
    state: State,
    at: CurrentOp,
    /// Each axis's position when the region was entered.
    entry_anchors: [Value; Axis::COUNT],
    checks: Vec<Check>,
    usage: Usage,
    views: ArrayViews,

    exits: Vec<PendingExit>,
    /// The state before each loop, by its header.
    loop_entries: FxHashMap<Block, FrameState>,
    /// The paths that the current instruction has sent elsewhere.
    jumps: Vec<PendingJump>,
    /// What has been taken for the odds of each forward branch.
    probability: Vec<(Pc, f32)>,
    /// How many words of a self-hosted program have been read as code.
    reads: usize,
    // These go into the region's metadata.
    decoded: Vec<Pc>,
    pub outer_back_edges: Vec<esojit_interp::Jump>,
    pub unprofiled_branches: Vec<Pc>,
    /// The effort so far, in instructions, apart from that of making nodes.
    work: usize,
    /// Whether it would be dear to compile the region again.
    is_large: bool,
}

impl<'a> AbstractMachine<'a> {
    pub fn new(request: Request<'a>, trails: Option<&'a mut Jumps>, is_large: bool) -> Self {
        let mut graph = Graph::new(request.tuning.passes);
        let entry_anchors = Axis::ALL.map(|axis| axis.load_position(&mut graph));
        let mut machine = Self {
            at: CurrentOp { pc: request.entry.pc, op: None },
            request,
            trails,
            graph,
            state: State::new(entry_anchors),
            entry_anchors,
            checks: Vec::new(),
            usage: Usage::default(),
            views: ArrayViews::default(),

            exits: Vec::new(),
            loop_entries: FxHashMap::default(),
            jumps: Vec::new(),
            probability: Vec::new(),
            reads: 0,
            decoded: Vec::new(),
            outer_back_edges: Vec::new(),
            unprofiled_branches: Vec::new(),
            work: 0,
            is_large,
        };
        for base in [Field::StackBase, Field::CallsBase, Field::LoopsBase, Field::TapeBase] {
            machine.field(base);
        }
        machine
    }

    pub fn entry(&self) -> &EntryState<'a> {
        &self.request.entry
    }

    pub fn request(&self) -> &Request<'a> {
        &self.request
    }

    pub fn tuning(&self) -> &'a Tuning {
        self.request.tuning
    }

    pub fn is_enabled(&self, pass: Pass) -> bool {
        self.graph.is_enabled(pass)
    }

    pub fn cells(&self) -> CellKind {
        self.entry().program.rules.cells
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn graph_mut(&mut self) -> &mut Graph {
        &mut self.graph
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn state_mut(&mut self) -> &mut State {
        &mut self.state
    }

    /// For joins and loops, which put other values in the places of those that are held.
    pub fn state_and_graph(&mut self) -> (&mut State, &mut Graph) {
        (&mut self.state, &mut self.graph)
    }

    pub fn pc(&self) -> Pc {
        self.at.pc
    }

    /// How many cells the instruction that the path stands before takes from the stack.
    pub fn operands_of_next(&self) -> i64 {
        self.entry().program.ops.get(self.at.pc.index()).map_or(0, |op| op.pops() as i64)
    }

    /// How often a guess of this kind has failed at the current instruction.
    pub fn deopt_count(&self, cause: Cause) -> u8 {
        self.request.deopt_counts.count(self.at.pc, cause)
    }

    pub fn may_speculate(&self, cause: Cause) -> bool {
        self.deopt_count(cause) == 0
    }

    pub fn feedback(&self) -> Feedback {
        self.request.profile.feedback(self.at.pc)
    }

    /// The operation at `pc`, unless it is code on the stack that the machine would not notice being rewritten.
    fn fetch(&mut self, pc: Pc) -> Option<Op> {
        let op = self.entry().op_at(pc)?;
        if self.entry().program.image.is_some() {
            self.decoded.push(pc);
            let last_read = if let Op::PushAndSkip(_) = op { pc.next() } else { op.target().unwrap_or(pc).max(pc) };
            self.reads = self.reads.max(last_read.index() + 1);
        }
        Some(op)
    }

    /// Why to give up, if there is a reason. Translation has got as far as `reached`.
    pub fn bailout(&self, reached: Pc) -> Option<Bailout> {
        if self.graph.rough_size() > self.tuning().region_size {
            return Some(Bailout::TooLarge(reached));
        }
        if self.work() + FINISHING_WORK * self.graph.rough_size() > self.request.work_limit {
            return Some(Bailout::TooCostly);
        }
        self.entry().interrupt.load(Ordering::Relaxed).then_some(Bailout::Interrupted)
    }

    /// What the attempt has cost so far, in instructions and nodes.
    pub fn work(&self) -> usize {
        self.work + self.graph.rough_size()
    }

    /// Fetches the next instruction and counts its step.
    pub fn begin_instruction(&mut self) -> Flow<Op> {
        self.work += 1;
        self.trim();
        if self.state.work_since_safepoint > self.tuning().work_between_safepoints {
            self.safepoint();
        }
        let Some(op) = self.fetch(self.at.pc) else { return Err(self.leave(Cause::Unreached)) };
        if matches!(op, Op::LoadVariable | Op::StoreVariable | Op::LoadGlobal(_)) {
            self.work += self.request.profile.search_work();
        }
        self.check_breakpoint()?;
        if op != Op::End {
            if self.checked_steps() == 0 {
                self.check_steps();
            }
            self.spend_steps(1);
        }
        self.at.op = Some(op);
        Ok(op)
    }

    /// Finishes the current instruction, if there is one, and stands before `next`.
    pub fn advance(&mut self, next: Pc) {
        if self.at.op.is_some() {
            self.note_jump(self.at.pc, next);
        }
        self.finish_instruction(next);
    }

    /// As [`advance`](Self::advance), where the way to `next` is not the jump that is taken, if any is.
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

    fn mark_executed(&mut self) {
        let flag = self.request.coverage.zip(self.at.op).and_then(|(coverage, op)| coverage.flag_address(op));
        let Some(flag) = flag else { return };
        let address = self.graph.int(flag as i64);
        let one = self.graph.int(1);
        self.graph.store(Access::Coverage, address, 0, one);
    }
}
