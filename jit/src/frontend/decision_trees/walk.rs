//! Steps an [`Evaluator`] for as long as the code may be a decision tree.

use super::evaluator::{Evaluator, Event, Start};
use crate::frontend::EntryState;
use esojit_interp::Jump;

/// A walk gives up after this many instructions.
const MAX_STEPS: u32 = 20_000;
/// A walk ends after this many instructions with no branch.
pub const MAX_STEPS_BETWEEN_BRANCHES: u32 = 100;
/// A tree compares between its branches. Deep nests of blocks do not, and following them would take quadratic time.
const MAX_BRANCHES_IN_A_ROW: usize = 4;

pub struct Walk<'e> {
    pub evaluator: Evaluator<'e>,
    /// How many steps had been taken after the last branch. It is 0 until there has been one.
    pub last_branch: u32,
    branches_in_a_row: usize,
}

impl<'e> Walk<'e> {
    pub fn new(entry: &'e EntryState<'e>, start: &'e Start, selector: u64) -> Self {
        Self { evaluator: Evaluator::new(entry, start, selector), last_branch: 0, branches_in_a_row: 0 }
    }

    pub fn steps(&self) -> u32 {
        self.evaluator.effect.steps
    }

    /// Whether the code has turned out to be too long or too deeply nested for a tree.
    pub fn has_given_up(&self) -> bool {
        self.steps() >= MAX_STEPS || self.branches_in_a_row > MAX_BRANCHES_IN_A_ROW
    }

    /// Evaluates the next instruction, and returns what it did and where it led.
    pub fn step(&mut self) -> Option<(Event, Jump)> {
        if self.has_given_up() || self.steps() >= self.last_branch + MAX_STEPS_BETWEEN_BRANCHES {
            return None;
        }
        let from = self.evaluator.effect.pc;
        let event = self.evaluator.step()?;
        if let Event::Branched { .. } = event {
            self.last_branch = self.steps();
            self.branches_in_a_row += 1;
        } else {
            self.branches_in_a_row = 0;
        }
        Some((event, Jump { from, to: self.evaluator.effect.pc }))
    }
}
