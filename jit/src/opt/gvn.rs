//! Global value numbering: removes a value or a guard that an equal one dominates.
//!
//! These programs have no temporaries, and so spell out the same index or bound again and again.

use crate::config::Pass;
use crate::ssa::{Block, Cfg, Effects, Graph, Node, Statement, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub fn number_values(graph: &mut Graph, cfg: &Cfg, effects: &Effects) {
    if !graph.is_enabled(Pass::Gvn) {
        return;
    }
    let mut values = FxHashMap::<Node, SmallVec<[(Value, Block); 1]>>::default();
    let mut guards = FxHashMap::<Value, Block>::default();
    for &block in &cfg.blocks {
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
