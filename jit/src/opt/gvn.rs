//! Computes each value once, and tests each guard once, where the first dominates the second.
//!
//! These programs have no temporaries, and so spell out the same index or bound again and again.

use crate::abi::Field;
use crate::config::Pass;
use crate::ssa::{Access, Block, Cfg, Graph, Helper, Node, Statement, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// Says which nodes give the same result wherever they run.
pub struct Effects {
    changing_fields: FxHashSet<Field>,
}

impl Effects {
    pub fn of(graph: &Graph, cfg: &Cfg) -> Self {
        let mut changing_fields = FxHashSet::from_iter([Field::Result]);
        for statement in cfg.blocks.iter().flat_map(|&block| &graph.block(block).statements) {
            match *statement {
                Statement::Store { access: Access::Field(field), .. } => drop(changing_fields.insert(field)),
                Statement::Define(value)
                    if matches!(graph.node(value), Node::Call { helper: Helper::Interpret, .. }) =>
                {
                    changing_fields.extend(Field::CHANGED_BY_INTERPRETER);
                }
                _ => {}
            }
        }
        Self { changing_fields }
    }

    pub fn is_repeatable(&self, node: Node) -> bool {
        match node {
            Node::Load { access: Access::Field(field), .. } => !self.changing_fields.contains(&field),
            Node::Load { access, .. } => matches!(access, Access::ViewBase | Access::Follower),
            _ => node.is_pure(),
        }
    }
}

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
