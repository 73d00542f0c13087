//! A hash table of words whose layout is simple enough for native code to search.

use super::{Budget, system_has_room};
use crate::Trap;
use bytemuck::allocation::try_zeroed_vec;
use std::ops::RangeInclusive;

const INITIAL_SLOTS: usize = 16;
/// 2^64 over the golden ratio. It and its powers serve as multipliers.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
/// Random keys take fewer extra probes than this each, even in a full table.
const PATIENCE: usize = 3;
/// These two size the batches in which entries are sorted.
const FIRST_BATCH: usize = 4096;
const BATCH_GROWTH: usize = 8;

/// Open addressing with linear probing, from the slot that the top bits of the key's hash name. The key 0 marks
/// an empty slot and cannot be stored. There is always an empty slot.
#[derive(Clone, Debug)]
pub struct Table {
    /// Keys with their values. The length is a power of two.
    pub slots: Vec<[u64; 2]>,
    count: usize,
    /// A hash is the key times this. That spreads evenly spaced keys better than chance would, but for a few spacings,
    /// which it piles into long runs. Another multiplier then takes over.
    multiplier: u64,
    /// Those that placing keys has taken since the last growth or new multiplier.
    extra_probes: usize,
    /// How many of them are borne for each key.
    patience: usize,
}

impl Default for Table {
    fn default() -> Self {
        Self { slots: vec![[0; 2]; INITIAL_SLOTS], count: 0, multiplier: GOLDEN, extra_probes: 0, patience: PATIENCE }
    }
}

impl Table {
    #[inline]
    pub fn multiplier(&self) -> u64 {
        self.multiplier
    }

    /// How far the hash is shifted right.
    #[inline]
    pub fn shift(&self) -> u32 {
        u64::BITS - self.slots.len().trailing_zeros()
    }

    #[inline]
    fn home(&self, key: u64) -> usize {
        (key.wrapping_mul(self.multiplier) >> self.shift()) as usize
    }

