//! Block layout: moves rare edges out of line, so that the usual path through a loop jumps only at its end.

use crate::config::Pass;
use crate::ssa::{Block, Cfg, Graph, RARE, Terminator, loop_depths};

pub fn mark_rare_edges_cold(graph: &mut Graph, cfg: &Cfg) {
    if !graph.is_enabled(Pass::BlockLayout) {
        return;
    }
    let depths = loop_depths(cfg);
    for &block in cfg.blocks.iter().filter(|&&block| block != Block::ENTRY && !cfg.is_header(block)) {
        let is_rare_edge = |from: Block| match graph.block(from).terminator {
            // A loop's exit is rare in any one iteration, but is always taken in the end.
            Terminator::Branch { targets, probability, .. } => {
                targets[1] == block && probability < RARE && depths[block.index()] >= depths[from.index()]
            }
            _ => false,
        };
        let is_rare = cfg.predecessors(block).iter().all(|&from| graph.block(from).cold || is_rare_edge(from));
        graph.block_mut(block).cold |= is_rare;
    }
}
