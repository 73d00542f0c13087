//! Counts steps for a limit and jumps for a profile.
//!
//! A path's steps and its *trail* of jumps are known at compile time, so they are counted once in each iteration of a loop.
//! Where paths merge, the likeliest goes on as it is, and the others count the difference.
//!
//! A guard at each loop header shows that enough steps are left for any path to the next such guard. The last few steps
//! before the limit are left to the interpreter.

use super::{AbstractMachine, Axis, Flow, Location, Operand, Position, State, locations};
use crate::deopt::Cause;
use crate::ssa::{Access, Binary, Comparison, Facts, Node, Value};
use esojit_interp::{Jump, Link, Trail};

/// Guards that enough steps are left to reach the next such guard, if steps are limited.
pub fn check_steps(machine: &mut AbstractMachine) {
    let none = machine.graph.int(0);
    check_extra_steps(machine, none);
}

/// Does the same as [`check_steps`], with `extra` steps to spare.
pub fn check_extra_steps(machine: &mut AbstractMachine, extra: Value) {
    if !machine.counts_steps() {
        return;
    }
    let steps = machine.request.tuning.steps_between_checks;
    let Position { anchor, offset, .. } = machine.state.position(Axis::Fuel);
    let left = machine.graph.binary(Binary::Sub, anchor, extra);
    let is_short = machine.graph.compare_with(Comparison::Less, left, i64::from(steps) - offset);
    let holds = machine.graph.not(is_short);
    if machine.graph.constant(holds) != Some(1) {
        machine.guard_with(holds, machine.exit_here(Cause::Steps));
    }
    machine.state.checked_steps = steps;
}

/// How many more steps can be spent before the next guard.
pub fn checked_steps(machine: &AbstractMachine) -> u32 {
    if machine.counts_steps() { machine.state.checked_steps } else { u32::MAX }
}

pub fn spend_steps(machine: &mut AbstractMachine, steps: u32) {
    if machine.counts_steps() {
        machine.state.checked_steps -= steps;
        machine.state.position_mut(Axis::Fuel).offset -= i64::from(steps);
    }
}

/// The steps must have been [checked](check_extra_steps).
pub fn spend_extra_steps(machine: &mut AbstractMachine, extra: Value) {
    if machine.counts_steps() {
        let position = machine.state.position_mut(Axis::Fuel);
        position.anchor = machine.graph.binary(Binary::Sub, position.anchor, extra);
    }
}

/// Gives the path the pending counts of `usual`, which it is about to merge with, and counts the difference.
pub fn count_like(machine: &mut AbstractMachine, usual: &State) {
    let offset = usual.position(Axis::Fuel).offset;
    let own = machine.state.position(Axis::Fuel);
    if own.offset != offset {
        let anchor = machine.graph.binary_with(Binary::Add, own.anchor, own.offset - offset);
        *machine.state.position_mut(Axis::Fuel) = Position { anchor, offset, ..own };
    }

    let own = std::mem::replace(&mut machine.state.trail, usual.trail);
    let once = machine.graph.int(1);
    count_difference(machine, own, usual.trail, once);
}

/// Counts the path's trail in memory, on entering a loop.
pub fn count_trail(machine: &mut AbstractMachine) {
    let trail = machine.state.trail.take();
    let once = machine.graph.int(1);
    count_difference(machine, trail, None, once);
}

/// Counts the path's trail at the end of an iteration. That count is worth a register.
pub fn count_iteration(machine: &mut AbstractMachine) -> Flow {
    let Some(trail) = machine.state.trail.take() else { return Ok(()) };
    let before = locations::get(machine, Location::Count(trail))?.value;
    let after = machine.graph.binary_with(Binary::Add, before, 1);
    locations::set(machine, Location::Count(trail), Operand::word(after));
    Ok(())
}

/// Counts a jump that a closed form has stood for.
pub fn count_jump(machine: &mut AbstractMachine, jump: Jump, times: Value) {
    let trail = machine.trails.as_mut().map(|jumps| jumps.trail(None, Link::Plus(jump)));
    count_difference(machine, trail, None, times);
}

/// Counts `trail` less `other`, directly in memory. That is safe because no cached count is such a difference.
fn count_difference(machine: &mut AbstractMachine, trail: Option<Trail>, other: Option<Trail>, times: Value) {
    let is_idle = trail == other || machine.graph.constant(times) == Some(0);
    let Some(jumps) = machine.trails.as_mut().filter(|_| !is_idle) else { return };
    let difference = jumps.trail(trail, Link::Minus(other));
    let (address, offset) = locations::address_of(machine, Location::Count(difference));
    let before = machine.graph.load(Access::Count, address, offset, Facts::ANY);
    let after = machine.graph.compute(Node::Binary(Binary::Add, before, times));
    machine.graph.store(Access::Count, address, offset, after);
}
