//! Finds the loops of a graph. Every pass that works on loops gets them from here.

use super::{Block, Cfg, Graph, Statement, Terminator, Value};

/// A natural loop with a preheader: it is entered only at its header, from one block that leads nowhere else.
pub struct Loop {
    pub preheader: Block,
    /// These are in reverse postorder, so the header comes first.
    pub blocks: Vec<Block>,
    /// The blocks that jump back to the header.
    pub latches: Vec<Block>,
}

impl Loop {
    /// Inner loops come before the loops that enclose them. Cycles of any other shape are left out.
    pub fn all(graph: &Graph, cfg: &Cfg) -> Vec<Self> {
        let mut loops: Vec<Self> = cycles(cfg).filter_map(|blocks| Self::of(blocks, graph, cfg)).collect();
        loops.reverse();
        loops
    }

    fn of(blocks: Vec<Block>, graph: &Graph, cfg: &Cfg) -> Option<Self> {
        let header = blocks[0];
        let (latches, entries): (Vec<Block>, _) =
            cfg.predecessors(header).iter().partition(|&&from| cfg.dominates(header, from));
        let &[preheader] = &entries[..] else { return None };
        let is_natural = matches!(graph.block(preheader).terminator, Terminator::Jump(..)) && !latches.is_empty();
        is_natural.then_some(Self { preheader, blocks, latches })
    }

    pub fn header(&self) -> Block {
        self.blocks[0]
    }

    pub fn only_latch(&self) -> Option<Block> {
        if let [latch] = self.latches[..] { Some(latch) } else { None }
    }

    /// A native call may hide a loop, and so counts as one.
    pub fn is_innermost(&self, graph: &Graph, cfg: &Cfg) -> bool {
        let has_call = self.blocks.iter().any(|&block| graph.block(block).ends_in_call());
        !has_call && !self.blocks[1..].iter().any(|&block| cfg.is_header(block))
    }

    /// Whether every complete iteration passes through `block`.
    pub fn always_runs(&self, block: Block, cfg: &Cfg) -> bool {
        self.latches.iter().all(|&latch| cfg.dominates(block, latch))
    }

    pub fn statements(&self, graph: &Graph) -> impl Iterator<Item = Statement> {
        self.blocks.iter().flat_map(|&block| graph.block(block).statements.iter().copied())
    }

    pub fn defined_values(&self, graph: &Graph) -> impl Iterator<Item = Value> {
        let params = self.blocks.iter().flat_map(|&block| graph.block(block).params.iter().copied());
        let defined = self.statements(graph).filter_map(|statement| match statement {
            Statement::Define(value) => Some(value),
            _ => None,
        });
        defined.chain(params)
    }
}

/// For each block, the number of cycles that it is in.
pub fn loop_depths(cfg: &Cfg) -> Vec<u32> {
    let mut depths = vec![0; cfg.block_count()];
    cycles(cfg).flatten().for_each(|block| depths[block.index()] += 1);
    depths
}

/// Yields each header, outer ones first, together with the later blocks that lead back to it.
fn cycles(cfg: &Cfg) -> impl Iterator<Item = Vec<Block>> {
    let mut last_header = vec![None; cfg.block_count()];
    cfg.blocks.iter().filter(|&&block| cfg.is_header(block)).map(move |&header| {
        let mut members = Vec::new();
        let mut work = cfg.predecessors(header).to_vec();
        while let Some(block) = work.pop() {
            if cfg.rank(block) >= cfg.rank(header) && last_header[block.index()].replace(header) != Some(header) {
                members.push(block);
                work.extend(cfg.predecessors(block));
            }
        }
        members.sort_unstable_by_key(|&block| cfg.rank(block));
        members
    })
}
