//! The stack's operations. Most only rename values.

use super::narrowing;
use crate::abi::Field;
use crate::deopt::Cause;
use crate::frontend::machine::{Axis, Flow, Location, Operand, Step};
use crate::ssa::{Binary, Buffer, Comparison, Facts, Value};

/// Cells further than this from the top are addressed by index, so that offsets stay small.
pub const FARTHEST_CELL: i64 = 1 << 20;

pub fn push_constant(step: &mut Step, word: u64) {
    let constant = step.literal(word);
    step.push(constant);
}

pub fn push_from(step: &mut Step, location: Location) -> Flow {
    step.get(location).map(|operand| step.push(operand))
}

pub fn pop_into(step: &mut Step, location: Location) -> Flow {
    let [top] = step.operands()?;
    let stored = if location.is_on(Axis::Tape) { Operand::word(step.fit_to_tape(top.value)?) } else { top };
    step.set(location, stored);
    step.discard(1);
    Ok(())
}

pub fn copy_to_top(step: &mut Step, depth: i64) -> Flow {
    step.require_cells(Axis::Data, depth)?;
    push_from(step, step.cell(Axis::Data, -depth))
}

/// The top `count` values, deepest first.
pub fn top_values(step: &mut Step, count: i64) -> Flow<Vec<Operand>> {
    (1..=count).rev().map(|depth| step.peek(depth)).collect()
}

pub fn rotate_to_bottom(step: &mut Step) -> Flow {
    let [top] = step.operands()?;
    if let Some(depth) = step.constant_depth().filter(|depth| (1..=step.request().tuning.renamed_cells).contains(depth))
    {
        let mut values = top_values(step, depth)?;
        values.rotate_right(1);
        step.replace_with_all(depth, &values);
        return Ok(());
    }
    let base = step.field(Field::StackBase);
    let lowest = step.read_field(Field::LowestBase);
    let has_room = step.compare(Comparison::Below, lowest, base);
    step.interpret_unless(has_room, Cause::Buffer)?;
    step.discard(1);
    step.move_base(-1);
    let base = step.field(Field::StackBase);
    step.store_cell(Buffer::Stack, base, 0, top);
    Ok(())
}

/// The address and the offset of the cell at `index` from the bottom.
fn stack_slot(step: &mut Step, index: Value) -> (Value, i32) {
    let base = step.field(Field::StackBase);
    step.element(base, index)
}

/// Memory must be up to date at `index`.
pub fn load_from_stack(step: &mut Step, index: Value) -> Operand {
    let (address, offset) = stack_slot(step, index);
    step.load_cell(Buffer::Stack, address, offset)
}

/// Makes sure that the cache does not hide a load of the cell that lies `below` cells under the top. An array on the
/// stack mostly lies beneath the temporaries, which can then stay cached.
fn bypass_cached_cells(step: &mut Step, below: Value) -> Flow {
    let top = step.cell(Axis::Data, -1);
    let is_stale = |location: Location| location.is_on(Axis::Data) && location != top;
    let deepest = step.cached().iter().find(|slot| slot.dirty && is_stale(slot.location)).map(|slot| slot.location);
    let (Some(Location::Cell(_, deepest)), Location::Cell(_, top)) = (deepest, top) else { return Ok(()) };
    let beneath = Facts::range(top - deepest, i32::MAX.into());
    let seen = step.request().profile.operands(step.pc());
    if step.may_speculate(Cause::Alias) && seen.is_some_and(|seen| seen.min >= beneath.min) {
        return step.guard_range(below, beneath, Cause::Alias).map(drop);
    }
    step.flush(is_stale);
    Ok(())
}

pub fn pick(step: &mut Step) -> Flow {
    let [below] = step.operands()?;
    let below = narrowing::truncate_to_i32(step, below)?;
    let picked = if let Some(below @ 0..FARTHEST_CELL) = step.constant(below) {
        step.require_cells(Axis::Data, below + 2)?;
        step.peek(below + 2)?
    } else {
        let depth = step.position(Axis::Data);
        let available = step.binary_with(Binary::Sub, depth, 1);
        let exists = step.compare(Comparison::Below, below, available);
        step.fault_unless(exists)?;
        bypass_cached_cells(step, below)?;
        let second = step.binary_with(Binary::Sub, depth, 2);
        let index = step.binary(Binary::Sub, second, below);
        let (address, offset) = stack_slot(step, index);
        narrowing::load_natural(step, address, offset)?
            .map_or_else(|| step.load_cell(Buffer::Stack, address, offset), Operand::whole)
    };
    step.replace(1, picked);
    Ok(())
}
