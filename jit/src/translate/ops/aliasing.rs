//! Keeps scalar variables in registers across accesses by a computed name.
//!
//! Programs use a few names as scalars and a run of others as an array. If any access to the array could be one to a
//! scalar, every scalar would have to live in memory. One comparison shows that it is not. Where the two do overlap,
//! a few selects are still cheaper than reloading and narrowing the scalars after each store.

use crate::exit::Cause;
use crate::graph::{Comparison, Facts, Value};
use crate::translate::machine::{Flow, Operand, Place, Slot, Step};
use esojit_interp::ir::CellKind;

fn name_of(place: Place) -> Option<i64> {
    match place {
        Place::Global(index) => Some(index.into()),
        Place::Variable(name) => Some(name.into()),
        Place::Field(_) | Place::Cell(..) => None,
    }
}

/// Updates whichever global in a register has this index, if they are few and in the value's form.
pub fn store_by_selects(step: &mut Step, index: Value, value: Operand) -> bool {
    let known = step.facts(index);
    let may_be = |slot: &&Slot| matches!(slot.place, Place::Global(global) if known.allows(global.into()));
    let at_risk: Vec<Slot> = step.held().iter().filter(may_be).copied().collect();
    let is_cheap = at_risk.len() <= step.request().tuning.aliased_selects
        && at_risk.iter().all(|slot| slot.operand.form == value.form);
    if step.may_guess(Cause::Alias) || !is_cheap {
        return false;
    }
    for slot in at_risk {
        let is_hit = step.compare_with(Comparison::Equal, index, name_of(slot.place).unwrap_or(-1));
        let value = step.select(is_hit, value.value, slot.operand.value);
        step.update(slot, value);
    }
    true
}

/// Makes it right to read, or with `writes` to write, the named variable in memory.
pub fn bypass_registers(step: &mut Step, name: Value, writes: bool) -> Flow {
    let known = step.facts(name);
    // A language names either its globals or its variables in this way.
    let names_globals = step.request().machine.program.rules.cells == CellKind::Float;
    let may_be = |place: Place| {
        matches!(place, Place::Global(_)) == names_globals && name_of(place).is_some_and(|name| known.allows(name))
    };
    let at_risk = step.held().iter().filter(|slot| (writes || slot.dirty) && may_be(slot.place));
    let mut names = at_risk.filter_map(|slot| name_of(slot.place));
    let Some(lowest) = names.next() else { return Ok(()) };
    let highest = names.next_back().unwrap_or(lowest);
    if step.may_guess(Cause::Alias) {
        let is_held = step.within(name, Facts::range(lowest, highest));
        let is_elsewhere = step.not(is_held);
        return step.guard(is_elsewhere, Cause::Alias);
    }
    if writes {
        step.evict(may_be)
    } else {
        step.flush(may_be)
    }
    Ok(())
}
