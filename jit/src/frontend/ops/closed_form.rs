//! Replaces a loop that only counts tape cells by its result.
//!
//! Programs translated from tape languages clear, move and multiply by counting one cell down to zero while they step
//! others: up to 255 rounds for what is one multiplication. Most of their loops are of this kind, so losing them,
//! branches and all, also takes away most of the compiler's work.
//!
//! A loop qualifies if one round is straight code that leaves the head where it was and each cell as a constant or as
//! `(cell + stride) & mask`. Its counter must be narrow, so that no loop ends here that would outlast the interpreter.

use super::term::Term;
use crate::frontend::machine::{Axis, Flow, Operand, Step};
use crate::ssa::{Binary, Comparison, Facts, Value};
use esojit_interp::Jump;
use esojit_interp::ir::{Op, Pc, Test};
use std::collections::BTreeMap;

/// The length of the longest loop that is analysed.
const MAX_OPS: usize = 4000;
/// The width of the widest counter whose loop is replaced.
const MAX_COUNTER_BITS: u32 = 16;

/// The cell that is counted to zero.
#[derive(Debug, Default)]
struct Counter {
    cell: i64,
    stride: i64,
    mask: i64,
}

/// What one round of a qualifying loop does.
#[derive(Debug, Default)]
pub struct Round {
    /// The new value of each cell that is written, by its distance from the head.
    cells: BTreeMap<i64, Term>,
    counter: Counter,
    /// How far the head strays each way, and how far the stack grows.
    left: i64,
    right: i64,
    growth: i64,
}

/// What lies between the branch at `pc`, which jumps to `end`, and one just before `end` that goes back while it may.
pub(super) fn loop_body(ops: &[Op], pc: Pc, end: Pc) -> Option<&[Op]> {
    let (last, body) = ops.get(pc.next().index()..end.index())?.split_last()?;
    (*last == Op::Branch { test: Test::NonZero, when: true, target: pc.next() }).then_some(body)
}

impl Round {
    /// The round of the loop that the branch at `pc` skips by jumping to `end`, if it qualifies.
    pub fn of_loop(ops: &[Op], pc: Pc, end: Pc) -> Option<Self> {
        Self::of(loop_body(ops, pc, end).filter(|body| body.len() <= MAX_OPS)?)
    }

    /// `body` starts with the tested value on the stack, and must end with the counter in its place.
    fn of(body: &[Op]) -> Option<Self> {
        let mut round = Self::default();
        let mut stack = vec![Term::Unknown];
        let mut head = 0;
        for &op in body {
            match op {
                Op::TapeLeft => head -= 1,
                Op::TapeRight => head += 1,
                Op::LoadTape => stack.push(round.cells.get(&head).copied().unwrap_or(Term::untouched(head))),
                Op::StoreTape => drop(round.cells.insert(head, stack.pop()?)),
                _ => Term::evaluate(op, &mut stack)?,
            }
            round.left = round.left.min(head);
            round.right = round.right.max(head);
            round.growth = round.growth.max(stack.len() as i64 - 1);
        }
        let is_closed = |(&at, term): (&i64, &Term)| match *term {
            Term::Stepped { cell, is_reduced, .. } => cell == at && is_reduced,
            term => term != Term::Unknown,
        };
        let [tested @ Term::Stepped { cell, stride, mask: mask @ 1.., .. }] = stack[..] else { return None };
        let is_narrow = mask < 1 << MAX_COUNTER_BITS;
        // An odd stride passes through every value, and so through zero.
        let counts_to_zero = round.cells.get(&cell) == Some(&tested) && stride % 2 != 0 && is_narrow;
        (head == 0 && counts_to_zero && round.cells.iter().all(is_closed))
            .then_some(Self { counter: Counter { cell, stride, mask }, ..round })
    }
}

