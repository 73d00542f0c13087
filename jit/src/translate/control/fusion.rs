//! Finds stretches of instructions that are translated as one.

use super::Pass;
use crate::exit::Cause;
use crate::translate::machine::{Flow, Step};
use crate::translate::ops::{self, Next, Round};
use esojit_interp::ir::{Op, Pc, Test};
use std::rc::Rc;

pub struct Fusion {
    /// The instruction after the stretch.
    pub end: Pc,
    effect: Effect,
}

enum Effect {
    /// A run of the same move. That changes no code, but most of a translated program is such runs.
    MoveTape(i64),
    ClosedLoop(Rc<Round>),
}

impl Fusion {
    pub fn translate(&self, step: &mut Step) -> Flow<Next> {
        match &self.effect {
            Effect::MoveTape(distance) => {
                ops::move_tape(step, *distance)?;
                step.spend_steps(distance.unsigned_abs() as u32 - 1);
            }
            Effect::ClosedLoop(round) => ops::finish_loop(step, round, self.end)?,
        }
        Ok(Next::Following)
    }
}

impl Pass<'_, '_, '_> {
    /// The stretch that starts with the current instruction, which is `op`.
    pub(super) fn fusion_at(&mut self, op: Op) -> Option<Fusion> {
        match op {
            Op::TapeLeft | Op::TapeRight if self.may_fuse() && !self.machine.seen().faulted() => Some(self.run_of(op)),
            Op::Branch { test: Test::NonZero, when: false, target } if self.may_fuse() => self.closed_loop(target),
            _ => None,
        }
    }

    /// A stretch reaches for all its cells at once, even those of a loop that is skipped.
    fn may_fuse(&self) -> bool {
        let machine = &self.machine;
        machine.may_guess(Cause::Underflow) && machine.may_guess(Cause::Growth)
    }

    fn run_of(&self, op: Op) -> Fusion {
        let ops = &self.machine.concrete().program.ops;
        let first = self.machine.pc();
        let mut end = first.next();
        let can_take = |pc: Pc| {
            let is_counted =
                pc.0 - first.0 <= self.machine.steps_in_hand() && !self.machine.has_breakpoint_in(pc..pc.next());
            ops[pc.index()] == op && !self.plan.is_join(pc) && self.covers(pc) && is_counted
        };
        while can_take(end) {
            end = end.next();
        }
        let count = i64::from(end.0 - first.0);
        Fusion { end, effect: Effect::MoveTape(if op == Op::TapeLeft { -count } else { count }) }
    }

    fn closed_loop(&mut self, end: Pc) -> Option<Fusion> {
        let pc = self.machine.pc();
        let request = self.machine.request();
        if request.profile.jump_odds(pc) == Some(1.0) {
            return None;
        }
        let analyse = || Round::of_loop(&request.machine.program.ops, pc, end, request.tuning).map(Rc::new);
        let round = self.plan.rounds.entry(pc).or_insert_with(analyse).clone()?;
        (!self.machine.has_breakpoint_in(pc.next()..end)).then_some(Fusion { end, effect: Effect::ClosedLoop(round) })
    }
}
