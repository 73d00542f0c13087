//! The side exits of a graph that is still being optimised.
//!
//! A guard that moves out of a loop must resume before that loop, so an exit's frame state can change until the values
//! are spilled.

use super::{Cause, DeoptSite, Encoding, FrameState, Target, Write};
use crate::abi::Field;
use crate::ssa::{Block, Graph, Statement, Terminator, Value};
use rustc_hash::FxHashMap;

pub struct PendingExit {
    pub cause: Cause,
    pub frame_state: FrameState,
    /// The instruction at which to resume, if native code computes that.
    pub computed_target: Option<Value>,
    pub deopt_sites: Vec<DeoptSite>,
}

impl PendingExit {
    pub fn new(cause: Cause, frame_state: FrameState, deopt_sites: Vec<DeoptSite>) -> Self {
        Self { cause, frame_state, computed_target: None, deopt_sites }
    }

    /// All that the exit must write back. `is_resumable` says whether the run may go on after an interrupt.
    pub fn writes(&self, graph: &mut Graph, is_resumable: bool) -> Vec<Write<Value>> {
        let is_needed = |write: &&Write<Value>| match (self.cause, write.target) {
            // Only the output and the profile outlive the run. Writing no more keeps values short-lived.
            (Cause::Interrupt, target) if !is_resumable => {
                matches!(target, Target::Field(Field::OutputNext) | Target::Count(_))
            }
            // The interpreter has ended the run, and has left the right depth.
            (Cause::Stop, Target::Field(Field::StackDepth)) => false,
            _ => true,
        };
        let plain = |target, source| Write { target, encoding: Encoding::Offset(0), source };
        let mut writes: Vec<_> = self.frame_state.writes.iter().filter(is_needed).copied().collect();
        writes.extend(self.computed_target.map(|target| plain(Target::Field(Field::Result), target)));
        writes.extend(self.frame_state.trail.map(|trail| plain(Target::ToCount(trail), graph.int(1))));
        writes
    }
}

/// How to resume just before a loop.
pub struct LoopEntry {
    pub frame_state: FrameState,
    /// The site that answers for the predicates in the loop's preheader.
    pub deopt_site: DeoptSite,
}

#[derive(Default)]
pub struct PendingExits {
    /// A block that leaves the region names its exit by an index into this.
    pub exits: Vec<PendingExit>,
    /// These are keyed by the loop's header.
    pub loop_entries: FxHashMap<Block, LoopEntry>,
    /// See [`ExitTable::withheld_predicates`](super::ExitTable::withheld_predicates).
    pub withheld_predicates: Vec<DeoptSite>,
}

impl PendingExits {
    /// Ends `block` with the exit.
    pub fn close(&mut self, graph: &mut Graph, block: Block, exit: PendingExit) {
        graph.block_mut(block).terminator = Terminator::Leave(self.exits.len());
        self.exits.push(exit);
    }

    /// Appends a guard that takes the exit unless `holds`.
    pub fn guard(&mut self, graph: &mut Graph, holds: Value, exit: PendingExit) {
        let block = graph.new_block(None);
        graph.block_mut(block).cold = true;
        graph.append(Statement::Guard { holds, exit: block });
        self.close(graph, block, exit);
    }

    fn index(graph: &Graph, exit: Block) -> usize {
        let Terminator::Leave(index) = graph.block(exit).terminator else { unreachable!("a guard leads to an exit") };
        index
    }

    /// Makes a guard's exit resume before the loop with this header. Returns false if no frame state is known there.
    pub fn resume_before(&mut self, graph: &Graph, exit: Block, header: Block) -> bool {
        let Some(entry) = self.loop_entries.get(&header) else { return false };
        self.exits[Self::index(graph, exit)].frame_state = entry.frame_state.clone();
        true
    }

    /// Whether the guard is a range check that should never fail. Others fail whenever a store grows or a buffer fills.
    pub fn is_range_check(&self, graph: &Graph, exit: Block) -> bool {
        use Cause::*;
        matches!(self.exits[Self::index(graph, exit)].cause, Range | Alias | Sparse | Segment | Fault)
    }

    /// Whether to speculate in the preheader about all of the loop's iterations.
    ///
    /// The first failure often comes while an array is being filled. So the loop is noted, and the policy raises its
    /// count to 2 for a second try once the region has settled.
    pub fn may_predicate(&mut self, header: Block) -> bool {
        let Some(entry) = self.loop_entries.get(&header) else { return false };
        if entry.deopt_site.deopts == 1 {
            self.withheld_predicates.push(entry.deopt_site);
        }
        matches!(entry.deopt_site.deopts, 0 | 2)
    }

    /// Appends a guard for such a speculation.
    pub fn guard_predicate(&mut self, graph: &mut Graph, holds: Value, header: Block) {
        let entry = &self.loop_entries[&header];
        let exit = PendingExit::new(Cause::Span, entry.frame_state.clone(), vec![entry.deopt_site]);
        self.guard(graph, holds, exit);
    }
}
