//! What one attempt at a region hands on to the next.

use super::counters::CounterBound;
use crate::config::Tuning;
use crate::deopt::Cause;
use crate::frontend::Request;
use crate::frontend::decision_trees::DecisionTrees;
use crate::frontend::machine::{Axis, Location, NameSet, Repr};
use crate::frontend::ops::Iteration;
use crate::ssa::Facts;
use esojit_interp::analysis::length;
use esojit_interp::ir::{CellKind, Op, Pc};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

/// Another entry slows the search for a fixed point as much as this many instructions do.
const OPS_PER_ENTRY: usize = 100;

/// The inlined calls that lead to an instruction, outermost first.
pub type InlineStack = SmallVec<[Pc; 10]>;

/// Names a block of the region. Keys sort in the order in which blocks are translated.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockKey {
    /// The inline stack, followed by an instruction.
    sites: InlineStack,
    /// For a *latch*, the header of its loop. A latch merges all of a loop's back edges, and comes after its last
    /// instruction.
    latch_of: Option<Reverse<Pc>>,
}

impl BlockKey {
    pub fn new(inline_stack: &[Pc], pc: Pc) -> Self {
        Self { sites: inline_stack.iter().copied().chain([pc]).collect(), latch_of: None }
    }

    pub fn latch(inline_stack: &[Pc], header: Pc, last: Pc) -> Self {
        Self { latch_of: Some(Reverse(header)), ..Self::new(inline_stack, last) }
    }

    pub fn is_latch(&self) -> bool {
        self.latch_of.is_some()
    }

    /// The instruction that runs next.
    pub fn pc(&self) -> Pc {
        self.latch_of.map_or(self.sites[self.sites.len() - 1], |Reverse(header)| header)
    }

    pub fn inline_stack(&self) -> InlineStack {
        self.sites[..self.sites.len() - 1].into()
    }
}

/// What a loop is known to do.
#[derive(Clone, Default)]
pub struct LoopSummary {
    /// The axes whose position differs from one iteration to the next.
    pub moves: [bool; Axis::COUNT],
    /// The axes on which some back edge has not passed the bounds checks that came before the loop.
    pub unchecked: [bool; Axis::COUNT],
    /// The counts that [`Tuning::widening_limits`] bounds.
    pub widenings: [u32; 3],
    /// Cells are named by their distance from the position.
    pub locations: BTreeMap<Location, Carried>,
}

impl LoopSummary {
    pub fn moves(&self, axis: Axis) -> bool {
        self.moves[axis as usize]
    }

    /// A summary that fits any back edge on which nothing is cached.
    pub fn general(request: &Request) -> Self {
        Self { moves: Axis::ALL.map(|axis| request.uses(axis)), unchecked: [true; Axis::COUNT], ..Self::default() }
    }
}

/// How a loop carries one location.
#[derive(Clone, Copy, Default)]
pub struct Carried {
    /// The loop uses it, so it is loaded in the preheader.
    pub is_used: bool,
    /// Some iteration leaves it uncached, so it is evicted in the preheader.
    pub stays_in_memory: bool,
    /// Every iteration writes it back, so that is done in the preheader too.
    pub is_flushed: bool,
    pub varies: bool,
    pub dirty: bool,
    /// The representation to convert it to, if not the one in which it arrives.
    pub repr: Option<Repr>,
    pub facts: Option<Facts>,
    /// This gives a better range than widening would find.
    pub bound: Option<CounterBound>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    None,
    /// Something was learned about values.
    Values,
    /// Something was learned about blocks or cached locations, so what was learned about values may be too pessimistic.
    Shape,
}

