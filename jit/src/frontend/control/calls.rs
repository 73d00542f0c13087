//! Translates calls and returns as jumps within the region, or else as [`native_calls`].
//!
//! Return addresses go on the machine's own call stack, which is cached in SSA values like any other. An inlined call
//! therefore leaves no trace, and a side exit needs no unwinding.
//!
//! A function that the region takes in without inlining it is a loop header, so arguments and globals reach it in
//! registers. Its return searches for its address among those that the region pushes.

use super::attempt::{Attempt, OpenReturn};
use super::dead_stores;
use super::plan::{BlockKey, Change};
use crate::frontend::machine::{Axis, Ended, Flow, Operand, Step, locations, native_calls};
use crate::ssa::{Comparison, Finite, Statement, Value};
use esojit_interp::analysis::CallCycle;
use esojit_interp::ir::{Op, Pc};
use std::collections::BTreeSet;
use std::convert::Infallible;

/// A return needs no safepoint after this little work, since at most a million come in a row.
const WORK_BETWEEN_RETURNS: u32 = 80;
/// Up to this many return addresses are tested in turn. More are split by a binary search first.
const TESTED_IN_TURN: usize = 4;

impl Attempt<'_, '_> {
    pub(super) fn call(&mut self, function: Pc) -> Ended {
        let site = self.machine.pc();
        let mut step = Step::new(&mut self.machine);
        step.check_bounds(Axis::Calls, 1);
        let return_address = step.int(site.next().0.into());
        step.put_on(Axis::Calls, Operand::word(return_address));
        let inlines = self.inlines(function);
        self.machine.advance(function);
        self.inline_stack.push(site);
        if inlines {
            return self.continue_here();
        }
        let code = self.machine.request.entry.program.code_around(function);
        if !self.is_in_small_cycle(function) || !self.plan.cover(code.clone()) {
            return self.call_natively(site).err().unwrap_or_else(|| self.continue_here());
        }
        // The inlined calls that lead here must now be returned from like real ones.
        std::mem::take(&mut self.inline_stack).into_iter().for_each(|site| self.note_real_call(site));
        self.machine.safepoint();
        self.continue_here()
    }

    /// Calls a function's own region, and goes on after the `site` unless that is a tail call.
    fn call_natively(&mut self, site: Pc) -> Flow {
        if native_calls::is_tail_call(&self.machine, &self.inline_stack) {
            match native_calls::tail_call(&mut self.machine)? {}
        }
        let function = self.machine.pc();
        dead_stores::forget_dead_globals(&mut self.machine, &self.inline_stack, function);
        self.inline_stack.pop();
        native_calls::call(&mut self.machine, site)
    }

    /// A few functions that call one another are quickest as jumps within one region.
    pub(super) fn is_in_small_cycle(&self, pc: Pc) -> bool {
        self.cycle_of(pc).is_some_and(|cycle| self.machine.request.tuning.is_small(cycle))
    }

    pub(super) fn cycle_of(&self, pc: Pc) -> Option<CallCycle> {
        let request = &self.machine.request;
        request.profile.call_cycles().at(pc, request.entry.program)
    }

    pub(super) fn callee(&self, site: Pc) -> Option<Pc> {
        self.machine.ops()[site.index()].target()
    }

    fn note_real_call(&mut self, site: Pc) {
        let Some(function) = self.callee(site).and_then(|start| self.machine.request.entry.program.function_at(start))
        else {
            return;
        };
        if self.plan.continuations.entry(function.start).or_default().insert(site.next()) {
            self.plan.note(Change::Shape);
        }
        self.plan.cover(function);
    }

    pub(super) fn return_from_function(&mut self) -> Flow<Infallible> {
        if let Some(site) = self.inline_stack.pop() {
            self.machine.state.discard(Axis::Calls, 1);
            self.machine.advance(site.next());
            self.thread_dispatch(site)?;
            return Err(self.continue_here());
        }
        if self.machine.state.work_since_safepoint > WORK_BETWEEN_RETURNS {
            self.machine.safepoint();
        } else {
            self.machine.graph.append(Statement::Finite(Finite::Returns));
            self.machine.state.work_since_safepoint = 0;
        }
        let top = self.machine.state.cell(Axis::Calls, -1);
        let address = locations::peek(&mut self.machine, top).value;
        Err(self.dispatch(address, BTreeSet::new()))
    }