/// Does all the rounds of the loop, which goes up to `end`, if the top of the stack lets it start.
pub fn finish_loop(step: &mut Step, round: &Round, end: Pc) -> Flow {
    let [tested] = step.operands()?.map(|operand| operand.value);
    let mut is_skipped = step.compare_with(Comparison::Equal, tested, 0);
    // A loop that is skipped may well reach beyond the start of the tape.
    if !step.may_reach_ahead(Axis::Tape, round.left) {
        let odds = step.request().profile.jump_odds(step.pc()).unwrap_or(0.5).max(f32::EPSILON);
        step.fork(is_skipped, odds, |step| {
            step.note_top(false);
            step.goto(end)
        })?;
        is_skipped = step.int(0);
    }
    step.reach(Axis::Data, round.growth);
    step.reach(Axis::Tape, round.left);
    step.reach(Axis::Tape, round.right);
    let Counter { cell, stride, mask } = round.counter;
    let counter = step.get(step.cell(Axis::Tape, cell))?.value;
    let tests_counter = step.same(tested, counter);
    // The least positive `rounds` for which `counter + rounds * stride` is 0 within the mask.
    let factor = inverse(stride).wrapping_neg() & mask;
    let scaled = step.binary_with(Binary::Mul, counter, factor);
    let masked_rounds = step.binary_with(Binary::And, scaled, mask);
    let mut results = Vec::new();
    for (&distance, &term) in &round.cells {
        let place = step.cell(Axis::Tape, distance);
        let old = step.get(place)?.value;
        let new = match term {
            _ if distance == cell && tests_counter => step.int(0),
            Term::Stepped { stride, mask: own_mask, .. } => {
                // In no more bits than the counter has, a full cycle of rounds is as good as none.
                let is_narrow = own_mask & !mask == 0;
                let rounds = if is_narrow { scaled } else { at_least_one(step, masked_rounds, mask) };
                let advance = step.binary_with(Binary::Mul, rounds, stride);
                let sum = step.binary(Binary::Add, old, advance);
                let new = step.binary_with(Binary::And, sum, own_mask);
                let skipping_is_harmless =
                    tests_counter && is_narrow && step.facts(old).implies(Facts::range(0, own_mask));
                if skipping_is_harmless { new } else { step.select(is_skipped, old, new) }
            }
            Term::Constant(constant) => {
                let constant = step.int(constant);
                step.select(is_skipped, old, constant)
            }
            Term::Unknown => old,
        };
        results.push((place, step.fit_to_tape(new)?));
    }
    if step.keeps_count() {
        let rounds = at_least_one(step, masked_rounds, mask);
        let zero = step.int(0);
        let rounds = step.select(is_skipped, zero, rounds);
        count_rounds(step, rounds, is_skipped, end);
    }
    results.into_iter().for_each(|(place, new)| step.set(place, Operand::word(new)));
    let zero = step.int(0);
    step.replace(1, Operand::word(zero));
    Ok(())
}

/// Counts the steps and the jumps that the loop would have taken.
pub(super) fn count_rounds(step: &mut Step, rounds: Value, is_skipped: Value, end: Pc) {
    let start = step.pc();
    let steps = step.binary_with(Binary::Mul, rounds, (end.0 - start.next().0).into());
    step.afford(steps);
    step.spend_extra_steps(steps);
    step.count_jump(Jump { from: start, to: end }, is_skipped);
    let rounds_or_one = step.binary(Binary::Add, rounds, is_skipped);
    let repeats = step.binary_with(Binary::Sub, rounds_or_one, 1);
    step.count_jump(Jump { from: Pc(end.0 - 1), to: start.next() }, repeats);
}

/// Counts 0 rounds as a full cycle.
fn at_least_one(step: &mut Step, rounds: Value, mask: i64) -> Value {
    let before_last = step.binary_with(Binary::Sub, rounds, 1);
    let before_last = step.binary_with(Binary::And, before_last, mask);
    step.binary_with(Binary::Add, before_last, 1)
}

/// The inverse of an odd number modulo 2^64, by Newton's method.
fn inverse(odd: i64) -> i64 {
    (0..5).fold(odd, |guess, _| guess.wrapping_mul(2i64.wrapping_sub(odd.wrapping_mul(guess))))
}