pub struct Plan {
    pub attempt: u32,
    /// Whether the stack's depth on entry is speculated to be a constant.
    pub has_constant_depth: bool,
    pub summaries: FxHashMap<BlockKey, LoopSummary>,
    /// For each function, the return addresses that this region pushes.
    pub continuations: BTreeMap<Pc, BTreeSet<Pc>>,
    /// Whether each call is inlined. That is decided once, so that the attempts converge.
    pub inlined: FxHashMap<BlockKey, bool>,
    pub inline_budget: usize,
    pub inlined_code: FxHashSet<Range<Pc>>,
    /// For each loop that has been analysed, its iteration if that has a closed form.
    pub closed_forms: FxHashMap<Pc, Option<Rc<Iteration>>>,
    pub decision_trees: DecisionTrees,
    /// Whether the region has so many loops that run into one another that finding out what they could carry would take
    /// longer than it is worth.
    is_tangled: bool,
    /// Whether the tape is speculated to be short.
    pub has_short_tape: bool,
    /// The variables that computed names reach too. They are not worth caching from block to block.
    elements: Rc<FxHashSet<i64>>,
    /// The region's own code, followed by that of the functions that it calls.
    code: Vec<Range<Pc>>,
    called_budget: usize,
    merges: FxHashSet<Pc>,
    /// The last backward jump to each header.
    last_jumps: FxHashMap<Pc, Pc>,
    change: Change,
    tuning: Tuning,
}

impl Plan {
    pub fn new(request: &Request, counts_jumps: bool) -> Self {
        let Request { code, entry, tuning, .. } = *request;
        let has_constant_depth = request.analysis.addresses_bottom && request.deopt_count(entry.pc, Cause::Depth) == 0;
        let mut plan = Self {
            attempt: 1,
            has_constant_depth,
            summaries: FxHashMap::default(),
            continuations: BTreeMap::new(),
            inlined: FxHashMap::default(),
            inline_budget: tuning.inline_budget,
            inlined_code: FxHashSet::default(),
            closed_forms: FxHashMap::default(),
            decision_trees: DecisionTrees::new(counts_jumps),
            is_tangled: false,
            has_short_tape: false,
            elements: Rc::default(),
            code: vec![code.clone()],
            called_budget: tuning.called_ops,
            merges: FxHashSet::default(),
            last_jumps: FxHashMap::default(),
            change: Change::None,
            tuning: *tuning,
        };
        plan.note_loops_in(code.clone(), request);
        request.profile.loops().enclosing(code.start).for_each(|outer| plan.decision_trees.examine(request, outer));
        let is_unstructured =
            plan.decision_trees.has_dispatch_loop() || request.profile.loops().overlap_in(code.clone());
        let is_long = length(code) + OPS_PER_ENTRY * (request.entries.len() - 1) >= tuning.tangled_ops;
        // Decimal's instructions are slow unless the depth and the cursor are known.
        plan.is_tangled = is_unstructured && is_long && entry.program.rules.cells != CellKind::Tagged;
        plan.note_tape_moves(&entry.program.ops);
        plan.has_short_tape = plan.walks_the_tape() && entry.tape_length <= tuning.short_tape && !request.is_generic();
        plan
    }

    /// Notes the loops in `code`. It would otherwise take an attempt to find each.
    pub fn note_loops_in(&mut self, code: Range<Pc>, request: &Request) {
        for &found in request.profile.loops().starting_in(code) {
            self.decision_trees.examine(request, found);
            self.last_jumps.entry(found.header).or_insert(found.last_jump());
            self.merges.insert(found.header);
        }
    }

    pub fn note(&mut self, change: Change) {
        self.change = self.change.max(change);
    }

    pub fn has_changed(&self) -> bool {
        self.change != Change::None && !self.is_last_attempt()
    }

    /// The last attempt carries nothing round a loop, and leaves the region by any edge that it had not expected.
    pub fn is_last_attempt(&self) -> bool {
        self.attempt >= self.tuning.last_attempt
    }

    pub fn carries_nothing(&self) -> bool {
        self.is_tangled || self.is_last_attempt()
    }

    /// The globals and variables that are not worth caching at the start of a block.
    pub fn unwanted_at(&self, request: &Request, key: &BlockKey) -> NameSet {
        let dead = request.analysis.dead_globals(request.entry.program, &key.inline_stack(), key.pc());
        NameSet { globals: dead, variables: Rc::clone(&self.elements) }
    }

    pub fn note_elements(&mut self, names: &FxHashSet<i64>) {
        Rc::make_mut(&mut self.elements).extend(names);
    }

