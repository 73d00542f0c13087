//! Lets the optimiser move exits to before a loop, and add some there.

use super::guards::{PendingExit, Snapshot};
use crate::deopt::{Blame, Cause, Lessons};
use crate::opt::loops::Exits;
use crate::ssa::Block;
use rustc_hash::FxHashMap;

pub struct MovableExits<'a> {
    exits: &'a mut Vec<PendingExit>,
    index_by_block: FxHashMap<Block, usize>,
    /// The state before each loop, by its header.
    entries: &'a FxHashMap<Block, Snapshot>,
    lessons: &'a Lessons,
    pub withheld_spans: Vec<Blame>,
}

impl<'a> MovableExits<'a> {
    pub fn new(exits: &'a mut Vec<PendingExit>, entries: &'a FxHashMap<Block, Snapshot>, lessons: &'a Lessons) -> Self {
        let index_by_block = exits.iter().enumerate().map(|(index, exit)| (exit.block, index)).collect();
        Self { exits, index_by_block, entries, lessons, withheld_spans: Vec::new() }
    }

    fn blame(&self, entry: &Snapshot) -> Blame {
        Blame { pc: entry.pc, lessons: self.lessons.count(entry.pc, Cause::Span) }
    }
}

impl Exits for MovableExits<'_> {
    fn move_before(&mut self, exit: Block, header: Block) -> bool {
        let Some((&index, entry)) = self.index_by_block.get(&exit).zip(self.entries.get(&header)) else { return false };
        self.exits[index].snapshot = entry.clone();
        true
    }

    fn is_for_a_range(&self, exit: Block) -> bool {
        use Cause::*;
        let cause = self.index_by_block.get(&exit).map(|&index| self.exits[index].cause);
        matches!(cause, Some(Range | Alias | Sparse | Segment | Fault))
    }

    fn may_guess_span(&mut self, header: Block) -> bool {
        let Some(blame) = self.entries.get(&header).map(|entry| self.blame(entry)) else { return false };
        // The first failure is often while an array is being filled. The second lesson is that it deserves another try.
        if blame.lessons == 1 {
            self.withheld_spans.push(blame);
        }
        matches!(blame.lessons, 0 | 2)
    }

    fn add_span_exit(&mut self, block: Block, header: Block) {
        let snapshot = self.entries[&header].clone();
        let blames = vec![self.blame(&snapshot)];
        self.exits.push(PendingExit { block, cause: Cause::Span, snapshot, computed_target: None, blames });
    }
}
