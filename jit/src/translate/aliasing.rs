//! Keeps scalar variables in registers across accesses by a computed name.
//!
//! Programs use a few names as scalars and a run of others as an array. If any access to the array could be one to a
//! scalar, every scalar would have to live in memory. One comparison shows that it is not. Where the two do overlap,
//! a few selects are still cheaper than reloading and narrowing the scalars after each store.

use super::state::Slot;
use super::{Flow, Operand, Place, Translator};
use crate::exit::Cause;
use crate::graph::{Comparison, Facts, Value};
use crate::tuning::ALIASED_SELECTS;

fn name_of(place: Place) -> Option<i64> {
    match place {
        Place::Global(index) => Some(index.into()),
        Place::Variable(name) => Some(name.into()),
        Place::Field(_) | Place::Cell(..) => None,
    }
}

impl Translator<'_, '_, '_> {
    /// Updates whichever global in a register has this index, if they are few and in the value's form.
    pub(super) fn store_by_selects(&mut self, index: Value, value: Operand) -> bool {
        let known = self.graph.facts(index);
        let may_be = |slot: &&Slot| matches!(slot.place, Place::Global(global) if known.allows(global.into()));
        let at_risk: Vec<Slot> = self.state.slots.iter().filter(may_be).copied().collect();
        let is_cheap = at_risk.len() <= ALIASED_SELECTS && at_risk.iter().all(|slot| slot.operand.form == value.form);
        if self.may_guess(Cause::Alias) || !is_cheap {
            return false;
        }
        for Slot { place, operand, dirty, .. } in at_risk {
            let is_hit = self.graph.compare_with(Comparison::Equal, index, name_of(place).unwrap_or(-1));
            let value = self.graph.select(is_hit, value.value, operand.value);
            self.hold(place, Operand { value, ..operand }, dirty);
        }
        true
    }

    /// Makes it right to read, or with `writes` to write, the named variable in memory.
    pub(super) fn bypass_registers(&mut self, name: Value, writes: bool) -> Flow {
        let known = self.graph.facts(name);
        let names_globals = self.at.op == Some(esojit_interp::ir::Op::StoreIndexed);
        let may_be = |place: Place| {
            matches!(place, Place::Global(_)) == names_globals && name_of(place).is_some_and(|name| known.allows(name))
        };
        let at_risk = self.state.slots.iter().filter(|slot| (writes || slot.dirty) && may_be(slot.place));
        let mut names = at_risk.filter_map(|slot| name_of(slot.place));
        let Some(lowest) = names.next() else { return Ok(()) };
        let highest = names.next_back().unwrap_or(lowest);
        if self.may_guess(Cause::Alias) {
            let is_held = self.graph.within(name, Facts::range(lowest, highest));
            let is_elsewhere = self.graph.not(is_held);
            return self.guard(is_elsewhere, Cause::Alias);
        }
        if writes {
            self.evict(may_be)
        } else {
            self.flush(may_be)
        }
        Ok(())
    }
}
