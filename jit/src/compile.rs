//! The pipeline from stack IR to a graph that is ready for the [backend](crate::backend).

use crate::deopt::ExitTable;
use crate::frontend::{self, Bailout, Metadata, Request, Translation};
use crate::opt::{block_layout, division, gvn, licm, range_checks, safepoints, spills, strength_reduction};
use crate::ssa::{self, Cfg, Effects, Graph, Loop};
use esojit_interp::Jumps;

pub struct Compilation {
    pub graph: Graph,
    pub exits: ExitTable,
    pub metadata: Metadata,
    /// What the graph will cost the backend.
    pub size: usize,
}

/// Also returns the work that it took, even if it bails out. A run that counts its jumps must pass its `trails`.
pub fn compile(request: Request, trails: Option<&mut Jumps>) -> (Result<Compilation, Bailout>, usize) {
    let (translation, work) = frontend::translate(request, trails);
    (translation.map(|translation| optimise(translation, &request)), work)
}

fn optimise(Translation { mut graph, mut exits, mut metadata }: Translation, request: &Request) -> Compilation {
    let tuning = request.tuning;
    let cfg = Cfg::of(&graph);
    let effects = Effects::of(&graph, &cfg);
    let loops = Loop::all(&graph, &cfg);
    let innermost: Vec<&Loop> = loops.iter().filter(|loop_| loop_.is_innermost(&graph, &cfg)).collect();

    gvn::number_values(&mut graph, &cfg, &effects);
    // A division must be expanded before it moves, or it would no longer know how small its dividend is.
    division::expand_divisions(&mut graph);
    licm::hoist(&mut graph, &cfg, &loops, &effects, &mut exits);
    safepoints::hoist_from_short_loops(&mut graph, &innermost, &mut exits, tuning);
    range_checks::eliminate(&mut graph, &cfg, &innermost, &effects, &mut exits, tuning);
    strength_reduction::reduce(&mut graph, &cfg, &innermost, &effects);

    let cfg = Cfg::of(&graph);
    let is_recursive = request.profile.call_cycles().at(request.entry.pc, request.entry.program).is_some();
    let is_resumable = request.entry.counts_steps;
    let mut exits =
        spills::insert(&mut graph, &cfg, exits, &mut metadata.free_word, is_resumable, is_recursive, tuning);
    // Spills have brought some dead divisions back to life.
    division::expand_divisions(&mut graph);
    gvn::number_values(&mut graph, &cfg, &effects);
    block_layout::mark_rare_edges_cold(&mut graph, &cfg);

    let size = ssa::size(&graph);
    if request.is_checked {
        exits.assertions = ssa::add_assertions(&mut graph, exits.exits.len(), metadata.free_word);
        division::expand_divisions(&mut graph);
    }
    if request.is_checked || cfg!(debug_assertions) {
        assert_eq!(ssa::verify(&graph), Ok(()), "{graph}");
    }
    Compilation { graph, exits, metadata, size }
}
