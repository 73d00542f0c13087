//! What a basic block holds: parameters, statements and a terminator.

use super::{Access, Block, Value};

/// An edge with a lower probability than this is *rare*: the processor will predict its branch.
pub const RARE: f32 = 0.08;

#[derive(Clone, Copy, Debug)]
pub enum Statement {
    Define(Value),
    /// Defines a [refinement](super::refinement). It generates no code.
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
    /// A placeholder for a bounds check whose range is not known yet. None is left in a finished graph.
    Reserved(usize),
    /// Says why a cycle through here needs no safepoint. It generates no code.
    Finite(Finite),
}

/// Why a cycle comes to an end by itself.
#[derive(Clone, Copy, Debug)]
pub enum Finite {
    /// It searches a table that has an empty slot.
    Search,
    /// Each iteration is quick, and walks along a short tape in one direction or takes input from its buffer.
    RunsOut,
    /// Each iteration is quick, and pops a return address.
    Returns,
    /// It counts through a short range, in quick iterations.
    Counts,
}

#[derive(Clone, Debug, Default)]
pub enum Terminator {
    /// The block is still being built.
    #[default]
    Open,
    Jump(Block, Vec<Value>),
    /// Goes to `targets[1]` if `condition` is nonzero, which it is with this probability. Neither target has
    /// parameters.
    Branch {
        condition: Value,
        targets: [Block; 2],
        probability: f32,
    },
    /// Goes to the target that `table[index]` names. The index is within the table, and no target has parameters.
    Switch {
        index: Value,
        table: Vec<u32>,
        targets: Vec<Block>,
    },
    /// Returns from the region with the index of a side exit.
    Leave(usize),
    /// Returns from the region with an [outcome](crate::abi::Outcome) that it has computed, and then any results.
    Return(Vec<Value>),
    /// Jumps to the region whose code is at this address.
    Link {
        address: Value,
        arguments: Vec<Value>,
    },
    /// Calls such a region. If its function returns, the positions and the results go to the parameters of `targets[0]`. Any other
    /// outcome goes to that of `targets[1]`.
    Call {
        address: Value,
        arguments: Vec<Value>,
        targets: [Block; 2],
    },
}

#[derive(Clone, Debug, Default)]
pub struct BlockData {
    pub params: Vec<Value>,
    pub statements: Vec<Statement>,
    pub terminator: Terminator,
    /// If the block is a target of a branch, this is the block that ends in that branch.
    pub parent: Option<Block>,
    pub cold: bool,
}

impl BlockData {
    /// What the block's jump passes to its target's parameters.
    pub fn arguments(&self) -> &[Value] {
        match &self.terminator {
            Terminator::Jump(_, arguments) => arguments,
            _ => &[],
        }
    }

    /// Where the terminator can go.
    pub fn targets(&self) -> &[Block] {
        match &self.terminator {
            Terminator::Jump(target, _) => std::slice::from_ref(target),
            Terminator::Branch { targets, .. } | Terminator::Call { targets, .. } => targets,
            Terminator::Switch { targets, .. } => targets,
            Terminator::Open | Terminator::Leave(_) | Terminator::Return(_) | Terminator::Link { .. } => &[],
        }
    }

    /// The values that the terminator uses, other than a jump's arguments.
    pub fn control_operands(&self) -> impl Iterator<Item = Value> {
        let (first, rest): (Option<Value>, &[Value]) = match &self.terminator {
            Terminator::Branch { condition: value, .. } | Terminator::Switch { index: value, .. } => {
                (Some(*value), &[])
            }
            Terminator::Link { address, arguments } | Terminator::Call { address, arguments, .. } => {
                (Some(*address), arguments)
            }
            Terminator::Return(values) => (None, values),
            Terminator::Open | Terminator::Jump(..) | Terminator::Leave(_) => (None, &[]),
        };
        first.into_iter().chain(rest.iter().copied())
    }

    pub fn ends_in_call(&self) -> bool {
        matches!(self.terminator, Terminator::Call { .. })
    }

    /// Where the guards can go.
    pub fn exits(&self) -> impl Iterator<Item = Block> {
        self.statements.iter().filter_map(|statement| match *statement {
            Statement::Guard { exit, .. } => Some(exit),
            _ => None,
        })
    }

    pub fn successors(&self) -> impl Iterator<Item = Block> {
        self.targets().iter().copied().chain(self.exits())
    }
}
