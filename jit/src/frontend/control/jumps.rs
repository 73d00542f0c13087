//! Leads each path to where its jump or branch goes: a later block, a loop's header, or out of the region.

use super::Attempt;
use super::plan::{BlockKey, Change};
use crate::config::Pass;
use crate::deopt::Cause;
use crate::frontend::machine::{Axis, Ended, Flow};
use crate::frontend::ops::Branch;
use crate::ssa::Value;
use esojit_interp::Jump;
use esojit_interp::ir::Pc;

impl Attempt<'_, '_> {
    pub(super) fn key(&self, pc: Pc) -> BlockKey {
        BlockKey::new(&self.inline_stack, pc)
    }

    pub(super) fn covers(&self, pc: Pc) -> bool {
        !self.inline_stack.is_empty() || self.plan.covers(pc)
    }

    /// Leads on the paths that the current instruction has sent elsewhere.
    pub(super) fn follow_jumps(&mut self) {
        let jumps = self.machine.take_jumps();
        if jumps.is_empty() {
            return;
        }
        let current = self.machine.suspend();
        for jump in jumps {
            self.machine.resume(jump.edge);
            self.goto(jump.target);
        }
        self.machine.resume(current);
    }

    /// Finishes the current instruction with a jump.
    pub(super) fn goto(&mut self, target: Pc) -> Ended {
        let from = self.machine.pc();
        self.machine.advance(target);
        if target > from {
            return self.continue_here();
        }
        if !self.covers(target) {
            self.machine.outer_back_edges.push(Jump { from, to: target });
            return self.machine.leave(Cause::Link);
        }
        let latch = BlockKey::latch(&self.inline_stack, target, self.plan.note_backward_jump(target, from));
        if !self.started.contains_key(&latch) {
            return self.transfer(latch);
        }
        self.machine.safepoint();
        self.continue_here()
    }

    /// Ends the block with an edge to the instruction that is next.
    pub(super) fn continue_here(&mut self) -> Ended {
        if self.covers(self.machine.pc()) {
            return self.transfer(self.key(self.machine.pc()));
        }
        if self.plan.is_large && self.machine.pc() == self.machine.request().bounds.end {
            // This is the way to the next piece in every round, and a store is much cheaper than a restore.
            self.machine.flush(|_| true);
        }
        self.machine.leave(Cause::Link)
    }

    pub(super) fn transfer(&mut self, key: BlockKey) -> Ended {
        self.plan.note_join(key.pc());
        self.forget_dead_globals(key.pc());
        if self.plan.is_header(&key) || key.is_latch() {
            self.forget_top_before_drop(key.pc());
        }
        self.survey.note_edge(key.clone(), self.machine.state().written);
        match self.started.get(&key) {
            None => {
                self.pending.entry(key).or_default().push(self.machine.suspend());
            }
            Some(Some(open_loop)) => {
                if self.machine.count_iteration().is_ok() {
                    self.close_loop(&key, open_loop.clone());
                }
            }
            Some(None) if self.plan.is_last_attempt() => return self.machine.leave(Cause::Link),
            Some(None) => {
                self.plan.headers.entry(key).or_default();
                self.plan.note(Change::Shape);
            }
        }
        Ended
    }

    /// Translates `side` for when `condition` holds, which it does with probability `probability`, and goes on for when it
    /// does not.
    pub(super) fn fork(&mut self, condition: Value, probability: f32, side: impl FnOnce(&mut Self) -> Ended) -> Flow {
        let Some(rest) = self.machine.branch_off(condition, probability) else { return Ok(()) };
        side(self);
        self.machine.resume_untaken(rest)
    }

    /// Goes on with the way that does not jump.
    pub(super) fn branch(&mut self, branch: &Branch) -> Flow {
        let pc = self.machine.pc();
        let target = branch.target;
        let is_backward = target <= pc;
        let probability = self.probability(branch);
        let jumps = self.prune(branch, probability)?;
        if let Some(jumps) = self.machine.graph().constant(jumps).map(|jumps| jumps != 0)
            && probability != Some(jumps.into())
        {
            self.note_folded_edge(branch, !jumps);
        }
        if is_backward && self.loop_moves(target, Axis::Tape) {
            // Both ways would soon store the same cells.
            self.machine.flush(|location| location.is_on(Axis::Tape));
        }
        if is_backward {
            self.loop_tests.insert(self.key(target), jumps);
        }
        let probability = match self.machine.graph().constant(jumps) {
            None if !is_backward => self.machine.recent_probability(),
            _ => probability.unwrap_or(0.9),
        };
        self.fork(jumps, probability.max(f32::EPSILON), |this| {
            (branch.commit)(&mut this.machine.step(), true);
            this.goto(target)
        })?;
        if is_backward {
            self.close_checks_inside_loop(target);
            self.count_work_of_walk(target);
        }
        (branch.commit)(&mut self.machine.step(), false);
        Ok(())
    }

    /// How likely the branch is to jump. An edge that leaves the region costs nothing to compile, and so counts as possible.
    fn probability(&mut self, branch: &Branch) -> Option<f32> {
        let pc = self.machine.pc();
        let profile = self.machine.request().profile;
        let probability = profile.taken_probability(pc);
        let untaken = match probability {
            Some(0.0) => branch.target,
            Some(1.0) => pc.next(),
            _ => return probability,
        };
        if self.covers(untaken) || self.machine.graph().constant(branch.jumps).is_some() {
            return probability;
        }
        self.machine.unprofiled_branches.push(pc);
        profile.smoothed_probability(pc)
    }

    /// Leaves a way that has never been taken to the interpreter: it would only blur the facts of the other.
    /// Returns what is left of the condition.
    fn prune(&mut self, branch: &Branch, probability: Option<f32>) -> Flow<Value> {
        let is_one_sided = matches!(probability, Some(0.0 | 1.0));
        if !is_one_sided
            || !self.machine.is_enabled(Pass::BranchPruning)
            || !self.machine.may_speculate(Cause::Unreached)
            || self.machine.graph().constant(branch.jumps).is_some()
        {
            return Ok(branch.jumps);
        }
        let pc = self.machine.pc();
        let always_jumps = probability == Some(1.0);

        let tuning = self.machine.tuning();
        let is_long = always_jumps && branch.target.0.saturating_sub(pc.0) as usize > tuning.large_region_ops / 4;
        if self.machine.request().profile.runs(pc) < tuning.min_runs_to_prune || (self.plan.is_large && !is_long) {
            return Ok(branch.jumps);
        }
        let mut step = self.machine.step();
        let as_always = if always_jumps { branch.jumps } else { step.not(branch.jumps) };
        step.guard(as_always, Cause::Unreached)?;
        Ok(step.int(always_jumps.into()))
    }

    /// Until its header has been weakened enough, a loop can seem endless and hide all that follows it. Each of a row
    /// of loops would then take passes of its own. So its way out is kept, for a pass that turns out not to be the last.
    fn note_folded_edge(&mut self, branch: &Branch, jumps: bool) {
        let pc = self.machine.pc();
        let edge = if jumps { branch.target } else { pc.next() };
        if !self.inline_stack.is_empty() || !self.covers(edge) || !self.plan.leaves_a_loop(pc, edge) {
            return;
        }
        let current = self.machine.edge();
        let unreachable = self.machine.graph_mut().new_block(None);
        self.machine.graph_mut().switch_to(unreachable);
        self.machine.close_checks_from(0);
        (branch.commit)(&mut self.machine.step(), jumps);
        self.folded_edges.push((self.key(edge), self.machine.edge()));
        self.machine.resume(current);
    }
}
