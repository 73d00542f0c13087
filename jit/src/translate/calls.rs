//! Calls and returns, as jumps within the region.
//!
//! Return addresses go on the machine's own call stack, which the translator holds in registers like any other.
//! An inlined call therefore leaves no trace, an exit needs no unwinding, and recursion is as deep as the
//! interpreter's whatever the thread's stack. A function that is not inlined is a loop header: arguments and globals
//! reach it in registers, and its `return` compares the address with the few that the region pushes.

use super::plan::Change;
use super::{Axis, Ended, Flow, Operand, Translator};
use crate::extent;
use crate::graph::Comparison;
use crate::tuning::{INLINE_DEPTH, INLINE_OPS, INLINE_RECURSION, JUMP_TARGETS};
use esojit_interp::ir::Pc;
use std::collections::BTreeSet;
use std::convert::Infallible;

impl Translator<'_, '_, '_> {
    pub(super) fn call_function(&mut self, function: Pc) -> Ended {
        let site = self.at.pc;
        self.reach(Axis::Calls, 1);
        let return_address = self.graph.int(site.next().0.into());
        self.put_on(Axis::Calls, Operand::word(return_address));
        let inlines = self.inlines(function);
        self.advance(function);
        self.at.path.push(site);
        if !inlines {
            // The calls that were inlined on the way here become real ones too.
            std::mem::take(&mut self.at.path).into_iter().for_each(|site| self.note_real_call(site));
            self.poll();
        }
        self.continue_here()
    }

    fn callee(&self, site: Pc) -> Option<Pc> {
        self.request.machine.program.ops[site.index()].target()
    }

    fn inlines(&mut self, function: Pc) -> bool {
        let length =
            self.request.machine.program.function_at(function).map_or(usize::MAX, |code| extent::length(&code));
        let recursion = self.at.path.iter().filter(|&&site| self.callee(site) == Some(function)).count();
        let fits = length <= INLINE_OPS.min(self.plan.inline_budget);
        let wanted = fits && self.at.path.len() < INLINE_DEPTH && recursion < INLINE_RECURSION;
        *self.plan.inlined.entry(self.key(self.at.pc)).or_insert_with(|| {
            self.plan.inline_budget -= if wanted { length } else { 0 };
            wanted
        })
    }

    fn note_real_call(&mut self, site: Pc) {
        let Some(function) = self.callee(site).and_then(|start| self.request.machine.program.function_at(start)) else {
            return;
        };
        if self.plan.continuations.entry(function.start).or_default().insert(site.next()) {
            self.plan.note(Change::Shape);
        }
        self.plan.cover(function);
    }

    pub(super) fn return_from_function(&mut self) -> Flow<Infallible> {
        if let Some(site) = self.at.path.pop() {
            self.discard_on(Axis::Calls, 1);
            self.advance(site.next());
            return Err(self.continue_here());
        }
        let address = self.get(self.state.cell(Axis::Calls, -1))?.value;
        self.discard_on(Axis::Calls, 1);
        for continuation in self.likely_continuations() {
            let returns_there = self.graph.compare_with(Comparison::Equal, address, continuation.0.into());
            self.fork(returns_there, 0.5, |this| {
                this.advance(continuation);
                this.continue_here()
            })?;
        }
        Err(self.leave_for(address))
    }

    /// Those in recursive functions come last in the program, and are tested first.
    fn likely_continuations(&self) -> Vec<Pc> {
        let function = self.request.machine.program.function_at(self.at.pc);
        let pushed = function.and_then(|function| self.plan.continuations.get(&function.start)).into_iter().flatten();
        let all: BTreeSet<Pc> = pushed.chain(self.request.profile.targets(self.at.pc)).copied().collect();
        all.into_iter().rev().filter(|&pc| self.plan.covers(pc)).take(2 * JUMP_TARGETS).collect()
    }
}
