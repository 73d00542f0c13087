//! Variables named by integers: arrays, called *segments*, wherever names lie close together, and a map for the rest.
//!
//! The segment round name 0 grows to take any small name. Other names go to the map, and when that is full, its
//! clusters become segments. One of those grows at its ends for as long as it stays well filled.

use super::{Budget, Segment, Table};
use crate::{Limit, Sizes, Trap};
use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

/// Names of a greater magnitude stay in the map, so that the arithmetic of segments never overflows.
const FARTHEST: u64 = 1 << 61;
/// A segment is made, and grows, only if at least one name in so many is set.
const SPREAD: usize = 8;
/// How many of the map's names are searched for clusters.
const SAMPLE: usize = 1024;
const MOST_SEGMENTS: usize = 4096;
/// A long segment grows upwards by so many names at a time.
const STEP_UP: usize = 1 << 16;

/// A name that lies in a segment is never in the map. That includes 0, which the map cannot hold.
#[derive(Clone, Debug)]
pub struct Variables {
    /// In order of their names.
    segments: Vec<Segment>,
    pub sparse: Table,
    layout: u64,
    sizes: Sizes,
}

impl Variables {
    pub fn new(sizes: Sizes) -> Self {
        Self { segments: vec![Segment::home(sizes.first_cells)], sparse: Table::default(), layout: 1, sizes }
    }

    /// Changes whenever a variable may have moved in memory. It is never 0.
    #[inline]
    pub fn layout(&self) -> u64 {
        self.layout
    }

    pub fn segments(&self) -> &[Segment] {
        &self.segments
    }

    /// How many segments end at or before `name`.
    #[inline(always)]
    fn rank(&self, name: i64) -> usize {
        self.segments.partition_point(|segment| segment.names().end <= name)
    }

    #[inline(always)]
    pub fn segment(&self, name: i64) -> Option<&Segment> {
        self.segments.get(self.rank(name)).filter(|segment| segment.first <= name)
    }

    #[inline(always)]
    pub fn segment_mut(&mut self, name: i64) -> Option<&mut Segment> {
        let rank = self.rank(name);
        self.segments.get_mut(rank).filter(|segment| segment.first <= name)
    }

    #[inline(always)]
    pub fn get(&self, name: i64) -> Option<u64> {
        self.segment(name).map_or_else(|| self.sparse.get(name as u64), |segment| segment.get(name))
    }

    #[inline(always)]
    pub fn set(&mut self, name: i64, value: u64, budget: &mut Budget) -> Result<(), Trap> {
        if self.set_in_place(name, value) { Ok(()) } else { self.grow_and_set(name, value, budget) }
    }

    /// Sets the variable if that needs no more memory, as it never does for one that is set.
    #[inline(always)]
    pub fn set_in_place(&mut self, name: i64, value: u64) -> bool {
        match self.segment_mut(name) {
            Some(segment) => segment.set(name, value),
            None => return self.set_in_map(name, value),
        }
        true
    }

    fn set_in_map(&mut self, name: i64, value: u64) -> bool {
        let belongs = self.segment_to_grow(name).is_none() || self.sparse.get(name as u64).is_some();
        belongs && self.sparse.insert(name as u64, value)
    }

    /// The segment that should take in a name that lies in none.
    fn segment_to_grow(&self, name: i64) -> Option<usize> {
        if name.unsigned_abs() < self.sizes.dense_names as u64 {
            return Some(self.rank(0));
        }
        let is_near = |&index: &usize| {
            self.segments.get(index).is_some_and(|segment| {
                let distance = name.abs_diff(name.clamp(segment.first, segment.names().end));
                !segment.is_thin && distance <= self.sizes.first_cells as u64
            })
        };
        let rank = self.rank(name);
        [rank.wrapping_sub(1), rank].into_iter().find(is_near)
    }

    #[cold]
    fn grow_and_set(&mut self, name: i64, value: u64, budget: &mut Budget) -> Result<(), Trap> {
        self.layout += 1;
        if let Some(index) = self.segment_to_grow(name) {
            self.grow_segment(index, name, budget)?;
        }
        if self.segment(name).is_none() && self.sparse.is_full() {
            self.clusters().into_iter().try_for_each(|names| self.cover(names, budget))?;
            // Otherwise it would soon be searched again.
            if self.sparse.is_half_full() {
                self.sparse.grow(budget)?;
            }
        }
        self.sparse.spread(budget)?;
        match self.segment_mut(name) {
            Some(segment) => segment.set(name, value),
            None => drop(self.sparse.insert(name as u64, value)),
        }
        Ok(())
    }

