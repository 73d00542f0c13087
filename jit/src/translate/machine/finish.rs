//! Takes the last pass's graph through the optimiser, and describes the region that it will be.

use super::AbstractMachine;
use super::exits::PendingExit;
use crate::graph::{Block, Flow};
use crate::opt::division::expand_divisions;
use crate::opt::hoist::{Loop, hoist};
use crate::opt::numbering::{Stability, remove_repeats};
use crate::opt::polls::lift_polls;
use crate::opt::saves::{Saves, save_kept_values};
use crate::region::Outline;
use crate::translate::Translation;
use esojit_interp::ir::Pc;
use rustc_hash::FxHashMap;
use std::ops::Range;

impl AbstractMachine<'_, '_> {
    pub fn finish(mut self, code: Vec<Range<Pc>>, passes: u32) -> Translation {
        self.emit_checks();
        let flow = Flow::of(&self.graph);
        let stability = Stability::of(&self.graph, &flow);
        remove_repeats(&mut self.graph, &flow, &stability);
        self.optimise_loops(&flow, &stability);

        let mut exits = self.close_exits();
        let flow = Flow::of(&self.graph);
        let free_word = self.request.free_word + self.windows.words;
        let Saves { recipes, exits: kept, free_word } =
            save_kept_values(&mut self.graph, &flow, free_word, self.request.tuning);
        for (exit, kept) in kept {
            exits[exit].restores.iter_mut().zip(kept).for_each(|(restore, recipe)| restore.recipe = recipe);
        }
        expand_divisions(&mut self.graph);
        remove_repeats(&mut self.graph, &flow, &stability);

        let outline = Outline {
            exits,
            recipes,
            windows: self.windows.list,
            code,
            free_word,
            reads: self.reads,
            size: self.graph.size(),
            passes,
            is_straight: flow.loops().next().is_none(),
        };
        Translation { graph: self.graph, outline }
    }

    /// A guard that moves out of a loop resumes before it, so this comes before exits are closed.
    fn optimise_loops(&mut self, flow: &Flow, stability: &Stability) {
        let loops = Loop::all(&self.graph, flow);
        let mut by_block: FxHashMap<Block, &mut PendingExit> =
            self.exits.iter_mut().map(|exit| (exit.block, exit)).collect();
        let mut move_exit = |exit: Block, header: Block| {
            let Some((exit, entry)) = by_block.get_mut(&exit).zip(self.loop_entries.get(&header)) else { return false };
            exit.snapshot = entry.clone();
            true
        };
        hoist(&mut self.graph, flow, &loops, stability, &mut move_exit);
        lift_polls(&mut self.graph, flow, &loops, self.request.tuning, move_exit);
    }
}
