//! A run of variable names that is kept as an array.

use super::budget::leaving_headroom;
use super::{Budget, system_has_room};
use crate::{Limit, Trap};
use bytemuck::allocation::try_zeroed_vec;
use std::ops::Range;

/// A segment that grows downwards keeps address space for so many times its length, which saves moving it at each step.
const ROOM_BELOW: usize = 15;
/// One that is this long may be on its way to name 0, and keeps enough for that.
const LONG: usize = 1 << 14;
/// It does without unless the system has this much to spare besides.
const AMPLE: usize = 256 << 20;

/// Variable `origin + i` is `values[i]` if `is_set[i]` is 1. It is unset if that is 0, as in a page that was never touched.
#[derive(Debug)]
pub struct Segment {
    pub origin: i64,
    /// The lowest name that it covers, and has paid for.
    pub(super) first: i64,
    pub values: Vec<u64>,
    pub is_set: Vec<u8>,
    /// Whether it has been found too empty to grow.
    pub(super) is_thin: bool,
    /// Its length when it was last found full enough.
    pub(super) counted_length: usize,
}

/// A copy has no room below.
impl Clone for Segment {
    fn clone(&self) -> Self {
        let covered = self.index(self.first)..;
        Self {
            origin: self.first,
            values: self.values[covered.clone()].into(),
            is_set: self.is_set[covered].into(),
            ..*self
        }
    }
}

impl Segment {
    pub(super) const BYTES_A_NAME: usize = size_of::<u64>() + size_of::<u8>();

    pub(super) fn home(length: usize) -> Self {
        let [origin, first] = [0; 2];
        Self { origin, first, values: vec![0; length], is_set: vec![0; length], is_thin: false, counted_length: 0 }
    }

    #[inline(always)]
    pub fn names(&self) -> Range<i64> {
        self.first..self.origin + self.values.len() as i64
    }

    pub(super) fn length(&self) -> usize {
        self.values.len() - self.index(self.first)
    }

    #[inline(always)]
    pub(super) fn index(&self, name: i64) -> usize {
        name.wrapping_sub(self.origin) as usize
    }

    #[inline(always)]
    pub(super) fn get(&self, name: i64) -> Option<u64> {
        (self.is_set[self.index(name)] != 0).then(|| self.values[self.index(name)])
    }

    #[inline(always)]
    pub(super) fn set(&mut self, name: i64, value: u64) {
        let index = self.index(name);
        self.values[index] = value;
        self.is_set[index] = 1;
    }

    pub(super) fn count(&self) -> usize {
        memchr::memchr_iter(1, &self.is_set[self.index(self.first)..]).count()
    }

    /// The names from `first` on that are set, with their values. `first` must be below the segment's end.
    pub(super) fn variables(&self, first: i64) -> impl Iterator<Item = (i64, u64)> {
        let first = first.max(self.first);
        let names = memchr::memchr_iter(1, &self.is_set[self.index(first)..]).map(move |at| first + at as i64);
        names.map(|name| (name, self.values[self.index(name)]))
    }

    /// Extends `run`, whose names are all set, over the set names on both sides. They always will be set.
    pub fn extend_run(&self, run: Range<i64>) -> Range<i64> {
        let below = &self.is_set[..self.index(run.start)];
        let above = &self.is_set[self.index(run.end)..];
        let start = memchr::memrchr(0, below).map_or(0, |unset| unset + 1);
        self.origin + start as i64..run.end + memchr::memchr(0, above).unwrap_or(above.len()) as i64
    }

    /// Appends so many unset names.
    pub(super) fn extend(&mut self, extra: usize, budget: &mut Budget) -> Result<(), Trap> {
        let length = self.values.len();
        // Room to spare is only address space, and saves moving the arrays at every step. It may be refused.
        if self.values.capacity() < length + extra {
            let reserve = || self.values.try_reserve(extra).and(self.is_set.try_reserve(extra)).is_ok();
            leaving_headroom(length * Self::BYTES_A_NAME, reserve);
        }
        budget.extend(&mut self.is_set, extra)?;
        budget.extend(&mut self.values, extra).inspect_err(|_| self.is_set.truncate(length))
    }

    /// Takes in the names from `first` on, which must not be below the origin, with the variables of `parts`.
    pub(super) fn extend_down(&mut self, first: i64, parts: &[Self], budget: &mut Budget) -> Result<(), Trap> {
        let extra = (self.first - first) as usize - parts.iter().map(Self::length).sum::<usize>();
        budget.spend(extra * Self::BYTES_A_NAME, || true)?;
        parts.iter().try_for_each(|part| self.copy_from(part, budget))?;
        self.first = first;
        Ok(())
    }

    /// One segment for `names`, with the variables of `parts`, which lie within them and have been paid for.
    pub(super) fn joining(parts: &[Self], names: Range<i64>, budget: &mut Budget) -> Result<Self, Trap> {
        let length = (names.end - names.start) as usize;
        let extra = length - parts.iter().map(|part| part.length()).sum::<usize>();
        let grows_down = matches!(parts, [part] if part.names().end == names.end);
        let wanted = room_below(&names, budget.cells_left());
        let room = if grows_down && system_has_room(AMPLE + 2 * wanted * Self::BYTES_A_NAME) { wanted } else { 0 };
        let mut arrays: Option<(Vec<u64>, Vec<u8>)> = None;
        // Fresh zeroed blocks cost nothing until their pages are touched.
        budget.spend(extra * Self::BYTES_A_NAME, || {
            let allocate = |room: usize| try_zeroed_vec(room + length).ok().zip(try_zeroed_vec(room + length).ok());
            arrays = allocate(room).or_else(|| allocate(0));
            arrays.is_some()
        })?;
        let (values, is_set) = arrays.ok_or(Limit::SystemMemory)?;
        let origin = names.end - values.len() as i64;
        let mut joined = Self { origin, first: names.start, values, is_set, is_thin: false, counted_length: 0 };
        parts.iter().try_for_each(|part| joined.copy_from(part, budget))?;
        Ok(joined)
    }

    fn copy_from(&mut self, part: &Self, budget: &Budget) -> Result<(), Trap> {
        const CHUNK: usize = 4096;
        let starts = (self.index(part.first)..).step_by(CHUNK);
        let covered = part.index(part.first)..;
        let chunks = part.values[covered.clone()].chunks(CHUNK).zip(part.is_set[covered].chunks(CHUNK));
        for ((values, is_set), start) in chunks.zip(starts) {
            budget.check_interrupt()?;
            if is_set.contains(&1) {
                self.values[start..][..values.len()].copy_from_slice(values);
                self.is_set[start..][..values.len()].copy_from_slice(is_set);
            }
        }
        Ok(())
    }
}

fn room_below(names: &Range<i64>, most: usize) -> usize {
    let length = (names.end - names.start) as usize;
    // Each step down is half the length, and may overshoot.
    let past_zero = usize::try_from(names.end)
        .ok()
        .and_then(|end| end.checked_mul(2))
        .filter(|&room| length >= LONG && room <= most);
    (ROOM_BELOW * length).max(past_zero.unwrap_or(0)).min(most)
}
