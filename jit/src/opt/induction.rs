//! A loop's counter, which takes the same step in every round, and what moves in step with it.

use super::gvn::Effects;
use super::loops::Loop;
use crate::ssa::{Access, Binary, Facts, Graph, Node, Statement, Value};
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::hash::BuildHasher;

pub const MAX_STRIDE: u64 = 1 << 31;
const MAX_EXPRESSION_DEPTH: u32 = 8;

pub struct Induction<'a> {
    pub effects: &'a Effects,
    pub defined_inside: FxHashSet<Value>,
    pub counter: Value,
    pub stride: i64,
}

impl Induction<'_> {
    /// How much `value` grows from one round to the next, if that is always the same.
    pub fn stride(&self, graph: &Graph, value: Value) -> Option<i64> {
        self.stride_within(graph, value, MAX_EXPRESSION_DEPTH)
    }

    fn stride_within(&self, graph: &Graph, value: Value, depth: u32) -> Option<i64> {
        let value = graph.canonical(value);
        if value == self.counter {
            return Some(self.stride);
        }
        if !self.defined_inside.contains(&value) {
            return Some(0);
        }
        let stride = |operand| self.stride_within(graph, operand, depth.checked_sub(1)?);
        let found = match graph.node(value) {
            Node::Binary(Binary::Add, a, b) => stride(a)? + stride(b)?,
            Node::Binary(Binary::Sub, a, b) => stride(a)? - stride(b)?,
            Node::Binary(Binary::Mul, a, b) => stride(a)?.checked_mul(literal(graph, b)?)?,
            Node::Binary(Binary::ShiftLeft, a, b) => {
                stride(a)? << literal(graph, b).filter(|by| (0..31).contains(by))?
            }
            node @ Node::Load { .. } if self.effects.is_repeatable(node) => 0,
            _ => return None,
        };
        Some(found).filter(|stride| stride.unsigned_abs() <= MAX_STRIDE)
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

    /// What a value that has a [slope](Self::stride) is when the counter is `counter`.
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

pub fn values_of(graph: &Graph, loop_: &Loop) -> FxHashSet<Value> {
    let blocks = loop_.blocks.iter().map(|&block| graph.block(block));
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
