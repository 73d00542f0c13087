//! Replaces a loop that only counts tape cells by its result.
//!
//! Programs translated from tape languages clear, move and multiply by counting one cell down to zero while they step
//! others: up to 255 rounds for what is one multiplication. Most of their loops are of this kind, so losing them,
//! branches and all, also takes away most of the compiler's work.
//!
//! A loop qualifies if one round is straight code that leaves the head where it was and each cell as a constant or as
//! `(cell + step) & mask`. Its counter must be narrow, so that no loop ends here that would outlast the interpreter.

use super::{Axis, Flow, Operand, Translator};
use crate::exit::Cause;
use crate::graph::{Binary, Comparison, Facts, Value};
use crate::tuning::{CLOSED_FORM_BITS, CLOSED_FORM_OPS};
use esojit_interp::arith::IntOp;
use esojit_interp::ir::{Op, Pc, Test};
use std::collections::BTreeMap;
use std::rc::Rc;

/// A value in terms of the state at the start of the round.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Term {
    Constant(i64),
    /// It equals `cell + step` in the bits of `mask`, and has no others set if `is_reduced`.
    Stepped {
        cell: i64,
        step: i64,
        mask: i64,
        is_reduced: bool,
    },
    Unknown,
}

impl Term {
    fn apply(op: IntOp, a: Self, b: Self) -> Option<Self> {
        use Term::*;
        Some(match (op, a, b) {
            (_, Constant(a), Constant(b)) => Constant(op.apply(a, b).ok()?),
            (IntOp::Add, Constant(_), Stepped { .. }) => return Self::apply(op, b, a),
            (IntOp::Add | IntOp::Sub, Stepped { cell, step, mask, .. }, Constant(amount)) => {
                Stepped { cell, step: op.apply(step, amount).ok()?, mask, is_reduced: mask == -1 }
            }
            (IntOp::FloorMod, Stepped { cell, step, mask, .. }, Constant(modulus @ 1..))
                if modulus.count_ones() == 1 =>
            {
                (mask & (modulus - 1) == modulus - 1).then_some(Stepped {
                    cell,
                    step,
                    mask: modulus - 1,
                    is_reduced: true,
                })?
            }
            _ => return None,
        })
    }
}

/// What one round of a qualifying loop does.
#[derive(Debug, Default)]
pub struct Round {
    /// The new value of each cell that is written, by its distance from the head.
    cells: BTreeMap<i64, Term>,
    counter: i64,
    /// How far the head strays each way, and how far the stack grows.
    left: i64,
    right: i64,
    growth: i64,
}

impl Round {
    /// `body` starts with the tested value on the stack, and must end with the counter in its place.
    fn of(body: &[Op]) -> Option<Self> {
        let (mut round, mut stack, mut head) = (Self::default(), vec![Term::Unknown], 0);
        for &op in body {
            let depth = stack.len();
            match op {
                Op::Nop => {}
                Op::Push(word) => stack.push(Term::Constant(word as i64)),
                Op::Drop => drop(stack.pop()?),
                Op::Dup => stack.push(*stack.last()?),
                Op::Over => stack.push(stack[depth.checked_sub(2)?]),
                Op::Swap => stack.swap(depth.checked_sub(2)?, depth - 1),
                Op::Int(op) => {
                    let (b, a) = (stack.pop()?, stack.pop()?);
                    stack.push(Term::apply(op, a, b)?);
                }
                Op::AddConstant(amount) => {
                    let top = stack.last_mut()?;
                    *top = Term::apply(IntOp::Add, *top, Term::Constant(amount.into()))?;
                }
                Op::TapeLeft => head -= 1,
                Op::TapeRight => head += 1,
                Op::LoadTape => {
                    let untouched = Term::Stepped { cell: head, step: 0, mask: -1, is_reduced: true };
                    stack.push(round.cells.get(&head).copied().unwrap_or(untouched));
                }
                Op::StoreTape => drop(round.cells.insert(head, stack.pop()?)),
                _ => return None,
            }
            (round.left, round.right) = (round.left.min(head), round.right.max(head));
            round.growth = round.growth.max(stack.len() as i64 - 1);
        }
        let is_closed = |(&at, term): (&i64, &Term)| match *term {
            Term::Stepped { cell, is_reduced, .. } => cell == at && is_reduced,
            term => term != Term::Unknown,
        };
        let [tested @ Term::Stepped { cell, step, mask: 1.., .. }] = stack[..] else { return None };
        let is_narrow = matches!(tested, Term::Stepped { mask, .. } if mask < 1 << CLOSED_FORM_BITS);
        // An odd step passes through every value, and so through zero.
        let counts_to_zero = round.cells.get(&cell) == Some(&tested) && step % 2 != 0 && is_narrow;
        (head == 0 && counts_to_zero && round.cells.iter().all(is_closed)).then_some(Self { counter: cell, ..round })
    }
}

