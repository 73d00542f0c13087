//! Merges the bounds checks of many instructions into one.
//!
//! Nearly every instruction can underflow or fill a store, and checking each would cost more than the work. But a
//! position is an anchor plus a known offset, so one check of the anchor covers a range of offsets. A check is left
//! *open*, and is widened as the code that it dominates turns out to reach further. A loop that does not move an axis
//! therefore checks it before the first iteration, and never again.
//!
//! A wide check may fail where the program would not. Each deoptimisation then narrows it for the instructions that
//! widened it: first to their block, then to themselves, and at last to a branch that does what the fault does.

use super::checks::{Bound, Check};
use super::{AbstractMachine, Axis, Location, speculation};
use crate::abi::Field;
use crate::config::Pass;
use crate::deopt::{Cause, DeoptSite, PendingExit};
use crate::ssa::{Binary, Comparison, Statement};
use esojit_interp::ir::OnFault;
use rustc_hash::FxHashSet;

/// Makes sure that the position could move by `distance`.
pub fn check(machine: &mut AbstractMachine, axis: Axis, distance: i64) {
    if is_checked(machine, axis, distance) {
        return;
    }
    let deopts = backoff(machine, axis, distance);
    let position = machine.state.position(axis);
    let may_widen =
        |&check: &usize| deopts == 0 || (deopts == 1 && machine.checks.0[check].block == machine.graph.current());
    let widened = position.check.filter(|_| position.check_is_open).filter(may_widen);
    let number = widened.unwrap_or_else(|| open_check(machine, axis));
    let check = &mut machine.checks.0[number];
    let bound = if distance < 0 { &mut check.low } else { &mut check.high };
    bound.offset = position.offset + distance;
    bound.deopt_sites.push(DeoptSite { pc: machine.at.pc, deopts });
}

/// How far the current instruction's check for such a move has backed off: the higher, the fewer moves it is shared with.
/// As a rule this is the instruction's deoptimisation count.
///
/// Generic code starts at 1, and so checks once in each block, unless the program could go on after an underflow.
/// Machine-written code starts there for moves to the left, because it works so near the start of the tape that a wider
/// check would fail.
pub fn backoff(machine: &AbstractMachine, axis: Axis, distance: i64) -> u8 {
    let is_exact_for_a_block = distance > 0 || machine.request.entry.on_fault == OnFault::Fail;
    if machine.request.is_generic() && is_exact_for_a_block {
        1
    } else if distance < 0 {
        let is_near_start = axis == Axis::Tape && speculation::is_machine_written(machine);
        machine.deopt_count(Cause::Underflow).max(is_near_start.into())
    } else {
        machine.deopt_count(Cause::Growth)
    }
}

/// Records that a branch has shown there to be `count` cells below the position. This emits nothing.
pub fn assume_cells(machine: &mut AbstractMachine, axis: Axis, count: i64) {
    let number = open_check(machine, axis);
    machine.checks.0[number].low.offset = machine.state.position(axis).offset - count;
}

/// Records the depth that the text shows the stack to have at the next instruction. A return would otherwise have to check that its
/// caller's cells are still there.
pub fn assume_known_depth(machine: &mut AbstractMachine) {
    let depth = machine.request.analysis.known_depths.at(machine.pc()) as i64;
    if machine.is_enabled(Pass::KnownDepths) && !is_checked(machine, Axis::Data, -depth) {
        assume_cells(machine, Axis::Data, depth);
    }
}

/// Whether it is known already that the position could move by `distance`.
pub fn is_checked(machine: &AbstractMachine, axis: Axis, distance: i64) -> bool {
    let position = machine.state.position(axis);
    let wanted = position.offset + distance;
    let anchor = machine.graph.facts(position.anchor);
    let [low, high] = machine.checks.valid_offsets(position.check);
    if distance > 0 {
        // The stack's capacity never shrinks.
        let capacity = machine.request.entry.stack_capacity as i64;
        return wanted <= high || (axis == Axis::Data && anchor.max + wanted <= capacity);
    }
    let cells_below = [Location::Cell(axis, i64::MIN), Location::Cell(axis, wanted)];
    distance == 0
        || wanted >= low
        || (!has_watermark(machine, axis) && anchor.min + wanted >= 0)
        || !machine.state.slots_between(cells_below).is_empty()
}

/// Whether the bottom of the store holds code, which native code must leave alone.
fn has_watermark(machine: &AbstractMachine, axis: Axis) -> bool {
    axis == Axis::Data && machine.request.entry.program.image.is_some()
}

/// Places a check here, and returns its number. It costs nothing unless it is widened.
pub fn open_check(machine: &mut AbstractMachine, axis: Axis) -> usize {
    let number = machine.checks.next_number();
    let position = machine.state.position(axis);
    let [low, high] =
        machine.checks.valid_offsets(position.check).map(|offset| Bound { offset, deopt_sites: Vec::new() });
    let block = machine.graph.current();
    let frame_state = machine.frame_state();
    machine.checks.0.push(Check {
        axis,
        anchor: position.anchor,
        parent: position.check,
        block,
        low,
        high,
        frame_state,
    });
    machine.graph.append(Statement::Reserved(number));
    let position = machine.state.position_mut(axis);
    position.check = Some(number);
    position.check_is_open = true;
    number
}

/// Replaces each reserved statement with its guards, once the ranges are final.
pub fn emit_checks(machine: &mut AbstractMachine) {
    let checks = std::mem::take(&mut machine.checks.0);
    let mut done = FxHashSet::default();
    for block in checks.iter().map(|check| check.block).filter(|&block| done.insert(block)) {
        for statement in machine.graph.rewrite(block) {
            match statement {
                Statement::Reserved(number) => emit_check(machine, &checks[number]),
                other => machine.graph.append(other),
            }
        }
    }
}

fn emit_check(machine: &mut AbstractMachine, check: &Check) {
    let &Check { axis, anchor, ref low, ref high, .. } = check;
    let exit = |cause, bound: &Bound| PendingExit::new(cause, check.frame_state.clone(), bound.deopt_sites.clone());
    if !low.deopt_sites.is_empty() {
        let floor =
            if has_watermark(machine, axis) { machine.read_field(Field::Watermark) } else { machine.graph.int(0) };
        let lowest_anchor = machine.graph.binary_with(Binary::Sub, floor, low.offset);
        let holds = machine.graph.compare(Comparison::LessOrEqual, lowest_anchor, anchor);
        machine.guard_with(holds, exit(Cause::Underflow, low));
    }
    if !high.deopt_sites.is_empty() {
        let highest = machine.graph.binary_with(Binary::Add, anchor, high.offset);
        let limit = machine.read_field(axis.limit_field());
        let holds = machine.graph.compare(Comparison::LessOrEqual, highest, limit);
        machine.guard_with(holds, exit(Cause::Growth, high));
    }
}