    /// A header does not know the work on its back edges, so a return could not count that. Each edge to a header that
    /// returns may lead to therefore answers for its own work. That also spares the quick edges the safepoint of a slow one.
    pub(super) fn bound_work_between_returns(&mut self, target: &BlockKey) {
        if self.machine.state.work_since_safepoint <= WORK_BETWEEN_RETURNS {
            return;
        }
        let moves_calls = match self.started.get(target) {
            Some(Some(open_loop)) => open_loop.moving.contains(&Axis::Calls),
            _ => self.plan.summaries.get(target).is_some_and(|summary| summary.moves(Axis::Calls)),
        };
        if moves_calls {
            self.machine.safepoint();
        }
    }

    /// Leads a return to each continuation that it has not been tested for.
    fn dispatch(&mut self, address: Value, mut tested: BTreeSet<Pc>) -> Ended {
        let mut untested = self.continuations();
        untested.retain(|&pc| tested.insert(pc));
        if self.search(address, &untested).is_ok() {
            self.open_returns.push(OpenReturn { edge: self.machine.suspend(), address, tested });
        }
        Ended
    }

    /// Jumps to whichever of the sorted `continuations` the address is. The current path goes on if it is none of them.
    fn search(&mut self, address: Value, continuations: &[Pc]) -> Flow {
        if continuations.len() > TESTED_IN_TURN {
            let (lower, upper) = continuations.split_at(continuations.len() / 2);
            let is_lower = self.machine.graph.compare_with(Comparison::Less, address, upper[0].0.into());
            self.fork(is_lower, 0.5, |this| {
                this.search(address, lower).err().unwrap_or_else(|| this.return_to_caller())
            })?;
            return self.search(address, upper);
        }
        // The continuations in recursive functions come last in the program, and are tested first.
        continuations.iter().rev().try_for_each(|&continuation| {
            let returns_there = self.machine.graph.compare_with(Comparison::Equal, address, continuation.0.into());
            self.fork(returns_there, 0.5, |this| {
                this.machine.state.discard(Axis::Calls, 1);
                this.machine.advance(continuation);
                this.continue_here()
            })
        })
    }

    /// The sites in the region that the current return may go to, in order.
    fn continuations(&self) -> Vec<Pc> {
        let Some(function) = self.machine.request.entry.program.function_at(self.machine.pc()) else {
            return Vec::new();
        };
        let pushed = self.plan.continuations.get(&function.start).into_iter().flatten();
        // A region that is entered on the way back from a deep recursion goes on through the returns that are still to come.
        let is_resumed = |pc: &&Pc| {
            let follows_own_call = self.machine.ops()[..pc.index()].last() == Some(&Op::Call(function.start));
            follows_own_call && self.is_in_small_cycle(function.start)
        };
        let all: BTreeSet<Pc> = pushed.chain(self.machine.request.entries.iter().filter(is_resumed)).copied().collect();
        all.into_iter().filter(|&pc| self.plan.covers(&[], pc)).collect()
    }

    /// The code after one call may make another. Testing for each new continuation as it turns up finds a whole
    /// sequence of calls in one attempt.
    pub(super) fn reopen_returns(&mut self) {
        self.inline_stack.clear();
        for OpenReturn { edge, address, tested } in std::mem::take(&mut self.open_returns) {
            self.machine.resume(edge);
            self.dispatch(address, tested);
        }
    }

    pub(super) fn close_returns(&mut self) {
        for OpenReturn { edge, .. } in std::mem::take(&mut self.open_returns) {
            self.machine.resume(edge);
            self.return_to_caller();
        }
    }

    fn return_to_caller(&mut self) -> Ended {
        let Err(ended) = native_calls::return_to_caller(&mut self.machine);
        ended
    }
}
