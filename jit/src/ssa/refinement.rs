//! Facts that hold only from some point on.
//!
//! A value's own facts follow from its operands, and hold wherever it can be used. What a guard or a branch shows beyond
//! them belongs to a *refinement*: a second name for the value, defined by a statement on that edge or after that guard.
//! A fact therefore has a position, and the verifier rejects any use that this position does not dominate.

use super::{Block, Graph, Node, ProgramPoint, Statement, Value};

impl Graph {
    /// Makes `value` a refinement of `by`, which must equal it and dominate it. Its uses keep its facts, so the
    /// statement that is returned must take the place of its definition.
    #[must_use]
    pub fn replace(&mut self, value: Value, by: Value) -> Statement {
        self.values[value.index()].node = Node::Refine(self.canonical(by));
        Statement::Refine(value)
    }

    /// Moves refinements to the start of `block`. The edge to it must show all that their old position did.
    pub fn establish_in(&mut self, block: Block, refinements: &[Value]) {
        for refinement in refinements {
            self.values[refinement.index()].point = ProgramPoint { block, guard: None };
        }
        self.block_mut(block).statements.splice(..0, refinements.iter().copied().map(Statement::Refine));
    }

    /// Returns the value without its refinement, if that was established in a block that is `left_behind`.
    pub fn without_refinement(&self, value: Value, left_behind: impl Fn(Block) -> bool) -> Value {
        let is_refinement = self.root(value) != value;
        if is_refinement && left_behind(self.point(value).block) { self.canonical(value) } else { value }
    }

    /// Moves the definition of `value` to the current position, where the facts from the blocks that are `left_behind`
    /// do not hold.
    ///
    /// If the definition rested on such a fact, a copy that claims less moves instead. The statement that is returned
    /// must then take the place of the old definition.
    #[must_use]
    pub fn hoist_definition(&mut self, value: Value, left_behind: impl Fn(Block) -> bool) -> Option<Statement> {
        let node = self.node(value);
        let unconditional = node.map_operands(|operand| self.without_refinement(operand, &left_behind));
        if unconditional == node {
            self.append(Statement::Define(value));
            return None;
        }
        let copy = self.compute(unconditional);
        Some(self.replace(value, copy))
    }
}
