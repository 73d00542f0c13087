//! Global value numbering: removes a value or a guard that an equal one dominates.
//!
//! These programs have no temporaries, and so spell out the same index or bound again and again.

use crate::config::Pass;
use crate::ssa::{Block, Cfg, Effects, Graph, Node, Statement, Terminator, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub fn number_values(graph: &mut Graph, cfg: &Cfg, effects: &Effects) {
    if !graph.is_enabled(Pass::Gvn) {
        return;
    }
    let mut values = FxHashMap::<Node, SmallVec<[(Value, Block); 1]>>::default();
    let mut guards = FxHashMap::<Value, Block>::default();
    for &block in &cfg.blocks {
        merge_equal_params(graph, cfg, block);
        let mut statements = graph.rewrite(block);
        statements.retain_mut(|statement| match *statement {
            Statement::Define(value) if effects.is_repeatable(graph.node(value)) => {
                let node = graph.node(value).map_operands(|operand| graph.canonical(operand));
                if let Node::Select(_, arm, other_arm) = node
                    && arm == other_arm
                {
                    *statement = graph.replace(value, arm);
                    return true;
                }
                let earlier = values.entry(node).or_default();
                let found = earlier.iter().rev().take(8).find(|&&(_, above)| cfg.dominates(above, block)).copied();
                match found {
                    Some((same, _)) => *statement = graph.replace(value, same),
                    None => earlier.push((value, block)),
                }
                true
            }
            Statement::Guard { holds, .. } => {
                let holds = graph.canonical(holds);
                let has_passed = guards.get(&holds).is_some_and(|&above| cfg.dominates(above, block));
                if !has_passed {
                    guards.insert(holds, block);
                }
                !has_passed
            }
            _ => true,
        });
        graph.block_mut(block).statements = statements;
    }
}

/// Parameters that get the same argument on every edge are one value. A loop's counter often has such a copy, which would
/// take a register and hide that it is an induction variable.
fn merge_equal_params(graph: &mut Graph, cfg: &Cfg, block: Block) {
    let sources = cfg.predecessors(block);
    let is_jump = |&source: &Block| matches!(graph.block(source).terminator, Terminator::Jump(..));
    if graph.block(block).params.len() < 2 || block == Block::ENTRY || !sources.iter().all(is_jump) {
        return;
    }
    let mut by_arguments = FxHashMap::<SmallVec<[Value; 4]>, Value>::default();
    // This goes backwards, so that a removal does not move the parameters that are still to come.
    for index in (0..graph.block(block).params.len()).rev() {
        let param = graph.block(block).params[index];
        let arguments = sources.iter().map(|&source| graph.canonical(graph.block(source).arguments()[index]));
        let same = *by_arguments.entry(arguments.collect()).or_insert(param);
        if same == param {
            continue;
        }
        for &source in sources {
            if let Terminator::Jump(_, arguments) = &mut graph.block_mut(source).terminator {
                arguments.remove(index);
            }
        }
        let refinement = graph.replace(param, same);
        let data = graph.block_mut(block);
        data.params.remove(index);
        data.statements.insert(0, refinement);
    }
}
