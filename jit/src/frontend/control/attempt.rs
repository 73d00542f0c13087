//! One attempt to translate a region, block by block. Its jumps are in [`jumps`](super::jumps), and its calls in
//! [`calls`](super::calls).

use super::closed_loops::ClosedLoop;
use super::headers::{self, OpenLoop};
use super::jump_threading::JumpThreader;
use super::plan::{BlockKey, InlineStack, Plan};
use super::{dead_stores, entry, finite_loops, merge};
use crate::deopt::Cause;
use crate::frontend::machine::{AbstractMachine, Edge, Ended, Flow, Step, counting, eviction, triggers};
use crate::frontend::ops::{self, Next};
use crate::frontend::{Bailout, Request};
use crate::ssa::{Value, rough_size};
use esojit_interp::Jumps;
use esojit_interp::ir::{Op, Pc};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::sync::atomic::Ordering;

/// The optimiser and the backend take about this much work for each unit of a graph's rough size.
pub const OPTIMISER_WORK: usize = 1;
const BACKEND_WORK: usize = 5;
/// An instruction mostly renames values or folds constants, which takes a fraction of the work of making a node.
const INSTRUCTIONS_PER_UNIT: usize = 5;
/// A call starts two blocks, which the graph does not show if the call is inlined.
const CALL_WORK: usize = 6;
/// Each location that a loop carries takes about this much work, at the header and the back edge together.
const CARRYING_WORK: usize = 3;

pub struct Attempt<'p, 'a> {
    pub machine: AbstractMachine<'a>,
    pub plan: &'p mut Plan,
    pub inline_stack: InlineStack,
    /// The edges to blocks that are yet to be translated.
    pub pending: BTreeMap<BlockKey, Vec<Edge>>,
    /// The loop exits that constant folding has ruled out, perhaps too soon.
    pub folded_edges: Vec<(BlockKey, Edge)>,
    /// The blocks that have been translated. A loop header has what its back edges must match.
    pub started: FxHashMap<BlockKey, Option<OpenLoop>>,
    /// For each header, the condition on which the last branch to it jumps.
    pub loop_tests: FxHashMap<BlockKey, Value>,
    pub open_returns: Vec<OpenReturn>,
    threader: JumpThreader,
    /// The instructions that have been translated.
    translated: usize,
    /// The work that neither they nor the graph show.
    surcharge: usize,
    bailout: Option<Bailout>,
}

/// The path on which a return has matched none of the return addresses that were known by then.
pub struct OpenReturn {
    pub edge: Edge,
    pub address: Value,
    pub tested: BTreeSet<Pc>,
}

impl<'p, 'a> Attempt<'p, 'a> {
    pub fn new(request: Request<'a>, trails: Option<&'a mut Jumps>, plan: &'p mut Plan) -> Self {
        Self {
            machine: AbstractMachine::new(request, trails),
            plan,
            inline_stack: InlineStack::new(),
            pending: BTreeMap::new(),
            folded_edges: Vec::new(),
            started: FxHashMap::default(),
            loop_tests: FxHashMap::default(),
            open_returns: Vec::new(),
            threader: JumpThreader::default(),
            translated: 0,
            surcharge: 0,
            bailout: None,
        }
    }

    pub fn run(&mut self) -> Result<(), Bailout> {
        for edge in entry::paths(&mut self.machine) {
            self.machine.resume(edge);
            if entry::speculate(&mut self.machine, self.plan).is_ok() {
                self.transfer(self.key(self.machine.pc()));
            }
        }
        while let Some((key, edges)) = self.next_block() {
            for group in self.threader.groups(&self.machine, self.plan, &key, edges) {
                let Err(Ended) = self.block(key.clone(), group);
            }

            self.bailout.map_or(Ok(()), Err)?;
        }
        self.close_returns();
        if self.plan.has_changed() {
            self.plan.note_elements(&self.machine.usage.elements);
        }
        Ok(())
    }

    /// What the attempt has cost so far, in instructions and nodes.
    pub fn work(&self) -> usize {
        let searched = self.machine.usage.set_once_queries * self.machine.request.profile.search_work();
        (self.translated + searched) / INSTRUCTIONS_PER_UNIT + self.surcharge + rough_size(&self.machine.graph)
    }

    pub fn key(&self, pc: Pc) -> BlockKey {
        BlockKey::new(&self.inline_stack, pc)
    }

    pub fn covers(&self, pc: Pc) -> bool {
        self.plan.covers(&self.inline_stack, pc)
    }

