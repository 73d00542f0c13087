//! The side exits of a compiled region.

use super::{Cause, DeoptSite, RematId, RematTable, Write};
use esojit_interp::ir::Pc;

#[derive(Clone, Debug)]
pub struct SideExit {
    pub cause: Cause,
    /// The instruction at which to resume. If the target `is_computed`, this is the jump that has computed it.
    pub pc: Pc,
    pub is_computed: bool,
    pub deopt_sites: Vec<DeoptSite>,
    pub writes: Vec<Write<RematId>>,
    /// See [`FrameState::min_steps`](super::FrameState::min_steps).
    pub min_steps: i32,
}

/// Native code returns an index into this table.
#[derive(Default)]
pub struct ExitTable {
    pub exits: Vec<SideExit>,
    pub remats: RematTable,
    /// What each assertion of checked code claims. Assertions are numbered after the side exits.
    pub assertions: Vec<String>,
    /// The loops whose range checks failed to be eliminated once, and deserve a second try.
    pub withheld_predicates: Vec<DeoptSite>,
}

impl ExitTable {
    #[inline]
    pub fn get(&self, index: usize) -> &SideExit {
        let failed_claim = || &self.assertions[index - self.exits.len()];
        self.exits.get(index).unwrap_or_else(|| panic!("checked code found it false that {}", failed_claim()))
    }

    /// The memory that the table keeps for the rest of the run.
    pub fn bytes(&self) -> usize {
        let of_exit = |exit: &SideExit| {
            size_of::<SideExit>() + size_of_val(&exit.writes[..]) + size_of_val(&exit.deopt_sites[..])
        };
        self.exits.iter().map(of_exit).sum::<usize>() + self.remats.bytes()
    }
}
