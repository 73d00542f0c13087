//! Straight code that only moves the head and steps or sets cells, summed up so that it can be carried out at once.

use crate::term::Term;
use esojit_interp::ir::{Op, Pc};
use esojit_interp::storage::Tape;

/// Makes a cell `((cell & kept) + stride) & mask`.
#[derive(Clone, Copy)]
pub struct Update {
    /// From where the head starts.
    distance: i32,
    kept: i64,
    stride: i64,
    mask: i64,
}

impl Update {
    fn storing(term: Term, head: i32) -> Option<Self> {
        match term {
            Term::Constant(value) => Some(Self { distance: head, kept: 0, stride: value, mask: -1 }),
            Term::Stepped { cell, stride, mask, is_reduced: true } if cell == head.into() => {
                Some(Self { distance: head, kept: -1, stride, mask })
            }
            _ => None,
        }
    }
}

/// It leaves the stack as it was.
#[derive(Clone, Copy, Default)]
pub struct Stretch {
    pub steps: u32,
    pub updates: u32,
    /// Where the head ends, how far it strays each way, and how far the stack grows.
    moved: i32,
    left: i32,
    right: i32,
    growth: u32,
}

impl Stretch {
    /// The longest that `ops` begin with, which may be empty, and how many of them were read. Its updates are appended.
    pub fn at_start_of(ops: &[Op], updates: &mut Vec<Update>, stack: &mut Vec<Term>) -> (Self, u32) {
        stack.clear();
        let mut longest = Self::default();
        let mut so_far = longest;
        for &op in ops {
            if so_far.extend(op, updates, stack).is_none() {
                break;
            }
            if stack.is_empty() {
                longest = so_far;
            }
        }
        (longest, so_far.steps)
    }

    fn extend(&mut self, op: Op, updates: &mut Vec<Update>, stack: &mut Vec<Term>) -> Option<()> {
        match op {
            Op::TapeLeft => self.moved -= 1,
            Op::TapeRight => self.moved += 1,
            Op::LoadTape => stack.push(Term::untouched(self.moved.into())),
            Op::StoreTape => {
                // A term that stayed on the stack might stand for what this cell has held until now.
                let term = stack.pop().filter(|_| stack.is_empty())?;
                updates.push(Update::storing(term, self.moved)?);
                self.updates += 1;
            }
            _ => Term::evaluate(op, stack)?,
        }
        self.steps += 1;
        self.left = self.left.min(self.moved);
        self.right = self.right.max(self.moved);
        self.growth = self.growth.max(stack.len() as u32);
        Some(())
    }

    /// Whether it would neither fault nor make anything grow, nor run into the code from `border` on.
    #[inline(always)]
    pub fn fits(&self, start: Pc, border: Pc, tape: &Tape, stack_room: usize) -> bool {
        let head = tape.head() as i64;
        let is_on_tape = head + i64::from(self.left) >= 0 && head + i64::from(self.right) < tape.cells().len() as i64;
        is_on_tape && self.growth as usize <= stack_room && (1..=border.0.wrapping_sub(start.0)).contains(&self.steps)
    }

    /// `updates` must begin with its own.
    #[inline(always)]
    pub fn carry_out(&self, updates: &[Update], tape: &mut Tape) {
        let start = tape.head();
        for &Update { distance, kept, stride, mask } in &updates[..self.updates as usize] {
            tape.set_head(start.wrapping_add_signed(distance as isize));
            let cell = tape.load() as i64;
            tape.store(((cell & kept).wrapping_add(stride) & mask) as u64);
        }
        tape.set_head(start.wrapping_add_signed(self.moved as isize));
    }
}
