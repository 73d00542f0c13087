//! The slow paths of an instruction: its faults, and the cases that call the interpreter.
//!
//! Each starts as a guard. Where it turns out to be common, it becomes a branch that stays in native code.

use super::{AbstractMachine, Axis, Ended, Flow, Location, Operand, Position, Repr, bounds, locations, triggers};
use crate::abi::Field;
use crate::deopt::{Cause, PendingExit};
use crate::ssa::{Comparison, Facts, Helper, Interpreted, Value};
use esojit_interp::io::Reader;
use esojit_interp::ir::{CellKind, OnFault, Op};

/// From this deoptimisation count on, an instruction's underflow is a branch and not a bounds check.
pub const UNDERFLOW_IS_COMMON: u8 = 3;

/// An interpreter call costs this many steps, beyond the instruction itself.
const INTERPRETER_CALL_STEPS: i32 = 4;

fn are_fatal(machine: &AbstractMachine) -> bool {
    machine.request.entry.on_fault == OnFault::Fail
}

/// The instruction faults unless there are `count` cells below the position.
pub fn require_cells(machine: &mut AbstractMachine, axis: Axis, count: i64) -> Flow {
    let is_common = machine.feedback().faulted() || machine.deopt_count(Cause::Underflow) >= UNDERFLOW_IS_COMMON;
    if !is_common || are_fatal(machine) || bounds::is_checked(machine, axis, -count) {
        bounds::check(machine, axis, -count);
        return Ok(());
    }
    let position = machine.position_value(axis);
    let is_short = machine.graph.compare_with(Comparison::Less, position, count);
    machine.fork(is_short, 0.5, |machine| recover(machine, axis == Axis::Data))?;
    bounds::assume_cells(machine, axis, count);
    Ok(())
}

/// The instruction faults unless `holds`. Where that has happened before and the language goes on, so does native code.
pub fn fault_unless(machine: &mut AbstractMachine, holds: Value) -> Flow {
    let is_common = machine.feedback().faulted() || !machine.may_speculate(Cause::Fault);
    if !is_common || are_fatal(machine) {
        return machine.guard(holds, Cause::Fault);
    }
    let fails = machine.graph.not(holds);
    machine.fork(fails, 0.5, |machine| recover(machine, false))
}

/// The instruction is certain to fault.
pub fn fault(machine: &mut AbstractMachine) -> Ended {
    if are_fatal(machine) { machine.leave(Cause::Fault) } else { recover(machine, false) }
}

/// Does what the language's rules say of a fault that does not end the run.
fn recover(machine: &mut AbstractMachine, stack_is_short: bool) -> Ended {
    let op = machine.at.op.unwrap_or(Op::Nop);
    if machine.request.entry.on_fault == OnFault::Consume && op.pops() > 0 {
        triggers::check_watches(machine, Some((op.pops() as i64, &[])));
        if stack_is_short {
            machine.state.forget(|location| location.is_on(Axis::Data));
            *machine.state.position_mut(Axis::Data) = Position::at(machine.graph.int(0));
        } else {
            machine.state.discard(Axis::Data, op.pops() as i64);
        }
    }
    machine.goto(op.successor_on_fault(machine.pc()))
}

/// The interpreter carries out the instruction unless `holds`. That is a side exit at first, and a call once it is common.
pub fn interpret_unless(machine: &mut AbstractMachine, holds: Value, cause: Cause) -> Flow {
    if machine.may_speculate(cause) {
        return machine.guard(holds, cause);
    }
    let fails = machine.graph.not(holds);
    machine.fork(fails, 0.0, |machine| match interpret(machine) {
        Ok(()) => machine.goto(machine.pc().next()),
        Err(ended) => ended,
    })
}

