//! Turns a stretch of stack IR into a graph, by running it abstractly.
//!
//! The abstract [`State`] says which *places* (stack cells, globals, …) are held in SSA values, in what form, and
//! with what facts. Instructions change that state and emit only what is left: `swap` emits nothing at all.
//!
//! Blocks are translated in program order, so a forward join sees all its predecessors. A loop header cannot: it
//! starts out assuming that the loop changes nothing. Each backward edge that shows otherwise weakens the assumption
//! in the [`Plan`], and the whole region is translated again, until one pass changes nothing.
//!
//! One rule holds for every instruction: all its guards come before its first change to the state. An exit can
//! then resume the interpreter at that very instruction.

mod aliasing;
mod bounds;
mod calls;
mod cells;
mod closed_form;
mod coverage;
mod cursor;
mod exits;
mod floats;
mod flow;
mod instruction;
mod integers;
mod io;
mod loops;
mod merge;
mod nan;
mod narrowing;
mod places;
mod plan;
mod stack;
mod state;
mod stores;
mod variables;

pub use coverage::Coverage;

use crate::exit::{Cause, Exit, Lessons};
use crate::graph::{Block, Graph, Value};
use crate::native::Field;
use crate::profile::Profile;
use crate::tuning::LAST_PASS;
use bounds::Check;
use esojit_interp::Machine;
use esojit_interp::ir::{CellKind, Op, Pc};
use exits::Snapshot;
use loops::OpenLoop;
use plan::{Key, Path, Plan};
use rustc_hash::{FxHashMap, FxHashSet};
use state::{Axis, Form, Operand, Place, Position, State};
use std::collections::BTreeMap;
use std::convert::Infallible;
use std::ops::Range;

/// All that translation draws on. The region is entered at `machine.pc`, and the machine's values serve as hints.
pub struct Request<'a, 'm> {
    pub machine: &'a mut Machine<'m>,
    pub profile: &'a mut Profile,
    pub lessons: &'a Lessons,
    pub coverage: Option<&'a Coverage>,
    pub addresses_bottom: bool,
    pub prompt_interrupts: bool,
}

pub struct Translation {
    pub graph: Graph,
    pub exits: Vec<Exit>,
    /// How many words of a self-hosted program the code was read from.
    pub reads: usize,
}

/// `None` if the passes do not settle, or the run is interrupted.
pub fn translate(mut request: Request, extent: Range<Pc>) -> Option<Translation> {
    let entry = request.machine.pc;
    let pinned = request.addresses_bottom && request.lessons.count(entry, Cause::Depth) == 0;
    let mut plan = Plan::new(extent, request.profile.loops(), pinned);
    plan.foresee_tape_moves(&request.machine.program.ops);
    while plan.pass <= LAST_PASS {
        let mut translator = Translator::new(&mut request, &mut plan);
        translator.translate_region();
        if !translator.plan.has_changed() {
            return Some(translator.finish());
        }
        request.machine.streams.check_interrupt().ok()?;
        plan.start_next_pass(entry);
    }
    debug_assert!(plan.pass <= LAST_PASS, "the passes over {entry} do not settle");
    None
}

/// Control has left the current block, so the rest of the instruction is not to be translated.
struct Ended;

type Flow<T = ()> = Result<T, Ended>;

/// An open block and its state, on the way to a join.
struct Edge {
    block: Block,
    state: State,
}

/// Where translation stands.
#[derive(Clone)]
struct Point {
    pc: Pc,
    path: Path,
    /// The instruction at `pc`, from when its step is counted until it is done.
    op: Option<Op>,
}

