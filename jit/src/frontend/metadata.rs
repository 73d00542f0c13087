//! What a compilation has to say about a region, besides its graph.

use crate::abi::array_view::ArrayView;
use crate::abi::frontier::Frontier;
use crate::deopt::RematTable;
use crate::deopt::{DeoptSite, Exit};
use esojit_interp::Jump;
use esojit_interp::ir::Pc;
use std::ops::Range;

pub struct Metadata {
    pub exits: Vec<Exit>,
    /// What checked code claims. Each has an exit of its own, numbered after the others.
    pub assertions: Vec<String>,
    pub remats: RematTable,

    /// The loops whose span is to be guessed again once the region has run to its end often enough.
    pub withheld_predicates: Vec<DeoptSite>,
    /// What was taken for the odds of each forward branch, unless the region is dear to compile again.
    pub probability: Vec<(Pc, f32)>,
    pub views: Vec<ArrayView>,
    pub frontiers: Vec<Frontier>,
    /// The stretches of code that were translated, functions too.
    pub code: Vec<Range<Pc>>,
    /// The first word of the context that it has not taken.
    pub free_word: u32,
    /// How many words of a self-hosted program the code was read from.
    pub reads: usize,
    /// The instructions of such a program that it holds. The machine must keep them decoded, to notice a change.
    pub decoded: Vec<Pc>,
    /// The back edges that leave the region, and so close loops that the interpreter may never see.
    pub outer_back_edges: Vec<Jump>,
    /// The branches with an edge that leaves the region and had never been taken. The interpreter may never see that either.
    pub unprofiled_branches: Vec<Pc>,
    /// What the graph costs to compile.
    pub size: usize,
    pub attempts: u32,
}

impl Metadata {
    #[inline]
    pub fn exit(&self, index: usize) -> &Exit {
        let failed_claim = || &self.assertions[index - self.exits.len()];
        self.exits.get(index).unwrap_or_else(|| panic!("checked code found it false that {}", failed_claim()))
    }

    /// The memory that it keeps for the rest of the run.
    pub fn bytes(&self) -> usize {
        let of_exit =
            |exit: &Exit| size_of::<Exit>() + size_of_val(&exit.restores[..]) + size_of_val(&exit.deopt_sites[..]);
        self.exits.iter().map(of_exit).sum::<usize>() + self.remats.bytes() + size_of_val(&self.decoded[..])
    }
}
