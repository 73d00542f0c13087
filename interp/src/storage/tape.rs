//! A tape with a first cell and no last one.

use super::Budget;
use crate::{Fault, Sizes, Trap};

/// `head` is always an index into `cells`.
#[derive(Clone, Debug)]
pub struct Tape {
    pub cells: Vec<u64>,
    pub head: usize,
}

impl Tape {
    pub fn new(sizes: Sizes) -> Self {
        Self { cells: vec![0; sizes.first_cells], head: 0 }
    }

    #[inline(always)]
    pub fn cell(&mut self) -> &mut u64 {
        &mut self.cells[self.head]
    }

    #[inline(always)]
    pub fn left(&mut self) -> Result<(), Fault> {
        self.head = self.head.checked_sub(1).ok_or(Fault::TapeStart)?;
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
