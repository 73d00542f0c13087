//! Finds the words of the context that a graph writes, and so the loads that may be moved or merged.

use super::{Access, Cfg, Graph, Helper, Node, Statement};
use crate::abi::Field;
use rustc_hash::FxHashSet;

/// Says which nodes give the same result wherever in the region they run.
pub struct Effects {
    changing_fields: FxHashSet<Field>,
}

impl Effects {
    pub fn of(graph: &Graph, cfg: &Cfg) -> Self {
        let mut changing_fields = FxHashSet::from_iter([Field::Result]);
        for statement in cfg.blocks.iter().flat_map(|&block| &graph.block(block).statements) {
            match *statement {
                Statement::Store { access: Access::Field(field), .. } => drop(changing_fields.insert(field)),
                Statement::Define(value) if let Node::Call { helper: Helper::Interpret, .. } = graph.node(value) => {
                    changing_fields.extend(Field::CHANGED_BY_INTERPRETER);
                }
                _ => {}
            }
        }
        if cfg.blocks.iter().any(|&block| graph.block(block).ends_in_call()) {
            changing_fields.extend(Field::CHANGED_BY_INTERPRETER);
            changing_fields.extend(Field::LOST_IN_CALLS);
        }
        Self { changing_fields }
    }

    pub fn is_repeatable(&self, node: Node) -> bool {
        match node {
            Node::Load { access: Access::Field(field), .. } => !self.changing_fields.contains(&field),
            Node::Load { access, .. } => matches!(access, Access::ViewBase | Access::ViewBound),
            _ => node.is_pure(),
        }
    }
}
