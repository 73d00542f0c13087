//! Moves the ways that are seldom taken out of line, so that the usual way through a loop jumps only at its end.

use crate::config::Pass;
use crate::ssa::{Block, Flow, Graph, RARE, Terminator};

pub fn mark_rare_ways_cold(graph: &mut Graph, flow: &Flow) {
    if !graph.runs(Pass::BlockLayout) {
        return;
    }
    let depths = flow.loop_depths();
    for &block in flow.blocks.iter().filter(|&&block| block != Block::ENTRY && !flow.is_header(block)) {
        let is_rare_way = |from: Block| match graph.block(from).terminator {
            // The way out of a loop is rare only for a round.
            Terminator::Branch { ways, odds, .. } => {
                ways[1] == block && odds < RARE && depths[block.index()] >= depths[from.index()]
            }
            _ => false,
        };
        let is_rare = flow.predecessors(block).iter().all(|&from| graph.block(from).cold || is_rare_way(from));
        graph.block_mut(block).cold |= is_rare;
    }
}