    /// How far the slot at `index` is from the key's home.
    #[inline]
    fn distance(&self, key: u64, index: usize) -> usize {
        index.wrapping_sub(self.home(key)) & (self.slots.len() - 1)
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

    #[inline]
    fn is_piled_up(&self) -> bool {
        self.extra_probes > self.patience * self.count
    }

    /// Returns false, having done nothing, if the table must [grow](Self::grow) or [spread](Self::spread) first.
    #[inline]
    pub fn insert(&mut self, key: u64, value: u64) -> bool {
        let index = self.find(key);
        if self.slots[index][0] == 0 {
            if self.is_full() || self.is_piled_up() {
                return false;
            }
            self.count += 1;
            self.extra_probes += self.distance(key, index);
        }
        self.slots[index] = [key, value];
        true
    }

    /// Changes the multiplier until the keys are not piled up.
    pub fn spread(&mut self, budget: &Budget) -> Result<(), Trap> {
        while self.is_piled_up() {
            self.patience += 1;
            self.extra_probes = 0;
            // Without the memory, searches only stay slow.
            if let Ok(is_placed) = try_zeroed_vec(self.slots.len()) {
                self.multiplier = self.multiplier.wrapping_mul(GOLDEN);
                self.place_anew(is_placed, budget)?;
            }
        }
        Ok(())
    }

    /// Each entry changes places with whatever lies, not yet placed, where it belongs.
    fn place_anew(&mut self, mut is_placed: Vec<bool>, budget: &Budget) -> Result<(), Trap> {
        for index in 0..self.slots.len() {
            while self.slots[index][0] != 0 && !is_placed[index] {
                budget.check_interrupt()?;
                let mut target = self.home(self.slots[index][0]);
                while is_placed[target] {
                    target = (target + 1) & (self.slots.len() - 1);
                    self.extra_probes += 1;
                }
                self.slots.swap(index, target);
                is_placed[target] = true;
            }
        }
        Ok(())
    }

    pub fn entries(&self) -> impl Iterator<Item = [u64; 2]> + Clone {
        self.slots.iter().copied().filter(|&[key, _]| key != 0)
    }

    /// The entries whose keys, as signed numbers, are among `keys`, in order.
    ///
    /// They are found in ever larger batches, so the first few take little memory, and all can be had when it is short.
    pub fn in_order(&self, keys: RangeInclusive<i64>) -> impl Iterator<Item = (i64, u64)> {
        let mut next = Some(*keys.start());
        let mut count = FIRST_BATCH;
        let batches = std::iter::from_fn(move || {
            let batch = self.lowest(count, next?..=*keys.end());
            next = batch.get(count - 1).and_then(|&(last, _)| last.checked_add(1));
            if next.is_some() && system_has_room(4 * BATCH_GROWTH * count * size_of::<(i64, u64)>()) {
                count *= BATCH_GROWTH;
            }
            Some(batch)
        });
        batches.flatten()
    }

    /// The first `count` of those entries, by way of a list of twice as many.
    fn lowest(&self, count: usize, keys: RangeInclusive<i64>) -> Vec<(i64, u64)> {
        let mut lowest = Vec::with_capacity(2 * count);
        for entry in self.entries().map(|[key, value]| (key as i64, value)).filter(|(key, _)| keys.contains(key)) {
            if lowest.len() == 2 * count {
                lowest.select_nth_unstable(count);
                lowest.truncate(count);
            }
            lowest.push(entry);
        }
        lowest.sort_unstable();
        lowest.truncate(count);
        lowest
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
        self.extra_probes = 0;
        self.patience = PATIENCE;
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

    fn put(table: &mut Table, key: u64, value: u64) {
        let budget = &mut Budget::of(usize::MAX);
        if !table.insert(key, value) {
            if table.is_full() {
                table.grow(budget).unwrap();
            }
            table.spread(budget).unwrap();
            assert!(table.insert(key, value));
        }
    }

    fn extra_probes_at(spacing: u64) -> usize {
        let mut table = Table::default();
        let keys = (1..=20_000u64).map(|n| n.wrapping_mul(spacing));
        keys.clone().for_each(|key| put(&mut table, key, !key));
        assert!(keys.clone().all(|key| table.get(key) == Some(!key)));
        keys.map(|key| table.distance(key, table.find(key))).sum()
    }

    #[test]
    fn entries_come_in_order_across_batches() {
        let mut table = Table::default();
        let mut keys: Vec<i64> = (1..=50_000u64).map(|n| n.wrapping_mul(GOLDEN) as i64).collect();
        keys.extend([i64::MIN, i64::MAX]);
        keys.iter().for_each(|&key| put(&mut table, key as u64, !key as u64));
        keys.sort_unstable();
        for wanted in [&keys[..], &keys[7..7 + FIRST_BATCH], &keys[keys.len() - FIRST_BATCH..], &keys[9..10]] {
            let found = table.in_order(wanted[0]..=wanted[wanted.len() - 1]);
            assert!(found.eq(wanted.iter().map(|&key| (key, !key as u64))));
        }
    }

    #[test]
    fn evenly_spaced_keys_stay_near_their_homes() {
        for spacing in [1, 1 << 40, 387_420_489, 832_040] {
            let probes = extra_probes_at(spacing);
            assert!(probes < 40_000, "{probes} extra probes at spacing {spacing}");
        }
    }

    #[test]
    fn no_spacing_piles_keys_up() {
        // Fibonacci numbers are the worst spacings for the first multiplier.
        let fibonacci = std::iter::successors(Some([1, 2]), |&[a, b]| Some([b, a + b])).map(|[a, _]| a);
        for spacing in fibonacci.take(60).chain((0..48).map(|bits| 1 << bits)).chain((1..15).map(|n| 10u64.pow(n))) {
            let probes = extra_probes_at(spacing);
            assert!(probes < 5 * 20_000, "{probes} extra probes at spacing {spacing}");
        }
    }

    #[test]
    fn most_spacings_take_fewer_probes_than_random_keys() {
        // Those would take some 15,000.
        let quick = (1..=100).filter(|n| extra_probes_at(n * 1_000_003) < 10_000).count();
        assert!(quick > 50, "{quick}");
    }

    #[test]
    fn behaves_as_a_map_through_growth_and_removal() {
        for seed in 0..200 {
            let mut table = Table::default();
            let mut model = HashMap::new();
            let mut random = fastrand::Rng::with_seed(seed);
            for round in 1..700 {
                let spaced = 832_040 * random.u64(1..500);
                let key = if seed % 2 == 0 { spaced } else { random.u64(1..) >> random.u32(..56) | 1 << 63 };
                put(&mut table, key, round);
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
