//! Translates a loop that only scans the tape for a zero, with no bounds check in its iterations.
//!
//! The zeros in the tape's margins stop it, and one guard afterwards shows that it has stopped on a real cell. That
//! leaves one branch in an iteration rather than two, and no loop for the front end to iterate over.

use super::closed_form::{count_iterations, loop_body};
use crate::abi::Field;
use crate::deopt::Cause;
use crate::frontend::machine::{Axis, Flow, Step};
use crate::ssa::{Binary, Buffer, Comparison, Value};
use esojit_interp::ir::{Op, Pc};
use esojit_interp::storage::Tape;

/// The most simple instructions in an iteration.
const WORK: u32 = 4;

/// How far an iteration moves, if the loop that the branch at `pc` skips by jumping to `end` is such a scan.
pub fn stride_of_scan(ops: &[Op], pc: Pc, end: Pc) -> Option<i64> {
    let [Op::Drop, moves @ .., Op::LoadTape] = loop_body(ops, pc, end)? else { return None };
    let length = Some(moves.len()).filter(|length| (1..=Tape::MARGIN).contains(length))? as i64;
    let are_all = |op| moves.iter().all(|&other| other == op);
    are_all(Op::TapeRight).then_some(length).or_else(|| are_all(Op::TapeLeft).then_some(-length))
}

/// Emits the whole loop, which goes up to `end`. The tape must be short, and the top of the stack must be its current
/// cell.
pub fn finish_scan(step: &mut Step, stride: i64, end: Pc) -> Flow {
    let probability = step.request().profile.taken_probability(Pc(end.0 - 1)).unwrap_or(0.9).clamp(0.6, 0.99);
    step.evict(|location| location.is_on(Axis::Tape));
    let base = step.field(Field::TapeBase);
    let start = step.position(Axis::Tape);
    let before_start = step.binary_with(Binary::Sub, start, stride);
    let (last, again) = step.search_from(before_start);
    let head = step.binary_with(Binary::Add, last, stride);
    let (address, offset) = step.element(base, head);
    let cell = step.load_cell(Buffer::Tape, address, offset);
    let goes_on = step.is_nonzero(cell.value);
    step.fork(goes_on, probability, |step| again(step, head))?;

    let limit = step.read_field(Field::TapeLimit);
    let is_on_tape = step.compare(Comparison::BelowOrEqual, head, limit);
    step.guard(is_on_tape, if stride < 0 { Cause::Underflow } else { Cause::Growth })?;
    if step.counts_steps_or_jumps() {
        let iterations = iterations_between(step, start, head, stride);
        let is_skipped = step.compare_with(Comparison::Equal, iterations, 0);
        count_iterations(step, iterations, is_skipped, end);
    }
    step.add_work(WORK * step.request().tuning.short_tape as u32);
    step.move_to(Axis::Tape, head);
    let zero = step.literal(0);
    step.remember(step.cell(Axis::Tape, 0), zero);
    step.replace(1, zero);
    Ok(())
}

fn iterations_between(step: &mut Step, start: Value, stop: Value, stride: i64) -> Value {
    let [low, high] = if stride < 0 { [stop, start] } else { [start, stop] };
    let distance = step.binary(Binary::Sub, high, low);
    let distance = step.refine(distance, Axis::Tape.bounds());
    step.binary_with(Binary::FloorDiv, distance, stride.abs())
}
