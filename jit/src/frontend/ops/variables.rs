//! Variables that are named by integers.
//!
//! One with a constant name is a place like any other. For a computed name there are six ways, and each failure leads
//! on to the next:
//!
//! | Way | The guess | What it costs |
//! | --- | --- | --- |
//! | Fixed | The name is in a run of variables that are set already | A comparison with constants, unless facts settle it |
//! | Fixed, with gaps | It is in a segment as that is now | That, and the byte that says it is set |
//! | [Growing](super::growing) | It is in such a run as that is now, or a store adds it at the end | A comparison with a frontier |
//! | Following a run | It is in the same such run as last time | A comparison with a window |
//! | Following a segment | It is in the same segment as last time | That, and the byte |
//! | Searching | None | That, then a search of the map inline, then an exit or a call |
//!
//! All but the last stop short of the variables that are in registers, and so need no alias test.

use super::{aliasing, growing};
use crate::abi::Field;
use crate::abi::array_view::{Follower, Word, gap_between};
use crate::abi::{CELL, word_offset};
use crate::deopt::Cause;
use crate::frontend::machine::{Flow, Location, Operand, Step};
use crate::ssa::{Access, Binary, Buffer, Comparison, Facts, Helper, Value};
use std::ops::Range;

/// Where a slot of the map has its value.
const VALUE_OFFSET: i32 = CELL as i32;

/// One instruction's access.
#[derive(Clone, Copy)]
pub(super) struct Use {
    pub name: Value,
    /// What is to be stored; `None` for a load.
    pub value: Option<Value>,
}

/// A variable with a constant name can be a place once it is set, since it stays so.
fn variable_location(step: &Step, name: Value) -> Option<Location> {
    let name = step.constant(name)?;
    step.request().entry.variables.get(name).map(|_| Location::Variable(name))
}

pub fn load_variable(step: &mut Step) -> Flow {
    let [name] = step.operands()?.map(|name| name.value);
    let Some(location) = variable_location(step, name) else {
        return by_computed_name(step, Use { name, value: None });
    };
    let value = step.get(location)?;
    step.replace(1, value);
    Ok(())
}

pub fn store_variable(step: &mut Step) -> Flow {
    let [name, value] = step.operands()?.map(|operand| operand.value);
    let access = Use { name, value: Some(value) };
    let Some(location) = variable_location(step, name) else { return by_computed_name(step, access) };
    step.set(location, Operand::word(value));
    step.discard(2);
    Ok(())
}

fn by_computed_name(step: &mut Step, access: Use) -> Flow {
    let request = step.request();
    let Some((seen, last)) = request.profile.operands(step.pc()).zip(request.profile.last_operand(step.pc())) else {
        return if step.may_speculate(Cause::Segment) {
            following(step, access, 0, false)
        } else {
            searching(step, access, 0)
        };
    };
    let is_scattered = [seen.min, seen.max, last].iter().any(|&name| request.entry.variables.segment(name).is_none());
    let last_added = request.profile.last_added(seen, request.code);
    let is_growing = last_added.is_some();
    let is_settled = !is_growing && !step.feedback().faulted();
    let run = step.initialised_around(last);
    let is_long_run = run.end - run.start > 2 || seen.constant().is_some();
    let expects_run = is_settled && is_long_run && !run.is_empty() && step.may_speculate(Cause::Segment);
    if is_scattered || step.deopt_count(Cause::Segment) > 1 {
        let example = if step.request().entry.variables.segment(last).is_some() { last } else { 0 };
        return searching(step, access, example);
    }
    // What this instruction has been seen to reach is part of an array, even if another gives it a constant name.
    step.evict_elements(seen);
    let covers = |names: &Range<i64>| names.contains(&seen.min) && names.contains(&seen.max);
    if let Some(added) = last_added.filter(|added| is_long_run && covers(&run) && run.contains(added))
        && growing::pays(step, &run)
    {
        return growing::use_frontier(step, access, run, [added, last]);
    }
    let segment = step.request().entry.variables.segment(last).map(|segment| segment.names()).filter(covers);
    let may_fix = !is_growing && step.deopt_count(Cause::Alias) < 2;
    match (segment, step.deopt_count(Cause::Sparse)) {
        (_, 0) if may_fix && expects_run && covers(&run) => {
            let name = guard_constant_bounds(step, access.name, run, last)?;
            finish_fixed(step, Use { name, ..access }, last);
            Ok(())
        }
        (Some(segment), 0 | 1) if may_fix && !(expects_run && covers(&run)) => {
            let access = Use { name: guard_constant_bounds(step, access.name, segment, last)?, ..access };
            let flag = step.fixed_flag(last, access.name);
            check_or_set_flag(step, access, flag)?;
            finish_fixed(step, access, last);
            Ok(())
        }
        _ => following(step, access, last, expects_run),
    }
}

