//! A table with an entry for each instruction, in bounded memory.

use bytemuck::Zeroable;
use bytemuck::allocation::try_zeroed_vec;
use esojit_interp::ir::Pc;
use std::ops::{Index, IndexMut};

/// The most memory that one table takes.
const MAX_BYTES: usize = 4 << 20;

/// In a very long program instructions share entries, so the table is fit only for heuristics. It takes memory only
/// where it is touched.
pub struct SiteTable<T>(Vec<T>);

impl<T: Zeroable> SiteTable<T> {
    /// Returns `None` if the system has no memory for it.
    pub fn new(code_length: usize) -> Option<Self> {
        try_zeroed_vec(code_length.next_power_of_two().min(1 << (MAX_BYTES / size_of::<T>()).ilog2())).ok().map(Self)
    }
}

impl<T> Index<Pc> for SiteTable<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, pc: Pc) -> &T {
        &self.0[pc.index() & (self.0.len() - 1)]
    }
}

impl<T> IndexMut<Pc> for SiteTable<T> {
    #[inline(always)]
    fn index_mut(&mut self, pc: Pc) -> &mut T {
        let mask = self.0.len() - 1;
        &mut self.0[pc.index() & mask]
    }
}
