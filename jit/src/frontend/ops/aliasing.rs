//! Keeps scalar variables cached across accesses by a computed name.
//!
//! Programs use a few names as scalars, and a range of others as an array. If any access to the array could be one to a
//! scalar, every scalar would have to live in memory. One guard shows that it is not. Where the two do overlap, a few
//! selects are still cheaper than reloading and narrowing the scalars after each store.

use crate::abi::gap_between;
use crate::deopt::Cause;
use crate::frontend::machine::{Flow, Location, Operand, Slot, Step};
use crate::ssa::{Comparison, Facts, Value};

fn global_in(location: Location, indexes: Facts) -> bool {
    matches!(location, Location::Global(index) if indexes.allows(index.into()))
}

/// Updates or evicts the cached globals that a store of `value` at `index` may change.
pub fn before_store_to_global(step: &mut Step, index: Value, value: Operand) -> Flow {
    let known = step.facts(index);
    let seen = step.request().profile.operands(step.pc()).filter(|_| step.deopt_count(Cause::Alias) < 2);
    let likely = seen.and_then(|seen| seen.meet(known)).unwrap_or(known);
    // The guard tests a range, so known bits must not rule out a global in the middle of that.
    let likely = Facts::range(likely.min, likely.max);
    let cached = step.cached().iter().filter_map(|slot| match slot.location {
        Location::Global(global) if !global_in(slot.location, likely) => Some(global.into()),
        _ => None,
    });
    let gap = gap_between(&cached.collect::<Vec<i64>>(), likely.min);
    step.guard_range(index, Facts::range(gap.start, gap.end - 1), Cause::Alias)?;

    let at_risk: Vec<Slot> = step.cached().iter().filter(|slot| global_in(slot.location, likely)).copied().collect();
    let are_few = at_risk.len() <= step.request().tuning.aliased_selects;
    if !are_few || at_risk.iter().any(|slot| slot.operand.repr != value.repr) {
        step.evict(|location| global_in(location, likely));
        return Ok(());
    }
    for slot in at_risk {
        let Location::Global(global) = slot.location else { continue };
        let is_hit = step.compare_with(Comparison::Equal, index, global.into());
        let value = step.select(is_hit, value.value, slot.operand.value);
        step.update(slot, value);
    }
    Ok(())
}

/// Makes sure that the cache does not hide a load of the named variable from memory, or a store to it if it `writes`.
pub fn bypass_registers(step: &mut Step, name: Value, writes: bool) -> Flow {
    let known = step.facts(name);
    let name_of = |location| {
        if let Location::Variable(name) = location { Some(name).filter(|&name| known.allows(name)) } else { None }
    };
    let mut at_risk =
        step.cached().iter().filter(|slot| writes || slot.dirty).filter_map(|slot| name_of(slot.location));
    let Some(lowest) = at_risk.next() else { return Ok(()) };
    let cached = Facts::range(lowest, at_risk.next_back().unwrap_or(lowest));
    let seen = step.request().profile.operands(step.pc());
    if step.may_speculate(Cause::Alias) && seen.is_none_or(|seen| seen.max < cached.min || seen.min > cached.max) {
        let is_cached = step.within(name, cached);
        let is_elsewhere = step.not(is_cached);
        return step.guard(is_elsewhere, Cause::Alias);
    }
    let may_be = |location| name_of(location).is_some();
    if writes {
        step.evict(may_be)
    } else {
        step.flush(may_be)
    }
    Ok(())
}
