//! Moves what is the same in every round of a loop to before it: values, and the guards on them.
//!
//! A guard that has moved fails before the loop starts, so its exit is made to resume there.

use super::gvn::Stability;
use super::induction::values_of;
use super::loops::{Exits, Loop};
use crate::abi::Field;
use crate::config::Pass;
use crate::ssa::{Access, Binary, Block, Flow, Graph, Node, Statement, Terminator, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// A value is not worth a register for the whole loop if it is needed in a smaller share of the rounds.
const LEAST_SHARE: f32 = 0.2;

pub fn hoist(graph: &mut Graph, flow: &Flow, loops: &[Loop], stability: &Stability, exits: &mut impl Exits) {
    if !graph.runs(Pass::Licm) {
        return;
    }
    let mut hoister = Hoister { standing: Vec::new(), shares: vec![0.0; graph.block_count()], stability };
    for round in loops {
        let chosen = hoister.choose(graph, flow, round, exits);
        move_to_preheader(graph, round, chosen);
    }
}

/// What the loop's guards and branches have shown does not hold before it, so refinements stay behind.
fn move_to_preheader(graph: &mut Graph, round: &Loop, chosen: Vec<Statement>) {
    let blocks: FxHashSet<Block> = round.blocks.iter().copied().collect();
    let is_in_loop = |block| blocks.contains(&block);
    let mut left_behind = FxHashMap::default();
    let mut moved_exits = FxHashSet::default();
    graph.switch_to(round.preheader);
    for statement in chosen {
        match statement {
            Statement::Define(value) => drop(left_behind.insert(value, graph.speculate(value, is_in_loop))),
            Statement::Guard { holds, exit } => {
                let holds = graph.without_refinement(holds, is_in_loop);
                graph.append(Statement::Guard { holds, exit });
                moved_exits.insert(exit);
            }
            _ => unreachable!("only values and guards are chosen"),
        }
    }
    let remainder = |statement| match statement {
        Statement::Define(value) => left_behind.get(&value).copied().unwrap_or(Some(statement)),
        Statement::Guard { exit, .. } if moved_exits.contains(&exit) => None,
        _ => Some(statement),
    };
    for &block in &round.blocks {
        let statements = &mut graph.block_mut(block).statements;
        *statements = statements.iter().copied().filter_map(remainder).collect();
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Outside,
    Varies,
    /// It is the same in every round, and stays where it is unless something that moves needs it.
    Stable,
}

struct Hoister<'a> {
    stability: &'a Stability,
    /// Of each value, with respect to the loop at hand.
    standing: Vec<Standing>,
    /// Of the rounds in which each block runs.
    shares: Vec<f32>,
}

impl Hoister<'_> {
    fn standing(&self, graph: &Graph, value: Value) -> Standing {
        self.standing[graph.canonical(value).index()]
    }

    /// The statements that are to move, each after those that it needs.
    fn choose(&mut self, graph: &Graph, flow: &Flow, round: &Loop, exits: &mut impl Exits) -> Vec<Statement> {
        self.find_shares(graph, flow, round);
        self.standing.resize(graph.value_count(), Standing::Outside);
        let mut moved = Vec::new();
        for &block in &round.blocks {
            graph.block(block).params.iter().for_each(|param| self.standing[param.index()] = Standing::Varies);
            let is_common = self.shares[block.index()] >= LEAST_SHARE;
            let always_runs = round.always_runs(block, flow);
            for &statement in &graph.block(block).statements {
                match statement {
                    Statement::Define(value) => {
                        let node = graph.node(value);
                        let is_stable = self.is_stable(graph, node);
                        self.standing[value.index()] = if is_stable { Standing::Stable } else { Standing::Varies };
                        if is_stable && is_common && is_worth_a_register(graph, node) {
                            self.take(graph, value, &mut moved);
                        }
                    }
                    Statement::Guard { holds, exit }
                        if always_runs
                            && self.standing(graph, holds) != Standing::Varies
                            && exits.move_before(exit, round.header()) =>
                    {
                        self.take(graph, holds, &mut moved);
                        moved.push(statement);
                    }
                    _ => {}
                }
            }
        }
        for value in values_of(graph, round) {
            self.standing[value.index()] = Standing::Outside;
        }
        moved
    }

    fn is_stable(&self, graph: &Graph, node: Node) -> bool {
        let has_stable_operands = node.operands().all(|operand| self.standing(graph, operand) != Standing::Varies);
        has_stable_operands && self.stability.holds_for(node) && !graph.can_trap(node)
    }

    /// Moves a stable value, after those that it is made from.
    fn take(&mut self, graph: &Graph, value: Value, moved: &mut Vec<Statement>) {
        let mut work = vec![graph.canonical(value)];
        while let Some(&value) = work.last() {
            let is_staying = |&operand: &Value| self.standing(graph, operand) == Standing::Stable;
            if !is_staying(&value) {
                work.pop();
            } else if let Some(operand) = graph.node(value).operands().find(is_staying) {
                work.push(graph.canonical(operand));
            } else {
                self.standing[value.index()] = Standing::Outside;
                moved.push(Statement::Define(value));
            }
        }
    }

    fn find_shares(&mut self, graph: &Graph, flow: &Flow, round: &Loop) {
        round.blocks.iter().for_each(|block| self.shares[block.index()] = 0.0);
        self.shares[round.header().index()] = 1.0;
        for &block in &round.blocks {
            let share = if round.always_runs(block, flow) { 1.0 } else { self.shares[block.index()] };
            self.shares[block.index()] = share;
            let odds = match graph.block(block).terminator {
                Terminator::Branch { odds, .. } => [1.0 - odds, odds],
                _ => [1.0; 2],
            };
            for (target, odds) in graph.block(block).targets().iter().zip(odds) {
                if flow.rank(*target) > flow.rank(block) {
                    self.shares[target.index()] += share * odds;
                }
            }
        }
    }
}

/// Not if it will be a part of another instruction anyway.
fn is_worth_a_register(graph: &Graph, node: Node) -> bool {
    match node {
        Node::Compare(..) | Node::FloatCompare(..) | Node::Load { access: Access::Follower, .. } => false,
        Node::Binary(Binary::Add, _, b) => graph.constant(b).is_none(),
        Node::Binary(Binary::ShiftLeft, _, b) => graph.constant(b).is_none_or(|count| count > 3),
        Node::Load { access: Access::Field(field), .. } => matches!(field, Field::Globals | Field::Counts),
        _ => true,
    }
}
