//! Decides which loops are translated as one instruction, by their [closed form](ops::finish_loop).

use super::plan::Plan;
use crate::config::Pass;
use crate::deopt::Cause;
use crate::frontend::machine::{AbstractMachine, Axis, Flow, Step, faults, speculation, triggers};
use crate::frontend::ops::{self, Iteration};
use esojit_interp::ir::{Op, Pc, Test};
use esojit_interp::triggers::Watch;
use std::rc::Rc;

pub struct ClosedLoop {
    /// The instruction after the loop.
    pub end: Pc,
    iteration: Rc<Iteration>,
}

impl ClosedLoop {
    /// The loop that starts with the current instruction, which is `op`, if it is to be replaced.
    #[inline]
    pub fn find(machine: &AbstractMachine, plan: &mut Plan, op: Op) -> Option<Self> {
        let Op::Branch { test: Test::NonZero, when: false, target: end } = op else { return None };
        if !machine.is_enabled(Pass::ClosedForms) || !may_check_at_once(machine) || is_left_to_pruning(machine) {
            return None;
        }
        let pc = machine.pc();
        let analyse = || Iteration::of_loop(machine.ops(), pc, end).map(Rc::new);
        let iteration = plan.closed_forms.entry(pc).or_insert_with(analyse).clone()?;
        (!may_hide_a_stop(machine, end)).then_some(Self { end, iteration })
    }

    pub fn translate(&self, machine: &mut AbstractMachine) -> Flow {
        ops::finish_loop(&mut Step::new(machine), &self.iteration, self.end)?;
        machine.finish_instruction(self.end);
        Ok(())
    }
}

fn may_hide_a_stop(machine: &AbstractMachine, end: Pc) -> bool {
    let armed = machine.request.entry.triggers;
    let has_breakpoint =
        machine.counts_steps() && (machine.pc().next().0..end.0).any(|pc| armed.has_breakpoint(Pc(pc)));
    let mut watches = [Axis::Data, Axis::Tape].into_iter().flat_map(|axis| triggers::watches_on(armed, axis));
    has_breakpoint || watches.any(Watch::is_conditional)
}

/// A closed form checks all of its cells at once, so it cannot be used where faults or growth are common.
fn may_check_at_once(machine: &AbstractMachine) -> bool {
    machine.deopt_count(Cause::Underflow) < faults::UNDERFLOW_IS_COMMON && machine.may_speculate(Cause::Growth)
}

/// A loop that has never been entered is better pruned. Machine-written code is hardly pruned at all.
fn is_left_to_pruning(machine: &AbstractMachine) -> bool {
    let is_always_skipped = machine.request.profile.taken_probability(machine.pc()) == Some(1.0);
    is_always_skipped && !speculation::is_machine_written(machine)
}
