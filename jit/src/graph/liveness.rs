//! Finds the values that the code needs, apart from what exits are yet to save. Translation loads, converts and carries a good deal just in case.

use super::{Block, Graph, Node, Statement, Terminator, Value};
use rustc_hash::FxHashMap;

pub struct Liveness {
    /// The reachable blocks, in reverse postorder.
    pub blocks: Vec<Block>,
    /// By canonical value.
    live: Vec<bool>,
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
                    Statement::Define(_) | Statement::Reserved(_) | Statement::Finite(_) => {}
                }
            }
            match &data.terminator {
                Terminator::Jump(target, args) => {
                    for (&param, &arg) in graph.block(*target).params.iter().zip(args) {
                        arguments.entry(param).or_default().push(arg);
                    }
                }
                Terminator::Branch { condition, .. } => work.push(*condition),
                Terminator::Open | Terminator::Leave { .. } => {}
            }
        }
        let mut live = vec![false; graph.value_count()];
        while let Some(value) = work.pop().map(|value| graph.canonical(value)) {
            if !std::mem::replace(&mut live[value.index()], true) {
                work.extend(graph.node(value).operands().chain(arguments.remove(&value).unwrap_or_default()));
            }
        }
        Self { blocks, live }
    }

    pub fn is_live(&self, value: Value) -> bool {
        self.live[value.index()]
    }

    /// As [`is_live`](Self::is_live), and true of any value that has been made since.
    pub fn may_be_live(&self, value: Value) -> bool {
        self.live.get(value.index()).is_none_or(|&is_live| is_live)
    }

    pub fn values(&self) -> impl Iterator<Item = Value> {
        (0..self.live.len() as u32).map(Value).filter(|&value| self.is_live(value))
    }
}
