//! Finds a graph's loops, and takes each through the passes that move work out of it.

use super::counting::Counting;
use super::division::expand_divisions;
use super::gvn::{Effects, number_values};
use super::{licm, range_checks, redundant_phis, safepoints, strength_reduction};
use crate::config::Tuning;
use crate::ssa::{Block, Cfg, Graph, Terminator};

/// What the passes over loops ask of whoever knows the exits.
pub trait Exits {
    /// Makes an exit resume before a loop, if it can.
    fn move_before(&mut self, exit: Block, header: Block) -> bool;
    /// Whether a guard's failure is a rare event, and not the way in which something grows or fills.
    fn is_for_a_range(&self, exit: Block) -> bool;
    /// Whether what has been learned of this loop allows a guess about its span.
    fn may_predicate(&mut self, header: Block) -> bool;
    /// Makes `block` the exit for such a guess.
    fn add_predicate_exit(&mut self, block: Block, header: Block);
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
    fn all(graph: &Graph, cfg: &Cfg) -> Vec<Self> {
        let mut loops: Vec<Self> = cfg.loops().filter_map(|blocks| Self::of(blocks, graph, cfg)).collect();
        loops.reverse();
        loops
    }

    fn of(blocks: Vec<Block>, graph: &Graph, cfg: &Cfg) -> Option<Self> {
        let header = blocks[0];
        let (latches, entries): (Vec<Block>, _) =
            cfg.predecessors(header).iter().partition(|&&from| cfg.dominates(header, from));
        let &[preheader] = &entries[..] else { return None };
        let is_plain = matches!(graph.block(preheader).terminator, Terminator::Jump(..)) && !latches.is_empty();
        is_plain.then_some(Self { preheader, blocks, latches })
    }

    pub fn header(&self) -> Block {
        self.blocks[0]
    }

    fn is_innermost(&self, cfg: &Cfg) -> bool {
        !self.blocks[1..].iter().any(|&block| cfg.is_header(block))
    }

    pub fn always_runs(&self, block: Block, cfg: &Cfg) -> bool {
        self.latches.iter().all(|&latch| cfg.dominates(block, latch))
    }
}

pub fn optimise(graph: &mut Graph, effects: &Effects, cfg: &Cfg, tuning: &Tuning, exits: &mut impl Exits) {
    let loops = Loop::all(graph, cfg);
    loops.iter().for_each(|loop_| redundant_phis::merge_redundant_phis(graph, loop_));
    number_values(graph, cfg, effects);
    // A division that has moved would no longer know how small its dividend is.
    expand_divisions(graph);
    licm::hoist(graph, cfg, &loops, effects, exits);
    for loop_ in loops.iter().filter(|loop_| loop_.is_innermost(cfg)) {
        safepoints::hoist_if_short(graph, loop_, tuning, exits);
        if let Some(counting) = Counting::find(graph, cfg, loop_, effects) {
            range_checks::eliminate_range_checks(graph, cfg, loop_, &counting, tuning, exits);
        }
    }
    strength_reduction::rewrite(graph, cfg, loops.iter().filter(|loop_| loop_.is_innermost(cfg)), effects);
}
