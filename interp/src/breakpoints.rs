//! The instructions on reaching which a run stops.

use crate::ir::Pc;

/// For each instruction, the number of calls under way below which it stops the run.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Breakpoints(Vec<u32>);

impl Breakpoints {
    pub const NEVER: u32 = 0;
    pub const ALWAYS: u32 = u32::MAX;

    pub fn add(&mut self, pc: Pc, fewer_calls_than: u32) {
        self.0.resize(self.0.len().max(pc.index() + 1), Self::NEVER);
        self.0[pc.index()] = self.0[pc.index()].max(fewer_calls_than);
    }

    #[inline(always)]
    pub fn at(&self, pc: Pc) -> u32 {
        self.0.get(pc.index()).copied().unwrap_or(Self::NEVER)
    }
}
