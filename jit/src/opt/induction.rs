//! A loop's counter, which takes the same step in every round, and what moves in step with it.

use super::gvn::Stability;
use super::loops::Loop;
use crate::ssa::{Access, Binary, Facts, Graph, Node, Statement, Value};
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::hash::BuildHasher;

pub const STEEPEST_SLOPE: u64 = 1 << 31;
const DEEPEST_EXPRESSION: u32 = 8;

pub struct Induction<'a> {
    pub stability: &'a Stability,
    pub defined_inside: FxHashSet<Value>,
    pub counter: Value,
    pub step: i64,
}

impl Induction<'_> {
    /// How much `value` grows from one round to the next, if that is always the same.
    pub fn slope(&self, graph: &Graph, value: Value) -> Option<i64> {
        self.slope_within(graph, value, DEEPEST_EXPRESSION)
    }

    fn slope_within(&self, graph: &Graph, value: Value, depth: u32) -> Option<i64> {
        let value = graph.canonical(value);
        if value == self.counter {
            return Some(self.step);
        }
        if !self.defined_inside.contains(&value) {
            return Some(0);
        }
        let slope = |operand| self.slope_within(graph, operand, depth.checked_sub(1)?);
        let found = match graph.node(value) {
            Node::Binary(Binary::Add, a, b) => slope(a)? + slope(b)?,
            Node::Binary(Binary::Sub, a, b) => slope(a)? - slope(b)?,
            Node::Binary(Binary::Mul, a, b) => slope(a)?.checked_mul(literal(graph, b)?)?,
            Node::Binary(Binary::ShiftLeft, a, b) => {
                slope(a)? << literal(graph, b).filter(|by| (0..31).contains(by))?
            }
            node @ Node::Load { .. } if self.stability.holds_for(node) => 0,
            _ => return None,
        };
        Some(found).filter(|slope| slope.unsigned_abs() <= STEEPEST_SLOPE)
    }

    /// What a value that has a slope would be for an arbitrary choice of the unknowns, in which all windows that follow a
    /// name show the same segment. Values whose samples are equal are likely to be equal.
    pub fn sample(&self, graph: &Graph, value: Value) -> i64 {
        let value = graph.canonical(value);
        match graph.node(value) {
            Node::Int(literal) => literal,
            Node::Load { access: Access::Follower, .. } => 0,
            Node::Binary(op, a, b) if self.defined_inside.contains(&value) => {
                op.apply(self.sample(graph, a), self.sample(graph, b)).unwrap_or(0)
            }
            _ => FxBuildHasher.hash_one(value) as i64,
        }
    }

    /// What a value that has a [slope](Self::slope) is when the counter is `counter`.
    pub fn emit_value_at(&self, graph: &mut Graph, value: Value, counter: Value) -> Value {
        let value = graph.canonical(value);
        if value == self.counter {
            return counter;
        }
        if !self.defined_inside.contains(&value) {
            return value;
        }
        let node = graph.node(value).map_operands(|operand| self.emit_value_at(graph, operand, counter));
        emit(graph, node)
    }
}

/// Folds constants and no more, so that the result keeps the shape that it has in the loop.
pub fn emit(graph: &mut Graph, node: Node) -> Value {
    let is_literal = |operand| matches!(graph.node(operand), Node::Int(_));
    match node {
        Node::Binary(op, a, b) if is_literal(a) && is_literal(b) => graph.binary(op, a, b),
        Node::Compare(comparison, a, b) if is_literal(a) && is_literal(b) => graph.compare(comparison, a, b),
        Node::Load { access, address, offset } => graph.load(access, address, offset, Facts::ANY),
        _ => graph.compute(node),
    }
}

fn literal(graph: &Graph, value: Value) -> Option<i64> {
    match graph.node(graph.canonical(value)) {
        Node::Int(literal) => Some(literal),
        _ => None,
    }
}

pub fn values_of(graph: &Graph, round: &Loop) -> FxHashSet<Value> {
    let blocks = round.blocks.iter().map(|&block| graph.block(block));
    let defined = blocks.clone().flat_map(|block| &block.statements).filter_map(|statement| match *statement {
        Statement::Define(value) => Some(value),
        _ => None,
    });
    defined.chain(blocks.flat_map(|block| block.params.iter().copied())).collect()
}

/// The constant by which `value` exceeds `param`.
pub fn distance(graph: &Graph, param: Value, value: Value) -> Option<i64> {
    let (term, distance) = graph.term_and_constant(value);
    (graph.root(term) == param && distance != i64::MIN).then_some(distance)
}
