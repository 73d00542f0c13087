//! Caches the machine's words in SSA values. Each is loaded on its first use, and written back as late as possible.
//!
//! This is what keeps the stack, the variables and the tape in registers. A sequence of tape moves and updates touches
//! memory once for each cell, at an offset from one address.

use super::{AbstractMachine, Axis, Flow, Location, Operand, Slot, bounds, speculation, views};
use crate::abi::{CELL, Field, ViewWord};
use crate::deopt::Cause;
use crate::ssa::{Access, Binary, Buffer, Facts, Type, Value};
use esojit_interp::arith::nan;
use esojit_interp::ir::CellKind;
use smallvec::SmallVec;

/// Pushes are too frequent to look at the cache's size after each, so that is done once in this many cells.
const PUSHES_BETWEEN_TRIMS: i64 = 8;

/// What a location holds. The caller must have checked the bounds of a cell.
pub fn get(machine: &mut AbstractMachine, location: Location) -> Flow<Operand> {
    machine.usage.accesses += 1;
    if let Some(slot) = machine.state.slot_mut(location) {
        slot.last_used = machine.usage.accesses;
        return Ok(slot.operand);
    }
    let loaded = load(machine, location);
    let operand = speculation::specialise_loaded(machine, location, loaded)?;
    cache(machine, location, operand, false);
    Ok(operand)
}

/// Does the same as [`get`], but neither speculates nor caches.
pub fn peek(machine: &mut AbstractMachine, location: Location) -> Operand {
    let cached = machine.state.slot(location).map(|slot| slot.operand);
    cached.unwrap_or_else(|| load(machine, location))
}

pub fn set(machine: &mut AbstractMachine, location: Location, operand: Operand) {
    cache(machine, location, operand, true);
}

pub fn cache(machine: &mut AbstractMachine, location: Location, operand: Operand, dirty: bool) {
    machine.usage.accesses += 1;
    let is_new = machine.state.insert(Slot { location, operand, dirty, last_used: machine.usage.accesses });

    let is_due = match location {
        Location::Cell(Axis::Data, offset) => offset % PUSHES_BETWEEN_TRIMS == PUSHES_BETWEEN_TRIMS - 1,
        _ => true,
    };
    machine.usage.has_grown |= (is_new && is_due) || location.is_on(Axis::Tape);
}

/// What a field holds. It is cached from here on.
pub fn field(machine: &mut AbstractMachine, field: Field) -> Value {
    let location = Location::Field(field);
    let cached = machine.state.slot(location).copied();
    let operand = cached.map_or_else(|| load(machine, location), |slot| slot.operand);
    cache(machine, location, operand, cached.is_some_and(|slot| slot.dirty));
    speculation::generalise(machine, operand).value
}

/// Loads one of the program's cells.
pub fn load_cell(machine: &mut AbstractMachine, buffer: Buffer, address: Value, offset: i32) -> Operand {
    let facts = match machine.cells() {
        CellKind::Float => {
            return Operand::float(machine.graph.load(Access::Float(buffer), address, offset, Facts::ANY));
        }
        CellKind::Nan => Facts::bits(0, nan::EXPONENT),
        CellKind::Int | CellKind::Tagged => Facts::ANY,
    };
    Operand::word(machine.graph.load(Access::Word(buffer), address, offset, facts))
}

pub fn store_cell(machine: &mut AbstractMachine, buffer: Buffer, address: Value, offset: i32, operand: Operand) {
    let value = speculation::generalise(machine, operand).value;
    let access = if machine.graph.type_of(value) == Type::Float { Access::Float(buffer) } else { Access::Word(buffer) };
    machine.graph.store(access, address, offset, value);
}

pub fn address_of(machine: &mut AbstractMachine, location: Location) -> (Value, i32) {
    match location {
        Location::Field(field) => (Value::CONTEXT, field.offset()),
        Location::Global(index) => (machine.read_field(Field::Globals), i32::from(index) * CELL as i32),
        Location::Count(trail) => {
            let counts = machine.read_field(Field::Counts);
            let index = machine.graph.int(trail.0.into());
            machine.graph.element(counts, index)
        }
        Location::Variable(name) => {
            let constant = machine.graph.int(name);
            let (values, index) = views::locate(machine, ViewWord::Values, name, constant);
            machine.graph.element(values, index)
        }
        Location::Cell(axis, offset) => {
            let base = field(machine, axis.base_field());
            let (address, bytes) = machine.graph.element(base, machine.state.position(axis).anchor);
            (address, bytes + (offset * CELL) as i32)
        }
    }
}

