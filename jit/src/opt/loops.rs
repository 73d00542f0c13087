//! Finds a graph's loops, and takes each through the passes that move work out of it.

use super::counting::Counting;
use super::division::expand_divisions;
use super::gvn::{Stability, remove_repeats};
use super::{licm, range_checks, redundant_phis, safepoints, strength_reduction};
use crate::config::Tuning;
use crate::ssa::{Block, Flow, Graph, Terminator};

/// What the passes over loops ask of whoever knows the exits.
pub trait Exits {
    /// Makes an exit resume before a loop, if it can.
    fn move_before(&mut self, exit: Block, header: Block) -> bool;
    /// Whether a guard's failure is a rare event, and not the way in which something grows or fills.
    fn is_for_a_range(&self, exit: Block) -> bool;
    /// Whether what has been learned of this loop allows a guess about its span.
    fn may_guess_span(&mut self, header: Block) -> bool;
    /// Makes `block` the exit for such a guess.
    fn add_span_exit(&mut self, block: Block, header: Block);
}

/// A loop that is entered only at its header, from one block that leads nowhere else.
pub struct Loop {
    pub preheader: Block,
    /// The header comes first.
    pub blocks: Vec<Block>,
    pub latches: Vec<Block>,
}

impl Loop {
    /// Inner ones come first.
    fn all(graph: &Graph, flow: &Flow) -> Vec<Self> {
        let mut loops: Vec<Self> = flow.loops().filter_map(|blocks| Self::of(blocks, graph, flow)).collect();
        loops.reverse();
        loops
    }

    fn of(blocks: Vec<Block>, graph: &Graph, flow: &Flow) -> Option<Self> {
        let header = blocks[0];
        let (latches, entries): (Vec<Block>, _) =
            flow.predecessors(header).iter().partition(|&&from| flow.dominates(header, from));
        let &[preheader] = &entries[..] else { return None };
        let is_plain = matches!(graph.block(preheader).terminator, Terminator::Jump(..)) && !latches.is_empty();
        is_plain.then_some(Self { preheader, blocks, latches })
    }

    pub fn header(&self) -> Block {
        self.blocks[0]
    }

    fn is_innermost(&self, flow: &Flow) -> bool {
        !self.blocks[1..].iter().any(|&block| flow.is_header(block))
    }

    pub fn always_runs(&self, block: Block, flow: &Flow) -> bool {
        self.latches.iter().all(|&latch| flow.dominates(block, latch))
    }
}

pub fn optimise(graph: &mut Graph, stability: &Stability, flow: &Flow, tuning: &Tuning, exits: &mut impl Exits) {
    let loops = Loop::all(graph, flow);
    loops.iter().for_each(|round| redundant_phis::merge_twins(graph, round));
    remove_repeats(graph, flow, stability);
    // A division that has moved would no longer know how small its dividend is.
    expand_divisions(graph);
    licm::hoist(graph, flow, &loops, stability, exits);
    for round in loops.iter().filter(|round| round.is_innermost(flow)) {
        safepoints::lift_if_short(graph, round, tuning, exits);
        if let Some(counting) = Counting::find(graph, flow, round, stability) {
            range_checks::check_spans(graph, flow, round, &counting, tuning, exits);
        }
    }
    strength_reduction::rewrite(graph, flow, loops.iter().filter(|round| round.is_innermost(flow)), stability);
}
