//! Replaces a loop that only counts tape cells by its closed form.
//!
//! Programs that are translated from tape languages clear, move and multiply by counting one cell down to zero while
//! they add to others. That takes up to 255 iterations for what is one multiplication. Most of their loops are of this
//! kind, so removing them also saves most of the compiler's work.
//!
//! A loop qualifies if its body is straight-line code that leaves the head where it was, and leaves each cell as a
//! constant or as `(cell + stride) & mask`. Its counter must be narrow, so that no loop ends here that the interpreter
//! would never finish.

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

/// What one iteration of a qualifying loop does.
#[derive(Debug, Default)]
pub struct Iteration {
    /// The new value of each cell that is written, by its distance from the head.
    cells: BTreeMap<i64, Term>,
    counter: Counter,
    /// These three say how far the head moves to each side, and how far the stack grows.
    left: i64,
    right: i64,
    growth: i64,
}

/// The body of the `while` loop that starts with the branch at `pc` and ends just before `end`, if it is one.
fn loop_body(ops: &[Op], pc: Pc, end: Pc) -> Option<&[Op]> {
    let (last, body) = ops.get(pc.next().index()..end.index())?.split_last()?;
    (*last == Op::Branch { test: Test::NonZero, when: true, target: pc.next() }).then_some(body)
}

impl Iteration {
    /// The iteration of the loop that the branch at `pc` skips by jumping to `end`, if the loop qualifies.
    pub fn of_loop(ops: &[Op], pc: Pc, end: Pc) -> Option<Self> {
        Self::of(loop_body(ops, pc, end).filter(|body| body.len() <= MAX_OPS)?)
    }

    /// The body starts with the tested value on the stack, and must end with the counter in place of that.
    fn of(body: &[Op]) -> Option<Self> {
        let mut iteration = Self::default();
        let mut stack = vec![Term::Unknown];
        let mut head = 0;
        for &op in body {
            match op {
                Op::TapeLeft => head -= 1,
                Op::TapeRight => head += 1,
                Op::LoadTape => stack.push(iteration.cells.get(&head).copied().unwrap_or(Term::untouched(head))),
                Op::StoreTape => drop(iteration.cells.insert(head, stack.pop()?)),
                _ => Term::evaluate(op, &mut stack)?,
            }
            iteration.left = iteration.left.min(head);
            iteration.right = iteration.right.max(head);
            iteration.growth = iteration.growth.max(stack.len() as i64 - 1);
        }
        let is_closed = |(&at, term): (&i64, &Term)| match *term {
            Term::Incremented { cell, is_reduced, .. } => cell == at && is_reduced,
            term => term != Term::Unknown,
        };
        let [tested @ Term::Incremented { cell, stride, mask: mask @ 1.., .. }] = stack[..] else { return None };
        let is_narrow = mask < 1 << MAX_COUNTER_BITS;
        // An odd stride passes through every value, and so through zero.
        let counts_to_zero = iteration.cells.get(&cell) == Some(&tested) && stride % 2 != 0 && is_narrow;
        (head == 0 && counts_to_zero && iteration.cells.iter().all(is_closed))
            .then_some(Self { counter: Counter { cell, stride, mask }, ..iteration })
    }
}

/// Emits the effect of the whole loop, which goes up to `end`. It has none if the top of the stack is zero.
pub fn finish_loop(step: &mut Step, iteration: &Iteration, end: Pc) -> Flow {
    let [tested] = step.operands()?.map(|operand| operand.value);
    let mut is_skipped = step.compare_with(Comparison::Equal, tested, 0);
    // A loop that is skipped may well reach beyond the start of the tape.
    if !step.may_check_ahead(Axis::Tape, iteration.left) {
        let probability = step.request().profile.taken_probability(step.pc()).unwrap_or(0.5).max(f32::EPSILON);
        step.fork(is_skipped, probability, |step| {
            step.note_top(false);
            step.goto(end)
        })?;
        is_skipped = step.int(0);
    }
    step.check_bounds(Axis::Data, iteration.growth);
    step.check_bounds(Axis::Tape, iteration.left);
    step.check_bounds(Axis::Tape, iteration.right);
    step.check_unwatched(Axis::Data, -1..iteration.growth, is_skipped);
    iteration.cells.keys().for_each(|&cell| step.check_unwatched(Axis::Tape, cell..cell + 1, is_skipped));
    let Counter { cell, stride, mask } = iteration.counter;
    let counter = step.get(step.cell(Axis::Tape, cell))?.value;
    let tests_counter = step.same(tested, counter);
    // This gives the least number of iterations for which `counter + iterations * stride` is 0 within the mask.
    let factor = inverse(stride).wrapping_neg() & mask;
    let scaled = step.binary_with(Binary::Mul, counter, factor);
    let masked_iterations = step.binary_with(Binary::And, scaled, mask);
    let mut results = Vec::new();
    for (&distance, &term) in &iteration.cells {
        let location = step.cell(Axis::Tape, distance);
        let old = step.get(location)?.value;
        let new = match term {
            _ if distance == cell && tests_counter => step.int(0),
            Term::Incremented { stride, mask: own_mask, .. } => {
                // For a cell that is no wider than the counter, a full cycle of iterations is the same as none.
                let is_narrow = own_mask & !mask == 0;
                let iterations = if is_narrow { scaled } else { at_least_one(step, masked_iterations, mask) };
                let advance = step.binary_with(Binary::Mul, iterations, stride);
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
        results.push((location, step.fit_to_tape(new)?));
    }
    if step.counts_steps_or_jumps() {
        let iterations = at_least_one(step, masked_iterations, mask);
        let zero = step.int(0);
        let iterations = step.select(is_skipped, zero, iterations);
        count_iterations(step, iterations, is_skipped, end);
    }
    results.into_iter().for_each(|(location, new)| step.set(location, Operand::word(new)));
    let zero = step.int(0);
    step.replace(1, Operand::word(zero));
    Ok(())
}

/// Counts the steps and the jumps that the loop would have taken.
fn count_iterations(step: &mut Step, iterations: Value, is_skipped: Value, end: Pc) {
    let start = step.pc();
    let steps = step.binary_with(Binary::Mul, iterations, (end.0 - start.next().0).into());
    step.check_extra_steps(steps);
    step.spend_extra_steps(steps);
    step.count_jump(Jump { from: start, to: end }, is_skipped);
    let iterations_or_one = step.binary(Binary::Add, iterations, is_skipped);
    let repeats = step.binary_with(Binary::Sub, iterations_or_one, 1);
    step.count_jump(Jump { from: Pc(end.0 - 1), to: start.next() }, repeats);
}

/// Counts 0 iterations as a full cycle.
fn at_least_one(step: &mut Step, iterations: Value, mask: i64) -> Value {
    let before_last = step.binary_with(Binary::Sub, iterations, 1);
    let before_last = step.binary_with(Binary::And, before_last, mask);
    step.binary_with(Binary::Add, before_last, 1)
}

/// The inverse of an odd number modulo 2^64, by Newton's method.
fn inverse(odd: i64) -> i64 {
    (0..5).fold(odd, |estimate, _| estimate.wrapping_mul(2i64.wrapping_sub(odd.wrapping_mul(estimate))))
}
