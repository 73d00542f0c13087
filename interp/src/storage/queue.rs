//! A ring buffer whose layout native code can share.

use super::Budget;
use crate::{Fault, Sizes, Trap};

/// Value `i` lies at `cells[(head + i) & mask]`; the number of cells is a power of two.
#[derive(Clone, Debug)]
pub struct Queue {
    pub cells: Vec<u64>,
    pub head: usize,
    pub length: usize,
}

impl Queue {
    pub fn new(sizes: Sizes) -> Self {
        Self { cells: vec![0; sizes.first_cells], head: 0, length: 0 }
    }

    #[inline(always)]
    fn slot(&self, index: usize) -> usize {
        self.head.wrapping_add(index) & (self.cells.len() - 1)
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<u64> {
        (index < self.length).then(|| self.cells[self.slot(index)])
    }

    /// Front first.
    pub fn values(&self) -> impl DoubleEndedIterator<Item = u64> + ExactSizeIterator {
        (0..self.length).map(|index| self.cells[self.slot(index)])
    }

    #[inline(always)]
    pub fn push(&mut self, value: u64, budget: &mut Budget) -> Result<(), Trap> {
        if self.length == self.cells.len() {
            self.grow(budget)?;
        }
        let slot = self.slot(self.length);
        self.cells[slot] = value;
        self.length += 1;
        Ok(())
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Result<u64, Fault> {
        self.length = self.length.checked_sub(1).ok_or(Fault::EmptyQueue)?;
        let value = self.cells[self.slot(0)];
        self.head = self.head.wrapping_add(1);
        Ok(value)
    }

    #[cold]
    fn grow(&mut self, budget: &mut Budget) -> Result<(), Trap> {
        self.head = self.slot(0);
        budget.extend(&mut self.cells, self.length)?;
        self.cells.copy_within(..self.head, self.length);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_its_order_when_it_grows_while_wrapped() {
        let mut queue = Queue::new(Sizes::default());
        let mut budget = Budget::of(usize::MAX);
        for n in 0..3000 {
            queue.push(n, &mut budget).unwrap();
            if n % 3 == 0 {
                assert_eq!(queue.pop(), Ok(n / 3));
            }
        }
        assert!(queue.values().eq(1000..3000));
    }
}
