//! The compiler's own SSA form, between the stack IR and Cranelift's.
//!
//! It exists because translation is repeated until its guesses about loops settle, and so must be cheap; and because
//! every integer here carries [`Facts`], which Cranelift has no place for. Values are 64-bit integers or floats.
//! A comparison gives the integer 0 or 1.

mod facts;
mod liveness;
mod node;

pub use facts::Facts;
pub use liveness::Liveness;
pub use node::{Access, Binary, Comparison, FloatBinary, FloatComparison, FloatUnary, Node, Type};

use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Block(u32);

impl Value {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Block {
    pub const ENTRY: Self = Self(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Statement {
    Define(Value),
    Store {
        access: Access,
        address: Value,
        offset: i32,
        value: Value,
    },
    /// Goes to `exit` unless `holds` is nonzero.
    Guard {
        holds: Value,
        exit: Block,
    },
    /// Keeps the place of a bounds check whose extent is not known yet. None is left in a finished graph.
    Reserved(usize),
}

#[derive(Clone, Debug)]
pub enum Terminator {
    /// The block is still being built.
    Open,
    Jump(Block, Vec<Value>),
    /// Goes to `ways[1]` if `condition` is nonzero, which it is with probability `odds`. Neither way has parameters.
    Branch {
        condition: Value,
        ways: [Block; 2],
        odds: f32,
    },
    /// Returns from the region with the index of an exit.
    Leave(usize),
}

#[derive(Clone, Debug)]
pub struct BlockData {
    pub params: Vec<Value>,
    pub statements: Vec<Statement>,
    pub terminator: Terminator,
    /// The only predecessor, where it is certain that there will be no other.
    pub parent: Option<Block>,
    pub cold: bool,
}

struct ValueData {
    node: Node,
    ty: Type,
    facts: Facts,
}

pub struct Graph {
    values: Vec<ValueData>,
    blocks: Vec<BlockData>,
    /// Constants belong to no block.
    constants: FxHashMap<Node, Value>,
    /// The pure nodes made since the last change of block, so that none is made twice.
    recent: FxHashMap<Node, Value>,
    current: Block,
}

impl Graph {
    /// The pointer to the `Context`, which is the entry block's only parameter.
    pub const CONTEXT: Value = Value(0);

    pub fn new() -> Self {
        let mut graph = Self {
            values: Vec::new(),
            blocks: Vec::new(),
            constants: FxHashMap::default(),
            recent: FxHashMap::default(),
            current: Block::ENTRY,
        };
        graph.new_block(None);
        graph.add_param(Block::ENTRY, Type::Int, Facts::ANY);
        graph
    }

    pub fn value_count(&self) -> usize {
        self.values.len()
    }

    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    pub fn block(&self, block: Block) -> &BlockData {
        &self.blocks[block.index()]
    }

    pub fn block_mut(&mut self, block: Block) -> &mut BlockData {
        &mut self.blocks[block.index()]
    }

    pub fn new_block(&mut self, parent: Option<Block>) -> Block {
        let (params, statements) = (Vec::new(), Vec::new());
        self.blocks.push(BlockData { params, statements, terminator: Terminator::Open, parent, cold: false });
        Block(self.blocks.len() as u32 - 1)
    }

    /// The block that new statements go to.
    pub fn current(&self) -> Block {
        self.current
    }

    pub fn switch_to(&mut self, block: Block) {
        self.current = block;
        self.recent.clear();
    }

    pub fn append(&mut self, statement: Statement) {
        self.block_mut(self.current).statements.push(statement);
    }

    pub fn terminate(&mut self, terminator: Terminator) {
        self.block_mut(self.current).terminator = terminator;
    }

    /// Empties `block` and makes it current, so that the caller can append its statements anew.
    pub fn rewrite(&mut self, block: Block) -> Vec<Statement> {
        self.switch_to(block);
        std::mem::take(&mut self.block_mut(block).statements)
    }

    pub fn add_param(&mut self, block: Block, ty: Type, facts: Facts) -> Value {
        let param = self.new_value(Node::Param, ty, facts);
        self.block_mut(block).params.push(param);
        param
    }

    fn new_value(&mut self, node: Node, ty: Type, facts: Facts) -> Value {
        self.values.push(ValueData { node, ty, facts });
        Value(self.values.len() as u32 - 1)
    }

    /// Appends `node` as it is. The constructors in [`crate::opt::simplify`] try to do better first.
    pub fn define(&mut self, node: Node, ty: Type, facts: Facts) -> Value {
        if node.is_pure()
            && let Some(&value) = self.recent.get(&node)
        {
            return self.refine(value, facts);
        }
        let value = self.new_value(node, ty, facts);
        self.append(Statement::Define(value));
        if node.is_pure() {
            self.recent.insert(node, value);
        }
        value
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
        let ty = if access == Access::Float { Type::Float } else { Type::Int };
        self.define(Node::Load { access, address, offset }, ty, facts)
    }

    pub fn store(&mut self, access: Access, address: Value, offset: i32, value: Value) {
        self.append(Statement::Store { access, address, offset, value });
    }

    /// The same value, of which `facts` hold too. They need hold only where the result is used.
    pub fn refine(&mut self, value: Value, facts: Facts) -> Value {
        let known = self.facts(value);
        // Facts that contradict each other belong to code that never runs.
        match known.meet(facts) {
            Some(facts) if facts != known => self.with_facts(value, facts),
            _ => value,
        }
    }

    /// The same value, with `facts` in place of its own.
    pub fn with_facts(&mut self, value: Value, facts: Facts) -> Value {
        let root = self.root(value);
        if let Some(constant) = facts.constant() {
            self.int(constant);
        }
        if self.facts(root) == facts { root } else { self.new_value(Node::Refine(root), Type::Int, facts) }
    }

    /// The value without its refinements: two values are the same if their roots are.
    pub fn root(&self, value: Value) -> Value {
        match self.values[value.index()].node {
            Node::Refine(root) => root,
            _ => value,
        }
    }

    /// What machine code uses for `value`: its root, or the constant that it is known to equal.
    pub fn canonical(&self, value: Value) -> Value {
        let constant = self.constant(value).and_then(|constant| self.constants.get(&Node::Int(constant)));
        constant.copied().unwrap_or_else(|| self.root(value))
    }

    /// The constant itself in place of a value that is known to equal one.
    pub fn plain_if_constant(&mut self, value: Value) -> Value {
        self.constant(value).map_or(value, |constant| self.int(constant))
    }

    pub fn same(&self, a: Value, b: Value) -> bool {
        self.root(a) == self.root(b) || self.canonical(a) == self.canonical(b)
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

    /// The blocks that can be reached, each after those that dominate it.
    pub fn reverse_postorder(&self) -> Vec<Block> {
        let mut visited = vec![false; self.blocks.len()];
        let mut order = Vec::new();
        let mut work = vec![(Block::ENTRY, false)];
        while let Some((block, finished)) = work.pop() {
            if finished {
                order.push(block);
            } else if !std::mem::replace(&mut visited[block.index()], true) {
                work.push((block, true));
                let data = self.block(block);
                match data.terminator {
                    Terminator::Jump(target, _) => work.push((target, false)),
                    Terminator::Branch { ways, .. } => work.extend(ways.map(|way| (way, false))),
                    Terminator::Open | Terminator::Leave(_) => {}
                }
                work.extend(data.statements.iter().filter_map(|statement| match *statement {
                    Statement::Guard { exit, .. } => Some((exit, false)),
                    _ => None,
                }));
            }
        }
        order.reverse();
        order
    }
}