/// Calls the interpreter for the current instruction.
///
/// The instruction must not jump, and may use only the stack, the streams, and Decimal's cursor and memory cell. All other
/// locations stay cached.
pub fn interpret(machine: &mut AbstractMachine) -> Flow {
    use Field::{Cursor, InputNext, OutputNext, StackBase};
    let op = machine.at.op.unwrap_or(Op::Nop);
    // Only the interpreter can tell how many cells the input will fill, and with what.
    let pushes_input = matches!(op, Op::Read(_));
    if !pushes_input {
        triggers::check_watches(machine, None);
    }
    let is_tagged = machine.cells() == CellKind::Tagged;
    let is_cell = |location: Location| location.is_on(Axis::Data) || (is_tagged && location == Location::Global(0));
    locations::flush(machine, |location| is_cell(location) || matches!(location, Location::Field(_)));
    let depth = machine.position_value(Axis::Data);
    machine.write_field(Field::StackDepth, depth);
    machine.mark_executed();
    machine.state.min_steps -= INTERPRETER_CALL_STEPS;

    let pc = machine.pc();
    let index = machine.graph.int(pc.0.into());
    let results = Facts::range(0, Interpreted::TakenBack as i64);
    let result = machine.graph.call_with_context(Helper::Interpret, &[index], results);
    let went_on = machine.graph.compare_with(Comparison::NotEqual, result, Interpreted::Stopped as i64);
    let stopped = machine.frame_state_with(machine.state.positions);
    machine.guard_with(went_on, PendingExit::new(Cause::Stop, stopped, Vec::new()));
    if pushes_input && triggers::watches_on(machine.request.entry.triggers, Axis::Data).next().is_some() {
        let is_done = machine.graph.compare_with(Comparison::Equal, result, Interpreted::Done as i64);
        machine.guard_with(is_done, machine.exit_here(Cause::Steps));
    }
    if matches!(op, Op::Exit | Op::Halt | Op::End) {
        // This is never reached, but the block needs a terminator.
        return Err(machine.leave(Cause::Stop));
    }

    machine.state.forget(|location| matches!(location, Location::Field(StackBase | InputNext | OutputNext)));
    locations::field(machine, StackBase);
    match certain_depth_change(op, are_fatal(machine)) {
        Some(change) if change < 0 => machine.state.discard(Axis::Data, -change),
        Some(change) => machine.state.position_mut(Axis::Data).offset += change,
        None if let Some(pushes) = usual_pushes(op).filter(|_| machine.may_speculate(Cause::Depth)) => {
            speculate_pushes(machine, pushes)
        }
        None => {
            machine.state.forget(|location| is_cell(location) || location == Location::Field(Cursor));
            *machine.state.position_mut(Axis::Data) = Position::at(Axis::Data.load_position(&mut machine.graph));
        }
    }
    if let Op::InputCell(_) = op {
        let distance = machine.graph.int(1);
        locations::set(machine, Location::Field(Cursor), Operand { value: distance, repr: Repr::BelowTop });
    }
    Ok(())
}

/// Guards that the interpreter has pushed this many cells. A loop that reads input then keeps a known depth, and so keeps
/// its cells in registers.
fn speculate_pushes(machine: &mut AbstractMachine, pushes: i64) {
    let depth = Axis::Data.load_position(&mut machine.graph);
    let mut positions = machine.state.positions;
    positions[Axis::Data as usize] = Position::at(depth);
    let mut after_call = machine.frame_state_with(positions);
    after_call.pc = machine.pc().next();

    machine.state.position_mut(Axis::Data).offset += pushes;
    let expected = machine.position_value(Axis::Data);
    let holds = machine.graph.compare(Comparison::Equal, depth, expected);
    machine.guard_with(holds, PendingExit::new(Cause::Depth, after_call, vec![machine.deopt_site(Cause::Depth)]));
}

/// How `op` changes the depth, if it always does so by the same amount and leaves the other cells alone.
fn certain_depth_change(op: Op, faults_are_fatal: bool) -> Option<i64> {
    let is_sure_to_run = match op {
        Op::PrintText(_) | Op::PrintStack | Op::PrintCell { .. } | Op::EchoByte { .. } => true,
        Op::InputCell(_) | Op::Clock => true,
        Op::Read(_) | Op::Print { .. } => faults_are_fatal,
        _ => false,
    };
    let (least, most) = op.depth_change().into_inner();
    (is_sure_to_run && least == most).then_some(most.into())
}

/// How many cells an input instruction pushes when it succeeds.
fn usual_pushes(op: Op) -> Option<i64> {
    match op {
        Op::Read(Reader::Integer | Reader::CodePoint | Reader::Float) => Some(1),
        Op::Read(Reader::FloatLine) => Some(2),
        _ => None,
    }
}
