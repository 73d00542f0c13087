//! A stack that can also grow and shrink at the bottom in constant time.

use super::Budget;
use crate::{Fault, Limit, Sizes, Trap};

/// The values lie at `cells[floor..floor + depth]`, and `floor + capacity` never passes the end of `cells`.
///
/// The cells beyond `capacity` are *slack* for the floor to move in. When it runs out the values are moved, which
/// takes amortised constant time since slack is proportional to capacity.
#[derive(Clone, Debug)]
pub struct Stack {
    cells: Vec<u64>,
    floor: usize,
    depth: usize,
    capacity: usize,
    max_depth: usize,
    /// What a push beyond `max_depth` gives.
    when_full: Trap,
}

impl Stack {
    pub fn new(max_depth: usize, when_full: Trap, movable_floor: bool, sizes: Sizes) -> Self {
        let capacity = sizes.first_cells.min(max_depth);
        let slack = if movable_floor { sizes.slack } else { 0 };
        Self { cells: vec![0; capacity + slack], floor: slack, depth: 0, capacity, max_depth, when_full }
    }

    pub fn unbounded(movable_floor: bool, sizes: Sizes) -> Self {
        Self::new(usize::MAX, Limit::Memory.into(), movable_floor, sizes)
    }

    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// The depth up to which a push needs no growth.
    #[inline]
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// Bottom first.
    #[inline(always)]
    pub fn values(&self) -> &[u64] {
        &self.cells[self.floor..self.floor + self.depth]
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<u64> {
        (index < self.depth).then(|| self.cells[self.floor + index])
    }

    /// The top `N` values, deepest first.
    #[inline(always)]
    pub fn top<const N: usize>(&mut self) -> Result<&mut [u64; N], Fault> {
        let start = self.floor + self.depth.checked_sub(N).ok_or(Fault::Underflow)?;
        self.cells.get_mut(start..).and_then(|cells| cells.first_chunk_mut()).ok_or(Fault::Underflow)
    }

    #[inline(always)]
    pub fn peek(&mut self) -> Result<u64, Fault> {
        Ok(self.top::<1>()?[0])
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Result<u64, Fault> {
        let value = self.peek()?;
        self.depth -= 1;
        Ok(value)
    }

    /// Drops `count` values, or as many as there are.
    #[inline(always)]
    pub fn discard(&mut self, count: usize) {
        self.depth = self.depth.saturating_sub(count);
    }

    /// Discards whatever lies above this depth.
    pub fn truncate(&mut self, depth: usize) {
        self.depth = self.depth.min(depth);
    }

    #[inline(always)]
    pub fn push(&mut self, value: u64, budget: &mut Budget) -> Result<(), Trap> {
        if self.depth == self.capacity {
            self.grow(budget)?;
        }
        let depth = self.depth;
        self.cells[self.floor + depth] = value;
        self.depth = depth + 1;
        Ok(())
    }

    /// Pushes so many cells for the caller to fill, if that needs no growth.
    #[inline]
    pub fn push_in_place(&mut self, count: usize) -> Option<&mut [u64]> {
        if count > self.capacity - self.depth {
            return None;
        }
        self.depth += count;
        Some(&mut self.cells[self.floor + self.depth - count..][..count])
    }

    /// Replaces the top value with a function of it, unless that fails.
    #[inline(always)]
    pub fn map(&mut self, function: impl FnOnce(u64) -> Result<u64, Fault>) -> Result<(), Fault> {
        let [top] = self.top()?;
        *top = function(*top)?;
        Ok(())
    }

    /// Replaces the top two values with a function of them, unless that fails.
    #[inline(always)]
    pub fn combine(&mut self, function: impl FnOnce(u64, u64) -> Result<u64, Fault>) -> Result<(), Fault> {
        let [a, b] = self.top()?;
        *a = function(*a, *b)?;
        self.depth -= 1;
        Ok(())
    }

    #[inline(always)]
    pub fn rotate_to_bottom(&mut self) -> Result<(), Fault> {
        let value = self.peek()?;
        if self.floor == 0 {
            self.move_floor(self.slack());
        }
        self.floor -= 1;
        self.cells[self.floor] = value;
        Ok(())
    }

    /// Reverses the values from `index` up.
    pub fn reverse_from(&mut self, index: usize) {
        self.cells[self.floor + index..self.floor + self.depth].reverse();
    }

    /// Removes the value at `index`, which must exist, and closes the gap from the nearer end.
    #[inline(always)]
    pub fn remove(&mut self, index: usize) {
        if index + 1 < self.depth {
            self.close_gap(index);
        }
        self.depth -= 1;
    }

    fn close_gap(&mut self, index: usize) {
        if index < self.depth / 2 && self.slack() > 0 {
            if self.floor == self.slack() {
                self.move_floor(0);
            }
            self.cells.copy_within(self.floor..self.floor + index, self.floor + 1);
            self.floor += 1;
        } else {
            self.cells.copy_within(self.floor + index + 1..self.floor + self.depth, self.floor + index);
        }
    }

    fn slack(&self) -> usize {
        self.cells.len() - self.capacity
    }

    #[cold]
    fn move_floor(&mut self, floor: usize) {
        self.cells.copy_within(self.floor..self.floor + self.depth, floor);
        self.floor = floor;
    }

    #[cold]
    fn grow(&mut self, budget: &mut Budget) -> Result<(), Trap> {
        if self.capacity == self.max_depth {
            return Err(self.when_full);
        }
        let has_slack = self.slack() > 0;
        let affordable = if has_slack { budget.cells_left() / 5 * 4 } else { budget.cells_left() };
        let extra = (self.capacity / 2).min(self.max_depth - self.capacity).min(affordable);
        budget.extend(&mut self.cells, extra + if has_slack { extra / 4 } else { 0 })?;
        self.capacity += extra;
        Ok(())
    }

    /// For native code: the buffer, and the floor's place in it.
    #[inline]
    pub fn raw_parts(&mut self) -> (&mut [u64], usize) {
        (&mut self.cells, self.floor)
    }

    /// Takes over the extent in which native code left the values.
    #[inline]
    pub fn set_extent(&mut self, floor: usize, depth: usize) {
        debug_assert!(floor <= self.slack() && depth <= self.capacity);
        self.floor = floor;
        self.depth = depth;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::VecDeque;

    #[test]
    fn behaves_as_a_deque_through_growth_and_moves() {
        let mut stack = Stack::unbounded(true, Sizes::default());
        let mut model = VecDeque::new();
        let mut budget = Budget::of(usize::MAX);
        for n in 0..60_000 {
            stack.push(n, &mut budget).unwrap();
            model.push_back(n);
            if n < 30_000 {
                stack.rotate_to_bottom().unwrap();
                model.rotate_right(1);
            } else {
                let index = if n % 9 == 0 { model.len() - 3 } else { 2 };
                stack.remove(index);
                model.remove(index);
            }
        }
        assert_eq!(stack.values(), model.make_contiguous());
    }

    #[test]
    fn uses_up_the_budget_before_it_fails() {
        let mut stack = Stack::unbounded(false, Sizes::default());
        let mut budget = Budget::of(8000);
        let trap = (0..).find_map(|n| stack.push(n, &mut budget).err());
        assert_eq!((trap, stack.depth()), (Some(Limit::Memory.into()), Sizes::default().first_cells + 1000));
    }
}
