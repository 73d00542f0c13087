//! Merges a loop's parameters that are always equal, such as an index and the copy of it that the body gets on the
//! stack.

use crate::config::Pass;
use crate::ssa::{Block, Graph, Loop, Terminator, Value};

pub fn merge(graph: &mut Graph, loops: &[Loop]) {
    if graph.is_enabled(Pass::RedundantPhis) {
        loops.iter().for_each(|loop_| merge_in(graph, loop_));
    }
}

fn merge_in(graph: &mut Graph, loop_: &Loop) {
    let header = loop_.header();
    let sources: Vec<Block> = loop_.latches.iter().copied().chain([loop_.preheader]).collect();
    if sources.iter().any(|&source| !matches!(graph.block(source).terminator, Terminator::Jump(..))) {
        return;
    }
    for index in (1..graph.block(header).params.len()).rev() {
        let is_redundant = |&earlier: &usize| {
            let are_equal = |args: &[Value]| graph.same(args[earlier], args[index]);
            sources.iter().all(|&source| are_equal(graph.block(source).arguments()))
        };
        let Some(earlier) = (0..index).find(is_redundant) else { continue };
        let params = &mut graph.block_mut(header).params;
        let kept = params[earlier];
        let dropped = params.remove(index);
        let refinement = graph.replace(dropped, kept);
        graph.block_mut(header).statements.insert(0, refinement);
        for &source in &sources {
            if let Terminator::Jump(_, args) = &mut graph.block_mut(source).terminator {
                args.remove(index);
            }
        }
    }
}
