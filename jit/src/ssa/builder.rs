//! The part of a graph that makes values and answers questions about them. It can neither store nor change control
//! flow.

use super::{Access, Block, BlockData, Facts, Helper, Node, Statement, Type, Value};
use crate::abi::Field;
use crate::config::{Pass, Passes};
use rustc_hash::FxHashMap;

/// A point in the graph, as far as that decides which branches and guards control has passed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ProgramPoint {
    /// The block stands for the branches that lead to it.
    pub block: Block,
    /// The last guard in the block so far, named by its exit.
    pub guard: Option<Block>,
}

pub(super) struct ValueData {
    pub(super) node: Node,
    ty: Type,
    facts: Facts,
    pub(super) point: ProgramPoint,
}

#[derive(Default)]
pub struct Builder {
    pub(super) values: Vec<ValueData>,
    pub(super) blocks: Vec<BlockData>,
    /// Constants belong to no block.
    constants: FxHashMap<Node, Value>,
    /// The pure nodes that have been made since the last change of block, so that none is made twice.
    pub(super) recent: FxHashMap<Node, Value>,
    /// Where new statements go.
    pub(super) position: ProgramPoint,
    slow_work: u32,
    /// The sum, over all blocks, of the values that are live across them.
    pub(super) pressure: usize,
    pub(super) passes: Passes,
}

impl Builder {
    /// Whether the pass is switched on for this graph.
    pub fn is_enabled(&self, pass: Pass) -> bool {
        self.passes.has(pass)
    }

    pub(super) fn new_value(&mut self, node: Node, ty: Type, facts: Facts) -> Value {
        self.values.push(ValueData { node, ty, facts, point: self.position });
        Value(self.values.len() as u32 - 1)
    }

    /// Appends a pure node as it is, with the facts that follow from its operands. The constructors in
    /// [`fold`](super::fold) try to do better first.
    ///
    /// An operand that is known to be a constant becomes that constant, so that a node means the same wherever it
    /// stands.
    pub fn compute(&mut self, node: Node) -> Value {
        debug_assert!(node.is_pure());
        let node = node.map_operands(|operand| self.plain_if_constant(operand));
        let (ty, facts) = self.infer(node);
        if let Some(constant) = facts.constant() {
            return self.int(constant);
        }
        if let Some(&value) = self.recent.get(&node) {
            return value;
        }
        let value = self.define(node, ty, facts);
        self.recent.insert(node, value);
        value
    }

    fn infer(&self, node: Node) -> (Type, Facts) {
        match node {
            Node::Binary(op, a, b) => (Type::Int, Facts::of_binary(op, self.facts(a), self.facts(b))),
            Node::Compare(..) | Node::FloatCompare(..) | Node::ProductFits(..) => (Type::Int, Facts::BOOL),
            Node::Wrap32(_) => (Type::Int, Facts::I32),
            Node::Select(_, a, b) => (self.type_of(a), self.facts(a).join(self.facts(b))),
            Node::FloatBinary(..) | Node::FloatUnary(..) | Node::IntToFloat(_) | Node::FloatFromBits(_) => {
                (Type::Float, Facts::ANY)
            }
            _ => (Type::Int, Facts::ANY),
        }
    }

    pub(super) fn define(&mut self, node: Node, ty: Type, facts: Facts) -> Value {
        self.slow_work += node.slow_work();
        let value = self.new_value(node, ty, facts);
        self.blocks[self.position.block.index()].statements.push(Statement::Define(value));
        value
    }

    /// Returns the [slow work](Node::slow_work) that has been emitted since the last call.
    pub fn take_slow_work(&mut self) -> u32 {
        std::mem::take(&mut self.slow_work)
    }

    fn intern(&mut self, node: Node, ty: Type, facts: Facts) -> Value {
        self.constants.get(&node).copied().unwrap_or_else(|| {
            let value = self.new_value(node, ty, facts);
            self.constants.insert(node, value);
            value
        })
    }

    pub fn int(&mut self, value: i64) -> Value {
        self.intern(Node::Int(value), Type::Int, Facts::exactly(value))
    }

    pub fn float(&mut self, value: f64) -> Value {
        self.intern(Node::Float(value.to_bits()), Type::Float, Facts::ANY)
    }

    pub fn load(&mut self, access: Access, address: Value, offset: i32, facts: Facts) -> Value {
        self.define(Node::Load { access, address, offset }, access.value_type(), facts)
    }

