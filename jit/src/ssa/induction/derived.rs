//! Derived induction variables: the values that are linear in a basic one, such as an index or an address.

use super::InductionVariable;
use crate::ssa::{Binary, Effects, Facts, Graph, Loop, Node, Value};
use rustc_hash::FxHashSet;

pub const MAX_STRIDE: u64 = 1 << 31;
const MAX_EXPRESSION_DEPTH: u32 = 8;

/// Works out how the values of a loop move with one of its basic induction variables, the *counter*.
pub struct Strides<'a> {
    pub counter: InductionVariable,
    effects: &'a Effects,
    defined_inside: FxHashSet<Value>,
}

impl<'a> Strides<'a> {
    pub fn new(graph: &Graph, loop_: &Loop, counter: InductionVariable, effects: &'a Effects) -> Self {
        Self { counter, effects, defined_inside: loop_.defined_values(graph).collect() }
    }

    pub fn is_defined_inside(&self, value: Value) -> bool {
        self.defined_inside.contains(&value)
    }

    /// How much `value` grows from one iteration to the next, if that is a constant. An invariant has the stride 0.
    pub fn of(&self, graph: &Graph, value: Value) -> Option<i64> {
        self.within(graph, value, MAX_EXPRESSION_DEPTH)
    }

    fn within(&self, graph: &Graph, value: Value, depth: u32) -> Option<i64> {
        let value = graph.canonical(value);
        if value == self.counter.param {
            return Some(self.counter.stride);
        }
        if !self.is_defined_inside(value) {
            return Some(0);
        }
        let stride = |operand| self.within(graph, operand, depth.checked_sub(1)?);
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

    /// Emits what a value that has a stride comes to in the iteration where the counter is `counter`.
    pub fn emit_value_at(&self, graph: &mut Graph, value: Value, counter: Value) -> Value {
        let value = graph.canonical(value);
        if value == self.counter.param {
            return counter;
        }
        if !self.is_defined_inside(value) {
            return value;
        }
        let node = graph.node(value).map_operands(|operand| self.emit_value_at(graph, operand, counter));
        emit(graph, node)
    }
}

/// Emits a node with no simplification but constant folding, so that it keeps the shape that it has in the loop.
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
