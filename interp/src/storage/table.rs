//! A hash table of words whose layout is simple enough for native code to search.

use super::Budget;
use crate::Trap;

const INITIAL_SLOTS: usize = 16;

/// Open addressing with linear probing, from the slot that the top bits of the key's hash name. The key 0 marks
/// an empty slot and cannot be stored. There is always an empty slot.
#[derive(Clone, Debug)]
pub struct Table {
    /// Keys with their values. The length is a power of two.
    pub slots: Vec<[u64; 2]>,
    count: usize,
}

impl Default for Table {
    fn default() -> Self {
        Self { slots: vec![[0; 2]; INITIAL_SLOTS], count: 0 }
    }
}

impl Table {
    /// A hash is the key times this, with its high half folded into its low half, times this again. One product alone
    /// would pile evenly spaced keys into long runs, for some spacings.
    pub const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

    /// How far the hash is shifted right.
    #[inline]
    pub fn shift(&self) -> u32 {
        u64::BITS - self.slots.len().trailing_zeros()
    }

    #[inline]
    fn home(&self, key: u64) -> usize {
        let product = key.wrapping_mul(Self::MULTIPLIER);
        ((product ^ product >> 32).wrapping_mul(Self::MULTIPLIER) >> self.shift()) as usize
    }

    /// The slot that holds `key`, or else the empty one where it belongs.
    #[inline]
    fn find(&self, key: u64) -> usize {
        let mut index = self.home(key);
        while self.slots[index][0] != key && self.slots[index][0] != 0 {
            index = (index + 1) & (self.slots.len() - 1);
        }
        index
    }

    #[inline]
    pub fn get(&self, key: u64) -> Option<u64> {
        let [found, value] = self.slots[self.find(key)];
        (found != 0).then_some(value)
    }

    /// Where the key's value lies, until the table grows or loses entries.
    pub fn value_mut(&mut self, key: u64) -> Option<&mut u64> {
        let index = self.find(key);
        let [found, value] = &mut self.slots[index];
        (*found != 0).then_some(value)
    }

    pub fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.count * 5 >= self.slots.len() * 4
    }

    pub fn is_half_full(&self) -> bool {
        self.count * 5 >= self.slots.len() * 2
    }

    /// Returns false, having done nothing, if the table must grow first.
    #[inline]
    pub fn insert(&mut self, key: u64, value: u64) -> bool {
        let index = self.find(key);
        if self.slots[index][0] == 0 {
            if self.is_full() {
                return false;
            }
            self.count += 1;
        }
        self.slots[index] = [key, value];
        true
    }

    pub fn entries(&self) -> impl Iterator<Item = [u64; 2]> + Clone {
        self.slots.iter().copied().filter(|&[key, _]| key != 0)
    }

    /// Keeps only the entries for which `keep` holds.
    pub fn retain(&mut self, budget: &Budget, mut keep: impl FnMut([u64; 2]) -> bool) -> Result<(), Trap> {
        // Starting after an empty slot, each entry can only move to a slot that has been dealt with.
        let empty = self.slots.iter().position(|&[key, _]| key == 0).unwrap_or(0);
        for index in (empty..self.slots.len()).chain(0..empty) {
            poll(index, budget)?;
            match std::mem::take(&mut self.slots[index]) {
                [0, _] => {}
                entry if keep(entry) => self.place(entry),
                _ => self.count -= 1,
            }
        }
        Ok(())
    }

    fn place(&mut self, entry: [u64; 2]) {
        let index = self.find(entry[0]);
        self.slots[index] = entry;
    }

    /// Doubles in place, so that the old and the new table are never in memory together.
    pub fn grow(&mut self, budget: &mut Budget) -> Result<(), Trap> {
        let old_length = self.slots.len();
        budget.extend(&mut self.slots, old_length)?;
        // Homes double, so from the top down entries move to slots that have been dealt with, but for a few.
        let mut stragglers = Vec::new();
        for index in (0..old_length).rev() {
            poll(index, budget)?;
            let entry = std::mem::take(&mut self.slots[index]);
            if entry[0] != 0 {
                let home = self.home(entry[0]);
                match self.slots[home..].iter_mut().take_while(|_| home >= index).find(|slot| slot[0] == 0) {
                    Some(slot) => *slot = entry,
                    None => stragglers.push(entry),
                }
            }
        }
        stragglers.into_iter().for_each(|entry| self.place(entry));
        Ok(())
    }
}

/// An interrupt in the middle of a rearrangement loses entries, but the run is over.
fn poll(slot: usize, budget: &Budget) -> Result<(), Trap> {
    if (slot + 1).is_multiple_of(Budget::CELLS_BETWEEN_POLLS) { budget.check_interrupt() } else { Ok(()) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashMap;

    #[test]
    fn evenly_spaced_keys_stay_near_their_homes() {
        // The Fibonacci number is the worst spacing for a single product.
        for spacing in [1, 1 << 40, 387_420_489, 832_040] {
            let mut table = Table::default();
            let keys = (1..=20_000).map(|n| n * spacing);
            for key in keys.clone() {
                while !table.insert(key, 0) {
                    table.grow(&mut Budget::of(usize::MAX)).unwrap();
                }
            }
            let probes: usize = keys.map(|key| table.find(key).wrapping_sub(table.home(key)) % table.slots.len()).sum();
            assert!(probes < 40_000, "{probes} extra probes at spacing {spacing}");
        }
    }

    #[test]
    fn behaves_as_a_map_through_growth_and_removal() {
        for seed in 0..200 {
            let mut table = Table::default();
            let mut model = HashMap::new();
            let mut random = fastrand::Rng::with_seed(seed);
            for round in 1..700 {
                let key = random.u64(1..) >> random.u32(..56) | 1 << 63;
                if !table.insert(key, round) {
                    table.grow(&mut Budget::of(usize::MAX)).unwrap();
                    assert!(table.insert(key, round));
                }
                model.insert(key, round);
                if round % 200 == 0 {
                    table.retain(&Budget::of(0), |[_, value]| value % 3 != 0).unwrap();
                    model.retain(|_, value| *value % 3 != 0);
                }
            }
            assert_eq!((table.count, table.entries().count(), table.get(5)), (model.len(), model.len(), None));
            assert!(model.iter().all(|(&key, &value)| table.get(key) == Some(value)));
        }
    }
}
