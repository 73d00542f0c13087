//! Leads each path to where its jump or branch goes: a later block, a loop's header, or out of the region.

use super::attempt::Attempt;
use super::back_edges::BackEdge;
use super::plan::{BlockKey, Change};
use super::{dead_stores, finite_loops};
use crate::config::Pass;
use crate::deopt::Cause;
use crate::frontend::machine::{Axis, Ended, Flow, Step, counting, links, locations, speculation};
use crate::frontend::ops::Branch;
use crate::ssa::Value;
use esojit_interp::Jump;
use esojit_interp::ir::Pc;

/// On a tape of bytes, only code that is longer than this is pruned.
const MIN_PRUNED_TAPE_OPS: u32 = 200;

impl Attempt<'_, '_> {
    /// Continues the other paths through the current instruction, which have jumped.
    pub(super) fn follow_jumps(&mut self) {
        let jumps = std::mem::take(&mut self.machine.jumps);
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
        if let Err(ended) = self.thread_dispatch(from) {
            return ended;
        }
        if target <= from && !self.covers(target) {
            self.machine.metadata.outer_back_edges.push(Jump { from, to: target });
        }
        self.arrive_from(from)
    }

    /// Ends the block with an edge to the instruction that the path has reached by a jump.
    pub(super) fn arrive_from(&mut self, from: Pc) -> Ended {
        let target = self.machine.pc();
        if target > from || !self.covers(target) {
            return self.continue_here();
        }
        let latch = BlockKey::latch(&self.inline_stack, target, self.plan.note_backward_jump(target, from));
        if !self.started.contains_key(&latch) {
            return self.transfer(latch);
        }
        self.machine.safepoint();
        self.continue_here()
    }

    /// Ends the block with an edge to the instruction that the path has reached.
    pub(super) fn continue_here(&mut self) -> Ended {
        if self.covers(self.machine.pc()) {
            return self.transfer(self.key(self.machine.pc()));
        }
        links::jump(&mut self.machine)
    }

    pub(super) fn transfer(&mut self, key: BlockKey) -> Ended {
        self.plan.note_merge(key.pc());
        dead_stores::forget_dead_globals(&mut self.machine, &self.inline_stack, key.pc());
        if self.plan.is_header(&key) || key.is_latch() {
            dead_stores::forget_top_before_drop(&mut self.machine, key.pc());
        }
        self.bound_work_between_returns(&key);

        match self.started.get(&key) {
            None => {
                self.pending.entry(key).or_default().push(self.machine.suspend());
            }
            Some(Some(open_loop)) => {
                if counting::count_iteration(&mut self.machine).is_ok() {
                    let test = self.loop_tests.get(&key).copied();
                    BackEdge { machine: &mut self.machine, plan: self.plan, open_loop, test }.close(&key);
                }
            }
            Some(None) if self.plan.is_last_attempt() => return links::jump(&mut self.machine),
            Some(None) => {
                self.plan.summaries.entry(key).or_default();
                self.plan.note(Change::Shape);
            }
        }
        Ended
    }

    /// Translates `side` for when `condition` holds, and goes on for when it does not.
    pub(super) fn fork(&mut self, condition: Value, probability: f32, side: impl FnOnce(&mut Self) -> Ended) -> Flow {
        let Some(untaken) = self.machine.branch_off(condition, probability) else { return Ok(()) };
        side(self);
        self.machine.resume_untaken(untaken)
    }

    /// Goes on with the edge that falls through.
    pub(super) fn branch(&mut self, branch: &Branch) -> Flow {
        let target = branch.target;
        let is_backward = target <= self.machine.pc();
        let probability = self.probability(branch);
        let jumps = self.prune(branch, probability)?;
        let folded = self.machine.graph.constant(jumps).map(|jumps| jumps != 0);
        if let Some(jumps) = folded.filter(|&jumps| probability != Some(jumps.into())) {
            self.note_folded_edge(branch, !jumps);
        }
        let header = is_backward.then(|| self.key(target));
        let open_loop = header.as_ref().and_then(|header| self.started.get(header)?.as_ref());
        if open_loop.is_some_and(|open_loop| open_loop.moving.contains(&Axis::Tape)) {
            // Both edges would soon store the same cells.
            locations::flush(&mut self.machine, |location| location.is_on(Axis::Tape));
        }
        self.loop_tests.extend(header.clone().map(|header| (header, jumps)));
        let probability =
            if is_backward || folded.is_some() { probability.unwrap_or(0.9) } else { self.recent_probability() };
        self.fork(jumps, probability.max(f32::EPSILON), |this| {
            (branch.commit)(&mut Step::new(&mut this.machine), true);
            this.goto(target)
        })?;
        if let Some(Some(open_loop)) = header.and_then(|header| self.started.get(&header)) {
            // The code after a loop needs its cells only after the last iteration, so it must not widen a check inside.
            self.machine.state.close_checks_from(open_loop.first_check);
            finite_loops::count_work_after(&mut self.machine, self.plan, open_loop);
        }
        (branch.commit)(&mut Step::new(&mut self.machine), false);
        Ok(())
    }