    pub fn start_next_attempt(&mut self, entry: Pc) {
        // A loop that changes the depth will seldom be entered at the same depth again.
        let entry = self.summaries.get(&BlockKey::new(&[], entry));
        self.has_constant_depth &= !entry.is_some_and(|summary| summary.moves(Axis::Data));
        if self.change == Change::Shape && self.attempt < self.tuning.last_caching_attempt {
            self.summaries.values_mut().for_each(|summary| summary.widenings = [0; 3]);
            for (location, carried) in self.summaries.values_mut().flat_map(|summary| &mut summary.locations) {
                carried.repr = None;
                carried.facts = None;
                carried.bound = carried.bound.filter(|_| location.is_on(Axis::Tape));
            }
        }
        self.attempt += 1;
        self.change = Change::None;
    }

    /// Whether the region takes in the instruction. It takes in all of an inlined function.
    pub fn covers(&self, inline_stack: &[Pc], pc: Pc) -> bool {
        !inline_stack.is_empty() || self.code.iter().any(|code| code.contains(&pc))
    }

    /// The region's code, with the functions that are inlined.
    pub fn translated_code(&self) -> Vec<Range<Pc>> {
        self.code.iter().chain(&self.inlined_code).cloned().collect()
    }

    /// Takes a function into the region if it fits. Returns whether the region has it.
    pub fn cover(&mut self, function: Range<Pc>) -> bool {
        let ops = length(&function);
        if !self.code.contains(&function) && ops <= self.called_budget {
            self.called_budget -= ops;
            self.code.push(function.clone());
            self.note(Change::Shape);
        }
        self.code.contains(&function)
    }

    pub fn is_merge(&self, pc: Pc) -> bool {
        self.merges.contains(&pc)
    }

    pub fn note_merge(&mut self, pc: Pc) {
        self.merges.insert(pc);
    }

    pub fn is_header(&self, key: &BlockKey) -> bool {
        self.last_jumps.contains_key(&key.pc()) || self.summaries.contains_key(key)
    }

    pub fn last_jump_to(&self, header: Pc) -> Option<Pc> {
        self.last_jumps.get(&header).copied()
    }

    pub fn leaves_a_loop(&self, from: Pc, to: Pc) -> bool {
        self.last_jumps.iter().any(|(&header, &last)| (header..=last).contains(&from) && to > last)
    }

    fn walks_the_tape(&self) -> bool {
        self.summaries.values().any(|summary| summary.moves(Axis::Tape))
    }

    /// Notes the loops whose text shows that they move the tape, or that they hold a loop that does. The attempts would
    /// find each only after the one before it.
    fn note_tape_moves(&mut self, ops: &[Op]) {
        let start = self.code[0].start;
        let own_ops = ops.get(start.index()..self.code[0].end.index()).unwrap_or_default();
        let move_head = |head: &mut i32, &op: &Op| {
            *head += i32::from(op == Op::TapeRight) - i32::from(op == Op::TapeLeft);
            Some(*head)
        };
        let heads: Vec<i32> = std::iter::once(0).chain(own_ops.iter().scan(0, move_head)).collect();
        let head_at = |pc: Pc| heads.get(pc.index() - start.index());
        let is_unbalanced =
            |&(&header, &last): &(&Pc, &Pc)| head_at(last).is_some_and(|end| Some(end) != head_at(header));
        let unbalanced: BTreeSet<Pc> =
            self.last_jumps.iter().filter(is_unbalanced).map(|(&header, _)| header).collect();
        for (&header, &last) in &self.last_jumps {
            if unbalanced.range(header..=last).next().is_some() {
                self.summaries.entry(BlockKey::new(&[], header)).or_default().moves[Axis::Tape as usize] = true;
            }
        }
    }

    /// Records a backward jump, and returns the last one to the same header.
    pub fn note_backward_jump(&mut self, header: Pc, jump: Pc) -> Pc {
        if self.last_jumps.get(&header).is_none_or(|&last| last < jump) {
            self.last_jumps.insert(header, jump);
            self.note_merge(header);
            self.note(Change::Shape);
        }
        self.last_jumps[&header]
    }
}
