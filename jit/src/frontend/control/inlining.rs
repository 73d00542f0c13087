//! Decides which calls are inlined.
//!
//! A recursion is inlined a few levels deep, within a budget. Often one of its calls carries it on, while another is a *leaf
//! call*: it nearly always meets the case that ends the recursion. That one is inlined at every level, and nothing is inlined into it.

use super::attempt::Attempt;
use crate::config::Pass;
use esojit_interp::analysis::{length, length_with_calls};
use esojit_interp::ir::{Op, Pc};

/// How often a recursive function is inlined along one chain of calls.
const MAX_INLINED_RECURSION: usize = 7;
/// The most instructions that the functions of a small cycle inline of it, all together.
const SMALL_CYCLE_BUDGET: usize = 1500;
/// The most instructions that a function inlines of a large cycle, all of whose functions will do the same. A
/// callee with a loop takes too long to compile for that.
const LARGE_CYCLE_BUDGET: usize = 150;
/// A leaf call leads to another call with less than this probability.
const MAX_LEAF_NESTING: f32 = 0.125;
/// A function that becomes a load costs as much to inline as one of this length.
const LOOKUP_OPS: usize = 20;
/// A function with a loop gains little from being inlined, and counts as this many times as long.
const LOOP_COST_FACTOR: usize = 4;

impl Attempt<'_, '_> {
    /// Whether to inline the current call.
    pub(super) fn inlines(&mut self, function: Pc) -> bool {
        let tuning = self.machine.request.tuning;
        let call = self.key(self.machine.pc());
        if let Some(&decided) = self.plan.inlined.get(&call) {
            return decided;
        }
        let program = self.machine.request.entry.program;
        let Some(code) = program.function_at(function) else { return false };
        let ops = length(&code);
        // A leaf function that costs no more than a call and its return needs no budget.
        let is_free = ops <= tuning.call_ops && length_with_calls(&code, program, 1) == ops;
        let has_loop = !self.machine.request.profile.loops().starting_in(code.clone()).is_empty();
        let is_in_small_cycle = self.is_in_small_cycle(function);
        let cost = match ops {
            _ if is_free => 0,
            LOOKUP_OPS.. if self.plan.decision_trees.starts_lookup(&self.machine.request, function) => LOOKUP_OPS,
            _ if has_loop && !is_in_small_cycle => LOOP_COST_FACTOR * ops,
            _ => ops,
        };
        let recursion = self.inline_stack.iter().filter(|&&site| self.callee(site) == Some(function)).count();
        let recursion_budget = self.cycle_of(function).map(|cycle| match (is_in_small_cycle, has_loop) {
            (true, _) => SMALL_CYCLE_BUDGET * ops / cycle.ops,
            (false, false) => LARGE_CYCLE_BUDGET,
            (false, true) => 0,
        });
        let fits = cost <= tuning.inline_ops.min(self.plan.inline_budget);
        let is_wanted = self.machine.is_enabled(Pass::Inlining)
            && fits
            && self.inline_stack.len() < tuning.inline_depth
            && (recursion < MAX_INLINED_RECURSION || self.is_leaf_call(self.machine.pc()))
            && recursion_budget.is_none_or(|budget| self.recursion_share(budget).is_some());
        self.plan.inlined.insert(call, is_wanted);
        self.plan.note_loops_in(code.clone(), &self.machine.request);
        if is_wanted {
            self.plan.inline_budget -= cost;
            self.plan.inlined_code.insert(code);
        }
        is_wanted
    }

    fn is_leaf_call(&self, site: Pc) -> bool {
        let request = &self.machine.request;
        let nesting = request.profile.nesting_probability(site, request.tuning.min_runs_to_prune);
        self.machine.is_enabled(Pass::LeafCalls)
            && nesting.is_some_and(|probability| probability < MAX_LEAF_NESTING)
            && self.callee(site).is_some_and(|callee| self.is_in_small_cycle(callee))
    }

    /// What is left of the `budget` for recursion once the current call is inlined, if that is enough for it.
    fn recursion_share(&self, budget: usize) -> Option<usize> {
        let mut sites = self.inline_stack.iter().copied().chain([self.machine.pc()]);
        sites.try_fold(budget, |callers_share, site| self.share_of_callee(site, callers_share))
    }

    /// A function first pays for its leaf calls. It shares the rest equally among its other calls, so that the first of them does not
    /// leave the others with nothing.
    fn share_of_callee(&self, site: Pc, callers_share: usize) -> Option<usize> {
        let program = self.machine.request.entry.program;
        let callee_length = |site| Some(length(&program.function_at(self.callee(site)?)?));
        let caller = program.code_around(site);
        let searched = (caller.start.0..caller.end.0).map(Pc).take(SMALL_CYCLE_BUDGET);
        let mut rest = callers_share;
        let mut other_calls = 0;
        for call in searched.filter(|pc| matches!(program.ops[pc.index()], Op::Call(_))) {
            if self.is_leaf_call(call) {
                rest = rest.checked_sub(callee_length(call)?)?;
            } else {
                other_calls += 1;
            }
        }
        if self.is_leaf_call(site) { Some(0) } else { (rest / other_calls.max(1)).checked_sub(callee_length(site)?) }
    }
}