fn finish_at(step: &mut Step, access: Use, address: Value, offset: i32) {
    if let Some(value) = access.value {
        step.store(Access::Word(Buffer::Variables), address, offset, value);
        step.discard(2);
    } else {
        let loaded = step.load_cell(Buffer::Variables, address, offset);
        step.replace(1, loaded);
    }
}

/// Sets or tests the byte that says whether the variable is set.
pub(super) fn check_or_set_flag(step: &mut Step, access: Use, flag: Value) -> Flow {
    if access.value.is_none() {
        let is_set = step.load(Access::Byte(Buffer::SetFlags), flag, 0, Facts::BOOL);
        return step.fault_unless(is_set);
    }
    let one = step.int(1);
    step.store(Access::Byte(Buffer::SetFlags), flag, 0, one);
    Ok(())
}

/// Guesses that `name` is among `names`, and on the same side of each variable in a register as `example`.
fn guard_constant_bounds(step: &mut Step, name: Value, names: Range<i64>, example: i64) -> Flow<Value> {
    let gap = gap_between(&step.cached_names(), example);
    let allowed = names.start.max(gap.start)..names.end.min(gap.end);
    let cause = if allowed == names { Cause::Sparse } else { Cause::Alias };
    step.guard_range(name, Facts::range(allowed.start, allowed.end - 1), cause)
}

pub(super) fn finish_fixed(step: &mut Step, access: Use, example: i64) {
    let address = step.fixed_address(example, access.name);
    finish_at(step, access, address.0, address.1);
}

/// The words of a window that follows the instruction.
#[derive(Clone, Copy)]
struct Words {
    first: u32,
    /// A helper may move it while the region runs, or nothing may.
    access: Access,
}

impl Words {
    fn load(self, step: &mut Step, word: Word) -> Value {
        step.load(self.access, Value::CONTEXT, word_offset(self.first + word as u32), Facts::ANY)
    }

    fn shows(self, step: &mut Step, name: Value) -> Value {
        let first = self.load(step, Word::First);
        let index = step.binary(Binary::Sub, name, first);
        let length = self.load(step, Word::Length);
        step.compare(Comparison::Below, index, length)
    }

    /// For a name that the window shows, and that may be unset.
    fn check_or_set_flag(self, step: &mut Step, access: Use) -> Flow {
        let flags = self.load(step, Word::IsSet);
        let flag = step.binary(Binary::Add, flags, access.name);
        check_or_set_flag(step, access, flag)
    }

    fn address(self, step: &mut Step, name: Value) -> (Value, i32) {
        let values = self.load(step, Word::Values);
        step.element(values, name)
    }
}

fn following(step: &mut Step, access: Use, example: i64, shows_run: bool) -> Flow {
    let follower = Follower { pc: step.pc(), cached: step.cached_names(), shows_run };
    let view = Words { first: step.add_follower(example, follower), access: Access::Follower };
    let is_shown = view.shows(step, access.name);
    step.guard(is_shown, Cause::Segment)?;
    if !shows_run {
        view.check_or_set_flag(step, access)?;
    }
    let address = view.address(step, access.name);
    finish_at(step, access, address.0, address.1);
    Ok(())
}

fn searching(step: &mut Step, access: Use, example: i64) -> Flow {
    aliasing::bypass_registers(step, access.name, access.value.is_some())?;
    let follower = Follower { pc: step.pc(), cached: Vec::new(), shows_run: false };
    let view = Words { first: step.add_follower(example, follower), access: Access::Scratch };
    let is_shown = view.shows(step, access.name);
    step.fork(is_shown, 0.5, |step| step.finish_with(|step| use_view(step, access, view)))?;
    search_map(step, access, view)
}

fn use_view(step: &mut Step, access: Use, view: Words) -> Flow {
    view.check_or_set_flag(step, access)?;
    let (address, offset) = view.address(step, access.name);
    finish_at(step, access, address, offset);
    Ok(())
}

fn search_map(step: &mut Step, access: Use, view: Words) -> Flow {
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
        // Even a call that is never made drives the loop's values out of their registers.
        let is_taken = step.not(is_empty);
        step.guard(is_taken, Cause::Sparse)?;
    } else {
        step.fork(is_empty, 0.0, |step| step.finish_with(|step| use_helper(step, access, view)))?;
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

fn use_helper(step: &mut Step, Use { name, value }: Use, view: Words) -> Flow {
    let view = step.int(view.first.into());
    if let Some(value) = value {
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