    fn grow_segment(&mut self, index: usize, name: i64, budget: &mut Budget) -> Result<(), Trap> {
        let segment = &mut self.segments[index];
        let length = segment.length();
        let is_small_name = name.unsigned_abs() < self.sizes.dense_names as u64;
        if !is_small_name && length > segment.counted_length * 3 / 2 {
            segment.is_thin = segment.count() * SPREAD + 2 * self.sizes.first_cells < length;
            if segment.is_thin {
                return Ok(());
            }
            segment.counted_length = length;
        }
        let Range { start, end } = segment.names();
        // Growing upwards touches each new page, but copies nothing. It does search the map.
        let step_up = (length / 2).min(STEP_UP.max(self.sparse.slots.len())) as i64;
        let names =
            if name < start { name.min(start - length as i64 / 2)..end } else { start..(name + 1).max(end + step_up) };
        self.cover(names, budget)?;
        if self.segment(name).is_none() {
            self.segments[index].is_thin = true;
        }
        Ok(())
    }

    /// The stretches, with some room to spare, in which the map's names lie close together.
    fn clusters(&self) -> Vec<Range<i64>> {
        // The order of the slots has nothing to do with that of the names.
        let mut sample: Vec<i64> = self.sparse.entries().take(SAMPLE).map(|[name, _]| name as i64).collect();
        let spacing = (SPREAD * self.sparse.count().div_ceil(sample.len())) as u64;
        sample.retain(|name| name.unsigned_abs() < FARTHEST);
        sample.sort_unstable();
        let with_room = |names: &[i64]| {
            let span = names[names.len() - 1] - names[0] + 1;
            let room = (span / 4).max(self.sizes.first_cells as i64 / 2);
            let is_dense = names.len() >= self.sizes.cluster && span as u64 <= spacing * names.len() as u64;
            is_dense.then_some(names[0] - room..names[0] + span + room)
        };
        sample.chunk_by(|a, b| a.abs_diff(*b) <= 8 * spacing).filter_map(with_room).collect()
    }

    /// Makes one segment of `names` and all that they overlap or run into, unless that would take much of what is left of the budget.
    fn cover(&mut self, names: Range<i64>, budget: &mut Budget) -> Result<(), Trap> {
        let overlapped = self.rank(names.start)..self.segments.partition_point(|segment| segment.first <= names.end);
        let has_room = self.segments.len() < MOST_SEGMENTS;
        let parts = &mut self.segments[overlapped.clone()];
        let start = parts.first().map_or(names.start, |part| part.first.min(names.start));
        let end = parts.last().map_or(names.end, |part| part.names().end.max(names.end));
        let extra = (end - start) as usize - parts.iter().map(Segment::length).sum::<usize>();
        if extra == 0 || extra > budget.cells_left() / 2 {
            return Ok(());
        }
        let grown = match parts {
            [only] if only.first == start && extra <= only.length() => only.extend(extra, budget),
            [below @ .., last] if last.names().end == end && last.origin <= start => last
                .extend_down(start, below, budget)
                .map(|()| drop(self.segments.drain(overlapped.start..overlapped.end - 1))),
            [] if !has_room => return Ok(()),
            _ => Segment::joining(&self.segments[overlapped.clone()], start..end, budget)
                .map(|joined| drop(self.segments.splice(overlapped.clone(), [joined]))),
        };
        match grown {
            // The map may still have room.
            Err(Trap::Limit(Limit::SystemMemory)) => return Ok(()),
            other => other?,
        }
        let segment = &mut self.segments[overlapped.start];
        self.sparse.retain(budget, |[name, value]| {
            let moves = segment.names().contains(&(name as i64));
            if moves {
                segment.set(name as i64, value);
            }
            !moves
        })
    }

    /// The variables among `names` that are set, in order.
    pub fn within(&self, names: RangeInclusive<i64>) -> impl Iterator<Item = (i64, u64)> {
        let mut in_map = self.sparse.in_order(names.clone()).peekable();
        let (first, last) = names.into_inner();
        let in_segments = self.segments[self.rank(first)..].iter().flat_map(move |segment| segment.variables(first));
        let mut in_segments = in_segments.take_while(move |&(name, _)| name <= last).peekable();
        std::iter::from_fn(move || {
            in_map.next_if(|next| in_segments.peek().is_none_or(|other| next < other)).or_else(|| in_segments.next())
        })
    }

