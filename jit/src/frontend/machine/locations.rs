//! Holds the machine's words in SSA values: loaded on first use, and written back as late as possible.
//!
//! This is what keeps the stack, the variables and the tape in registers. A run of tape moves and updates touches
//! memory once for each cell, at an offset from one address.

use super::{AbstractMachine, Axis, Flow, Location, NameSet, Operand, Position, Slot};
use crate::abi::Field;
use crate::deopt::Cause;
use crate::ssa::{Access, Binary, Buffer, CELL, Facts, Graph, Type, Value};
use esojit_interp::arith::nan;
use esojit_interp::ir::CellKind;
use rustc_hash::FxHashSet;

/// What is known of how places have been used in this pass.
#[derive(Default)]
pub struct Usage {
    /// The cells that were read from memory, by anchor and offset.
    misses: FxHashSet<(Value, i64)>,
    /// Counts accesses to places, to tell which was used least recently.
    clock: u32,
    /// Whether a window may have been outgrown.
    has_grown: bool,
    /// What has been read before it was written, since the block began.
    read_first: NameSet,
    /// The variables that have turned out to be elements of arrays.
    elements: NameSet,
}

impl AbstractMachine<'_> {
    /// The caller has made sure that a cell exists.
    pub fn get(&mut self, location: Location) -> Flow<Operand> {
        self.usage.clock += 1;
        if let Some(slot) = self.state.slot_mut(location) {
            slot.last_used = self.usage.clock;
            return Ok(slot.operand);
        }
        let loaded = self.load(location);
        let operand = self.specialise(location, loaded)?;
        self.cache(location, operand, false);
        Ok(operand)
    }

    pub(super) fn set(&mut self, location: Location, operand: Operand) {
        self.state.written = self.state.written.union(NameSet::of(location));
        self.cache(location, operand, true);
    }

    pub(super) fn cache(&mut self, location: Location, operand: Operand, dirty: bool) {
        self.usage.clock += 1;
        let is_new = self.state.insert(Slot { location, operand, dirty, last_used: self.usage.clock });
        if let Location::Variable(name) = location
            && is_new
        {
            let name = self.graph.int(name);
            self.state.elements.forget(name, &self.graph);
        }
        // Pushes come and go far too often to look after each.
        let is_due = !matches!(location, Location::Cell(Axis::Data, offset) if offset % 8 != 7);
        self.usage.has_grown |= (is_new && is_due) || location.is_on(Axis::Tape);
    }

    pub(super) fn take_has_grown(&mut self) -> bool {
        std::mem::take(&mut self.usage.has_grown)
    }

    pub(super) fn field(&mut self, field: Field) -> Value {
        let location = Location::Field(field);
        let cached = self.state.slot(location).copied();
        let operand = cached.map_or_else(|| self.load(location), |slot| slot.operand);
        self.cache(location, operand, cached.is_some_and(|slot| slot.dirty));
        self.generalise(operand).value
    }

    /// Reads a field that is used too seldom, or only in comparisons, to deserve a register.
    pub(super) fn read_field(&mut self, field: Field) -> Value {
        let facts = match field {
            Field::ConditionalOpen => Facts::BOOL,
            Field::Cursor => Axis::Data.bounds(),
            _ => Facts::ANY,
        };
        self.graph.load_field(field, facts)
    }

    pub(super) fn write_field(&mut self, field: Field, value: Value) {
        self.graph.store(Access::Field(field), Graph::CONTEXT, field.offset(), value);
    }

    /// Loads one of the program's cells.
    pub(super) fn load_cell(&mut self, buffer: Buffer, address: Value, offset: i32) -> Operand {
        match self.cells() {
            CellKind::Float => Operand::float(self.graph.load(Access::Float(buffer), address, offset, Facts::ANY)),
            CellKind::Nan => {
                Operand::word(self.graph.load(Access::Word(buffer), address, offset, Facts::bits(0, nan::EXPONENT)))
            }
            CellKind::Int | CellKind::Tagged => {
                Operand::word(self.graph.load(Access::Word(buffer), address, offset, Facts::ANY))
            }
        }
    }

    pub(super) fn store_cell(&mut self, buffer: Buffer, address: Value, offset: i32, operand: Operand) {
        let value = self.generalise(operand).value;
        let access =
            if self.graph.type_of(value) == Type::Float { Access::Float(buffer) } else { Access::Word(buffer) };
        self.graph.store(access, address, offset, value);
    }

    pub(super) fn address_of(&mut self, location: Location) -> (Value, i32) {
        match location {
            Location::Field(field) => (Graph::CONTEXT, field.offset()),
            Location::Global(index) => (self.read_field(Field::Globals), i32::from(index) * CELL as i32),
            Location::Count(trail) => {
                let counts = self.read_field(Field::Counts);
                let index = self.graph.int(trail.0.into());
                self.graph.element(counts, index)
            }
            Location::Variable(name) => {
                let constant = self.graph.int(name);
                self.fixed_address(name, constant)
            }
            Location::Cell(axis, offset) => {
                let base = self.field(axis.base_field());
                let (address, bytes) = self.graph.element(base, self.state.position(axis).anchor);
                (address, bytes + (offset * CELL) as i32)
            }
        }
    }

    fn store(&mut self, location: Location, operand: Operand) {
        if let Location::Field(field) = location {
            let value = self.generalise(operand).value;
            return self.write_field(field, value);
        }
        let (address, offset) = self.address_of(location);
        self.store_cell(location.buffer(), address, offset, operand);
    }

    fn load(&mut self, location: Location) -> Operand {
        if let Location::Field(field) = location {
            return Operand::word(self.read_field(field));
        }
        let buffer = location.buffer();
        let (address, offset) = self.address_of(location);
        if let Location::Cell(axis, offset) = location {
            self.usage.misses.insert((self.graph.root(self.state.position(axis).anchor), offset));
        }
        match location {
            Location::Count(_) => Operand::word(self.graph.load(Access::Word(buffer), address, offset, Facts::ANY)),
            Location::Cell(Axis::Calls | Axis::Loops, _) => {
                Operand::word(self.graph.load(Access::Word(buffer), address, offset, Facts::U31))
            }
            Location::Cell(Axis::Tape, _) => {
                let facts = self.tape_facts();
                Operand::word(self.graph.load(Access::Word(buffer), address, offset, facts))
            }
            _ => self.load_cell(buffer, address, offset),
        }
    }

    /// Brings memory up to date for the chosen places.
    pub fn flush(&mut self, chosen: impl Fn(Location) -> bool) {
        let stale: Vec<_> =
            self.state.slots().iter().filter(|slot| slot.dirty && chosen(slot.location)).copied().collect();
        for Slot { location, operand, .. } in stale {
            self.store(location, operand);
        }
        self.state.slots_mut().iter_mut().filter(|slot| chosen(slot.location)).for_each(|slot| slot.dirty = false);
    }

    pub fn evict(&mut self, chosen: impl Fn(Location) -> bool) {
        self.flush(&chosen);
        self.state.forget(chosen);
    }

    /// Evicts variables that a computed name reaches.
    pub(super) fn evict_elements(&mut self, names: Facts) {
        let is_element =
            |location| matches!(location, Location::Variable(name) if (names.min..=names.max).contains(&name));
        let cached = self.state.slots().iter().filter(|slot| is_element(slot.location));
        self.usage.elements = cached.map(|slot| NameSet::of(slot.location)).fold(self.usage.elements, NameSet::union);
        self.evict(is_element);
    }

    pub fn elements(&self) -> NameSet {
        self.usage.elements
    }

    pub(super) fn position_value(&mut self, axis: Axis) -> Value {
        let Position { anchor, offset, .. } = self.state.position(axis);
        let value = self.graph.binary_with(Binary::Add, anchor, offset);
        self.graph.refine(value, axis.bounds())
    }

    /// Makes the current position the anchor, so that it can be joined with one reached in another way.
    pub fn reanchor(&mut self, axis: Axis) {
        let anchor = self.position_value(axis);
        self.state.shift_cells(axis, -self.state.position(axis).offset);
        *self.state.position_mut(axis) = Position::at(anchor);
    }

    /// Pushes where there is known to be room.
    pub(super) fn put_on(&mut self, axis: Axis, operand: Operand) {
        self.set(self.state.cell(axis, 0), operand);
        self.state.position_mut(axis).offset += 1;
    }

    pub(super) fn discard_on(&mut self, axis: Axis, count: i64) {
        self.state.position_mut(axis).offset -= count;
        self.state.forget_from(axis, self.state.position(axis).offset);
    }

    /// Adds cells at the bottom of the stack or takes them away. Those above stay where they are in memory.
    pub(super) fn move_base(&mut self, cells: i64) {
        let base = self.field(Field::StackBase);
        let moved = self.graph.binary_with(Binary::Add, base, cells * CELL);
        self.set(Location::Field(Field::StackBase), Operand::word(moved));
        self.state.shift_cells(Axis::Data, -cells);
        self.state.position_mut(Axis::Data).offset -= cells;
    }

    /// Holds a place that no instruction has asked for yet.
    pub fn preload(&mut self, location: Location) -> Flow {
        if self.state.slot(location).is_some() {
            return Ok(());
        }
        if let Location::Cell(axis, distance) = self.state.relative(location) {
            self.check_bounds(axis, distance);
        }
        self.state.min_steps -= 1;
        self.get(location).map(drop)
    }

    pub fn may_preload_cells(&self) -> bool {
        self.deopt_count(Cause::Underflow) < 2 && self.deopt_count(Cause::Growth) < 2
    }

    pub(super) fn note_read(&mut self, location: Location) {
        self.usage.read_first = self.usage.read_first.union(NameSet::of(location).without(self.state.written));
    }

    /// What instructions have read before writing it, since the last call.
    pub fn take_read_first(&mut self) -> NameSet {
        std::mem::take(&mut self.usage.read_first)
    }

    /// Whether a cell at this offset from this anchor has been read from memory.
    pub fn has_missed(&self, anchor: Value, offset: i64) -> bool {
        self.usage.misses.contains(&(self.graph.root(anchor), offset))
    }
}
