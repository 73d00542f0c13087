//! Counts how often each jump is taken. How often each instruction has run follows from that.
//!
//! Native code counts whole *trails*, which are jumps that it takes one after another, and so needs far fewer counters.

use crate::Limit;
use crate::ir::Pc;
use crate::storage::system_can_spare;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// An index into [`Jumps::counts`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Trail(pub u32);

/// Any way on from an instruction but to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Jump {
    pub from: Pc,
    pub to: Pc,
}

/// How a trail differs from an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Link {
    Plus(Jump),
    /// A rare path counts how it differs from the usual one, which then need not count at all.
    Minus(Option<Trail>),
}

#[derive(Debug, Default)]
pub struct Jumps {
    links: Vec<(Option<Trail>, Link)>,
    trails: FxHashMap<(Option<Trail>, Link), Trail>,
    pub counts: Vec<u64>,
}

impl Jumps {
    pub fn trail(&mut self, before: Option<Trail>, link: Link) -> Trail {
        *self.trails.entry((before, link)).or_insert_with(|| {
            self.links.push((before, link));
            self.counts.push(0);
            Trail(self.counts.len() as u32 - 1)
        })
    }

    #[inline]
    pub fn count(&mut self, jump: Jump) -> Result<(), Limit> {
        let trail = self.trails.get(&(None, Link::Plus(jump))).copied().map_or_else(|| self.add(jump), Ok)?;
        self.counts[trail.0 as usize] += 1;
        Ok(())
    }

    /// A program that computes its jumps can make any number of new ones.
    #[cold]
    fn add(&mut self, jump: Jump) -> Result<Trail, Limit> {
        let is_full = self.links.len() == self.links.capacity() || self.trails.len() == self.trails.capacity();
        if is_full && !system_can_spare(self.most_bytes()) {
            return Err(Limit::SystemMemory);
        }
        Ok(self.trail(None, Link::Plus(jump)))
    }

    /// A bound on the memory that it takes to double the tables, or to work out a profile from them.
    pub fn most_bytes(&self) -> usize {
        const BYTES_PER_TRAIL: usize = 512;
        BYTES_PER_TRAIL * self.links.len()
    }

    /// How often each jump has been taken, on any trail.
    pub fn totals(&self) -> BTreeMap<Jump, u64> {
        let mut counts = self.counts.clone();
        let mut totals = BTreeMap::<Jump, u64>::new();
        let add = |total: &mut u64, count| *total = total.wrapping_add(count);
        for (index, &(before, link)) in self.links.iter().enumerate().rev() {
            let count = counts[index];
            before.into_iter().for_each(|before| add(&mut counts[before.0 as usize], count));
            match link {
                Link::Plus(jump) => add(totals.entry(jump).or_default(), count),
                Link::Minus(Some(trail)) => add(&mut counts[trail.0 as usize], count.wrapping_neg()),
                Link::Minus(None) => {}
            }
        }
        totals.retain(|_, &mut total| total > 0);
        totals
    }
}
