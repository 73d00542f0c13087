//! The shape of a region: which blocks it has, where they join, and what goes round its loops.
//!
//! Blocks are translated in program order, so a forward join sees all its predecessors. A loop header cannot: it
//! starts out assuming that the loop changes nothing. Each backward edge that shows otherwise weakens the assumption
//! in the [`Plan`], and the whole region is translated again, until one [`Pass`] changes nothing.

mod calls;
mod flow;
mod fusion;
mod loops;
mod merge;
mod plan;

use super::machine::{AbstractMachine, Edge, Ended, Flow};
use super::ops::{self, Next};
use super::request::{Request, Translation};
use crate::exit::Cause;
use esojit_interp::ir::{CellKind, Pc};
use loops::OpenLoop;
use plan::{Key, Path, Plan};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::convert::Infallible;
use std::ops::Range;

/// `None` if the passes do not settle, or the run is interrupted.
pub fn translate(mut request: Request, extent: Range<Pc>) -> Option<Translation> {
    let entry = request.machine.pc;
    let pinned = request.addresses_bottom && request.lessons.count(entry, Cause::Depth) == 0;
    let mut plan = Plan::new(extent, request.profile.loops(), pinned, *request.tuning);
    plan.foresee_tape_moves(&request.machine.program.ops);
    while plan.pass <= request.tuning.last_pass {
        let machine = Pass::new(request.reborrow(), &mut plan).run();
        if !plan.has_changed() {
            let translation = machine.finish();
            debug_assert_eq!(crate::graph::verify(&translation.graph), Ok(()), "{}", translation.graph);
            return Some(translation);
        }
        request.machine.streams.check_interrupt().ok()?;
        plan.start_next_pass(entry);
    }
    debug_assert!(plan.pass <= request.tuning.last_pass, "the passes over {entry} do not settle");
    None
}

/// One pass over a region.
struct Pass<'p, 'a, 'm> {
    machine: AbstractMachine<'a, 'm>,
    plan: &'p mut Plan,
    /// The inlined calls that lead to the current instruction.
    path: Path,
    /// The edges to blocks that are yet to be translated.
    pending: BTreeMap<Key, Vec<Edge>>,
    /// Ways out of loops that constants have ruled out, perhaps too soon.
    folded_ways: Vec<(Key, Edge)>,
    started: FxHashMap<Key, Option<OpenLoop>>,
}

impl<'p, 'a, 'm> Pass<'p, 'a, 'm> {
    fn new(request: Request<'a, 'm>, plan: &'p mut Plan) -> Self {
        Self {
            machine: AbstractMachine::new(request),
            plan,
            path: Path::new(),
            pending: BTreeMap::new(),
            folded_ways: Vec::new(),
            started: FxHashMap::default(),
        }
    }

    fn run(mut self) -> AbstractMachine<'a, 'm> {
        if self.specialise_on_entry().is_ok() {
            self.transfer(self.key(self.machine.pc()));
        }
        while let Some((key, edges)) = self.pending.pop_first() {
            let Err(Ended) = self.block(key, edges);
            if self.plan.has_changed() {
                for (key, edge) in self.folded_ways.drain(..).filter(|(key, _)| !self.started.contains_key(key)) {
                    self.pending.entry(key).or_default().push(edge);
                }
            }
        }
        self.machine
    }

    fn specialise_on_entry(&mut self) -> Flow {
        if self.plan.pinned {
            self.machine.specialise_on_depth()?;
        }
        if self.machine.cells() == CellKind::Tagged { self.machine.specialise_on_cursor() } else { Ok(()) }
    }

    fn block(&mut self, key: Key, edges: Vec<Edge>) -> Flow<Infallible> {
        self.path = key.path();
        merge::merge(&mut self.machine, key.pc(), edges)?;
        if key.is_latch() {
            self.started.insert(key, None);
            return Err(self.repeat_loop());
        }
        let open_loop = if self.plan.is_header(&key) { Some(self.open_loop(&key)?) } else { None };
        self.started.insert(key, open_loop);
        loop {
            let next = self.instruction()?;
            if self.plan.is_join(next) || !self.covers(next) {
                return Err(self.goto(next));
            }
            self.machine.advance(next);
        }
    }

    /// Returns the instruction that control falls through to.
    fn instruction(&mut self) -> Flow<Pc> {
        let op = self.machine.begin_instruction()?;
        let mut following = self.machine.pc().next();
        let next = match self.fusion_at(op) {
            Some(fusion) => {
                following = fusion.end;
                fusion.translate(&mut self.machine.step())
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
