//! Accesses a variable whose name may be any at all.
//!
//! This tries the segment that the instruction used last, then searches the map inline, and at last calls a helper, which
//! also moves the view to another segment.

use super::aliasing;
use super::array_access::{Addresses, VariableAccess, ViewWords, finish_at, within_bounds};
use crate::abi::{CELL, Field, ViewBounds};
use crate::deopt::Cause;
use crate::frontend::machine::{Flow, Operand, Step};
use crate::ssa::{Access, Binary, Buffer, Comparison, Facts, Helper};

/// Where a slot of the map has its value, after its key.
const VALUE_OFFSET: i32 = CELL as i32;

/// The segment round the variable `example` is tried first.
pub fn anywhere(step: &mut Step, access: VariableAccess, example: i64) -> Flow {
    aliasing::bypass_registers(step, access.name, access.stored.is_some())?;
    let bounds = ViewBounds::Following { pc: step.pc(), cached_names: Vec::new(), is_initialised: false };
    let view = ViewWords { first: step.add_view(example, bounds), access: Access::Scratch };
    let is_inside = view.contains(step, access.name);
    step.fork(is_inside, 0.5, |step| {
        step.finish_with(|step| within_bounds(step, access, Addresses::Own(view), false))
    })?;
    search_map(step, access, view)
}

fn search_map(step: &mut Step, access: VariableAccess, view: ViewWords) -> Flow {
    let [base, multiplier, shift] =
        [Field::TableBase, Field::TableMultiplier, Field::TableShift].map(|field| step.read_field(field));
    let hash = step.binary(Binary::Mul, access.name, multiplier);
    let home = step.binary(Binary::UnsignedShiftRight, hash, shift);
    let (index, search_again) = step.search_from(home);
    let bytes = step.binary_with(Binary::Mul, index, size_of::<[u64; 2]>() as i64);
    let slot = step.binary(Binary::Add, base, bytes);
    let key = step.load(Access::Word(Buffer::Variables), slot, 0, Facts::ANY);
    let is_empty = step.compare_with(Comparison::Equal, key, 0);
    if step.may_speculate(Cause::Sparse) {
        // Even a call that is never made would drive the loop's values out of their registers.
        let is_taken = step.not(is_empty);
        step.guard(is_taken, Cause::Sparse)?;
    } else {
        step.fork(is_empty, 0.0, |step| step.finish_with(|step| call_helper(step, access, view)))?;
    }
    let differs = step.compare(Comparison::NotEqual, key, access.name);
    step.fork(differs, 0.25, |step| {
        let next = step.binary_with(Binary::Add, index, 1);
        let mask = step.read_field(Field::TableMask);
        let next = step.binary(Binary::And, next, mask);
        search_again(step, next)
    })?;
    finish_at(step, access, slot, VALUE_OFFSET);
    Ok(())
}

fn call_helper(step: &mut Step, VariableAccess { name, stored }: VariableAccess, view: ViewWords) -> Flow {
    let view = step.int(view.first.into());
    if let Some(value) = stored {
        step.check_watches();
        let is_done = step.call_with_context(Helper::StoreVariable, &[name, view, value], Facts::BOOL);
        step.guard(is_done, Cause::Growth)?;
        step.discard(2);
        return Ok(());
    }
    let is_set = step.call_with_context(Helper::LoadVariable, &[name, view], Facts::BOOL);
    step.fault_unless(is_set)?;
    let value = step.read_field(Field::Result);
    step.replace(1, Operand::word(value));
    Ok(())
}
