//! Holds the machine's words in SSA values: loaded on first use, and written back as late as possible.
//!
//! This is what keeps the stack, the variables and the tape in registers. A run of tape moves and updates touches
//! memory once for each cell, at an offset from one address.

use super::state::Slot;
use super::{Axis, Flow, Form, Operand, Place, Position, Translator};
use crate::graph::{Access, Binary, Facts, Graph, Type, Value};
use crate::native::Field;
use crate::tuning::{CONTROL_WINDOW, STACK_WINDOW, TAPE_CONSTANTS, TAPE_WINDOW, VARIABLE_WINDOW};
use esojit_interp::arith::nan;
use esojit_interp::ir::CellKind;
use esojit_interp::storage::Variables;

pub const CELL: i64 = size_of::<u64>() as i64;

impl Translator<'_, '_, '_> {
    /// The caller has made sure that a cell exists.
    pub(super) fn get(&mut self, place: Place) -> Flow<Operand> {
        self.clock += 1;
        if let Some(slot) = self.state.slot_mut(place) {
            slot.last_used = self.clock;
            return Ok(slot.operand);
        }
        let loaded = self.load(place);
        let operand = self.specialise(place, loaded)?;
        self.hold(place, operand, false);
        Ok(operand)
    }

    pub(super) fn set(&mut self, place: Place, operand: Operand) {
        self.hold(place, operand, true);
    }

    pub(super) fn hold(&mut self, place: Place, operand: Operand, dirty: bool) {
        self.clock += 1;
        // Pushes come and go far too often to look after each.
        self.holds_more |=
            !place.is_on(Axis::Data) || self.state.slots.len() > STACK_WINDOW && self.clock.is_multiple_of(8);
        self.state.insert(Slot { place, operand, dirty, last_used: self.clock });
    }

    pub(super) fn field(&mut self, field: Field) -> Value {
        let place = Place::Field(field);
        let held = self.state.slot(place).map(|slot| (slot.operand, slot.dirty));
        let (operand, dirty) = held.unwrap_or_else(|| (self.load(place), false));
        self.hold(place, operand, dirty);
        self.generalise(operand).value
    }

    pub(super) fn set_field(&mut self, field: Field, value: Value) {
        self.set(Place::Field(field), Operand::word(value));
    }

    /// Reads a field that is used too seldom, or only in comparisons, to deserve a register.
    pub(super) fn read_field(&mut self, field: Field) -> Value {
        let facts = match field {
            Field::ConditionalOpen => Facts::BOOL,
            Field::Cursor | Field::VariablesLength => Axis::Data.bounds(),
            _ => Facts::ANY,
        };
        self.graph.load(Access::Field, Graph::CONTEXT, field.offset(), facts)
    }

    pub(super) fn write_field(&mut self, field: Field, value: Value) {
        self.graph.store(Access::Field, Graph::CONTEXT, field.offset(), value);
    }

    /// The address of cell `index` of the array at `base`.
    pub(super) fn element(&mut self, base: Value, index: Value) -> Value {
        let bytes = self.graph.binary_with(Binary::ShiftLeft, index, CELL.ilog2().into());
        self.graph.binary(Binary::Add, base, bytes)
    }

    /// Loads one of the program's cells.
    pub(super) fn load_cell(&mut self, address: Value, offset: i32) -> Operand {
        match self.cells {
            CellKind::Float => Operand::float(self.graph.load(Access::Float, address, offset, Facts::ANY)),
            CellKind::Nan => {
                Operand::word(self.graph.load(Access::Word, address, offset, Facts::bits(0, nan::EXPONENT)))
            }
            CellKind::Int | CellKind::Tagged => {
                Operand::word(self.graph.load(Access::Word, address, offset, Facts::ANY))
            }
        }
    }

    pub(super) fn store_cell(&mut self, address: Value, offset: i32, operand: Operand) {
        let value = self.generalise(operand).value;
        let access = if self.graph.type_of(value) == Type::Float { Access::Float } else { Access::Word };
        self.graph.store(access, address, offset, value);
    }

    fn address_of(&mut self, place: Place) -> (Value, i32) {
        let (base, index) = match place {
            Place::Field(field) => return (Graph::CONTEXT, field.offset()),
            Place::Global(index) => (self.read_field(Field::Globals), index.into()),
            Place::Variable(name) => (self.read_field(Field::VariablesBase), name.into()),
            Place::Cell(axis, offset) => {
                let base = self.field(axis.fields()[0]);
                (self.element(base, self.state.position(axis).anchor), offset)
            }
        };
        (base, (index * CELL) as i32)
    }

    fn load(&mut self, place: Place) -> Operand {
        let (address, offset) = self.address_of(place);
        if let Place::Cell(axis, offset) = place {
            self.misses.insert((self.graph.root(self.state.position(axis).anchor), offset));
        }
        match place {
            Place::Field(field) => Operand::word(self.read_field(field)),
            Place::Cell(Axis::Calls | Axis::Loops, _) => {
                Operand::word(self.graph.load(Access::Word, address, offset, Facts::U31))
            }
            Place::Variable(_) => {
                let stored = self.load_cell(address, offset).value;
                Operand::word(self.graph.binary_with(Binary::Xor, stored, Variables::MASK as i64))
            }
            Place::Global(_) | Place::Cell(..) => self.load_cell(address, offset),
        }
    }

    /// Guesses that a place holds the kind of value that it holds now, while the region is compiled.
    pub(super) fn specialise(&mut self, place: Place, operand: Operand) -> Flow<Operand> {
        let (machine, anchor) = (&self.request.machine, self.state.position(Axis::Data).anchor);
        let is_entry_anchor = self.graph.same(anchor, self.entry_anchors[Axis::Data as usize])
            || self.graph.constant(anchor) == Some(machine.stack.depth() as i64);
        let hint = match place {
            Place::Global(index) => Some(machine.globals[usize::from(index)]),
            Place::Cell(Axis::Data, offset) if is_entry_anchor => {
                machine.stack.get(machine.stack.depth().wrapping_add_signed(offset as isize))
            }
            _ => None,
        };
        match (self.cells, operand.form, hint) {
            (CellKind::Float, Form::Float, Some(word)) => self.narrow_by_hint(place, operand, f64::from_bits(word)),
            (CellKind::Tagged, Form::Word, Some(word)) => self.untag_by_hint(operand, word),
            _ => Ok(operand),
        }
    }

    /// Brings an operand to the form that memory holds.
    pub(super) fn generalise(&mut self, operand: Operand) -> Operand {
        match operand.form {
            Form::Word | Form::Float => operand,
            Form::Whole => Operand::float(self.graph.int_to_float(operand.value)),
            Form::Tagged(tag) => {
                let tag = self.graph.int(tag.into());
                Operand::word(self.pack_cell(tag, operand.value))
            }
            Form::BelowTop => Operand::word(self.index_below_top(operand.value)),
        }
    }

    /// Brings memory up to date for the chosen places.
    pub(super) fn flush(&mut self, chosen: impl Fn(Place) -> bool) {
        let stale: Vec<_> = self.state.slots.iter().filter(|slot| slot.dirty && chosen(slot.place)).copied().collect();
        for Slot { place, mut operand, .. } in stale {
            if let Place::Variable(_) = place {
                operand.value = self.graph.binary_with(Binary::Xor, operand.value, Variables::MASK as i64);
            }
            let (address, offset) = self.address_of(place);
            self.store_cell(address, offset, operand);
        }
        self.state.slots.iter_mut().filter(|slot| chosen(slot.place)).for_each(|slot| slot.dirty = false);
    }

    pub(super) fn evict(&mut self, chosen: impl Fn(Place) -> bool) {
        self.flush(&chosen);
        self.state.forget(chosen);
    }

    /// Lets go of what was used least recently wherever too much is held.
    pub(super) fn trim(&mut self) {
        if !std::mem::take(&mut self.holds_more) {
            return;
        }
        // A constant that is also in memory needs no register and no write-back, and may yet fold a branch.
        let is_costly = |this: &Self, slot: &Slot| slot.dirty || this.graph.constant(slot.operand.value).is_none();
        let on_tape = |slot: &Slot| slot.place.is_on(Axis::Tape);
        while let Some(oldest) = self.oldest_beyond(TAPE_WINDOW, |slot| on_tape(slot) && is_costly(self, slot)) {
            self.flush(|place| place == oldest.place);
            if self.graph.constant(oldest.operand.value).is_none() {
                self.state.forget(|place| place == oldest.place);
            }
        }
        self.trim_to(TAPE_CONSTANTS, on_tape);
        self.trim_to(STACK_WINDOW, |slot| slot.place.is_on(Axis::Data));
        self.trim_to(CONTROL_WINDOW, |slot| slot.place.is_on(Axis::Loops));
        self.trim_to(CONTROL_WINDOW, |slot| slot.place.is_on(Axis::Calls));
        self.trim_to(VARIABLE_WINDOW, |slot| matches!(slot.place, Place::Variable(_)));
    }

    fn trim_to(&mut self, window: usize, in_class: impl Fn(&Slot) -> bool) {
        while let Some(oldest) = self.oldest_beyond(window, &in_class) {
            self.evict(|place| place == oldest.place);
        }
    }

    /// The least recently used slot of a class, if more than `window` are held.
    fn oldest_beyond(&self, window: usize, in_class: impl Fn(&Slot) -> bool) -> Option<Slot> {
        let held = self.state.slots.iter().filter(|slot| in_class(slot));
        let is_over = self.state.slots.len() > window && held.clone().count() > window;
        held.take_while(|_| is_over).min_by_key(|slot| slot.last_used).copied()
    }

    pub(super) fn position_value(&mut self, axis: Axis) -> Value {
        let Position { anchor, offset, .. } = self.state.position(axis);
        let value = self.graph.binary_with(Binary::Add, anchor, offset);
        self.graph.refine(value, axis.bounds())
    }

    /// Makes the current position the anchor, so that it can be joined with one reached in another way.
    pub(super) fn reanchor(&mut self, axis: Axis) {
        let anchor = self.position_value(axis);
        self.state.shift_cells(axis, -self.state.position(axis).offset);
        *self.state.position_mut(axis) = Position::at(anchor);
    }
}
