//! The shape of control flow: successors, an order of blocks, dominators and loops.

use super::{Block, Graph};
use std::ops::Range;

/// The reachable part of a graph, as it is now.
pub struct Cfg {
    /// In reverse postorder.
    pub blocks: Vec<Block>,
    rank: Vec<usize>,
    predecessors: Vec<Vec<Block>>,
    /// Each block's immediate dominator; the entry is its own.
    dominators: Vec<Block>,
    /// Numbers for the blocks that each dominates, of which its own is the first.
    subtrees: Vec<Range<usize>>,
}

impl Cfg {
    pub fn of(graph: &Graph) -> Self {
        let blocks = graph.reverse_postorder();
        let mut rank = vec![usize::MAX; graph.block_count()];
        let mut predecessors = vec![Vec::new(); graph.block_count()];
        for (index, &block) in blocks.iter().enumerate() {
            rank[block.index()] = index;
            graph.block(block).successors().for_each(|successor| predecessors[successor.index()].push(block));
        }
        let mut cfg = Self {
            blocks,
            rank,
            predecessors,
            dominators: vec![Block::ENTRY; graph.block_count()],
            subtrees: Vec::new(),
        };
        cfg.find_dominators();
        cfg.number_subtrees();
        cfg
    }

    /// The iterative method of Cooper, Harvey and Kennedy. Its first round sees only forward edges.
    fn find_dominators(&mut self) {
        for iteration in 0.. {
            let mut has_changed = iteration == 0;
            for &block in &self.blocks[1..] {
                let is_known = |from: &Block| iteration > 0 || self.rank(*from) < self.rank(block);
                let known = self.predecessors(block).iter().copied().filter(is_known);
                let dominator = known.reduce(|a, b| self.common_dominator(a, b)).unwrap_or(Block::ENTRY);
                has_changed |= std::mem::replace(&mut self.dominators[block.index()], dominator) != dominator;
            }
            if !has_changed {
                return;
            }
        }
    }

    fn number_subtrees(&mut self) {
        let mut sizes = vec![1; self.rank.len()];
        self.blocks[1..].iter().rev().for_each(|&block| sizes[self.dominator(block).index()] += sizes[block.index()]);
        // Until a block's children have their numbers, its end is the next one that is free.
        self.subtrees = vec![0..1; self.rank.len()];
        for &block in &self.blocks[1..] {
            let parent = &mut self.subtrees[self.dominators[block.index()].index()];
            let own = parent.end;
            parent.end += sizes[block.index()];
            self.subtrees[block.index()] = own..own + 1;
        }
    }

    pub fn dominates(&self, above: Block, below: Block) -> bool {
        self.subtrees[above.index()].contains(&self.subtrees[below.index()].start)
    }

    fn common_dominator(&self, mut a: Block, mut b: Block) -> Block {
        while a != b {
            let later = if self.rank(a) > self.rank(b) { &mut a } else { &mut b };
            *later = self.dominator(*later);
        }
        a
    }

    /// The block's place in [`blocks`](Self::blocks).
    pub fn rank(&self, block: Block) -> usize {
        self.rank[block.index()]
    }

    /// How many blocks the graph has, whether or not they can be reached.
    pub fn block_count(&self) -> usize {
        self.rank.len()
    }

    pub fn predecessors(&self, block: Block) -> &[Block] {
        &self.predecessors[block.index()]
    }

    pub fn dominator(&self, block: Block) -> Block {
        self.dominators[block.index()]
    }

    /// Whether the block is entered by an edge that goes against the order. Every cycle has such a block.
    pub fn is_header(&self, block: Block) -> bool {
        self.predecessors(block).iter().any(|&from| self.rank(from) >= self.rank(block))
    }
}
