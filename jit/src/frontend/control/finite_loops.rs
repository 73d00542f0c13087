//! Leaves the safepoint out of a loop that soon uses up something that native code cannot get more of.

use super::headers::OpenLoop;
use super::plan::Plan;
use crate::abi::Field;
use crate::config::Pass;
use crate::frontend::machine::{AbstractMachine, Axis, Location, State};
use crate::ssa::{Finite, Statement};

/// A loop that walks along a short tape needs no safepoint if an iteration is no more work than this.
const WORK_PER_TAPE_MOVE: u32 = 200;
/// A loop that reads a byte and does no more work than this needs no safepoint, since the buffer soon runs out.
const WORK_PER_INPUT_BYTE: u32 = 500;
/// A safepoint is due after this many walks in a row.
const WALKS_BETWEEN_SAFEPOINTS: u32 = 8;

/// Emits the safepoint at a latch, or else the reason why the loop needs none.
pub fn end_iteration(machine: &mut AbstractMachine, plan: &Plan, open_loop: Option<&OpenLoop>) {
    let open_loop = open_loop.filter(|_| machine.is_enabled(Pass::SafepointHoisting));
    if open_loop.is_some_and(|open_loop| soon_runs_out(machine, plan, &open_loop.state)) {
        machine.graph.append(Statement::Finite(Finite::RunsOut));
    } else {
        machine.safepoint();
    }
}

/// Counts the work of all the iterations of a walk. This comes after the loop, or the safepoint would land inside it.
pub fn count_work_after(machine: &mut AbstractMachine, plan: &Plan, open_loop: &OpenLoop) {
    if has_walked_short_tape(machine, plan, &open_loop.state) {
        machine.state.work_since_safepoint += machine.request.tuning.work_between_safepoints / WALKS_BETWEEN_SAFEPOINTS;
    }
}

fn soon_runs_out(machine: &AbstractMachine, plan: &Plan, at_header: &State) -> bool {
    let Some(work) = machine.state.work_since_safepoint.checked_sub(at_header.work_since_safepoint) else {
        return false;
    };
    (work <= WORK_PER_TAPE_MOVE && has_walked_short_tape(machine, plan, at_header))
        || (work <= WORK_PER_INPUT_BYTE && has_taken_input(machine, at_header))
}

fn has_walked_short_tape(machine: &AbstractMachine, plan: &Plan, at_header: &State) -> bool {
    let [before, after] = [at_header, &machine.state].map(|state| state.position(Axis::Tape));
    plan.has_short_tape && after.offset != before.offset && machine.graph.same(before.anchor, after.anchor)
}

fn has_taken_input(machine: &AbstractMachine, at_header: &State) -> bool {
    let next_input = [at_header, &machine.state].map(|state| state.slot(Location::Field(Field::InputNext)));
    let [Some(before), Some(after)] = next_input else { return false };
    let (from, taken) = machine.graph.term_and_constant(after.operand.value);
    taken > 0 && machine.graph.same(from, before.operand.value)
}
