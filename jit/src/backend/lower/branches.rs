//! Lowers a test of several conditions to a branch for each.
//!
//! A comparison fuses with its jump, but takes three more instructions to be combined with another. The risk is that a
//! part is harder to predict than the whole.

use super::Lowering;
use crate::ssa::{Binary, Comparison, Node, Value};
use cranelift_codegen::ir::{self, InstBuilder};

/// Conditions can share their parts, so without a limit the branches could double with each level.
const MAX_LEVELS: u32 = 3;

/// Which combinations of two conditions become two branches.
#[derive(Clone, Copy, PartialEq)]
pub enum Split {
    /// This suits a condition that usually holds. Neither part can then fail more often than the whole.
    Conjunctions,
    /// This suits one that usually fails.
    Disjunctions,
    /// This suits a guard, since its disjunctions start with the part that usually holds.
    Both,
}

impl Split {
    fn under_negation(self) -> Self {
        if self == Self::Disjunctions { Self::Conjunctions } else { Self::Disjunctions }
    }

    fn applies_to(self, op: Binary) -> bool {
        matches!(
            (self, op),
            (Self::Conjunctions | Self::Both, Binary::And) | (Self::Disjunctions | Self::Both, Binary::Or)
        )
    }
}

impl Lowering<'_> {
    /// Ends the current block. The `targets` are for a false and for a true condition.
    pub(super) fn branch(&mut self, condition: Value, targets: [ir::Block; 2], split: Split) {
        self.branch_in_levels(condition, targets, split, MAX_LEVELS);
    }

    fn branch_in_levels(&mut self, condition: Value, [if_false, if_true]: [ir::Block; 2], split: Split, levels: u32) {
        match self.graph.node(condition) {
            Node::Compare(Comparison::Equal, a, b)
                if levels > 0 && self.is_condition(a) && self.graph.constant(b) == Some(0) =>
            {
                self.branch_in_levels(a, [if_true, if_false], split.under_negation(), levels - 1);
            }
            Node::Binary(op, a, b)
                if levels > 0 && split.applies_to(op) && self.is_condition(a) && self.is_condition(b) =>
            {
                let second = self.new_block();
                let after_first = if op == Binary::And { [if_false, second] } else { [second, if_true] };
                self.branch_in_levels(a, after_first, split, levels - 1);
                self.builder.switch_to_block(second);
                self.branch_in_levels(b, [if_false, if_true], split, levels - 1);
            }
            _ => {
                let condition = self.raw(condition);
                self.builder.ins().brif(condition, if_true, &[], if_false, &[]);
            }
        }
    }
}
