//! Takes the last pass's graph through the optimiser, and describes the region that it will be.

use super::AbstractMachine;
use super::movable::MovableExits;
use crate::frontend::Metadata;
use crate::frontend::Translation;
use crate::opt::block_layout::mark_rare_edges_cold;
use crate::opt::division::expand_divisions;
use crate::opt::gvn::{Effects, number_values};
use crate::opt::loops;
use crate::opt::spills::{Spills, insert_spills};
use crate::ssa::{Cfg, add_assertions};
use esojit_interp::ir::Pc;
use std::ops::Range;

impl AbstractMachine<'_> {
    pub fn finish(mut self, code: Vec<Range<Pc>>, attempts: u32) -> Translation {
        self.emit_checks();

        let free_word = self.request.free_word + self.views.words;

        let cfg = Cfg::of(&self.graph);
        let effects = Effects::of(&self.graph, &cfg);
        // A guard that moves out of a loop resumes before it, so this comes before exits are closed.
        let mut movable = MovableExits::new(&mut self.exits, &self.loop_entries, self.request.deopt_counts);
        loops::optimise(&mut self.graph, &effects, &cfg, self.request.tuning, &mut movable);
        let withheld_predicates = movable.withheld_predicates;

        let mut exits = self.close_exits();
        let cfg = Cfg::of(&self.graph);
        let Spills { remats, exits: kept, free_word } =
            insert_spills(&mut self.graph, &cfg, free_word, self.request.tuning);
        for (exit, kept) in kept {
            exits[exit].restores.iter_mut().zip(kept).for_each(|(restore, remat)| restore.remat = remat);
        }
        expand_divisions(&mut self.graph);
        number_values(&mut self.graph, &cfg, &effects);
        mark_rare_edges_cold(&mut self.graph, &cfg);
        let size = self.graph.size();
        let mut assertions = Vec::new();
        if self.request.is_checked {
            assertions = add_assertions(&mut self.graph, exits.len(), free_word);
            // The assertions have brought dead divisions to life.
            expand_divisions(&mut self.graph);
        }
        let metadata = Metadata {
            exits,
            assertions,
            remats,

            withheld_predicates,
            probability: self.probability,
            views: self.views.list,
            frontiers: self.views.frontiers,
            code,
            free_word,
            reads: self.reads,
            decoded: self.decoded,
            outer_back_edges: self.outer_back_edges,
            unprofiled_branches: self.unprofiled_branches,
            size,
            attempts,
        };
        Translation { graph: self.graph, metadata }
    }
}
