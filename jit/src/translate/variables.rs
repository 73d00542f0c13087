//! Variables that are named by integers.
//!
//! One with a constant name is a place like any other. A computed name is guessed to lie in the array, which makes
//! the access a bounds check and a load. Where that guess fails, the map is searched inline, and only a name that
//! is in neither calls a helper.

use super::{Ended, Flow, Operand, Place, Translator};
use crate::exit::Cause;
use crate::graph::{Access, Binary, Comparison, Facts, Graph, Terminator, Type, Value};
use crate::native::Field;
use crate::native::helpers::{self, address};
use esojit_interp::storage::{Table, Variables};

const MASK: i64 = Variables::MASK as i64;
/// Where a slot of the map has its value.
const VALUE_OFFSET: i32 = size_of::<u64>() as i32;

/// One instruction's access, by each of the ways to a variable.
#[derive(Clone, Copy)]
struct Use {
    name: Value,
    /// What is to be stored; `None` for a load.
    value: Option<Value>,
}

impl Translator<'_, '_, '_> {
    /// A variable with a constant name can be a place once it is set and in the array, since it stays so.
    fn variable_place(&self, name: Value) -> Option<Place> {
        let name = u32::try_from(self.graph.constant(name)?).ok()?;
        let stored = self.request.machine.variables.dense.get(name as usize)?;
        (*stored != 0 && name < 1 << 27).then_some(Place::Variable(name))
    }

    pub(super) fn load_variable(&mut self) -> Flow {
        let [name] = self.operands()?.map(|name| name.value);
        if let Some(place) = self.variable_place(name) {
            return self.get(place).map(|value| self.replace(1, value));
        }
        let access = Use { name, value: None };
        let slot = self.array_slot(access)?;
        let stored = self.graph.load(Access::Word, slot, 0, Facts::ANY);
        let is_there = self.graph.is_nonzero(stored);
        self.in_array_or(is_there, |this| this.use_helper(access))?;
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
            let access = Use { name, value: Some(value) };
            let slot = self.array_slot(access)?;
            self.in_array_or(fits_array, |this| this.use_helper(access))?;
            let stored = self.graph.binary_with(Binary::Xor, value, MASK);
            self.graph.store(Access::Word, slot, 0, stored);
        }
        self.discard(2);
        Ok(())
    }

    fn array_slot(&mut self, access: Use) -> Flow<Value> {
        self.bypass_registers(access.name, access.value.is_some())?;
        let (base, length) = (self.field(Field::VariablesBase), self.read_field(Field::VariablesLength));
        let in_array = self.graph.compare(Comparison::Below, access.name, length);
        self.in_array_or(in_array, |this| this.search_map(access))?;
        Ok(self.element(base, access.name))
    }

    /// Goes on if `holds`. Otherwise the instruction is left to the interpreter or, once that is common, to `instead`.
    fn in_array_or(&mut self, holds: Value, instead: impl FnOnce(&mut Self) -> Flow) -> Flow {
        if self.may_guess(Cause::Sparse) {
            return self.guard(holds, Cause::Sparse);
        }
        let fails = self.graph.not(holds);
        self.fork(fails, 0.5, |this| this.finish_with(instead))
    }

    fn finish_with(&mut self, access: impl FnOnce(&mut Self) -> Flow) -> Ended {
        access(self).err().unwrap_or_else(|| self.goto(self.at.pc.next()))
    }

    /// The name is beyond the array, and so is not the 0 that marks an empty slot.
    fn search_map(&mut self, access: Use) -> Flow {
        let [base, shift] = [Field::TableBase, Field::TableShift].map(|field| self.read_field(field));
        let product = self.graph.binary_with(Binary::Mul, access.name, Table::MULTIPLIER as i64);
        let high = self.graph.binary_with(Binary::UnsignedShiftRight, product, 32);
        let folded = self.graph.binary(Binary::Xor, product, high);
        let hash = self.graph.binary_with(Binary::Mul, folded, Table::MULTIPLIER as i64);
        let home = self.graph.binary(Binary::UnsignedShiftRight, hash, shift);
        let probe = self.graph.new_block(None);
        self.graph.terminate(Terminator::Jump(probe, vec![home]));
        self.graph.switch_to(probe);
        let index = self.graph.add_param(probe, Type::Int, Facts::ANY);
        let bytes = self.graph.binary_with(Binary::Mul, index, size_of::<[u64; 2]>() as i64);
        let slot = self.graph.binary(Binary::Add, base, bytes);
        let key = self.graph.load(Access::Word, slot, 0, Facts::ANY);
        let differs = self.graph.compare(Comparison::NotEqual, key, access.name);
        self.fork(differs, 0.25, |this| {
            let is_empty = this.graph.compare_with(Comparison::Equal, key, 0);
            if this.fork(is_empty, 0.0, |this| this.finish_with(|this| this.use_helper(access))).is_ok() {
                let (next, mask) = (this.graph.binary_with(Binary::Add, index, 1), this.read_field(Field::TableMask));
                let next = this.graph.binary(Binary::And, next, mask);
                this.graph.terminate(Terminator::Jump(probe, vec![next]));
            }
            Ended
        })?;
        if let Some(value) = access.value {
            self.graph.store(Access::Word, slot, VALUE_OFFSET, value);
            self.discard(2);
        } else {
            let value = self.load_cell(slot, VALUE_OFFSET);
            self.replace(1, value);
        }
        Ok(())
    }

    fn use_helper(&mut self, Use { name, value }: Use) -> Flow {
        if let Some(value) = value {
            let done =
                self.call(address!(helpers::store_variable), [Graph::CONTEXT, name, value], Type::Int, Facts::BOOL);
            return self.guard(done, Cause::Growth).map(|()| self.discard(2));
        }
        let is_set = self.call(address!(helpers::load_variable), [Graph::CONTEXT, name], Type::Int, Facts::BOOL);
        self.demand(is_set)?;
        let value = self.read_field(Field::Result);
        self.replace(1, Operand::word(value));
        Ok(())
    }
}
