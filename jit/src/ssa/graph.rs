//! A whole function in SSA form.

use super::{Access, Block, BlockData, Builder, Facts, Node, ProgramPoint, Statement, Terminator, Type, Value};
use crate::config::Passes;
use std::ops::{Deref, DerefMut};

/// A [`Builder`] that can also make blocks, connect them and store.
pub struct Graph(Builder);

impl Deref for Graph {
    type Target = Builder;

    fn deref(&self) -> &Builder {
        &self.0
    }
}

impl DerefMut for Graph {
    fn deref_mut(&mut self) -> &mut Builder {
        &mut self.0
    }
}

impl Graph {
    pub fn new(passes: Passes) -> Self {
        let mut graph = Self(Builder::default());
        graph.passes = passes;
        graph.new_block(None);
        graph.add_param(Block::ENTRY, Type::Int, Facts::ANY);
        graph
    }

    pub fn value_count(&self) -> usize {
        self.values.len()
    }

    /// Whether any value, live or not, is computed by such a node.
    pub fn has_node(&self, is_wanted: impl Fn(Node) -> bool) -> bool {
        self.values.iter().any(|value| is_wanted(value.node))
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
        self.blocks.push(BlockData { parent, ..BlockData::default() });
        Block(self.blocks.len() as u32 - 1)
    }

    /// The block that new statements go to.
    pub fn current(&self) -> Block {
        self.position.block
    }

    pub fn switch_to(&mut self, block: Block) {
        self.position = ProgramPoint { block, guard: None };
        self.recent.clear();
    }

    pub fn append(&mut self, statement: Statement) {
        match statement {
            Statement::Define(value) => self.0.values[value.index()].point = self.0.position,
            Statement::Guard { exit, .. } => self.position.guard = Some(exit),
            _ => {}
        }
        let current = self.current();
        self.block_mut(current).statements.push(statement);
    }

    pub fn terminate(&mut self, terminator: Terminator) {
        let current = self.current();
        self.block_mut(current).terminator = terminator;
    }

    /// Empties `block` and makes it current, so that the caller can append its statements anew.
    pub fn rewrite(&mut self, block: Block) -> Vec<Statement> {
        self.switch_to(block);
        let statements = &mut self.block_mut(block).statements;
        std::mem::replace(statements, Vec::with_capacity(statements.len()))
    }

    pub fn add_param(&mut self, block: Block, ty: Type, facts: Facts) -> Value {
        let param = self.new_value(Node::Param, ty, facts);
        self.values[param.index()].point = ProgramPoint { block, guard: None };
        self.block_mut(block).params.push(param);
        param
    }

    pub fn store(&mut self, access: Access, address: Value, offset: i32, value: Value) {
        self.append(Statement::Store { access, address, offset, value });
    }

    /// Notes that this many values are live across a new block.
    pub fn add_pressure(&mut self, values: usize) {
        self.pressure += values;
    }

    /// The blocks that can be reached, each after those that dominate it.
    pub fn reverse_postorder(&self) -> Vec<Block> {
        let mut visited = vec![false; self.block_count()];
        let mut order = Vec::new();
        let mut work = vec![(Block::ENTRY, false)];
        while let Some((block, finished)) = work.pop() {
            if finished {
                order.push(block);
            } else if !std::mem::replace(&mut visited[block.index()], true) {
                work.push((block, true));
                work.extend(self.block(block).successors().map(|successor| (successor, false)));
            }
        }
        order.reverse();
        order
    }
}
