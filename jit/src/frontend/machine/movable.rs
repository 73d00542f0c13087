//! Lets the optimiser move exits to before a loop, and add some there.

use super::guards::{FrameState, PendingExit};
use crate::deopt::{Cause, DeoptCounts, DeoptSite};
use crate::opt::loops::Exits;
use crate::ssa::Block;
use rustc_hash::FxHashMap;

pub struct MovableExits<'a> {
    exits: &'a mut Vec<PendingExit>,
    index_by_block: FxHashMap<Block, usize>,
    /// The state before each loop, by its header.
    entries: &'a FxHashMap<Block, FrameState>,
    deopt_counts: &'a DeoptCounts,
    pub withheld_predicates: Vec<DeoptSite>,
}

impl<'a> MovableExits<'a> {
    pub fn new(
        exits: &'a mut Vec<PendingExit>,
        entries: &'a FxHashMap<Block, FrameState>,
        deopt_counts: &'a DeoptCounts,
    ) -> Self {
        let index_by_block = exits.iter().enumerate().map(|(index, exit)| (exit.block, index)).collect();
        Self { exits, index_by_block, entries, deopt_counts, withheld_predicates: Vec::new() }
    }

    fn deopt_site(&self, entry: &FrameState) -> DeoptSite {
        DeoptSite { pc: entry.pc, deopts: self.deopt_counts.count(entry.pc, Cause::Span) }
    }
}

impl Exits for MovableExits<'_> {
    fn move_before(&mut self, exit: Block, header: Block) -> bool {
        let Some((&index, entry)) = self.index_by_block.get(&exit).zip(self.entries.get(&header)) else { return false };
        self.exits[index].frame_state = entry.clone();
        true
    }

    fn is_for_a_range(&self, exit: Block) -> bool {
        use Cause::*;
        let cause = self.index_by_block.get(&exit).map(|&index| self.exits[index].cause);
        matches!(cause, Some(Range | Alias | Sparse | Segment | Fault))
    }

    fn may_predicate(&mut self, header: Block) -> bool {
        let Some(deopt_site) = self.entries.get(&header).map(|entry| self.deopt_site(entry)) else { return false };
        // The first failure is often while an array is being filled. The second lesson is that it deserves another try.
        if deopt_site.deopts == 1 {
            self.withheld_predicates.push(deopt_site);
        }
        matches!(deopt_site.deopts, 0 | 2)
    }

    fn add_predicate_exit(&mut self, block: Block, header: Block) {
        let frame_state = self.entries[&header].clone();
        let deopt_sites = vec![self.deopt_site(&frame_state)];
        self.exits.push(PendingExit { block, cause: Cause::Span, frame_state, computed_target: None, deopt_sites });
    }
}
