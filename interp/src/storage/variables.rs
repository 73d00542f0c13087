//! Variables named by integers: an array for dense names and a map for the rest.

use super::{Budget, INITIAL_CELLS};
use crate::Limit;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// Names below this go into the array however few are in use.
const ALWAYS_DENSE: usize = 1 << 20;
/// Names from this on never do.
const NEVER_DENSE: usize = 1 << 28;
/// The map is searched for a dense run of names when it grows, once it holds this many.
const SAMPLE: usize = 1024;
const CELLS_PER_PAGE: usize = 512;
/// An entry's key, value and control byte, at the map's highest load.
const BYTES_PER_ENTRY: usize = 20;

/// The array holds `value ^ MASK`, so that untouched zero pages mean "unset". The one value that this cannot
/// express, `MASK` itself, goes into the map.
#[derive(Debug)]
pub struct Variables {
    pub dense: Vec<u64>,
    sparse: FxHashMap<u64, u64>,
    /// How many entries of the map are paid for.
    sparse_room: usize,
}

impl Default for Variables {
    fn default() -> Self {
        Self { dense: vec![0; INITIAL_CELLS], sparse: FxHashMap::default(), sparse_room: 0 }
    }
}

impl Variables {
    /// An unlikely value that still fits an instruction's immediate operand.
    pub const MASK: u64 = -0x7357_1d3b_i64 as u64;

    #[inline(always)]
    pub fn get(&self, name: u64) -> Option<u64> {
        match self.dense.get(name as usize) {
            Some(&stored) if stored != 0 => Some(stored ^ Self::MASK),
            _ => self.sparse.get(&name).copied(),
        }
    }

    #[inline(always)]
    pub fn set(&mut self, name: u64, value: u64, budget: &mut Budget) -> Result<(), Limit> {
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
        if let Some(entry) = self.sparse.get_mut(&name) {
            *entry = value;
        } else if self.sparse.len() < self.sparse_room && !self.belongs_in_a_longer_array(name) {
            self.sparse.insert(name, value);
        } else {
            return false;
        }
        if let Some(slot) = self.dense.get_mut(name as usize) {
            *slot = 0;
        }
        true
    }

    fn belongs_in_a_longer_array(&self, name: u64) -> bool {
        (self.dense.len()..ALWAYS_DENSE).contains(&(name as usize))
    }

    #[cold]
    fn grow_and_set(&mut self, name: u64, value: u64, budget: &mut Budget) -> Result<(), Limit> {
        let highest = if self.belongs_in_a_longer_array(name) { Some(name as usize) } else { self.dense_run_end() };
        if highest.is_some_and(|highest| self.grow_array(highest, budget)) && self.set_in_place(name, value) {
            return Ok(());
        }
        if self.sparse.len() == self.sparse_room {
            let extra = self.sparse_room.max(14);
            budget.spend(extra * BYTES_PER_ENTRY, || self.sparse.try_reserve(extra).is_ok())?;
            self.sparse_room += extra;
        }
        // With an entry in place, the store needs nothing more.
        self.sparse.insert(name, value);
        self.set_sparse(name, value);
        Ok(())
    }

    /// The highest name in the map that the array could hold, if such names fill the pages that they would touch.
    fn dense_run_end(&self) -> Option<usize> {
        let names = || self.sparse.keys().map(|&name| name as usize).filter(|&name| name < NEVER_DENSE);
        let count = names().count();
        let highest = names().max().filter(|&highest| count >= SAMPLE && highest >= self.dense.len())?;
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
            budget.extend(&mut self.dense, length - old)
        } else {
            // A fresh zeroed block costs nothing until its pages are touched.
            budget.spend((length - old) * size_of::<u64>(), || {
                let Ok(mut fresh) = bytemuck::allocation::try_zeroed_vec(length) else { return false };
                fresh[..old].copy_from_slice(&self.dense);
                self.dense = fresh;
                true
            })
        };
        let dense = &mut self.dense;
        self.sparse.retain(|&name, &mut value| match dense.get_mut(name as usize) {
            Some(slot) if value != Self::MASK => {
                *slot = value ^ Self::MASK;
                false
            }
            _ => true,
        });
        grown.is_ok()
    }

    /// Every variable that is set.
    pub fn to_map(&self) -> BTreeMap<i64, i64> {
        let dense = (0..).zip(&self.dense).filter(|&(_, &stored)| stored != 0).map(|(name, _)| name);
        let names = dense.chain(self.sparse.keys().copied());
        names.filter_map(|name| Some((name as i64, self.get(name)? as i64))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(names: impl Iterator<Item = u64> + Clone) -> Variables {
        let (mut variables, mut budget) = (Variables::default(), Budget::new(1 << 30));
        for name in names.clone() {
            variables.set(name, !name, &mut budget).unwrap();
        }
        assert!(names.into_iter().all(|name| variables.get(name) == Some(!name)));
        variables
    }

    #[test]
    fn a_run_of_high_names_moves_to_the_array_and_scattered_ones_do_not() {
        assert!(filled((5_000_000..5_010_000).rev()).sparse.is_empty());
        assert_eq!(filled((1000..11_000).map(|n| n * 4099)).dense.len(), INITIAL_CELLS);
    }

    #[test]
    fn the_mask_is_a_value_like_any_other() {
        let (mut variables, mut budget) = (Variables::default(), Budget::new(1 << 20));
        assert_eq!(variables.get(3), None);
        for value in [1, Variables::MASK, 0, Variables::MASK] {
            variables.set(3, value, &mut budget).unwrap();
            assert_eq!(variables.get(3), Some(value));
        }
    }
}
