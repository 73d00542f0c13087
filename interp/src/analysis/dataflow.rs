//! The worklist of a forward dataflow analysis.

use crate::ir::Pc;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A fact that still changes after so many visits is widened, which keeps the analysis linear.
const VISITS_BEFORE_WIDENING: u8 = 3;

/// What is known on arrival at an instruction.
pub trait Fact: Copy + PartialEq {
    /// What holds whichever of two paths was taken.
    fn join(self, other: Self) -> Self;

    /// Gives up on whatever differs in `joined`, so that it cannot change again.
    fn widen(self, joined: Self) -> Self;
}

#[derive(Clone, Copy)]
struct Entry<F> {
    fact: Option<F>,
    visits: u8,
    is_queued: bool,
}

/// Hands out the earliest instruction first, so that a merge is visited after all the paths that lead forward to it.
pub struct Worklist<F> {
    entries: Vec<Entry<F>>,
    queue: BinaryHeap<Reverse<Pc>>,
}

impl<F: Fact> Worklist<F> {
    pub fn new(length: usize) -> Self {
        Self { entries: vec![Entry { fact: None, visits: 0, is_queued: false }; length], queue: BinaryHeap::new() }
    }

    /// There is no fact where no path has led.
    pub fn at(&self, pc: Pc) -> Option<F> {
        self.entries[pc.index()].fact
    }

    pub fn flow_to(&mut self, pc: Pc, fact: F) {
        let entry = &mut self.entries[pc.index()];
        entry.fact = Some(match entry.fact {
            None => fact,
            Some(known) if known.join(fact) == known => return,
            Some(known) if entry.visits >= VISITS_BEFORE_WIDENING => known.widen(known.join(fact)),
            Some(known) => known.join(fact),
        });
        self.revisit(pc);
    }

    pub fn revisit(&mut self, pc: Pc) {
        let entry = &mut self.entries[pc.index()];
        if entry.fact.is_some() && !entry.is_queued {
            entry.is_queued = true;
            self.queue.push(Reverse(pc));
        }
    }

    pub fn pop(&mut self) -> Option<(Pc, F)> {
        let Reverse(pc) = self.queue.pop()?;
        let entry = &mut self.entries[pc.index()];
        entry.is_queued = false;
        entry.visits = entry.visits.saturating_add(1);
        Some((pc, entry.fact?))
    }
}
