//! Keeps scalar variables in registers across accesses by a computed name.
//!
//! Programs use a few names as scalars and a run of others as an array. If any access to the array could be one to a
//! scalar, every scalar would have to live in memory. One comparison shows that it is not. Where the two do overlap,
//! a few selects are still cheaper than reloading and narrowing the scalars after each store.

use crate::abi::array_view::gap_between;
use crate::deopt::Cause;
use crate::frontend::machine::{Flow, Operand, Place, Slot, Step};
use crate::ssa::{Comparison, Facts, Value};

fn global_in(place: Place, indexes: Facts) -> bool {
    matches!(place, Place::Global(index) if indexes.allows(index.into()))
}

/// Brings the globals in registers into line with a store of `value` to memory at `index`.
pub fn before_store_to_global(step: &mut Step, index: Value, value: Operand) -> Flow {
    let known = step.facts(index);
    let seen = step.request().profile.operands(step.pc()).filter(|_| step.lessons(Cause::Alias) < 2);
    let likely = seen.and_then(|seen| seen.meet(known)).map_or(known, |likely| Facts::range(likely.min, likely.max));
    let held = step.held().iter().filter_map(|slot| match slot.place {
        Place::Global(global) if !global_in(slot.place, likely) => Some(global.into()),
        _ => None,
    });
    let gap = gap_between(&held.collect::<Vec<i64>>(), likely.min);
    step.guess_range(index, Facts::range(gap.start, gap.end - 1), Cause::Alias)?;

    let at_risk: Vec<Slot> = step.held().iter().filter(|slot| global_in(slot.place, likely)).copied().collect();
    let are_few = at_risk.len() <= step.request().tuning.aliased_selects;
    if !are_few || at_risk.iter().any(|slot| slot.operand.form != value.form) {
        step.evict(|place| global_in(place, likely));
        return Ok(());
    }
    for slot in at_risk {
        let Place::Global(global) = slot.place else { continue };
        let is_hit = step.compare_with(Comparison::Equal, index, global.into());
        let value = step.select(is_hit, value.value, slot.operand.value);
        step.update(slot, value);
    }
    Ok(())
}

/// Makes it right to read, or with `writes` to write, the named variable in memory, wherever it lies.
pub fn bypass_registers(step: &mut Step, name: Value, writes: bool) -> Flow {
    let known = step.facts(name);
    let name_of =
        |place| if let Place::Variable(name) = place { Some(name).filter(|&name| known.allows(name)) } else { None };
    let mut at_risk = step.held().iter().filter(|slot| writes || slot.dirty).filter_map(|slot| name_of(slot.place));
    let Some(lowest) = at_risk.next() else { return Ok(()) };
    let held = Facts::range(lowest, at_risk.next_back().unwrap_or(lowest));
    let seen = step.request().profile.operands(step.pc());
    if step.may_guess(Cause::Alias) && seen.is_none_or(|seen| seen.max < held.min || seen.min > held.max) {
        let is_held = step.within(name, held);
        let is_elsewhere = step.not(is_held);
        return step.guard(is_elsewhere, Cause::Alias);
    }
    let may_be = |place| name_of(place).is_some();
    if writes {
        step.evict(may_be)
    } else {
        step.flush(may_be)
    }
    Ok(())
}