/// The address and the offset of the value that has `index` others in front of it in the queue.
pub fn queue_slot(machine: &mut AbstractMachine, index: Value) -> (Value, i32) {
    let [base, head, mask] = [Field::QueueBase, Field::QueueHead, Field::QueueMask].map(|name| field(machine, name));
    let unwrapped = machine.graph.binary(Binary::Add, head, index);
    let slot = machine.graph.binary(Binary::And, unwrapped, mask);
    machine.graph.element(base, slot)
}

fn store(machine: &mut AbstractMachine, location: Location, operand: Operand) {
    if let Location::Field(field) = location {
        let value = speculation::generalise(machine, operand).value;
        return machine.write_field(field, value);
    }
    let (address, offset) = address_of(machine, location);
    store_cell(machine, location.buffer(), address, offset, operand);
}

fn load(machine: &mut AbstractMachine, location: Location) -> Operand {
    if let Location::Field(field) = location {
        return Operand::word(machine.read_field(field));
    }
    let (address, offset) = address_of(machine, location);
    if let Location::Cell(axis, offset) = location {
        machine.usage.loaded_cells.insert((machine.graph.root(machine.state.position(axis).anchor), offset));
    }
    let facts = match location {
        Location::Cell(Axis::Calls | Axis::Loops, _) => Facts::U31,
        // A byte is still loaded and stored as a word, which the processor forwards from store to load sooner.
        Location::Cell(Axis::Tape, _) if speculation::has_byte_tape(machine) => Facts::BYTE,
        Location::Count(_) => Facts::ANY,
        _ => return load_cell(machine, location.buffer(), address, offset),
    };
    Operand::word(machine.graph.load(Access::Word(location.buffer()), address, offset, facts))
}

/// Writes the chosen locations back to memory. They stay cached.
pub fn flush(machine: &mut AbstractMachine, chosen: impl Fn(Location) -> bool) {
    let stale: SmallVec<[Slot; 8]> =
        machine.state.slots().iter().filter(|slot| slot.dirty && chosen(slot.location)).copied().collect();
    for Slot { location, operand, .. } in stale {
        store(machine, location, operand);
    }
    machine.state.slots_mut().iter_mut().filter(|slot| chosen(slot.location)).for_each(|slot| slot.dirty = false);
}

pub fn evict(machine: &mut AbstractMachine, chosen: impl Fn(Location) -> bool) {
    flush(machine, &chosen);
    machine.state.forget(chosen);
}

/// Evicts the variables that a computed name in this range can reach.
pub fn evict_elements(machine: &mut AbstractMachine, names: Facts) {
    let element = |location| match location {
        Location::Variable(name) if (names.min..=names.max).contains(&name) => Some(name),
        _ => None,
    };
    machine.usage.elements.extend(machine.state.slots().iter().filter_map(|slot| element(slot.location)));
    evict(machine, |location| element(location).is_some());
}

/// Pushes on an axis that is known to have room.
pub fn put_on(machine: &mut AbstractMachine, axis: Axis, operand: Operand) {
    set(machine, machine.state.cell(axis, 0), operand);
    machine.state.position_mut(axis).offset += 1;
}

/// Adds cells at the bottom of the stack, or takes them away. The cells above stay where they are in memory.
pub fn move_base(machine: &mut AbstractMachine, cells: i64) {
    let base = field(machine, Field::StackBase);
    let moved = machine.graph.binary_with(Binary::Add, base, cells * CELL);
    set(machine, Location::Field(Field::StackBase), Operand::word(moved));
    machine.state.shift_cells(Axis::Data, -cells);
    machine.state.position_mut(Axis::Data).offset -= cells;
}

/// Caches a location that no instruction has asked for yet.
pub fn preload(machine: &mut AbstractMachine, location: Location) -> Flow {
    if machine.state.slot(location).is_some() {
        return Ok(());
    }
    if let Location::Cell(axis, distance) = machine.state.relative(location) {
        bounds::check(machine, axis, distance);
    }
    machine.state.min_steps -= 1;
    get(machine, location).map(drop)
}

/// A preloaded cell may not exist, so preloading stops where its bounds check keeps failing.
pub fn may_preload_cells(machine: &AbstractMachine) -> bool {
    machine.deopt_count(Cause::Underflow) < 2 && machine.deopt_count(Cause::Growth) < 2
}
