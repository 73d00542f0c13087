//! Calls and returns, as jumps within the region.
//!
//! Return addresses go on the machine's own call stack, which the translator holds in registers like any other.
//! An inlined call therefore leaves no trace, an exit needs no unwinding, and recursion is as deep as the
//! interpreter's whatever the thread's stack. A function that is not inlined is a loop header: arguments and globals
//! reach it in registers, and its `return` compares the address with the few that the region pushes.

use super::Pass;
use super::plan::Change;
use crate::extent;
use crate::graph::{Comparison, Finite, Statement};
use crate::translate::machine::{Axis, Ended, Flow, Operand};
use esojit_interp::ir::Pc;
use std::collections::BTreeSet;
use std::convert::Infallible;

impl Pass<'_, '_, '_> {
    pub(super) fn call(&mut self, function: Pc) -> Ended {
        let site = self.machine.pc();
        let mut step = self.machine.step();
        step.reach(Axis::Calls, 1);
        let return_address = step.int(site.next().0.into());
        step.put_on(Axis::Calls, Operand::word(return_address));
        let inlines = self.inlines(function);
        self.machine.advance(function);
        self.path.push(site);
        if !inlines {
            // The calls that were inlined on the way here become real ones too.
            std::mem::take(&mut self.path).into_iter().for_each(|site| self.note_real_call(site));
            self.machine.poll();
        }
        self.continue_here()
    }

    fn callee(&self, site: Pc) -> Option<Pc> {
        self.machine.concrete().program.ops[site.index()].target()
    }

    fn inlines(&mut self, function: Pc) -> bool {
        let length =
            self.machine.concrete().program.function_at(function).map_or(usize::MAX, |code| extent::length(&code));
        let recursion = self.path.iter().filter(|&&site| self.callee(site) == Some(function)).count();
        let fits = length <= self.machine.tuning().inline_ops.min(self.plan.inline_budget);
        let wanted = fits
            && self.path.len() < self.machine.tuning().inline_depth
            && recursion < self.machine.tuning().inline_recursion;
        *self.plan.inlined.entry(self.key(self.machine.pc())).or_insert_with(|| {
            self.plan.inline_budget -= if wanted { length } else { 0 };
            wanted
        })
    }

    fn note_real_call(&mut self, site: Pc) {
        let Some(function) = self.callee(site).and_then(|start| self.machine.concrete().program.function_at(start))
        else {
            return;
        };
        if self.plan.continuations.entry(function.start).or_default().insert(site.next()) {
            self.plan.note(Change::Shape);
        }
        self.plan.cover(function);
    }

    pub(super) fn return_from_function(&mut self) -> Flow<Infallible> {
        if let Some(site) = self.path.pop() {
            self.machine.step().discard_on(Axis::Calls, 1);
            self.machine.advance(site.next());
            return Err(self.continue_here());
        }
        let address = self.machine.get(self.machine.state().cell(Axis::Calls, -1))?.value;
        self.machine.step().discard_on(Axis::Calls, 1);
        self.machine.graph_mut().append(Statement::Finite(Finite::Returns));
        for continuation in self.likely_continuations() {
            let returns_there =
                self.machine.graph_mut().compare_with(Comparison::Equal, address, continuation.0.into());
            self.fork(returns_there, 0.5, |this| {
                this.machine.advance(continuation);
                this.continue_here()
            })?;
        }
        Err(self.machine.leave_for(address))
    }

    /// Those in recursive functions come last in the program, and are tested first.
    fn likely_continuations(&self) -> Vec<Pc> {
        let function = self.machine.concrete().program.function_at(self.machine.pc());
        let pushed = function.and_then(|function| self.plan.continuations.get(&function.start)).into_iter().flatten();
        let all: BTreeSet<Pc> =
            pushed.chain(self.machine.request().profile.targets(self.machine.pc())).copied().collect();
        all.into_iter().rev().filter(|&pc| self.plan.covers(pc)).take(2 * self.machine.tuning().jump_targets).collect()
    }
}
