//! Dead-store elimination: a cached value that will never be read is dropped without being written back.

use crate::config::Pass;
use crate::frontend::machine::{AbstractMachine, Axis};
use esojit_interp::ir::{CellKind, Op, Pc};

/// Drops the globals that are dead at `pc`.
pub fn forget_dead_globals(machine: &mut AbstractMachine, inline_stack: &[Pc], pc: Pc) {
    if machine.state.cached_globals().next().is_none() || !is_allowed(machine) {
        return;
    }
    let dead = machine.request.analysis.dead_globals(machine.request.entry.program, inline_stack, pc);
    if machine.state.cached_globals().any(|global| global.is_among(dead)) {
        machine.state.forget(|location| location.is_among(dead));
    }
}

/// A run that counts its steps can stop at any of them, and must have its whole state there.
fn is_allowed(machine: &AbstractMachine) -> bool {
    machine.is_enabled(Pass::DeadStores) && !machine.counts_steps()
}

/// Does the same before each instruction, but saves the search after arithmetic, in which no global can die.
pub fn forget_newly_dead_globals(machine: &mut AbstractMachine, inline_stack: &[Pc]) {
    let pc = machine.pc();
    let previous = machine.ops().get(pc.index().wrapping_sub(1));
    if !matches!(previous, Some(Op::Push(_) | Op::Float(_) | Op::FloatUnary(_))) {
        forget_dead_globals(machine, inline_stack, pc);
    }
}

/// Drops the top of the stack if the loop at `header` starts by dropping it, as one that keeps its condition there does.
pub fn forget_top_before_drop(machine: &mut AbstractMachine, header: Pc) {
    let has_fixed_code = matches!(machine.cells(), CellKind::Int | CellKind::Float);
    if has_fixed_code && is_allowed(machine) && machine.ops().get(header.index()) == Some(&Op::Drop) {
        let top = machine.state.cell(Axis::Data, -1);
        machine.state.forget(|location| location == top);
    }
}
