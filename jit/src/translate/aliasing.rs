//! Keeps scalar variables in registers across accesses by a computed name.
//!
//! Programs use a few names as scalars and a run of others as an array. If any access to the array could be one to a
//! scalar, every scalar would have to live in memory. One comparison shows that it is not.

use super::{Flow, Place, Translator};
use crate::exit::Cause;
use crate::graph::{Facts, Value};

fn name_of(place: Place) -> Option<i64> {
    match place {
        Place::Global(index) => Some(index.into()),
        Place::Variable(name) => Some(name.into()),
        Place::Field(_) | Place::Cell(..) => None,
    }
}

impl Translator<'_, '_, '_> {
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
