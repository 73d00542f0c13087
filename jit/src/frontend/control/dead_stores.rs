//! Drops what will never be read, without writing it back.

use super::Attempt;
use crate::config::Pass;
use crate::frontend::machine::{Axis, Location, NameSet};
use esojit_interp::ir::{CellKind, Op, Pc};

impl Attempt<'_, '_> {
    pub(super) fn forget_dead_globals(&mut self, pc: Pc) {
        let dead = self.machine.request().analysis.dead.as_ref();
        let Some(dead) = dead.filter(|_| self.machine.is_enabled(Pass::DeadStores)) else { return };
        let globals = self.machine.state().slots_between([Location::Global(0), Location::Global(u8::MAX)]);
        if globals.is_empty() {
            return;
        }
        let dead = NameSet::of_globals(dead.at(self.machine.entry().program, &self.inline_stack, pc));
        if globals.iter().any(|slot| !dead.lacks(slot.location)) {
            self.machine
                .state_mut()
                .forget(|location| matches!(location, Location::Global(_)) && !dead.lacks(location));
        }
    }

    /// None dies in plain arithmetic, and every jump has been followed by a look of its own.
    pub(super) fn forget_newly_dead_globals(&mut self) {
        let pc = self.machine.pc();
        let previous = self.machine.entry().program.ops.get(pc.index().wrapping_sub(1));
        if !matches!(previous, Some(Op::Push(_) | Op::Float(_) | Op::FloatUnary(_))) {
            self.forget_dead_globals(pc);
        }
    }

    /// A loop that leaves its condition on the stack mostly starts by dropping it.
    pub(super) fn forget_top_before_drop(&mut self, pc: Pc) {
        let has_fixed_code = matches!(self.machine.cells(), CellKind::Int | CellKind::Float);
        let keeps_whole_state = self.machine.counts_steps();
        if has_fixed_code
            && self.machine.is_enabled(Pass::DeadStores)
            && !keeps_whole_state
            && self.machine.entry().program.ops.get(pc.index()) == Some(&Op::Drop)
        {
            let top = self.machine.state().cell(Axis::Data, -1);
            self.machine.state_mut().forget(|location| location == top);
        }
    }
}