    pub fn load_field(&mut self, field: Field, facts: Facts) -> Value {
        self.load(Access::Field(field), Value::CONTEXT, field.offset(), facts)
    }

    pub fn stack_pointer(&mut self) -> Value {
        self.define(Node::StackPointer, Type::Int, Facts::ANY)
    }

    pub fn call(&mut self, helper: Helper, args: &[Value], facts: Facts) -> Value {
        let args = std::array::from_fn(|index| args.get(index).copied());
        self.define(Node::Call { helper, args }, helper.signature().result, facts)
    }

    /// Calls a helper that takes the context before `args`.
    pub fn call_with_context(&mut self, helper: Helper, args: &[Value], facts: Facts) -> Value {
        let context = self.load_field(Field::Context, Facts::ANY);
        self.call(helper, &[&[context], args].concat(), facts)
    }

    /// Whether the node is safe only where the guards before it have passed.
    pub fn can_trap(&self, node: Node) -> bool {
        matches!(node, Node::Binary(op, _, divisor) if op.is_division() && self.constant(divisor).is_none_or(|divisor| divisor <= 0))
    }

    /// What machine code uses for `value`: its root, or the constant that it is known to equal.
    pub fn canonical(&self, value: Value) -> Value {
        if let Node::Int(_) = self.values[value.index()].node {
            return value;
        }
        let constant = self.constant(value).and_then(|constant| self.constants.get(&Node::Int(constant)));
        constant.copied().unwrap_or_else(|| self.root(value))
    }

    /// Returns the constant itself in place of a value that is known to equal one.
    pub fn plain_if_constant(&mut self, value: Value) -> Value {
        self.constant(value).map_or(value, |constant| self.int(constant))
    }

    pub fn same(&self, a: Value, b: Value) -> bool {
        self.root(a) == self.root(b) || self.canonical(a) == self.canonical(b)
    }

    /// Whether the two are the same value, or the same expression of the same values. Both must be available at one
    /// point.
    pub fn are_equivalent(&self, a: Value, b: Value) -> bool {
        const MAX_DEPTH: u32 = 5;
        self.are_equivalent_within(MAX_DEPTH, a, b)
    }

    fn are_equivalent_within(&self, depth: u32, a: Value, b: Value) -> bool {
        let [first, second] = [a, b].map(|value| self.node(value));
        let shape = |node: Node| node.map_operands(|_| Value::CONTEXT);
        let is_alike = || {
            let mut operands = first.operands().zip(second.operands());
            shape(first) == shape(second) && operands.all(|(a, b)| self.are_equivalent_within(depth - 1, a, b))
        };
        let is_invariant = first.is_pure() || matches!(first, Node::Load { access: Access::ViewBase, .. });
        self.same(a, b) || (depth > 0 && is_invariant && is_alike())
    }

    /// The node that computes `value`.
    pub fn node(&self, value: Value) -> Node {
        self.values[self.root(value).index()].node
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.values[value.index()].ty
    }

    pub fn facts(&self, value: Value) -> Facts {
        self.values[value.index()].facts
    }

    pub fn constant(&self, value: Value) -> Option<i64> {
        self.facts(value).constant()
    }

    pub fn float_constant(&self, value: Value) -> Option<f64> {
        match self.node(value) {
            Node::Float(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Returns a name for the same value, of which `facts` hold too from here on.
    pub fn refine(&mut self, value: Value, facts: Facts) -> Value {
        let known = self.facts(value);
        // Facts that contradict each other belong to code that never runs.
        match known.meet(facts) {
            Some(facts) if facts != known => self.with_facts(value, facts),
            _ => value,
        }
    }

    /// Returns a name for the same value, which has `facts` in place of its own from here on.
    pub fn with_facts(&mut self, value: Value, facts: Facts) -> Value {
        let root = self.root(value);
        if self.facts(root) == facts {
            return root;
        }
        if let Some(constant) = facts.constant() {
            self.int(constant);
        }
        let refinement = self.new_value(Node::Refine(root), self.type_of(root), facts);
        self.blocks[self.position.block.index()].statements.push(Statement::Refine(refinement));
        refinement
    }

    /// The value without its refinements. Two values are the same if their roots are.
    pub fn root(&self, mut value: Value) -> Value {
        while let Node::Refine(root) = self.values[value.index()].node {
            value = root;
        }
        value
    }

    /// Where the value was defined.
    pub fn point(&self, value: Value) -> ProgramPoint {
        self.values[value.index()].point
    }
}
