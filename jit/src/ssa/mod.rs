//! The compiler's own SSA form, between the stack IR and Cranelift's.
//!
//! It exists because translation is repeated until its guesses about loops settle, and so must be cheap; and because
//! every integer here carries [`Facts`], which Cranelift has no place for. Values are 64-bit integers or floats.
//! A comparison gives the integer 0 or 1.

mod assertions;
mod builder;
mod cfg;
mod dead_code;
mod facts;
mod fold;
mod helper;
mod node;
mod print;
mod refinement;
#[cfg(test)]
pub mod samples;
mod size;
mod verify;

pub use assertions::add_assertions;
pub use builder::Builder;
pub use cfg::Cfg;
pub use dead_code::LiveValues;
pub use facts::Facts;
pub use helper::Helper;
pub use node::{Access, Binary, Buffer, Comparison, FloatBinary, FloatComparison, FloatUnary, Node, Type};
pub use refinement::ProgramPoint;
pub use verify::verify;

use crate::config::Passes;
use std::ops::{Deref, DerefMut};

/// An edge with a lower probability than this is *rare*: the processor will predict its branch.
pub const RARE: f32 = 0.08;

/// The bytes in a cell.
pub const CELL: i64 = size_of::<u64>() as i64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value(u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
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
    /// Defines a [refinement](refinement). It generates no code.
    Refine(Value),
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
    /// Says why a cycle through here needs no poll. It generates no code.
    Finite(Finite),
}

/// Why a cycle comes to an end by itself.
#[derive(Clone, Copy, Debug)]
pub enum Finite {
    /// It searches a table that has an empty slot, or a short tape for a zero.
    Search,
    /// Each round is quick, and walks a short tape in the same direction or takes input from its buffer.
    RunsOut,
    /// Each round is quick, and pops a return address.
    Returns,
    /// It counts through a short range, in quick rounds.
    Counts,
}

#[derive(Clone, Debug, Default)]
pub enum Terminator {
    /// The block is still being built.
    #[default]
    Open,
    Jump(Block, Vec<Value>),
    /// Goes to `targets[1]` if `condition` is nonzero, which it is with probability `probability`. Neither way has parameters.
    Branch {
        condition: Value,
        targets: [Block; 2],
        probability: f32,
    },
    /// Returns from the region with the index of an exit. Until `opt::spills` has run, `kept` is what that needs.
    Leave {
        exit: usize,
        kept: Vec<Value>,
    },
}

#[derive(Clone, Debug, Default)]
pub struct BlockData {
    pub params: Vec<Value>,
    pub statements: Vec<Statement>,
    pub terminator: Terminator,
    /// For a way of a branch, the block that ends in that branch.
    pub parent: Option<Block>,
    pub cold: bool,
}

/// A [`Builder`], with the power to make blocks, join them and store.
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
    /// The pointer to the `Context`, which is the entry block's only parameter.
    pub const CONTEXT: Value = Value(0);

    /// How far from [`CONTEXT`](Self::CONTEXT) one of its words lies.
    pub fn word_offset(word: u32) -> i32 {
        word as i32 * CELL as i32
    }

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
}
