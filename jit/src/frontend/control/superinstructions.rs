//! Finds stretches of instructions that are translated as one.

use super::Attempt;
use crate::config::Pass;
use crate::deopt::Cause;
use crate::frontend::machine::{Axis, Flow, Step, UNDERFLOW_IS_COMMON};
use crate::frontend::ops::{self, Iteration, Next};
use esojit_interp::ir::{Op, Pc, Test};
use std::rc::Rc;

pub struct Superinstruction {
    /// The instruction after the stretch.
    pub end: Pc,
    effect: Effect,
}

enum Effect {
    /// A run of the same move. That changes no code, but most of a translated program is such runs.
    MoveTape(i64),
    ClosedLoop(Rc<Iteration>),
    /// A search for a zero, with its stride.
    Scan(i64),
}

impl Superinstruction {
    pub fn translate(&self, step: &mut Step) -> Flow<Next> {
        match &self.effect {
            Effect::MoveTape(distance) => {
                ops::move_tape(step, *distance)?;
                step.spend_steps(distance.unsigned_abs() as u32 - 1);
            }
            Effect::ClosedLoop(iteration) => ops::finish_loop(step, iteration, self.end)?,
            Effect::Scan(stride) => ops::finish_scan(step, *stride, self.end)?,
        }
        Ok(Next::Following)
    }
}

impl Attempt<'_, '_> {
    /// The stretch that starts with the current instruction, which is `op`.
    pub(super) fn superinstruction_at(&mut self, op: Op) -> Option<Superinstruction> {
        match op {
            Op::TapeLeft | Op::TapeRight if self.may_fuse() && !self.machine.feedback().faulted() => {
                self.machine.is_enabled(Pass::TapeMoves).then(|| self.run_of(op))
            }
            Op::Branch { test: Test::NonZero, when: false, target } if self.may_fuse() => {
                let effect = self.scan(target).or_else(|| self.closed_loop(target))?;
                let body = self.machine.pc().next()..target;
                (!self.machine.has_breakpoint_in(body)).then_some(Superinstruction { end: target, effect })
            }
            _ => None,
        }
    }

    /// A stretch reaches for all its cells at once, and so cannot take a fault or a growth in its stride.
    fn may_fuse(&self) -> bool {
        let machine = &self.machine;
        machine.deopt_count(Cause::Underflow) < UNDERFLOW_IS_COMMON && machine.may_speculate(Cause::Growth)
    }

    fn run_of(&self, op: Op) -> Superinstruction {
        let ops = &self.machine.entry().program.ops;
        let first = self.machine.pc();
        let mut end = first.next();
        let can_take = |pc: Pc| {
            let is_counted =
                pc.0 - first.0 <= self.machine.checked_steps() && !self.machine.has_breakpoint_in(pc..pc.next());
            ops[pc.index()] == op && !self.plan.is_join(pc) && self.covers(pc) && is_counted
        };
        while can_take(end) {
            end = end.next();
        }
        let count = i64::from(end.0 - first.0);
        Superinstruction { end, effect: Effect::MoveTape(if op == Op::TapeLeft { -count } else { count }) }
    }

    fn scan(&self, end: Pc) -> Option<Effect> {
        let machine = &self.machine;
        let stride = ops::stride_of_scan(&machine.entry().program.ops, machine.pc(), end)?;
        let cached = |axis, distance| Some(machine.state().slot(machine.state().cell(axis, distance))?.operand.value);
        let tested = cached(Axis::Data, -1)?;
        let tests_the_cell = machine.graph().same(tested, cached(Axis::Tape, 0)?);
        let pays = machine.graph().constant(tested) != Some(0) && machine.may_speculate(Cause::Underflow);
        (machine.is_enabled(Pass::TapeScans) && self.plan.has_short_tape && tests_the_cell && pays)
            .then_some(Effect::Scan(stride))
    }

    fn closed_loop(&mut self, end: Pc) -> Option<Effect> {
        let pc = self.machine.pc();
        if !self.machine.is_enabled(Pass::ClosedForms) {
            return None;
        }
        let request = self.machine.request();
        // A small region leaves out a loop that has never been entered.
        if request.profile.taken_probability(pc) == Some(1.0) && !self.plan.is_large {
            return None;
        }
        let analyse = || Iteration::of_loop(&request.entry.program.ops, pc, end).map(Rc::new);
        self.plan.iterations.entry(pc).or_insert_with(analyse).clone().map(Effect::ClosedLoop)
    }
}
