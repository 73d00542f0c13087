//! The tape, the queue, and globals whose numbers are computed.

use super::aliasing;
use super::narrowing;
use crate::abi::Field;
use crate::frontend::machine::{Axis, Flow, Location, Step};
use crate::ssa::{Binary, Buffer, Facts};
use esojit_interp::ir::GLOBALS;

pub fn move_tape(step: &mut Step, distance: i64) -> Flow {
    if distance < 0 {
        step.require_cells(Axis::Tape, -distance)?;
    } else {
        step.check_bounds(Axis::Tape, distance);
    }
    step.move_by(Axis::Tape, distance);
    Ok(())
}

pub fn enqueue(step: &mut Step) -> Flow {
    let [value] = step.operands()?;
    step.check_bounds(Axis::Queue, 1);
    let length = step.position(Axis::Queue);
    let (back, offset) = step.queue_slot(length);
    step.store_cell(Buffer::Queue, back, offset, value);
    step.move_by(Axis::Queue, 1);
    step.discard(1);
    Ok(())
}

pub fn dequeue(step: &mut Step) -> Flow {
    step.require_cells(Axis::Queue, 1)?;
    let zero = step.int(0);
    let (front, offset) = step.queue_slot(zero);
    let value = step.load_cell(Buffer::Queue, front, offset);
    step.push(value);
    let head = step.field(Field::QueueHead);
    let head = step.binary_with(Binary::Add, head, 1);
    step.set_field(Field::QueueHead, head);
    step.move_by(Axis::Queue, -1);
    Ok(())
}

pub fn store_indexed(step: &mut Step) -> Flow {
    let [value, index] = step.operands()?;
    let index = narrowing::truncate_to_i32(step, index)?;
    let valid = Facts::range(0, GLOBALS as i64 - 1);
    let is_valid = step.within(index, valid);
    step.fault_unless(is_valid)?;
    let index = step.refine(index, valid);
    if let Some(index) = step.constant(index) {
        step.set(Location::Global(index as u8), value);
    } else {
        aliasing::before_store_to_global(step, index, value)?;
        let globals = step.read_field(Field::Globals);
        let (address, offset) = step.element(globals, index);
        step.store_cell(Buffer::Globals, address, offset, value);
    }
    step.discard(2);
    Ok(())
}