    /// How likely the current forward branch is to jump at this stage of the run. The region records what it has assumed.
    fn recent_probability(&mut self) -> f32 {
        let pc = self.machine.pc();
        let profile = self.machine.request.profile;
        // A short sample sees a function with few of its arguments, and few of the branches in machine-written code
        // could become selects.
        if !self.inline_stack.is_empty() || speculation::is_machine_written(&self.machine) {
            return profile.taken_probability(pc).unwrap_or(0.5);
        }
        let probability = profile.recent_probability(pc).unwrap_or(0.5);
        self.machine.metadata.probabilities.push((pc, probability));
        probability
    }

    /// How likely the branch is to jump. An edge that leaves the region costs nothing to compile, and so counts as possible.
    fn probability(&mut self, branch: &Branch) -> Option<f32> {
        let pc = self.machine.pc();
        let profile = self.machine.request.profile;
        let probability = profile.taken_probability(pc);
        let untaken = match probability {
            Some(0.0) => branch.target,
            Some(1.0) => pc.next(),
            _ => return probability,
        };
        if self.covers(untaken) || self.machine.graph.constant(branch.jumps).is_some() {
            return probability;
        }
        self.machine.metadata.unprofiled_branches.push(pc);
        profile.smoothed_probability(pc)
    }

    /// Branch pruning: turns an edge that has never been taken into a side exit, since it would only weaken the facts
    /// of the other. Returns what is left of the condition.
    fn prune(&mut self, branch: &Branch, probability: Option<f32>) -> Flow<Value> {
        let is_one_sided = matches!(probability, Some(0.0 | 1.0));
        if !is_one_sided
            || !self.machine.is_enabled(Pass::BranchPruning)
            || !self.machine.may_speculate(Cause::Unreached)
            || self.machine.graph.constant(branch.jumps).is_some()
        {
            return Ok(branch.jumps);
        }
        let pc = self.machine.pc();
        let always_jumps = probability == Some(1.0);

        // Machine-written code has so many data-dependent tests that some would always fail.
        let skips_long_code = always_jumps && branch.target.0.saturating_sub(pc.0) > MIN_PRUNED_TAPE_OPS;
        let is_worthwhile = skips_long_code || !speculation::is_machine_written(&self.machine);
        if self.machine.request.profile.executions(pc) < self.machine.request.tuning.min_runs_to_prune || !is_worthwhile
        {
            return Ok(branch.jumps);
        }
        let mut step = Step::new(&mut self.machine);
        let as_always = if always_jumps { branch.jumps } else { step.not(branch.jumps) };
        step.guard(as_always, Cause::Unreached)?;
        Ok(step.int(always_jumps.into()))
    }

    /// Until its header has been weakened enough, a loop can seem endless and hide all the code after it. Each of a
    /// sequence of loops would then take attempts of its own. So the folded exit is kept, and is followed if this
    /// attempt turns out not to be the last.
    fn note_folded_edge(&mut self, branch: &Branch, jumps: bool) {
        let pc = self.machine.pc();
        let target = if jumps { branch.target } else { pc.next() };
        if !self.inline_stack.is_empty() || !self.covers(target) || !self.plan.leaves_a_loop(pc, target) {
            return;
        }
        let current = self.machine.edge();
        let unreachable = self.machine.graph.new_block(None);
        self.machine.graph.switch_to(unreachable);
        self.machine.state.close_checks_from(0);
        (branch.commit)(&mut Step::new(&mut self.machine), jumps);
        self.folded_edges.push((self.key(target), self.machine.edge()));
        self.machine.resume(current);
    }
}
