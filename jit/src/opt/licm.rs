//! Loop-invariant code motion: moves invariant values, and the guards on them, to the preheader.
//!
//! A guard that has moved fails before the loop starts, so its exit is made to resume there.

use crate::abi::Field;
use crate::config::Pass;
use crate::deopt::PendingExits;
use crate::ssa::{Access, Binary, Block, Cfg, Effects, Graph, Loop, Node, Statement, Terminator, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// A value that is needed in a smaller share of the iterations is not worth a register for the whole loop.
const MIN_FREQUENCY: f32 = 0.2;

pub fn hoist(graph: &mut Graph, cfg: &Cfg, loops: &[Loop], effects: &Effects, exits: &mut PendingExits) {
    if !graph.is_enabled(Pass::Licm) {
        return;
    }
    let mut chooser = Chooser { variance: Vec::new(), frequencies: vec![0.0; graph.block_count()], effects };
    for loop_ in loops {
        let chosen = chooser.choose(graph, cfg, loop_, exits);
        if !chosen.is_empty() {
            move_to_preheader(graph, loop_, chosen);
        }
    }
}

/// What the loop's guards and branches have shown does not hold before it, so refinements stay behind.
fn move_to_preheader(graph: &mut Graph, loop_: &Loop, chosen: Vec<Statement>) {
    let blocks: FxHashSet<Block> = loop_.blocks.iter().copied().collect();
    let is_in_loop = |block| blocks.contains(&block);
    let mut left_behind = FxHashMap::default();
    let mut moved_exits = FxHashSet::default();
    graph.switch_to(loop_.preheader);
    for statement in chosen {
        match statement {
            Statement::Define(value) => drop(left_behind.insert(value, graph.hoist_definition(value, is_in_loop))),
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
    for &block in &loop_.blocks {
        let statements = &mut graph.block_mut(block).statements;
        *statements = std::mem::take(statements).into_iter().filter_map(remainder).collect();
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Variance {
    Outside,
    Varies,
    /// The value is the same in every iteration. It stays where it is, unless something that moves needs it.
    Invariant,
}

struct Chooser<'a> {
    effects: &'a Effects,
    /// How each value stands to the current loop.
    variance: Vec<Variance>,
    /// The share of the current loop's iterations in which each block runs.
    frequencies: Vec<f32>,
}

impl Chooser<'_> {
    fn variance(&self, graph: &Graph, value: Value) -> Variance {
        self.variance[graph.canonical(value).index()]
    }

    /// Returns the statements that are to move, each after those that it needs.
    fn choose(&mut self, graph: &Graph, cfg: &Cfg, loop_: &Loop, exits: &mut PendingExits) -> Vec<Statement> {
        self.find_frequencies(graph, cfg, loop_);
        self.variance.resize(graph.value_count(), Variance::Outside);
        let mut moved = Vec::new();
        for &block in &loop_.blocks {
            graph.block(block).params.iter().for_each(|param| self.variance[param.index()] = Variance::Varies);
            let is_common = self.frequencies[block.index()] >= MIN_FREQUENCY;
            let always_runs = loop_.always_runs(block, cfg);
            for &statement in &graph.block(block).statements {
                match statement {
                    Statement::Define(value) => {
                        let node = graph.node(value);
                        let is_invariant = self.is_invariant(graph, node);
                        self.variance[value.index()] =
                            if is_invariant { Variance::Invariant } else { Variance::Varies };
                        if is_invariant && is_common && is_worth_a_register(graph, node) {
                            self.take(graph, value, &mut moved);
                        }
                    }
                    Statement::Guard { holds, exit }
                        if always_runs
                            && self.variance(graph, holds) != Variance::Varies
                            && exits.resume_before(graph, exit, loop_.header()) =>
                    {
                        self.take(graph, holds, &mut moved);
                        moved.push(statement);
                    }
                    _ => {}
                }
            }
        }
        for value in loop_.defined_values(graph) {
            self.variance[value.index()] = Variance::Outside;
        }
        moved
    }

    fn is_invariant(&self, graph: &Graph, node: Node) -> bool {
        let has_stable_operands = node.operands().all(|operand| self.variance(graph, operand) != Variance::Varies);
        has_stable_operands && self.effects.is_repeatable(node) && !graph.can_trap(node)
    }

    /// Chooses an invariant value to move, after its operands.
    fn take(&mut self, graph: &Graph, value: Value, moved: &mut Vec<Statement>) {
        let mut work = vec![graph.canonical(value)];
        while let Some(&value) = work.last() {
            let is_staying = |&operand: &Value| self.variance(graph, operand) == Variance::Invariant;
            if !is_staying(&value) {
                work.pop();
            } else if let Some(operand) = graph.node(value).operands().find(is_staying) {
                work.push(graph.canonical(operand));
            } else {
                self.variance[value.index()] = Variance::Outside;
                moved.push(Statement::Define(value));
            }
        }
    }

    fn find_frequencies(&mut self, graph: &Graph, cfg: &Cfg, loop_: &Loop) {
        loop_.blocks.iter().for_each(|block| self.frequencies[block.index()] = 0.0);
        self.frequencies[loop_.header().index()] = 1.0;
        for &block in &loop_.blocks {
            let frequency = if loop_.always_runs(block, cfg) { 1.0 } else { self.frequencies[block.index()] };
            self.frequencies[block.index()] = frequency;
            let targets = graph.block(block).targets();
            for (index, target) in targets.iter().enumerate() {
                let probability = match graph.block(block).terminator {
                    Terminator::Branch { probability, .. } => [1.0 - probability, probability][index],
                    Terminator::Call { .. } => [1.0, 0.0][index],
                    _ => 1.0 / targets.len() as f32,
                };
                if cfg.rank(*target) > cfg.rank(block) {
                    self.frequencies[target.index()] += frequency * probability;
                }
            }
        }
    }
}

/// A node is not worth one if instruction selection will fold it into its user anyway.
fn is_worth_a_register(graph: &Graph, node: Node) -> bool {
    match node {
        Node::Compare(..) | Node::FloatCompare(..) | Node::Load { access: Access::ViewBound, .. } => false,
        Node::Binary(Binary::Add, _, b) => graph.constant(b).is_none(),
        Node::Binary(Binary::ShiftLeft, _, b) => graph.constant(b).is_none_or(|count| count > 3),
        Node::Load { access: Access::Field(field), .. } => matches!(field, Field::Globals | Field::Counts),
        _ => true,
    }
}
