//! Totals over a whole run.

use super::account::Ledger;
use crate::compile::Compilation;
use crate::deopt::Cause;
use esojit_interp::ir::Pc;
use std::collections::BTreeMap;
use std::time::Duration;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stats {
    pub regions_compiled: u64,
    pub compile_time: Duration,
    pub native_entries: u64,
    /// The returns to the interpreter, in the order of [`Cause::ALL`].
    pub exits: [u64; Cause::ALL.len()],
    pub ledger: Ledger,
    /// The steps of native code, if the run counts its steps.
    pub native_steps: u64,
    /// The interpreter's steps in such a run, by the instruction at which it has paused after them.
    pub interpreted_steps: BTreeMap<Pc, u64>,
    /// The size of the largest graph.
    pub largest_graph: usize,
    /// The most attempts that one translation took.
    pub most_attempts: u32,
    /// How many arrays native code adds to, over all regions.
    pub growing_arrays: usize,
    /// How often a decision tree has become a jump, a jump table or a load, over all regions.
    pub decision_trees: usize,
    /// How many assertions checked code makes, over all regions.
    pub assertions: usize,
}

impl Stats {
    pub(super) fn count(&mut self, compilation: &Compilation) {
        self.largest_graph = self.largest_graph.max(compilation.size);
        self.most_attempts = self.most_attempts.max(compilation.metadata.attempts);
        self.growing_arrays += compilation.metadata.views.iter().filter(|view| view.is_growing()).count();
        self.decision_trees += compilation.metadata.decision_trees;
        self.assertions += compilation.exits.assertions.len();
    }
}
