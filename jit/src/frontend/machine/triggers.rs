//! Guards against the debugger's breakpoints and watches.
//!
//! Native code never reports one. It leaves just before any instruction that may set one off, and the interpreter then
//! carries that out and decides. For a watch, the guard compares what the instruction is about to write with what the
//! place holds, and evaluates the condition on that.

use super::conditions::{self, Reading, all, any, cached};
use super::{AbstractMachine, Axis, Flow, Location, Operand, Repr, locations};
use crate::abi::Field;
use crate::deopt::Cause;
use crate::ssa::{Binary, Comparison, Facts, Value};
use esojit_interp::ir::Op;
use esojit_interp::triggers::{ArmedTriggers, Place, Watch};
use std::ops::Range;

/// What an instruction is about to do to the stack: it pops so many cells, and pushes these.
pub type Replacement<'r> = (i64, &'r [Operand]);

/// One way in which the current instruction may write to a place.
struct Write {
    happens: Value,
    /// This is `None` where the place has yet to be read. Even an unused load keeps a branch from becoming a select.
    old: Option<Reading>,
    new: Reading,
}

pub fn check_breakpoint(machine: &mut AbstractMachine) -> Flow {
    let triggers = machine.request.entry.triggers;
    if !triggers.has_breakpoint(machine.pc()) {
        return Ok(());
    }
    triggers.conditions_at(machine.pc()).try_for_each(|condition| {
        let stops = conditions::may_hold(machine, condition, &conditions::read);
        let goes_on = machine.graph.not(stops);
        machine.guard(goes_on, Cause::Steps)
    })
}

/// This comes just before the current instruction's first change. Without a `replacement`, it goes by what any
/// instruction of that kind may do to the stack.
pub fn check_watches(machine: &mut AbstractMachine, replacement: Option<Replacement>) {
    let Some(op) = machine.at.op else { return };
    for watch in machine.request.entry.triggers.watches() {
        for write in writes(machine, op, replacement, watch.place) {
            if machine.graph.constant(write.happens) != Some(0) {
                check_write(machine, op, replacement, watch, &write);
            }
        }
    }
}

/// A write stops the run if it reaches the place, meets the condition and changes the value. Few writes fail only the last
/// test, so the guard speculates that it can leave that out.
fn check_write(machine: &mut AbstractMachine, op: Op, replacement: Option<Replacement>, watch: &Watch, write: &Write) {
    let holds = may_hold_afterwards(machine, op, replacement, watch, write);
    let qualifies = all(machine, [write.happens, holds]);
    // Many instructions put the same value back in a cell of the stack, and they would deoptimise one after another.
    let is_often_rewritten = watch.is_conditional() && matches!(watch.place, Place::Stack(_) | Place::Down(_));
    let is_in_doubt = machine.graph.constant(qualifies).is_none();
    if is_in_doubt && !is_often_rewritten && machine.may_speculate(Cause::Alias) {
        return leave_if(machine, qualifies, Cause::Alias);
    }
    let old = write.old.unwrap_or_else(|| conditions::read(machine, watch.place));
    let changes = old.may_differ(machine, write.new);
    let stops = all(machine, [qualifies, changes]);
    leave_if(machine, stops, Cause::Steps);
}

fn may_hold_afterwards(
    machine: &mut AbstractMachine,
    op: Op,
    replacement: Option<Replacement>,
    watch: &Watch,
    write: &Write,
) -> Value {
    let read_afterwards = |machine: &mut AbstractMachine, place| {
        if place == watch.place {
            return write.new;
        }
        let reading = conditions::read(machine, place);
        let overwrites: Vec<Value> =
            writes(machine, op, replacement, place).iter().map(|write| write.happens).collect();
        Reading { is_unknown: any(machine, overwrites), ..reading }
    };
    conditions::may_hold(machine, &watch.condition, &read_afterwards)
}

