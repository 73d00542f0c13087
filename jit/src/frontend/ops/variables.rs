//! MCL's variables, which are named by integers.
//!
//! A variable with a constant name is a location like any other. A computed name goes through an
//! [array view](super::array_access) if the profile shows it to stay within an array, and [to the map](super::map_access)
//! otherwise. This file makes that choice. Each deoptimisation leads to a more general one.

use super::array_access::{self, BoundsChoice, VariableAccess, ViewChoice};
use super::map_access;
use crate::config::Pass;
use crate::deopt::Cause;
use crate::frontend::machine::{Flow, Location, Operand, Step};
use crate::ssa::{Facts, Value};
use std::ops::Range;

/// Constant bounds are tried this often, first on an initialised range and then on a whole segment.
const CONSTANT_BOUNDS_TRIES: u8 = 2;

pub fn load_variable(step: &mut Step) -> Flow {
    let [name] = step.operands()?.map(|name| name.value);
    let Some(location) = location_of(step, name) else {
        return by_computed_name(step, VariableAccess { name, stored: None });
    };
    let value = step.get(location)?;
    step.replace(1, value);
    Ok(())
}

pub fn store_variable(step: &mut Step) -> Flow {
    let [name, value] = step.operands()?.map(|operand| operand.value);
    let access = VariableAccess { name, stored: Some(value) };
    let Some(location) = location_of(step, name) else { return by_computed_name(step, access) };
    step.set(location, Operand::word(value));
    step.discard(2);
    Ok(())
}

/// A variable with a constant name can be cached once it is set, since it stays set.
fn location_of(step: &Step, name: Value) -> Option<Location> {
    let name = step.constant(name)?;
    step.request().entry.variables.get(name).map(|_| Location::Variable(name))
}

fn by_computed_name(step: &mut Step, access: VariableAccess) -> Flow {
    let request = step.request();
    let Some((seen, last)) = request.profile.operands(step.pc()).zip(request.profile.last_operand(step.pc())) else {
        if !step.may_speculate(Cause::Segment) {
            return map_access::anywhere(step, access, 0);
        }
        let view = ViewChoice { bounds: BoundsChoice::Following, is_initialised: false, example: 0 };
        return array_access::through_view(step, access, view);
    };
    let is_in_segment = |name| request.entry.variables.segment(name).is_some();
    if ![seen.min, seen.max, last].into_iter().all(is_in_segment) || step.deopt_count(Cause::Segment) > 1 {
        let example = if is_in_segment(last) { last } else { 0 };
        return map_access::anywhere(step, access, example);
    }
    // What this instruction has reached is part of an array, even if another gives it a constant name.
    step.evict_elements(seen);
    let view = choose_view(step, seen, last);
    array_access::through_view(step, access, view)
}

/// Chooses the cheapest view that is likely to hold the names that the instruction has `seen`, and will see.
fn choose_view(step: &Step, seen: Facts, example: i64) -> ViewChoice {
    let request = step.request();
    let view = |bounds, is_initialised| ViewChoice { bounds, is_initialised, example };
    let holds_all = |names: &Range<i64>| names.contains(&seen.min) && names.contains(&seen.max);
    let initialised = step.initialised_around(example);
    // A name or two that happen to be set side by side do not make an array.
    let is_array = initialised.end - initialised.start > 2 || (seen.constant().is_some() && !initialised.is_empty());
    // Other regions would not keep the array's length up to date.
    if let Some(added) = request.linking.is_none().then(|| request.profile.last_added(seen, request.code)).flatten() {
        let is_growing = is_array && holds_all(&initialised) && grows_while_read(step, &initialised, added);
        return if is_growing {
            view(BoundsChoice::Growing(initialised), true)
        } else {
            view(BoundsChoice::Following, false)
        };
    }
    let is_initialised = is_array && !step.feedback().faulted() && step.may_speculate(Cause::Segment);
    let tries =
        if step.deopt_count(Cause::Alias) < 2 { step.deopt_count(Cause::Sparse) } else { CONSTANT_BOUNDS_TRIES };
    if is_initialised && holds_all(&initialised) {
        return view(if tries == 0 { BoundsChoice::Constant(initialised) } else { BoundsChoice::Following }, true);
    }
    match request.entry.variables.segment(example).map(|segment| segment.names()).filter(holds_all) {
        Some(segment) if tries < CONSTANT_BOUNDS_TRIES => view(BoundsChoice::Constant(segment), false),
        _ => view(BoundsChoice::Following, is_initialised),
    }
}

/// Whether the array has grown at its upper end, and the region reads it too. Code that only fills an array gains nothing
/// from knowing its length, and is likely to go on to another.
fn grows_while_read(step: &Step, initialised: &Range<i64>, added: i64) -> bool {
    let request = step.request();
    let grows_up = initialised.contains(&added) && added - initialised.start >= initialised.end - added;
    // Constant bounds may have failed before the array was seen to grow.
    let may_speculate = !step.feedback().faulted() && step.deopt_count(Cause::Sparse) <= CONSTANT_BOUNDS_TRIES;
    step.is_enabled(Pass::GrowingArrays)
        && grows_up
        && may_speculate
        && request.profile.is_read(Facts::range(initialised.start, initialised.end - 1), request.code)
}
