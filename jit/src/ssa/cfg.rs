//! The control-flow graph: an order of blocks, predecessors and dominators.

use super::{Block, Graph};
use smallvec::SmallVec;
use std::ops::Range;

/// The reachable part of a graph, at the time that this was made.
pub struct Cfg {
    /// These are in reverse postorder.
    pub blocks: Vec<Block>,
    rank: Vec<usize>,
    predecessors: Vec<SmallVec<[Block; 4]>>,
    /// Each block's immediate dominator. The entry is its own.
    dominators: Vec<Block>,
    /// The preorder numbers of each block's subtree in the dominator tree.
    subtrees: Vec<Range<usize>>,
}

impl Cfg {
    pub fn of(graph: &Graph) -> Self {
        let blocks = graph.reverse_postorder();
        let mut rank = vec![usize::MAX; graph.block_count()];
        let mut predecessors = vec![SmallVec::new(); graph.block_count()];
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

    /// This is the iterative algorithm of Cooper, Harvey and Kennedy. Its first iteration sees only forward edges.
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
        // Until all of a block's children are numbered, the end of its range is the next free number.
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

    /// The block's index in [`blocks`](Self::blocks).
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

    /// Whether a retreating edge leads to the block. Every cycle has such a block.
    pub fn is_header(&self, block: Block) -> bool {
        self.predecessors(block).iter().any(|&from| self.rank(from) >= self.rank(block))
    }
}
