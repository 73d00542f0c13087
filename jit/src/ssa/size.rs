//! Estimates what a graph costs to compile, in units of about one statement.
//!
//! Cranelift's time grows with the number of statements, and with blocks times the values that are live across them.

use super::{Graph, LiveValues, Statement};

/// This many values that are live across one block cost as much as a statement.
const LIVE_VALUES_PER_UNIT: usize = 12;
/// Even an empty graph costs this much.
const OVERHEAD: usize = 40;

/// A quick estimate for a graph that is still being built, when it is not yet known which values are dead.
pub fn rough_size(graph: &Graph) -> usize {
    graph.value_count() * 2 / 3 + 2 * graph.block_count() + graph.pressure / LIVE_VALUES_PER_UNIT
}

pub fn size(graph: &Graph) -> usize {
    let live = LiveValues::of(graph);
    let is_live = |statement: &&Statement| match statement {
        Statement::Define(value) => live.is_live(*value),
        Statement::Refine(_) => false,
        _ => true,
    };
    let of_block = |&block| {
        let data = graph.block(block);
        let params = data.targets().iter().flat_map(|&target| &graph.block(target).params);
        data.targets().len().max(2) - 1
            + data.control_operands().skip(1).count()
            + data.statements.iter().filter(is_live).count()
            + params.filter(|&&param| live.is_live(param)).count()
    };
    OVERHEAD + live.blocks.iter().map(of_block).sum::<usize>() + graph.pressure / LIVE_VALUES_PER_UNIT
}
