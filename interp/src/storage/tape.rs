//! A tape with a first cell and no last one.

use super::Budget;
use crate::{Fault, Sizes, Trap};

#[derive(Clone, Debug)]
pub struct Tape {
    cells: Vec<u64>,
    head: usize,
    /// Every bit that [`store`](Self::store) has been given. Native code relies on it to know a tape of bytes.
    stored_bits: u64,
}

impl Tape {
    pub fn new(sizes: Sizes) -> Self {
        Self { cells: vec![0; sizes.first_cells], head: 0, stored_bits: 0 }
    }

    #[inline]
    pub fn cells(&self) -> &[u64] {
        &self.cells
    }

    #[inline]
    pub fn cells_mut(&mut self) -> &mut [u64] {
        &mut self.cells
    }

    #[inline]
    pub fn head(&self) -> usize {
        self.head
    }

    /// `head` must be a cell's index.
    #[inline]
    pub fn set_head(&mut self, head: usize) {
        self.head = head;
    }

    #[inline(always)]
    pub fn load(&self) -> u64 {
        self.cells[self.head]
    }

    #[inline(always)]
    pub fn store(&mut self, value: u64) {
        self.cells[self.head] = value;
        self.stored_bits |= value;
    }

    #[inline]
    pub fn stored_bits(&self) -> u64 {
        self.stored_bits
    }

    #[inline(always)]
    pub fn left(&mut self) -> Result<(), Fault> {
        if self.head == 0 {
            return Err(Fault::TapeStart);
        }
        self.head -= 1;
        Ok(())
    }

    #[inline(always)]
    pub fn right(&mut self, budget: &mut Budget) -> Result<(), Trap> {
        if self.head + 1 == self.cells.len() {
            self.grow(budget)?;
        }
        self.head += 1;
        Ok(())
    }

    #[cold]
    fn grow(&mut self, budget: &mut Budget) -> Result<(), Trap> {
        let extra = (self.cells.len() / 2).min(budget.cells_left());
        budget.extend(&mut self.cells, extra)
    }
}