impl Translator<'_, '_, '_> {
    /// The round of the loop that the current instruction skips by jumping to `end`, if it is to be replaced.
    pub(super) fn closed_round(&mut self, end: Pc) -> Option<Rc<Round>> {
        let (pc, machine) = (self.at.pc, &self.request.machine);
        // The result reaches for its cells even when the loop is skipped, and takes no steps.
        let is_safe = self.may_guess(Cause::Underflow) && self.may_guess(Cause::Growth) && machine.fuel.is_none();
        let has_run = self.request.profile.jump_odds(pc) != Some(1.0);
        let analyse = || match machine.program.ops.get(pc.next().index()..end.index())?.split_last()? {
            (&Op::Branch { test: Test::NonZero, when: true, target }, body)
                if target == pc.next() && body.len() <= CLOSED_FORM_OPS =>
            {
                Round::of(body).map(Rc::new)
            }
            _ => None,
        };
        if is_safe && has_run { self.plan.rounds.entry(pc).or_insert_with(analyse).clone() } else { None }
    }

    pub(super) fn finish_loop(&mut self, round: &Round, tested: Value) -> Flow {
        self.reach(Axis::Data, round.growth);
        self.reach(Axis::Tape, round.left);
        self.reach(Axis::Tape, round.right);
        let is_skipped = self.graph.compare_with(Comparison::Equal, tested, 0);
        let counter = self.get(self.state.cell(Axis::Tape, round.counter))?.value;
        let Term::Stepped { step, mask, .. } = round.cells[&round.counter] else { return Ok(()) };
        let tests_counter = self.graph.same(tested, counter);
        // The least positive `rounds` for which `counter + rounds * step` is 0 within the mask.
        let factor = inverse(step).wrapping_neg() & mask;
        let scaled = self.graph.binary_with(Binary::Mul, counter, factor);
        let masked_rounds = self.graph.binary_with(Binary::And, scaled, mask);
        for (&distance, &term) in &round.cells {
            let place = self.state.cell(Axis::Tape, distance);
            let old = self.get(place)?.value;
            let new = match term {
                _ if distance == round.counter && tests_counter => self.graph.int(0),
                Term::Stepped { step, mask: own_mask, .. } => {
                    // In no more bits than the counter has, a full cycle of rounds is as good as none.
                    let is_narrow = own_mask & !mask == 0;
                    let rounds = if is_narrow { scaled } else { self.at_least_one(masked_rounds, mask) };
                    let advance = self.graph.binary_with(Binary::Mul, rounds, step);
                    let sum = self.graph.binary(Binary::Add, old, advance);
                    let new = self.graph.binary_with(Binary::And, sum, own_mask);
                    let skipping_is_harmless =
                        tests_counter && is_narrow && self.graph.facts(old).implies(Facts::range(0, own_mask));
                    if skipping_is_harmless { new } else { self.graph.select(is_skipped, old, new) }
                }
                Term::Constant(constant) => {
                    let constant = self.graph.int(constant);
                    self.graph.select(is_skipped, old, constant)
                }
                Term::Unknown => old,
            };
            self.set(place, Operand::word(new));
        }
        let zero = self.graph.int(0);
        self.replace(1, Operand::word(zero));
        Ok(())
    }

    /// Counts 0 rounds as a full cycle.
    fn at_least_one(&mut self, rounds: Value, mask: i64) -> Value {
        let before_last = self.graph.binary_with(Binary::Sub, rounds, 1);
        let before_last = self.graph.binary_with(Binary::And, before_last, mask);
        self.graph.binary_with(Binary::Add, before_last, 1)
    }
}

/// The inverse of an odd number modulo 2^64, by Newton's method.
fn inverse(odd: i64) -> i64 {
    (0..5).fold(odd, |guess, _| guess.wrapping_mul(2i64.wrapping_sub(odd.wrapping_mul(guess))))
}