/// Guards for code that stands for many instructions. Unless it `is_idle`, it writes the cells at these distances.
///
/// Such code would have to leave at each change for a watch with a condition, so the caller must rule those out.
pub fn check_unwatched(machine: &mut AbstractMachine, axis: Axis, distances: Range<i64>, is_idle: Value) {
    let unconditional = machine.request.entry.triggers.watches().iter().filter(|watch| !watch.is_conditional());
    for index in unconditional.filter_map(|watch| index_on(axis, watch.place)) {
        let is_written = lies_among(machine, axis, index, distances.clone());
        let is_busy = machine.graph.not(is_idle);
        let stops = all(machine, [is_written, is_busy]);
        leave_if(machine, stops, Cause::Steps);
    }
}

fn leave_if(machine: &mut AbstractMachine, stops: Value, cause: Cause) {
    if machine.graph.constant(stops) != Some(0) {
        let holds = machine.graph.not(stops);
        machine.guard_with(holds, machine.exit_here(cause));
    }
}

/// Whether the cell with this index is at one of the distances from the position.
fn lies_among(machine: &mut AbstractMachine, axis: Axis, index: i64, distances: Range<i64>) -> Value {
    let position = machine.state.position(axis);
    let highest_anchor = index - position.offset - distances.start;
    let graph = &mut machine.graph;
    match distances.end - distances.start {
        ..=0 => graph.int(0),
        1 => graph.compare_with(Comparison::Equal, position.anchor, highest_anchor),
        length => graph.within(position.anchor, Facts::range(highest_anchor - length + 1, highest_anchor)),
    }
}

fn writes(machine: &mut AbstractMachine, op: Op, replacement: Option<Replacement>, place: Place) -> Vec<Write> {
    let always = machine.graph.int(1);
    let (happens, new) = match (place, op) {
        (Place::Stack(index), _) => return stack_writes(machine, op, replacement, index),
        (Place::Down(_), _) => return vec![unknown_write(machine, always)],
        (Place::Output, _) if op.prints() => return vec![unknown_write(machine, always)],
        (Place::Global(watched), Op::StoreGlobal(index)) if watched == index => (always, operand(machine, 1)),
        (Place::Global(watched), Op::StoreIndexed) => (names(machine, 1, watched.into()), operand(machine, 2)),
        (Place::Global(0), Op::StashCell) => {
            let cell = cursor_distance(machine).map(|distance| operand(machine, distance));
            (always, cell.unwrap_or_else(|| Reading::unknown(machine)))
        }
        (Place::Variable(name), Op::StoreVariable) => (names(machine, 2, name), operand(machine, 1)),
        (Place::Tape(index), Op::StoreTape) => (lies_among(machine, Axis::Tape, index, 0..1), operand(machine, 1)),
        (Place::Queue(index), Op::Enqueue) => (lies_among(machine, Axis::Queue, index, 0..1), operand(machine, 1)),
        (Place::Queue(index), Op::Dequeue) => (always, conditions::read(machine, Place::Queue(index + 1))),
        _ => return Vec::new(),
    };
    let old = match (place, op) {
        (Place::Tape(_), _) => Some(conditions::read_location(machine, machine.state.cell(Axis::Tape, 0))),
        (_, Op::Enqueue) => Some(Reading::unset(machine)),
        // A search for the variable would cost more than an exit too many.
        (Place::Variable(name), _) if machine.request.entry.variables.get(name).is_none() => {
            Some(Reading::unknown(machine))
        }
        _ => None,
    };
    vec![Write { happens, old, new }]
}

fn unknown_write(machine: &mut AbstractMachine, happens: Value) -> Write {
    let unknown = Reading::unknown(machine);
    Write { happens, old: Some(unknown), new: unknown }
}

/// The cell this far down the stack, counting the top as 1.
fn operand(machine: &mut AbstractMachine, distance: i64) -> Reading {
    cached(machine, Axis::Data, -distance).unwrap_or_else(|| Reading::unknown(machine))
}

