//! Derived induction variables: the values that are linear in a basic one, such as an index or an address.

use super::InductionVariable;
use crate::ssa::{Binary, Effects, Facts, Graph, Loop, Node, Value};
use rustc_hash::FxHashSet;

pub const MAX_STRIDE: u64 = 1 << 31;
const MAX_EXPRESSION_DEPTH: u32 = 8;

/// How much a value grows from one iteration to the next.
#[derive(Clone, Copy, PartialEq)]
pub enum Stride {
    Constant(i64),
    /// It is the same in every iteration, but is not known until the loop starts. A walk down a matrix's column has
    /// such a stride.
    Symbolic,
}

impl Stride {
    /// This is the stride of an invariant.
    pub const ZERO: Self = Self::Constant(0);

    /// Returns `None` if the result is a constant above [`MAX_STRIDE`].
    fn combine(self, op: fn(i64, i64) -> Option<i64>, other: Self) -> Option<Self> {
        let (Self::Constant(a), Self::Constant(b)) = (self, other) else { return Some(Self::Symbolic) };
        op(a, b).filter(|stride| stride.unsigned_abs() <= MAX_STRIDE).map(Self::Constant)
    }
}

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

    /// The stride of `value`, if it is linear in the counter.
    pub fn of(&self, graph: &Graph, value: Value) -> Option<Stride> {
        self.within(graph, value, MAX_EXPRESSION_DEPTH)
    }

    fn within(&self, graph: &Graph, value: Value, depth: u32) -> Option<Stride> {
        let value = graph.canonical(value);
        if value == self.counter.param {
            return Some(Stride::Constant(self.counter.stride));
        }
        if !self.is_defined_inside(value) {
            return Some(Stride::ZERO);
        }
        let stride = |operand| self.within(graph, operand, depth.checked_sub(1)?);
        match graph.node(value) {
            Node::Binary(Binary::Add, a, b) => stride(a)?.combine(i64::checked_add, stride(b)?),
            Node::Binary(Binary::Sub, a, b) => stride(a)?.combine(i64::checked_sub, stride(b)?),
            Node::Binary(Binary::Mul, a, b) if let Some(factor) = literal(graph, b) => {
                stride(a)?.combine(i64::checked_mul, Stride::Constant(factor))
            }
            Node::Binary(Binary::Mul, a, b) => match (stride(a)?, stride(b)?) {
                (Stride::ZERO, Stride::ZERO) => Some(Stride::ZERO),
                (Stride::ZERO, _) | (_, Stride::ZERO) => Some(Stride::Symbolic),
                _ => None,
            },
            Node::Binary(Binary::ShiftLeft, a, b) => {
                let count = literal(graph, b).filter(|count| (0..31).contains(count))?;
                stride(a)?.combine(i64::checked_mul, Stride::Constant(1 << count))
            }
            node @ Node::Load { .. } if self.effects.is_repeatable(node) => Some(Stride::ZERO),
            _ => None,
        }
    }

    /// Emits how much a value that has a stride grows for each unit of the counter.
    pub fn emit_slope(&self, graph: &mut Graph, value: Value) -> Value {
        if let Some(Stride::Constant(stride)) = self.of(graph, value) {
            return graph.int(stride / self.counter.stride);
        }
        let Node::Binary(op, a, b) = graph.node(value) else { unreachable!("only arithmetic has a symbolic stride") };
        if matches!(op, Binary::Add | Binary::Sub) {
            let [a, b] = [a, b].map(|term| self.emit_slope(graph, term));
            return graph.binary(op, a, b);
        }
        let [moving, fixed] = if self.of(graph, b) == Some(Stride::ZERO) { [a, b] } else { [b, a] };
        let slope = self.emit_slope(graph, moving);
        let any_iteration = graph.int(0);
        let factor = self.emit_value_at(graph, fixed, any_iteration);
        graph.binary(op, slope, factor)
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
