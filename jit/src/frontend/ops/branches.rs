//! Conditional jumps: what they test, and what each of their edges does to the state.

use super::{cursor, floats, narrowing};
use crate::abi::Field;
use crate::deopt::Cause;
use crate::frontend::machine::{Axis, Flow, Operand, Step};
use crate::ssa::{Binary, Comparison, Facts, Value};
use esojit_interp::ir::{LabelId, Pc, Test};

/// Makes an instruction's changes, given whether it jumps.
type Commit = dyn Fn(&mut Step, bool);

/// A conditional jump that has not changed the state yet.
pub struct Branch {
    pub jumps: Value,
    pub target: Pc,
    pub commit: Box<Commit>,
}

pub fn on_top(step: &mut Step, test: Test, when: bool, target: Pc) -> Flow<Branch> {
    let [top] = step.operands()?;
    let holds = match test {
        Test::NonZero if step.is_known_nonzero(top.value) => step.int(1),
        Test::NonZero => step.is_nonzero(top.value),
        Test::Signed => step.compare_with(Comparison::Less, top.value, 0),
        Test::Pop(truth) => floats::truth_of(step, truth, top),
    };
    let jumps = if when { holds } else { step.not(holds) };
    let commit = move |step: &mut Step, jumps: bool| match test {
        Test::NonZero => step.note_top(jumps == when),
        Test::Signed => {}
        Test::Pop(_) => step.discard(1),
    };
    Ok(Branch { jumps, target, commit: Box::new(commit) })
}

pub fn repeat_start(step: &mut Step, end: Pc) -> Flow<Branch> {
    let [count] = step.operands()?;
    let count = narrowing::truncate_to_i32(step, count)?;
    let skips = step.compare_with(Comparison::LessOrEqual, count, 0);
    let commit = move |step: &mut Step, skips| {
        if skips {
            return step.discard(1);
        }
        step.check_bounds(Axis::Loops, 2);
        let count = step.refine(count, Facts::U31);
        let zero = step.int(0);
        step.replace(1, Operand::whole(zero));
        step.put_on(Axis::Loops, Operand::word(count));
        step.put_on(Axis::Loops, Operand::word(zero));
    };
    Ok(Branch { jumps: skips, target: end, commit: Box::new(commit) })
}

pub fn repeat_next(step: &mut Step, body: Pc) -> Flow<Branch> {
    let index_location = step.cell(Axis::Loops, -1);
    let count = step.get(step.cell(Axis::Loops, -2))?.value;
    let index = step.get(index_location)?.value;
    let next = step.binary_with(Binary::Add, index, 1);
    let again = step.compare(Comparison::Less, next, count);
    let commit = move |step: &mut Step, again: bool| {
        if !again {
            return step.discard_on(Axis::Loops, 2);
        }
        let last = (step.facts(count).max - 1).clamp(1, Facts::U31.max);
        let next = step.refine(next, Facts::range(0, last));
        step.push(Operand::whole(next));
        step.set(index_location, Operand::word(next));
    };
    Ok(Branch { jumps: again, target: body, commit: Box::new(commit) })
}

fn set_conditional(step: &mut Step, is_open: bool) {
    let flag = step.int(is_open.into());
    step.set_field(Field::ConditionalOpen, flag);
}

pub fn conditional(step: &mut Step, opens: bool, otherwise: Pc) -> Flow<Branch> {
    let is_open = step.field(Field::ConditionalOpen);
    step.fork(is_open, 0.5, |step| {
        set_conditional(step, false);
        step.goto(step.pc().next())
    })?;
    let number = cursor::cell_at_cursor(step)?.number(step);
    let is_false = step.compare_with(Comparison::Equal, number, 0);
    let commit = move |step: &mut Step, is_false: bool| set_conditional(step, opens && !is_false);
    Ok(Branch { jumps: is_false, target: otherwise, commit: Box::new(commit) })
}

/// A label never moves once it is declared, and the declaration is left to the interpreter.
pub fn label(step: &mut Step, label: LabelId) -> Flow<Pc> {
    let Some(target) = step.request().entry.labels[label.0 as usize] else {
        return Err(step.leave(Cause::Unreached));
    };
    set_conditional(step, false);
    Ok(target)
}
