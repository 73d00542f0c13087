//! The queue, and variables whose names are computed.

use super::{Axis, Flow, Operand, Place, Translator};
use crate::exit::Cause;
use crate::graph::{Access, Binary, Comparison, Facts, Graph, Type, Value};
use crate::native::Field;
use crate::native::helpers::{self, address};
use esojit_interp::ir::GLOBALS;
use esojit_interp::storage::Variables;

const MASK: i64 = Variables::MASK as i64;

impl Translator<'_, '_, '_> {
    /// The address of the value that has `index` others in front of it.
    fn queue_slot(&mut self, index: Value) -> Value {
        let [base, head, mask] = [Field::QueueBase, Field::QueueHead, Field::QueueMask].map(|field| self.field(field));
        let unwrapped = self.graph.binary(Binary::Add, head, index);
        let slot = self.graph.binary(Binary::And, unwrapped, mask);
        self.element(base, slot)
    }

    pub(super) fn enqueue(&mut self) -> Flow {
        let [value] = self.operands()?;
        self.reach(Axis::Queue, 1);
        let length = self.position_value(Axis::Queue);
        let back = self.queue_slot(length);
        self.store_cell(back, 0, value);
        self.state.position_mut(Axis::Queue).offset += 1;
        self.discard(1);
        Ok(())
    }

    pub(super) fn dequeue(&mut self) -> Flow {
        self.require(Axis::Queue, 1)?;
        let zero = self.graph.int(0);
        let front = self.queue_slot(zero);
        let value = self.load_cell(front, 0);
        self.push(value);
        let head = self.field(Field::QueueHead);
        let head = self.graph.binary_with(Binary::Add, head, 1);
        self.set_field(Field::QueueHead, head);
        self.state.position_mut(Axis::Queue).offset -= 1;
        Ok(())
    }

    pub(super) fn store_indexed(&mut self) -> Flow {
        let [value, index] = self.operands()?;
        let index = self.truncate_to_i32(index)?;
        let valid = Facts::range(0, GLOBALS as i64 - 1);
        let is_valid = self.graph.within(index, valid);
        self.demand(is_valid)?;
        let index = self.graph.refine(index, valid);
        if let Some(index) = self.graph.constant(index) {
            self.set(Place::Global(index as u8), value);
        } else {
            self.bypass_registers(index, true)?;
            let globals = self.read_field(Field::Globals);
            let address = self.element(globals, index);
            self.store_cell(address, 0, value);
        }
        self.discard(2);
        Ok(())
    }

    /// A variable with a constant name can be a place once it is set and in the array, since it stays so.
    fn variable_place(&self, name: Value) -> Option<Place> {
        let name = u32::try_from(self.graph.constant(name)?).ok()?;
        let stored = self.request.machine.variables.dense.get(name as usize)?;
        (*stored != 0 && name < 1 << 27).then_some(Place::Variable(name))
    }

    /// Goes on if `holds`. Otherwise the instruction is left to the interpreter or, once that is common, to `slowly`.
    fn in_array_or(&mut self, holds: Value, slowly: impl FnOnce(&mut Self) -> Flow) -> Flow {
        if self.may_guess(Cause::Sparse) {
            return self.guard(holds, Cause::Sparse);
        }
        let fails = self.graph.not(holds);
        self.fork(fails, 0.0, |this| slowly(this).err().unwrap_or_else(|| this.goto(this.at.pc.next())))
    }

    fn array_slot(&mut self, name: Value, slowly: impl FnOnce(&mut Self) -> Flow) -> Flow<Value> {
        let length = self.read_field(Field::VariablesLength);
        let in_array = self.graph.compare(Comparison::Below, name, length);
        let base = self.field(Field::VariablesBase);
        self.in_array_or(in_array, slowly)?;
        Ok(self.element(base, name))
    }

    pub(super) fn load_variable(&mut self) -> Flow {
        let [name] = self.operands()?.map(|name| name.value);
        if let Some(place) = self.variable_place(name) {
            return self.get(place).map(|value| self.replace(1, value));
        }
        self.bypass_registers(name, false)?;
        let slowly = |this: &mut Self| {
            let is_set = this.call(address!(helpers::load_variable), [Graph::CONTEXT, name], Type::Int, Facts::BOOL);
            this.demand(is_set)?;
            let value = this.read_field(Field::Result);
            this.replace(1, Operand::word(value));
            Ok(())
        };
        let slot = self.array_slot(name, slowly)?;
        let stored = self.graph.load(Access::Word, slot, 0, Facts::ANY);
        let is_there = self.graph.is_nonzero(stored);
        self.in_array_or(is_there, slowly)?;
        let value = self.graph.binary_with(Binary::Xor, stored, MASK);
        self.replace(1, Operand::word(value));
        Ok(())
    }

    pub(super) fn store_variable(&mut self) -> Flow {
        let [name, value] = self.operands()?.map(|operand| operand.value);
        let fits_array = self.graph.compare_with(Comparison::NotEqual, value, MASK);
        if let Some(place) = self.variable_place(name) {
            self.guard(fits_array, Cause::Sparse)?;
            self.set(place, Operand::word(value));
        } else {
            self.bypass_registers(name, true)?;
            let slowly = |this: &mut Self| {
                let args = [Graph::CONTEXT, name, value];
                let done = this.call(address!(helpers::store_variable), args, Type::Int, Facts::BOOL);
                this.guard(done, Cause::Growth).map(|()| this.discard(2))
            };
            let slot = self.array_slot(name, slowly)?;
            self.in_array_or(fits_array, slowly)?;
            let stored = self.graph.binary_with(Binary::Xor, value, MASK);
            self.graph.store(Access::Word, slot, 0, stored);
        }
        self.discard(2);
        Ok(())
    }
}
