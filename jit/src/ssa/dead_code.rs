//! The marking phase of dead-code elimination. Lowering leaves out whatever is not marked.
//!
//! The front end loads, converts and carries many values just in case. Those that only side exits need count as dead
//! until they are spilled.

use super::{Block, Graph, Node, Statement, Terminator, Value};

pub struct LiveValues {
    /// The reachable blocks, in reverse postorder.
    pub blocks: Vec<Block>,
    /// This is indexed by canonical value.
    live: Vec<bool>,
}

/// The arguments of each parameter, as linked lists in one array. A link is an index plus one, or 0 at the end.
struct Arguments {
    last: Vec<u32>,
    links: Vec<(Value, u32)>,
}

impl Arguments {
    fn add(&mut self, param: Value, argument: Value) {
        self.links.push((argument, self.last[param.index()]));
        self.last[param.index()] = self.links.len() as u32;
    }

    fn of(&self, value: Value) -> impl Iterator<Item = Value> {
        let follow = |link: u32| Some(self.links[link.checked_sub(1)? as usize]);
        std::iter::successors(follow(self.last[value.index()]), move |&(_, link)| follow(link)).map(|(value, _)| value)
    }
}

impl LiveValues {
    pub fn of(graph: &Graph) -> Self {
        let blocks = graph.reverse_postorder();
        let mut work = Vec::new();
        let mut arguments = Arguments { last: vec![0; graph.value_count()], links: Vec::new() };
        for data in blocks.iter().map(|&block| graph.block(block)) {
            for statement in &data.statements {
                match *statement {
                    Statement::Define(value) if matches!(graph.node(value), Node::Call { .. }) => work.push(value),
                    Statement::Store { address, value, .. } => work.extend([address, value]),
                    Statement::Guard { holds, .. } => work.push(holds),
                    Statement::Define(_) | Statement::Refine(_) | Statement::Reserved(_) | Statement::Finite(_) => {}
                }
            }
            work.extend(data.control_operands());
            if let Terminator::Jump(target, args) = &data.terminator {
                for (&param, &arg) in graph.block(*target).params.iter().zip(args) {
                    arguments.add(param, arg);
                }
            }
        }
        let mut live = vec![false; graph.value_count()];
        while let Some(value) = work.pop().map(|value| graph.canonical(value)) {
            if !std::mem::replace(&mut live[value.index()], true) {
                graph.node(value).operands().for_each(|operand| work.push(operand));
                work.extend(arguments.of(value));
            }
        }
        Self { blocks, live }
    }

    pub fn is_live(&self, value: Value) -> bool {
        self.live[value.index()]
    }

    /// Does the same as [`is_live`](Self::is_live), but takes any value that has been made since to be live.
    pub fn may_be_live(&self, value: Value) -> bool {
        self.live.get(value.index()).is_none_or(|&is_live| is_live)
    }

    pub fn values(&self) -> impl Iterator<Item = Value> {
        (0..self.live.len() as u32).map(Value).filter(|&value| self.is_live(value))
    }
}
