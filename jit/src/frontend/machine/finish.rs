//! Takes the last pass's graph through the optimiser, and describes the region that it will be.

use super::AbstractMachine;
use super::movable::MovableExits;
use crate::frontend::Outline;
use crate::frontend::Translation;
use crate::opt::block_layout::mark_rare_ways_cold;
use crate::opt::division::expand_divisions;
use crate::opt::gvn::{Stability, remove_repeats};
use crate::opt::loops;
use crate::opt::spills::{Saves, save_kept_values};
use crate::ssa::{Flow, add_assertions};
use esojit_interp::ir::Pc;
use std::ops::Range;

impl AbstractMachine<'_> {
    pub fn finish(mut self, code: Vec<Range<Pc>>, passes: u32) -> Translation {
        self.emit_checks();

        let free_word = self.request.free_word + self.windows.words;

        let flow = Flow::of(&self.graph);
        let stability = Stability::of(&self.graph, &flow);
        // A guard that moves out of a loop resumes before it, so this comes before exits are closed.
        let mut movable = MovableExits::new(&mut self.exits, &self.loop_entries, self.request.lessons);
        loops::optimise(&mut self.graph, &stability, &flow, self.request.tuning, &mut movable);
        let withheld_spans = movable.withheld_spans;

        let mut exits = self.close_exits();
        let flow = Flow::of(&self.graph);
        let Saves { recipes, exits: kept, free_word } =
            save_kept_values(&mut self.graph, &flow, free_word, self.request.tuning);
        for (exit, kept) in kept {
            exits[exit].restores.iter_mut().zip(kept).for_each(|(restore, recipe)| restore.recipe = recipe);
        }
        expand_divisions(&mut self.graph);
        remove_repeats(&mut self.graph, &flow, &stability);
        mark_rare_ways_cold(&mut self.graph, &flow);
        let size = self.graph.size();
        let mut assertions = Vec::new();
        if self.request.is_checked {
            assertions = add_assertions(&mut self.graph, exits.len(), free_word);
            // The assertions have brought dead divisions to life.
            expand_divisions(&mut self.graph);
        }
        let outline = Outline {
            exits,
            assertions,
            recipes,

            withheld_spans,
            odds: self.odds,
            windows: self.windows.list,
            frontiers: self.windows.frontiers,
            code,
            free_word,
            reads: self.reads,
            decoded: self.decoded,
            outer_back_edges: self.outer_back_edges,
            unprofiled_branches: self.unprofiled_branches,
            size,
            passes,
        };
        Translation { graph: self.graph, outline }
    }
}
