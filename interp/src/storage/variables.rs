//! Variables named by integers: an array for dense names and a map for the rest.

use super::{Budget, Table};
use crate::{Sizes, Trap};
use std::collections::BTreeMap;

/// Names from this on never go into the array.
const NEVER_DENSE: usize = 1 << 28;
const CELLS_PER_PAGE: usize = 512;

/// The array holds `value ^ MASK`, so that untouched zero pages mean "unset". The one value that this cannot
/// express, `MASK` itself, goes into the map.
#[derive(Debug)]
pub struct Variables {
    pub dense: Vec<u64>,
    pub sparse: Table,
    /// The map has no key 0, and `MASK` is all that variable 0 could need it for.
    zero_holds_mask: bool,
    sizes: Sizes,
}

impl Variables {
    pub fn new(sizes: Sizes) -> Self {
        Self { dense: vec![0; sizes.first_cells], sparse: Table::default(), zero_holds_mask: false, sizes }
    }

    /// An unlikely value that still fits an instruction's immediate operand.
    pub const MASK: u64 = -0x7357_1d3b_i64 as u64;

    #[inline(always)]
    pub fn get(&self, name: u64) -> Option<u64> {
        match self.dense.get(name as usize) {
            Some(&stored) if stored != 0 => Some(stored ^ Self::MASK),
            _ if name == 0 => self.zero_holds_mask.then_some(Self::MASK),
            _ => self.sparse.get(name),
        }
    }

    #[inline(always)]
    pub fn set(&mut self, name: u64, value: u64, budget: &mut Budget) -> Result<(), Trap> {
        if self.set_in_place(name, value) { Ok(()) } else { self.grow_and_set(name, value, budget) }
    }

    /// Sets the variable if that needs no more memory.
    #[inline(always)]
    pub fn set_in_place(&mut self, name: u64, value: u64) -> bool {
        match self.dense.get_mut(name as usize) {
            Some(slot) if value != Self::MASK => *slot = value ^ Self::MASK,
            _ => return self.set_sparse(name, value),
        }
        true
    }

    fn set_sparse(&mut self, name: u64, value: u64) -> bool {
        if name == 0 {
            self.zero_holds_mask = true;
        } else if (self.belongs_in_a_longer_array(name) && self.sparse.get(name).is_none())
            || !self.sparse.insert(name, value)
        {
            return false;
        }
        if let Some(slot) = self.dense.get_mut(name as usize) {
            *slot = 0;
        }
        true
    }

    fn belongs_in_a_longer_array(&self, name: u64) -> bool {
        (self.dense.len()..self.sizes.dense_names).contains(&(name as usize))
    }

    #[cold]
    fn grow_and_set(&mut self, name: u64, value: u64, budget: &mut Budget) -> Result<(), Trap> {
        let highest = if self.belongs_in_a_longer_array(name) { Some(name as usize) } else { self.dense_run_end() };
        if highest.is_some_and(|highest| self.grow_array(highest, budget)) && self.set_in_place(name, value) {
            return Ok(());
        }
        while !self.sparse.insert(name, value) {
            self.sparse.grow(budget)?;
        }
        // With the entry in place, this can only succeed.
        self.set_sparse(name, value);
        Ok(())
    }

    /// The highest name in the map that the array could hold, if such names fill the pages that they would touch.
    fn dense_run_end(&self) -> Option<usize> {
        let names = || self.sparse.entries().map(|[name, _]| name as usize).filter(|&name| name < NEVER_DENSE);
        let count = names().count();
        let highest =
            names().max().filter(|&highest| count >= self.sizes.dense_sample && highest >= self.dense.len())?;
        let mut touched = vec![false; highest / CELLS_PER_PAGE + 1];
        let pages = names().filter(|name| !std::mem::replace(&mut touched[name / CELLS_PER_PAGE], true)).count();
        (pages * CELLS_PER_PAGE <= count * 5).then_some(highest)
    }

    /// Makes the array reach `highest`, unless that would take much of what is left of the budget.
    fn grow_array(&mut self, highest: usize, budget: &mut Budget) -> bool {
        let old = self.dense.len();
        let length = (highest + 1).max(old + old / 2);
        if length - old > budget.cells_left() / 2 {
            return false;
        }
        let grown = if length <= 2 * old {
            budget.extend(&mut self.dense, length - old).is_ok()
        } else {
            // A fresh zeroed block costs nothing until its pages are touched.
            budget
                .spend((length - old) * size_of::<u64>(), || {
                    let Ok(mut fresh) = bytemuck::allocation::try_zeroed_vec(length) else { return false };
                    fresh[..old].copy_from_slice(&self.dense);
                    self.dense = fresh;
                    true
                })
                .is_ok()
        };
        let dense = &mut self.dense;
        self.sparse.retain(|[name, value]| match dense.get_mut(name as usize) {
            // An entry that the array overrides is out of date.
            Some(slot) if *slot != 0 => false,
            Some(slot) if value != Self::MASK => {
                *slot = value ^ Self::MASK;
                false
            }
            _ => true,
        });
        grown
    }

    /// Every variable that is set.
    pub fn to_map(&self) -> BTreeMap<i64, i64> {
        let dense = (0..).zip(&self.dense).filter(|&(_, &stored)| stored != 0).map(|(name, _)| name);
        let names = dense.chain(self.sparse.entries().map(|[name, _]| name)).chain([0]);
        names.filter_map(|name| Some((name as i64, self.get(name)? as i64))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(names: impl Iterator<Item = u64> + Clone) -> Variables {
        let mut variables = Variables::new(Sizes::default());
        let mut budget = Budget::of(1 << 30);
        for name in names.clone() {
            variables.set(name, !name, &mut budget).unwrap();
        }
        assert!(names.into_iter().all(|name| variables.get(name) == Some(!name)));
        variables
    }

    #[test]
    fn a_run_of_high_names_moves_to_the_array_and_scattered_ones_do_not() {
        assert!(filled((5_000_000..5_010_000).rev()).sparse.entries().next().is_none());
        assert_eq!(filled((1000..11_000).map(|n| n * 4099)).dense.len(), Sizes::default().first_cells);
    }

    #[test]
    fn the_mask_is_a_value_like_any_other() {
        let mut variables = Variables::new(Sizes::default());
        let mut budget = Budget::of(1 << 20);
        for name in [0, 3] {
            assert_eq!(variables.get(name), None);
            for value in [1, Variables::MASK, 0, Variables::MASK] {
                variables.set(name, value, &mut budget).unwrap();
                assert_eq!(variables.get(name), Some(value));
            }
        }
    }
}