/// Whether the operand this far down may be the name of a variable or a global.
fn names(machine: &mut AbstractMachine, distance: i64, name: i64) -> Value {
    let Reading { operand, is_unknown, .. } = operand(machine, distance);
    let number = if operand.repr == Repr::Float { machine.graph.float_to_int(operand.value) } else { operand.value };
    let is_equal = machine.graph.compare_with(Comparison::Equal, number, name);
    any(machine, [is_equal, is_unknown])
}

fn stack_writes(machine: &mut AbstractMachine, op: Op, replacement: Option<Replacement>, index: i64) -> Vec<Write> {
    let pops = op.pops() as i64;
    let most_growth = i64::from(*op.depth_change().end());
    let distances = match (op, replacement) {
        (_, Some(replacement)) => return replaced_cells(machine, replacement, index),
        // Its push has a replacement.
        (Op::RepeatNext(_), _) => 0..0,
        (Op::RotateToBottom, _) => -Place::MAX_INDEX..0,
        (Op::RemoveCell | Op::StashCell | Op::Cell(_), _) => match cursor_distance(machine) {
            Some(1) if !matches!(op, Op::Cell(_)) => return replaced_cells(machine, (1, &[]), index),
            _ => return vec![shift_from_cursor(machine, op, index)],
        },
        _ if most_growth == -pops => return replaced_cells(machine, (pops, &[]), index),
        _ => -pops..most_growth,
    };
    let happens = lies_among(machine, Axis::Data, index, distances);
    vec![unknown_write(machine, happens)]
}

fn replaced_cells(machine: &mut AbstractMachine, (pops, pushed): Replacement, index: i64) -> Vec<Write> {
    let write = |distance: i64| Write {
        happens: lies_among(machine, Axis::Data, index, distance..distance + 1),
        old: Some(if distance < 0 { operand(machine, -distance) } else { Reading::unset(machine) }),
        new: match pushed.get((distance + pops) as usize) {
            Some(&operand) => Reading::of(machine, operand),
            None => Reading::unset(machine),
        },
    };
    (-pops..(pushed.len() as i64 - pops).max(0)).map(write).collect()
}

/// How far down the stack Decimal's cursor points, if that is known.
fn cursor_distance(machine: &AbstractMachine) -> Option<i64> {
    let cursor = machine.state.slot(Location::Field(Field::Cursor))?.operand;
    let number = machine.graph.constant(cursor.value)?;
    if cursor.repr == Repr::BelowTop {
        return Some(number);
    }
    let position = machine.state.position(Axis::Data);
    Some(machine.graph.constant(position.anchor)? + position.offset - number).filter(|&distance| distance > 0)
}

/// Removing a cell moves all those above it. Arithmetic also removes the cell below the cursor.
fn shift_from_cursor(machine: &mut AbstractMachine, op: Op, index: i64) -> Write {
    let cursor = locations::field(machine, Field::Cursor);
    let lowest = machine.graph.binary_with(Binary::Sub, cursor, matches!(op, Op::Cell(_)).into());
    let is_above = machine.graph.compare_with(Comparison::LessOrEqual, lowest, index);
    let is_on_stack = lies_among(machine, Axis::Data, index, -Place::MAX_INDEX..0);
    let happens = all(machine, [is_above, is_on_stack]);
    unknown_write(machine, happens)
}

/// The watches on the cells of the stack, or else of the tape.
pub fn watches_on(armed: &ArmedTriggers, axis: Axis) -> impl Iterator<Item = &Watch> {
    armed.watches().iter().filter(move |watch| index_on(axis, watch.place).is_some())
}

fn index_on(axis: Axis, place: Place) -> Option<i64> {
    match (axis, place) {
        (Axis::Data, Place::Stack(index)) | (Axis::Tape, Place::Tape(index)) => Some(index),
        _ => None,
    }
}
