//! The instructions that work at Decimal's cursor.
//!
//! The cursor nearly always points a known distance below the top, or at a known cell of a stack of known depth. An
//! instruction at the cursor then only renames values, like any other stack operation.

use super::stack::FARTHEST_CELL;
use super::{cells, stack};
use crate::abi::Field;
use crate::deopt::Cause;
use crate::frontend::machine::faults::UNDERFLOW_IS_COMMON;
use crate::frontend::machine::{Axis, Flow, Location, Operand, Repr, Step};
use crate::ssa::{Binary, Comparison, Value};
use esojit_interp::arith::{Cell, CellOp};

const CURSOR: Location = Location::Field(Field::Cursor);

#[derive(Clone, Copy)]
enum Target {
    /// The cell this far down the stack, counting the top as 1. It is known to exist.
    Down(i64),
    Nothing,
    /// The cell with this index, if there is one.
    Index(Value),
}

pub fn set_cursor(step: &mut Step, index: u64) {
    let index = step.int(index as i64);
    step.set_field(Field::Cursor, index);
}

pub fn point_below_top(step: &mut Step, distance: i64) {
    let value = step.int(distance);
    step.set(CURSOR, Operand { value, repr: Repr::BelowTop });
}

pub fn push_cell(step: &mut Step, cell: Operand) {
    step.push(cell);
    point_below_top(step, 1);
}

fn target(step: &mut Step) -> Flow<Target> {
    let cursor = step.get(CURSOR)?;
    if cursor.repr == Repr::BelowTop
        && step.constant_depth().is_none()
        && let Some(distance) = step.constant(cursor.value)
        && step.deopt_count(Cause::Underflow) < UNDERFLOW_IS_COMMON
    {
        step.check_bounds(Axis::Data, -distance);
        return Ok(Target::Down(distance));
    }
    let index = step.generalise(cursor).value;
    Ok(match step.constant_depth().zip(step.constant(index)).map(|(depth, index)| depth - index) {
        Some(..=0) => Target::Nothing,
        Some(distance @ ..FARTHEST_CELL) => Target::Down(distance),
        _ => Target::Index(index),
    })
}

pub fn cell_at_cursor(step: &mut Step) -> Flow<Operand> {
    let index = match target(step)? {
        Target::Down(distance) => return step.peek(distance),
        Target::Nothing => return Ok(step.literal(Cell::UNSET.0)),
        Target::Index(index) => index,
    };
    step.flush(|location| location.is_on(Axis::Data));
    let depth = step.position(Axis::Data);
    let zero = step.int(0);
    let exists = step.compare(Comparison::Less, index, depth);
    // Cell 0 can be read even when the stack is empty, and the word 0 is an unset cell.
    let readable = step.select(exists, index, zero);
    let cell = stack::load_from_stack(step, readable).value;
    Ok(Operand::word(step.select(exists, cell, zero)))
}

/// How far down the cursor's cell is, if it is near enough to be removed by renaming.
fn near_target(step: &mut Step, target: Target) -> Flow<Option<i64>> {
    match target {
        Target::Down(distance) => Ok((distance <= step.request().tuning.renamed_cells).then_some(distance)),
        Target::Index(index) if step.constant(index).is_none() && step.may_speculate(Cause::Cursor) => {
            let depth = step.position(Axis::Data);
            let top = step.binary_with(Binary::Sub, depth, 1);
            step.guard_equal(index, top, Cause::Cursor).map(|()| Some(1))
        }
        Target::Index(_) | Target::Nothing => Ok(None),
    }
}

/// Removes `count` cells from under the cells `above`, which are on top of the stack, and then pushes any result.
fn close_gap(step: &mut Step, mut above: Vec<Operand>, count: i64, pushed: Option<Operand>) {
    let popped = above.len() as i64 + count;
    above.extend(pushed);
    step.replace_with_all(popped, &above);
}

/// If the instruction `stashes` the cell, that goes to global 0.
pub fn remove_cell(step: &mut Step, stashes: bool) -> Flow {
    let target = target(step)?;
    let removed = if let Some(distance) = near_target(step, target)? {
        let removed = if stashes { Some(step.peek(distance)?) } else { None };
        let above = stack::top_values(step, distance - 1)?;
        close_gap(step, above, 1, None);
        point_below_top(step, distance);
        removed
    } else if matches!(target, Target::Nothing) {
        Some(step.literal(Cell::UNSET.0))
    } else if points_at_bottom(step) {
        Some(remove_bottom(step)?)
    } else {
        return step.interpret();
    };
    if let Some(removed) = removed.filter(|_| stashes) {
        step.set(Location::Global(0), removed);
    }
    Ok(())
}

fn points_at_bottom(step: &mut Step) -> bool {
    let cursor = step.field(Field::Cursor);
    step.request().analysis.addresses_bottom && step.constant(cursor) == Some(0)
}

/// Programs that use the stack as a queue do this. Moving the stack's base saves moving the other cells.
fn remove_bottom(step: &mut Step) -> Flow<Operand> {
    let depth = step.position(Axis::Data);
    let zero = step.int(0);
    let base = step.field(Field::StackBase);
    let highest = step.read_field(Field::HighestBase);
    let exists = step.is_nonzero(depth);
    let has_room = step.compare(Comparison::Below, base, highest);
    let is_simple = step.binary(Binary::And, exists, has_room);
    step.interpret_unless(is_simple, Cause::Buffer)?;
    step.evict(|location| location.is_on(Axis::Data));
    let bottom = stack::load_from_stack(step, zero);
    step.move_base(1);
    set_cursor(step, 0);
    Ok(bottom)
}

pub fn combine_cells(step: &mut Step, op: CellOp) -> Flow {
    let target = target(step)?;
    let Some(distance) = near_target(step, target)? else { return step.interpret() };
    step.check_bounds(Axis::Data, -distance - 1);
    let left = step.peek(distance + 1)?;
    let right = step.peek(distance)?;
    let above = stack::top_values(step, distance - 1)?;
    let result = cells::cell_op(step, op, left, right)?;
    close_gap(step, above, 2, Some(result));
    point_below_top(step, 1);
    Ok(())
}
