//! Finds the values that matter. Translation loads, converts and carries a good deal just in case.

use super::{Block, Graph, Node, Statement, Terminator, Value};
use rustc_hash::FxHashMap;

pub struct Liveness {
    /// The reachable blocks, in reverse postorder.
    pub blocks: Vec<Block>,
    /// How many live uses each canonical value has.
    uses: Vec<u32>,
}

impl Liveness {
    pub fn of(graph: &Graph) -> Self {
        let blocks = graph.reverse_postorder();
        let mut work = Vec::new();
        let mut arguments = FxHashMap::<Value, Vec<Value>>::default();
        for data in blocks.iter().map(|&block| graph.block(block)) {
            for statement in &data.statements {
                match *statement {
                    Statement::Define(value) if matches!(graph.node(value), Node::Call { .. }) => work.push(value),
                    Statement::Store { address, value, .. } => work.extend([address, value]),
                    Statement::Guard { holds, .. } => work.push(holds),
                    Statement::Define(_) | Statement::Reserved(_) => {}
                }
            }
            match &data.terminator {
                Terminator::Jump(target, args) => {
                    for (&param, &arg) in graph.block(*target).params.iter().zip(args) {
                        arguments.entry(param).or_default().push(arg);
                    }
                }
                Terminator::Branch { condition, .. } => work.push(*condition),
                Terminator::Open | Terminator::Leave(_) => {}
            }
        }
        let mut uses = vec![0; graph.value_count()];
        while let Some(value) = work.pop().map(|value| graph.canonical(value)) {
            uses[value.index()] += 1;
            if uses[value.index()] == 1 {
                work.extend(graph.node(value).operands().chain(arguments.remove(&value).unwrap_or_default()));
            }
        }
        Self { blocks, uses }
    }

    pub fn uses(&self, value: Value) -> u32 {
        self.uses[value.index()]
    }

    pub fn is_live(&self, value: Value) -> bool {
        self.uses(value) > 0
    }

    pub fn values(&self) -> impl Iterator<Item = Value> {
        (0..self.uses.len() as u32).map(Value).filter(|&value| self.is_live(value))
    }
}
