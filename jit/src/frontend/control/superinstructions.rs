//! Superinstructions: sequences of instructions that are translated as one.

use super::plan::Plan;
use crate::config::Pass;
use crate::deopt::Cause;
use crate::frontend::machine::{AbstractMachine, Flow, Step, counting, faults, speculation};
use crate::frontend::ops::{self, Iteration, Next};
use esojit_interp::ir::{Op, Pc, Test};
use std::rc::Rc;

pub struct Superinstruction {
    /// The instruction after the sequence.
    pub end: Pc,
    kind: Kind,
}

enum Kind {
    /// The same move, repeated. Fusing it changes no code, but saves time: most of a translated program is such moves.
    MoveTape(i64),
    ClosedForm(Rc<Iteration>),
}

impl Superinstruction {
    /// The superinstruction that starts with the current instruction, which is `op`.
    pub fn find(machine: &AbstractMachine, plan: &mut Plan, inline_stack: &[Pc], op: Op) -> Option<Self> {
        match op {
            Op::TapeLeft | Op::TapeRight if may_fuse(machine) && !machine.feedback().faulted() => {
                machine.is_enabled(Pass::TapeMoves).then(|| tape_moves(machine, plan, inline_stack, op))
            }
            Op::Branch { test: Test::NonZero, when: false, target } if may_fuse(machine) => {
                let kind = closed_form(machine, plan, target)?;
                let body = machine.pc().next()..target;
                (!counting::has_breakpoint_in(machine, body)).then_some(Self { end: target, kind })
            }
            _ => None,
        }
    }

    pub fn translate(&self, step: &mut Step) -> Flow<Next> {
        match &self.kind {
            Kind::MoveTape(distance) => {
                ops::move_tape(step, *distance)?;
                step.spend_steps(distance.unsigned_abs() as u32 - 1);
            }
            Kind::ClosedForm(iteration) => ops::finish_loop(step, iteration, self.end)?,
        }
        Ok(Next::Following)
    }
}

/// A superinstruction checks all of its cells at once, so it cannot be used where faults or growth are common.
fn may_fuse(machine: &AbstractMachine) -> bool {
    machine.deopt_count(Cause::Underflow) < faults::UNDERFLOW_IS_COMMON && machine.may_speculate(Cause::Growth)
}

fn tape_moves(machine: &AbstractMachine, plan: &Plan, inline_stack: &[Pc], op: Op) -> Superinstruction {
    let first = machine.pc();
    let mut end = first.next();
    let can_take = |pc: Pc| {
        let is_counted =
            pc.0 - first.0 <= counting::checked_steps(machine) && !counting::has_breakpoint_in(machine, pc..pc.next());
        machine.ops()[pc.index()] == op && !plan.is_merge(pc) && plan.covers(inline_stack, pc) && is_counted
    };
    while can_take(end) {
        end = end.next();
    }
    let count = i64::from(end.0 - first.0);
    Superinstruction { end, kind: Kind::MoveTape(if op == Op::TapeLeft { -count } else { count }) }
}

fn closed_form(machine: &AbstractMachine, plan: &mut Plan, end: Pc) -> Option<Kind> {
    let pc = machine.pc();
    // A loop that has never been entered is left to branch pruning, which spares machine-written code.
    let is_always_skipped = machine.request.profile.taken_probability(pc) == Some(1.0);
    let is_pruned = is_always_skipped && !speculation::is_machine_written(machine);
    if is_pruned || !machine.is_enabled(Pass::ClosedForms) {
        return None;
    }
    let analyse = || Iteration::of_loop(machine.ops(), pc, end).map(Rc::new);
    plan.closed_forms.entry(pc).or_insert_with(analyse).clone().map(Kind::ClosedForm)
}
