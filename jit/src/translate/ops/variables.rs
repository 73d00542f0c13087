//! Variables that are named by integers.
//!
//! One with a constant name is a place like any other. A computed name is guessed to lie in the array, which makes
//! the access a bounds check and a load. Where that guess fails, the map is searched inline, and only a name that
//! is in neither calls a helper.

use super::aliasing;
use crate::exit::Cause;
use crate::field::Field;
use crate::graph::{Access, Binary, Comparison, Facts, Helper, Value};
use crate::translate::machine::{Flow, Operand, Place, Step};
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

/// A variable with a constant name can be a place once it is set and in the array, since it stays so.
fn variable_place(step: &Step, name: Value) -> Option<Place> {
    let name = u32::try_from(step.constant(name)?).ok()?;
    let stored = step.request().machine.variables.dense.get(name as usize)?;
    (*stored != 0 && name < 1 << 27).then_some(Place::Variable(name))
}

pub fn load_variable(step: &mut Step) -> Flow {
    let [name] = step.operands()?.map(|name| name.value);
    if let Some(place) = variable_place(step, name) {
        return step.get(place).map(|value| step.replace(1, value));
    }
    let access = Use { name, value: None };
    let slot = array_slot(step, access)?;
    let stored = step.load(Access::Word, slot, 0, Facts::ANY);
    let is_there = step.is_nonzero(stored);
    in_array_or(step, is_there, |step| use_helper(step, access))?;
    let value = step.binary_with(Binary::Xor, stored, MASK);
    step.replace(1, Operand::word(value));
    Ok(())
}

pub fn store_variable(step: &mut Step) -> Flow {
    let [name, value] = step.operands()?.map(|operand| operand.value);
    let fits_array = step.compare_with(Comparison::NotEqual, value, MASK);
    if let Some(place) = variable_place(step, name) {
        step.guard(fits_array, Cause::Sparse)?;
        step.set(place, Operand::word(value));
    } else {
        let access = Use { name, value: Some(value) };
        let slot = array_slot(step, access)?;
        in_array_or(step, fits_array, |step| use_helper(step, access))?;
        let stored = step.binary_with(Binary::Xor, value, MASK);
        step.store(Access::Word, slot, 0, stored);
    }
    step.discard(2);
    Ok(())
}

fn array_slot(step: &mut Step, access: Use) -> Flow<Value> {
    aliasing::bypass_registers(step, access.name, access.value.is_some())?;
    let base = step.field(Field::VariablesBase);
    let length = step.read_field(Field::VariablesLength);
    let in_array = step.compare(Comparison::Below, access.name, length);
    in_array_or(step, in_array, |step| search_map(step, access))?;
    Ok(step.element(base, access.name))
}

/// Goes on if `holds`. Otherwise the instruction is left to the interpreter or, once that is common, to `instead`.
fn in_array_or(step: &mut Step, holds: Value, instead: impl FnOnce(&mut Step) -> Flow) -> Flow {
    if step.may_guess(Cause::Sparse) {
        return step.guard(holds, Cause::Sparse);
    }
    let fails = step.not(holds);
    step.fork(fails, 0.5, |step| step.finish_with(instead))
}

/// The name is beyond the array, and so is not the 0 that marks an empty slot.
fn search_map(step: &mut Step, access: Use) -> Flow {
    let [base, shift] = [Field::TableBase, Field::TableShift].map(|field| step.read_field(field));
    let product = step.binary_with(Binary::Mul, access.name, Table::MULTIPLIER as i64);
    let high = step.binary_with(Binary::UnsignedShiftRight, product, 32);
    let folded = step.binary(Binary::Xor, product, high);
    let hash = step.binary_with(Binary::Mul, folded, Table::MULTIPLIER as i64);
    let home = step.binary(Binary::UnsignedShiftRight, hash, shift);
    let (index, search_again) = step.search_from(home);
    let bytes = step.binary_with(Binary::Mul, index, size_of::<[u64; 2]>() as i64);
    let slot = step.binary(Binary::Add, base, bytes);
    let key = step.load(Access::Word, slot, 0, Facts::ANY);
    let differs = step.compare(Comparison::NotEqual, key, access.name);
    step.fork(differs, 0.25, |step| {
        let is_empty = step.compare_with(Comparison::Equal, key, 0);
        if let Err(ended) = step.fork(is_empty, 0.0, |step| step.finish_with(|step| use_helper(step, access))) {
            return ended;
        }
        let next = step.binary_with(Binary::Add, index, 1);
        let mask = step.read_field(Field::TableMask);
        let next = step.binary(Binary::And, next, mask);
        search_again(step, next)
    })?;
    if let Some(value) = access.value {
        step.store(Access::Word, slot, VALUE_OFFSET, value);
        step.discard(2);
    } else {
        let value = step.load_cell(slot, VALUE_OFFSET);
        step.replace(1, value);
    }
    Ok(())
}

fn use_helper(step: &mut Step, Use { name, value }: Use) -> Flow {
    if let Some(value) = value {
        let done = step.call_with_context(Helper::StoreVariable, &[name, value], Facts::BOOL);
        return step.guard(done, Cause::Growth).map(|()| step.discard(2));
    }
    let is_set = step.call_with_context(Helper::LoadVariable, &[name], Facts::BOOL);
    step.demand(is_set)?;
    let value = step.read_field(Field::Result);
    step.replace(1, Operand::word(value));
    Ok(())
}