    /// How many are set.
    pub fn count(&self) -> usize {
        self.sparse.count() + self.segments.iter().map(Segment::count).sum::<usize>()
    }

    /// Every variable that is set.
    pub fn to_map(&self) -> BTreeMap<i64, i64> {
        self.within(i64::MIN..=i64::MAX).map(|(name, value)| (name, value as i64)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BUDGET: usize = 1 << 30;

    /// Also returns the bytes that they take.
    fn filled(names: impl Iterator<Item = i64> + Clone) -> (Variables, usize) {
        let mut variables = Variables::new(Sizes::default());
        let mut budget = Budget::of(BUDGET);
        names.clone().for_each(|name| variables.set(name, !name as u64, &mut budget).unwrap());
        assert_eq!(variables.to_map(), names.map(|name| (name, !name)).collect());
        (variables, BUDGET - 8 * budget.cells_left())
    }

    #[test]
    fn arrays_become_segments_wherever_they_lie() {
        for (base, stride) in [(5_000_000, 1), (-1, -1), (1 << 40, -1), (-1_000_000_000, 2), (1_000_000_000, 5)] {
            let (variables, bytes) = filled((0..30_000).map(|index| base + index * stride));
            assert_eq!(variables.sparse.count(), 0, "from {base} by {stride}");
            assert!(bytes < 30_000 * stride.unsigned_abs() as usize * 15, "{bytes} bytes from {base} by {stride}");
        }
    }

    #[test]
    fn arrays_that_are_filled_together_or_in_no_order_become_segments_too() {
        assert_eq!(filled((0..30_000).map(|n| (2 + n % 5) * 1_000_000 + n / 5)).0.sparse.count(), 0);
        assert_eq!(filled((0..50_021).map(|n| 7_000_000 + n * 30_011 % 50_021)).0.sparse.count(), 0);
    }

    #[test]
    fn a_long_array_that_is_filled_downwards_to_the_small_names_stays_where_it_is() {
        let (mut variables, _) = filled((2_000_000..3_000_000).rev());
        let mut budget = Budget::of(BUDGET);
        let address = |variables: &Variables| variables.segment(2_000_000).unwrap().values.as_ptr();
        let before = address(&variables);
        (0..2_000_000).rev().for_each(|name| variables.set(name, 1, &mut budget).unwrap());
        assert_eq!((address(&variables), variables.segments.len()), (before, 1));
    }

    #[test]
    fn scattered_names_take_memory_in_proportion_to_their_number() {
        for spacing in [20, 200, 4099, 1 << 49] {
            let (_, bytes) = filled((1000..11_000).map(|n| (1 << 21) + n * spacing));
            assert!(bytes < 10_000 * 50, "{bytes} bytes at spacing {spacing}");
        }
    }

    #[test]
    fn a_segment_that_is_set_only_at_its_end_stops_growing() {
        let (mut variables, _) = filled(5_000_000..5_000_020);
        let mut budget = Budget::of(BUDGET);
        for _ in 0..40 {
            let end = variables.segment(5_000_000).unwrap().names().end;
            variables.set(end, 1, &mut budget).unwrap();
        }
        assert!(variables.segment(5_000_000).unwrap().values.len() < 2000);
    }

    #[test]
    fn behaves_as_a_map_with_any_names_and_little_memory() {
        let sizes = Sizes { first_cells: 2, dense_names: 16, cluster: 2, ..Sizes::default() };
        for seed in 0..300 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut variables = Variables::new(sizes);
            let mut budget = Budget::of(random.usize(..30_000));
            let mut model = BTreeMap::new();
            for round in 0..600 {
                let base = random.choice([0, 100, -300, 1 << 61, i64::MIN, i64::MAX]).unwrap();
                let name = base.wrapping_add(random.i64(-round..=round) / 4);
                assert_eq!(variables.get(name), model.get(&name).map(|&value| value as u64));
                if variables.set(name, round as u64, &mut budget).is_ok() {
                    model.insert(name, round);
                }
            }
            assert_eq!(variables.to_map(), model);
            assert!(
                variables.within(-290..=105).map(|(name, _)| name).eq(model.range(-290..=105).map(|(&name, _)| name))
            );
        }
    }
}