    fn next_block(&mut self) -> Option<(BlockKey, Vec<Edge>)> {
        if self.plan.has_changed() {
            for (key, edge) in self.folded_edges.drain(..).filter(|(key, _)| !self.started.contains_key(key)) {
                self.pending.entry(key).or_default().push(edge);
            }
        }
        if self.pending.is_empty() {
            self.reopen_returns();
        }
        self.pending.pop_first()
    }

    fn block(&mut self, key: BlockKey, edges: Vec<Edge>) -> Flow<Infallible> {
        self.inline_stack = key.inline_stack();
        let unwanted = self.plan.unwanted_at(&self.machine.request, &key);
        // A whole program's variables would otherwise be carried through all of its cases.
        let preloads = !self.is_in_dispatch_loop(key.pc());
        merge::merge(&mut self.machine, key.pc(), &unwanted, preloads, edges)?;

        if key.is_latch() {
            let open_loop = self.started.get(&self.key(key.pc())).and_then(Option::as_ref);
            finite_loops::end_iteration(&mut self.machine, self.plan, open_loop);
            self.started.insert(key, None);
            return Err(self.continue_here());
        }
        let open_loop = self.plan.is_header(&key).then(|| headers::open_loop(&mut self.machine, self.plan, &key));
        self.surcharge += self.plan.summaries.get(&key).map_or(0, |summary| CARRYING_WORK * summary.locations.len());
        self.started.insert(key, open_loop.transpose()?);
        self.translate_tree()?;
        self.straight_line()
    }

    /// Translates instructions up to the end of the block.
    pub(super) fn straight_line(&mut self) -> Flow<Infallible> {
        loop {
            self.surcharge += self.plan.decision_trees.take_work();
            self.bailout = self.bailout.or_else(|| self.reason_to_bail_out());
            if self.bailout.is_some() {
                return Err(Ended);
            }
            let from = self.machine.pc();
            let next = self.instruction()?;
            self.machine.advance(next);
            if self.plan.is_merge(next) || !self.covers(next) {
                self.thread_dispatch(from)?;
                return Err(self.continue_here());
            }
            self.translate_tree()?;
        }
    }

    fn reason_to_bail_out(&self) -> Option<Bailout> {
        let request = &self.machine.request;
        let size = rough_size(&self.machine.graph);
        if size > request.tuning.region_size {
            return Some(Bailout::TooLarge(self.inline_stack.first().copied().unwrap_or(self.machine.pc())));
        }
        if self.work() + OPTIMISER_WORK * size + BACKEND_WORK * size.saturating_sub(request.prepaid_size)
            > request.work_limit
        {
            return Some(Bailout::TooCostly);
        }
        request.entry.interrupt.load(Ordering::Relaxed).then_some(Bailout::Interrupted)
    }

    /// Returns the instruction that control falls through to.
    fn instruction(&mut self) -> Flow<Pc> {
        dead_stores::forget_newly_dead_globals(&mut self.machine, &self.inline_stack);
        let op = self.begin_instruction()?;
        let mut following = self.machine.pc().next();
        let next = match ClosedLoop::find(&self.machine, self.plan, op) {
            Some(closed) => {
                following = closed.end;
                closed.translate(&mut self.machine).map(|()| Next::Following)
            }
            None => ops::translate(&mut Step::new(&mut self.machine), op),
        };
        self.follow_jumps();
        match next? {
            Next::Following => {}
            Next::Jump(target) => return Err(self.goto(target)),
            Next::Branch(branch) => self.branch(&branch)?,
            Next::Call(function) => {
                self.surcharge += CALL_WORK;
                return Err(self.call(function));
            }
            Next::Return => match self.return_from_function()? {},
        }
        Ok(following)
    }

    /// Fetches the next instruction and counts its step.
    fn begin_instruction(&mut self) -> Flow<Op> {
        let machine = &mut self.machine;
        self.translated += 1;
        eviction::trim(machine);
        if machine.state.work_since_safepoint > machine.request.tuning.work_between_safepoints {
            machine.safepoint();
        }
        let Some(op) = machine.fetch(machine.pc()) else { return Err(machine.leave(Cause::Unreached)) };
        if matches!(op, Op::LoadVariable | Op::StoreVariable) {
            self.surcharge += machine.request.profile.search_work() / INSTRUCTIONS_PER_UNIT;
        }
        triggers::check_breakpoint(machine)?;
        if op != Op::End {
            if counting::checked_steps(machine) == 0 {
                counting::check_steps(machine);
            }
            counting::spend_steps(machine, 1);
        }
        machine.begin_instruction(op);
        Ok(op)
    }
}