/// One pass over a region.
struct Translator<'t, 'a, 'm> {
    request: &'t mut Request<'a, 'm>,
    plan: &'t mut Plan,
    cells: CellKind,
    graph: Graph,
    state: State,
    at: Point,
    /// Each axis's position when the region was entered.
    entry_anchors: [Value; Axis::COUNT],
    pending: BTreeMap<Key, Vec<Edge>>,
    /// Ways out of loops that constants have ruled out, perhaps too soon.
    folded_ways: Vec<(Key, Edge)>,
    started: FxHashMap<Key, Option<OpenLoop>>,
    checks: Vec<Check>,
    /// The cells that were read from memory, by anchor and offset.
    misses: FxHashSet<(Value, i64)>,
    /// Exits whose write-back is yet to be emitted. Only the last pass gets that far.
    deferred: Vec<(Block, Snapshot, Exit)>,
    exits: Vec<Exit>,
    reads: usize,
    /// Counts accesses to places, to tell which was used least recently.
    clock: u32,
    /// Whether a window may have been outgrown.
    holds_more: bool,
}

impl<'t, 'a, 'm> Translator<'t, 'a, 'm> {
    fn new(request: &'t mut Request<'a, 'm>, plan: &'t mut Plan) -> Self {
        let mut graph = Graph::new();
        let entry_anchors = Axis::ALL.map(|axis| axis.load_position(&mut graph));
        Self {
            cells: request.machine.program.rules.cells,
            at: Point { pc: request.machine.pc, path: Path::new(), op: None },
            request,
            plan,
            graph,
            state: State::new(entry_anchors),
            entry_anchors,
            pending: BTreeMap::new(),
            folded_ways: Vec::new(),
            started: FxHashMap::default(),
            checks: Vec::new(),
            misses: FxHashSet::default(),
            deferred: Vec::new(),
            exits: Vec::new(),
            reads: 0,
            clock: 0,
            holds_more: false,
        }
    }

    fn translate_region(&mut self) {
        if self.specialise_on_entry().is_ok() {
            self.transfer(self.key(self.at.pc));
        }
        while let Some((key, edges)) = self.pending.pop_first() {
            let Err(Ended) = self.translate_block(key, edges);
            if self.plan.has_changed() {
                for (key, edge) in self.folded_ways.drain(..).filter(|(key, _)| !self.started.contains_key(key)) {
                    self.pending.entry(key).or_default().push(edge);
                }
            }
        }
    }

    /// Where instructions count from the bottom of the stack, a constant depth turns them into renamings.
    fn specialise_on_entry(&mut self) -> Flow {
        for base in [Field::StackBase, Field::CallsBase, Field::LoopsBase, Field::TapeBase] {
            self.field(base);
        }
        if self.plan.pinned {
            let depth = self.graph.int(self.request.machine.stack.depth() as i64);
            self.guess_equal(self.entry_anchors[Axis::Data as usize], depth, Cause::Depth)?;
            *self.state.position_mut(Axis::Data) = Position::at(depth);
        }
        if self.cells == CellKind::Tagged { self.specialise_on_cursor() } else { Ok(()) }
    }

    fn translate_block(&mut self, key: Key, edges: Vec<Edge>) -> Flow<Infallible> {
        self.at = Point { pc: key.pc(), path: key.path(), op: None };
        self.merge(edges)?;
        if key.is_latch() {
            self.started.insert(key, None);
            return Err(self.repeat_loop());
        }
        let open_loop = if self.plan.is_header(&key) { Some(self.open_loop(&key)?) } else { None };
        self.started.insert(key, open_loop);
        loop {
            self.instruction()?;
            let next = self.at.pc.next();
            if self.plan.is_join(next) || !self.covers(next) {
                return Err(self.goto(next));
            }
            self.advance(next);
        }
    }

    fn finish(mut self) -> Translation {
        self.emit_checks();
        self.emit_exits();
        Translation { graph: self.graph, exits: self.exits, reads: self.reads }
    }

    /// How often a guess of this kind has failed at the current instruction.
    fn lessons(&self, cause: Cause) -> u8 {
        self.request.lessons.count(self.at.pc, cause)
    }

    fn may_guess(&self, cause: Cause) -> bool {
        self.lessons(cause) == 0
    }

    fn seen(&self) -> crate::profile::Seen {
        self.request.profile.seen(self.at.pc)
    }
}
