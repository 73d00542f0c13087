//! The shape of a region: which blocks it has, where they join, and what goes round its loops.
//!
//! Blocks are translated in program order, so a forward join sees all its predecessors. A loop header cannot: it
//! starts out assuming that the loop changes nothing. Each backward edge that shows otherwise weakens the assumption
//! in the [`Plan`], and the whole region is translated again, until one [`Attempt`] changes nothing. Late passes
//! weaken more at a time, and the last assumes nothing, so every region settles.

mod back_edges;
mod calls;
mod counters;
mod dead_stores;
mod headers;
mod jump_threading;
mod jumps;
mod merge;
mod plan;
mod superinstructions;
mod survey;

use super::machine::{AbstractMachine, Edge, Ended, Flow, NameSet};
use super::ops::{self, Next};
use super::request::{Bailout, Request, Translation};
use crate::config::Pass;
use crate::deopt::Cause;
use crate::ssa::Value;
use calls::OpenReturn;
use esojit_interp::Jumps;
use esojit_interp::ir::{CellKind, Pc};
use headers::OpenLoop;
use plan::{BlockKey, InlineStack, Plan};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::convert::Infallible;

use survey::Survey;

/// The optimiser takes about as long as so many attempts.
const OPTIMISER_WORK: usize = 2;

/// Returns the outcome, and the work that it took, in instructions and nodes.
pub fn translate(mut request: Request, mut trails: Option<&mut Jumps>) -> (Result<Translation, Bailout>, usize) {
    let entry = request.entry.pc;
    let mut plan = first_plan(&request);
    let work_limit = request.work_limit;
    let mut work = 0;
    loop {
        let mut attempt = Attempt::new(request, trails.as_deref_mut(), &mut plan);
        let outcome = attempt.run();
        let machine = attempt.machine;
        work += machine.work();
        if let Err(bailout) = outcome {
            return (Err(bailout), work);
        }
        if !plan.has_changed() {
            work += OPTIMISER_WORK * machine.graph().rough_size();
            let translation = machine.finish(plan.translated_code(), plan.attempt);
            if cfg!(debug_assertions) || request.is_checked {
                assert_eq!(crate::ssa::verify(&translation.graph), Ok(()), "{}", translation.graph);
            }
            return (Ok(translation), work);
        }
        request.work_limit = work_limit.saturating_sub(work);
        plan.start_next_attempt(entry);
    }
}

fn first_plan(request: &Request) -> Plan {
    let program = request.entry.program;
    let has_constant_depth =
        request.analysis.addresses_bottom && request.deopt_counts.count(request.entry.pc, Cause::Depth) == 0;
    let mut plan = Plan::new(request.bounds.clone(), request.profile.loops(), has_constant_depth, *request.tuning);
    let large = request.tuning.large_region_ops;
    plan.is_large = crate::tiering::selection::length_with_calls(request.bounds, program, large) >= large;
    plan.note_tape_moves(&program.ops);
    plan.has_short_tape = plan.walks_the_tape() && request.entry.tape_length <= request.tuning.short_tape;
    plan
}

/// One pass over a region.
struct Attempt<'p, 'a> {
    machine: AbstractMachine<'a>,
    plan: &'p mut Plan,
    /// The inlined calls that lead to the current instruction.
    inline_stack: InlineStack,
    /// The edges to blocks that are yet to be translated.
    pending: BTreeMap<BlockKey, Vec<Edge>>,
    /// Ways out of loops that constants have ruled out, perhaps too soon.
    folded_edges: Vec<(BlockKey, Edge)>,
    started: FxHashMap<BlockKey, Option<OpenLoop>>,
    /// The condition on which the last branch to each header jumps.
    loop_tests: FxHashMap<BlockKey, Value>,
    open_returns: Vec<OpenReturn>,
    /// The join at which two depths were first kept apart, while they are.
    apart_since: Option<Pc>,
    survey: Survey,
    bailout: Option<Bailout>,
}

impl<'p, 'a> Attempt<'p, 'a> {
    fn new(request: Request<'a>, trails: Option<&'a mut Jumps>, plan: &'p mut Plan) -> Self {
        Self {
            machine: AbstractMachine::new(request, trails, plan.is_large),
            plan,
            inline_stack: InlineStack::new(),
            pending: BTreeMap::new(),
            folded_edges: Vec::new(),
            started: FxHashMap::default(),
            loop_tests: FxHashMap::default(),
            open_returns: Vec::new(),
            apart_since: None,
            survey: Survey::default(),
            bailout: None,
        }
    }

    fn run(&mut self) -> Result<(), Bailout> {
        if self.specialise_on_entry().is_ok() {
            self.transfer(self.key(self.machine.pc()));
        }
        while let Some((key, edges)) = self.next_block() {
            self.survey.start_block(key.clone());
            self.inline_stack = key.inline_stack();
            for group in self.groups(&key, edges) {
                let Err(Ended) = self.block(key.clone(), group);
            }
            self.survey.end_block(self.machine.take_read_first());
            self.bailout.map_or(Ok(()), Err)?;
        }
        self.close_returns();
        if self.plan.has_changed() {
            if self.machine.is_enabled(Pass::DeadLoads) {
                self.survey.solve(&mut self.plan.live);
            }
            self.plan.elements = self.plan.elements.union(self.machine.elements());
        }
        Ok(())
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

    fn specialise_on_entry(&mut self) -> Flow {
        if self.plan.has_constant_depth {
            self.machine.specialise_on_depth()?;
        }
        if self.plan.has_short_tape {
            self.machine.specialise_on_short_tape()?;
        }
        self.machine.specialise_on_byte_tape()?;
        if self.machine.cells() == CellKind::Tagged { self.machine.specialise_on_cursor() } else { Ok(()) }
    }

    fn block(&mut self, key: BlockKey, edges: Vec<Edge>) -> Flow<Infallible> {
        self.inline_stack = key.inline_stack();
        merge::merge(&mut self.machine, key.pc(), self.plan.live_at(&key), edges)?;
        self.machine.state_mut().written = NameSet::default();
        if key.is_latch() {
            self.started.insert(key, None);
            return Err(self.repeat_loop());
        }
        let open_loop = if self.plan.is_header(&key) { Some(self.open_loop(&key)?) } else { None };
        self.started.insert(key, open_loop);
        loop {
            self.check_budget()?;
            let next = self.instruction()?;
            self.machine.advance(next);
            if self.plan.is_join(next) || !self.covers(next) {
                return Err(self.continue_here());
            }
        }
    }

    fn check_budget(&mut self) -> Flow {
        let reached = self.inline_stack.first().copied().unwrap_or(self.machine.pc());
        self.bailout = self.machine.bailout(reached);
        if self.bailout.is_some() { Err(Ended) } else { Ok(()) }
    }

    /// Returns the instruction that control falls through to.
    fn instruction(&mut self) -> Flow<Pc> {
        self.forget_newly_dead_globals();
        let op = self.machine.begin_instruction()?;
        let mut following = self.machine.pc().next();
        let next = match self.superinstruction_at(op) {
            Some(superinstruction) => {
                following = superinstruction.end;
                superinstruction
                    .translate(&mut self.machine.step())
                    .inspect(|_| self.machine.finish_instruction(following))
            }
            None => ops::translate(&mut self.machine.step(), op),
        };
        self.follow_jumps();
        match next? {
            Next::Following => {}
            Next::Jump(target) => return Err(self.goto(target)),
            Next::Branch(branch) => self.branch(&branch)?,
            Next::Call(function) => return Err(self.call(function)),
            Next::Return => match self.return_from_function()? {},
        }
        Ok(following)
    }
}
