//! What a graph costs to compile, in units of about one statement.
//!
//! Cranelift's time follows statements, and blocks times the values that are live across them.

use super::{Graph, LiveValues, Statement};

/// So many values that are held across a block cost as much as a statement.
const LIVE_VALUES_PER_UNIT: usize = 12;
/// What even an empty graph costs.
const OVERHEAD: usize = 40;

impl Graph {
    /// Notes that so many values are held across a new block.
    pub fn add_pressure(&mut self, values: usize) {
        self.pressure += values;
    }

    /// As far as can be told while the graph is built, when it is not known what is dead.
    pub fn rough_size(&self) -> usize {
        self.value_count() * 2 / 3 + 2 * self.block_count() + self.pressure / LIVE_VALUES_PER_UNIT
    }

    pub fn size(&self) -> usize {
        let live = LiveValues::of(self);
        let is_live = |statement: &&Statement| match statement {
            Statement::Define(value) => live.is_live(*value),
            Statement::Refine(_) => false,
            _ => true,
        };
        let of_block = |&block| {
            let data = self.block(block);
            let params = data.targets().iter().flat_map(|&target| &self.block(target).params);
            1 + data.statements.iter().filter(is_live).count() + params.filter(|&&param| live.is_live(param)).count()
        };
        OVERHEAD + live.blocks.iter().map(of_block).sum::<usize>() + self.pressure / LIVE_VALUES_PER_UNIT
    }
}
