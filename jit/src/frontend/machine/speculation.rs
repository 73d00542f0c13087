//! Moves operands between the general representation that memory holds and the special ones that are cheaper to work on.
//!
//! Going to a special representation is speculation. It rests on the profile, and on what the real machine holds at the
//! region's entry.

use super::{AbstractMachine, Axis, CHAR, Flow, INT, Location, Operand, Repr, Slot};
use crate::config::Pass;
use crate::deopt::Cause;
use crate::profile::Feedback;
use crate::ssa::{Binary, Comparison, Facts, FloatBinary, Value};
use esojit_interp::arith::{Cell, as_whole};
use esojit_interp::ir::CellKind;

/// A word of the program's kind, in its most special representation.
pub fn literal(machine: &mut AbstractMachine, word: u64) -> Operand {
    match machine.cells() {
        CellKind::Float => match as_whole(f64::from_bits(word)) {
            Some(whole) => Operand::whole(machine.graph.int(whole)),
            None => Operand::float(machine.graph.float(f64::from_bits(word))),
        },
        CellKind::Tagged => Operand::tagged(Cell(word).tag(), machine.graph.int(Cell(word).number().into())),
        CellKind::Int | CellKind::Nan => Operand::word(machine.graph.int(word as i64)),
    }
}

/// Converts an operand to the representation that memory holds.
pub fn generalise(machine: &mut AbstractMachine, operand: Operand) -> Operand {
    match operand.repr {
        Repr::Word | Repr::Float => operand,
        Repr::Whole => Operand::float(machine.graph.int_to_float(operand.value)),
        Repr::Boxed => unreachable!("a box is unpacked at once"),
        Repr::Tagged(tag) => {
            let tag = machine.graph.int(tag.into());
            Operand::packed(&mut machine.graph, tag, operand.value)
        }
        Repr::BelowTop => Operand::word(index_below_top(machine, operand.value)),
    }
}

fn index_below_top(machine: &mut AbstractMachine, distance: Value) -> Value {
    let depth = machine.position_value(Axis::Data);
    let graph = &mut machine.graph;
    let zero = graph.int(0);
    let index = graph.binary(Binary::Sub, depth, distance);
    let is_negative = graph.compare(Comparison::Less, index, zero);
    let index = graph.select(is_negative, zero, index);
    graph.refine(index, Axis::Data.bounds())
}

/// Speculates on a word that has just been loaded from a location.
pub fn specialise_loaded(machine: &mut AbstractMachine, location: Location, loaded: Operand) -> Flow<Operand> {
    let Some(word) = word_if_set_once(machine, location) else { return specialise(machine, location, loaded) };
    let bits = if loaded.repr == Repr::Float { machine.graph.float_bits(loaded.value) } else { loaded.value };
    let expected = machine.graph.int(word as i64);
    machine.guard_equal(bits, expected, Cause::Constant)?;
    Ok(literal(machine, word))
}

/// What a variable or a global holds, if both the text and the profile suggest that it never changes.
fn word_if_set_once(machine: &mut AbstractMachine, location: Location) -> Option<u64> {
    let request = machine.request;
    let (name, word) = match location {
        Location::Variable(name) => (name, request.entry.variables.get(name)?),
        Location::Global(index) if machine.cells() == CellKind::Float => {
            (index.into(), request.entry.globals[usize::from(index)])
        }
        _ => return None,
    };
    // One failure is allowed for. It has shown the profile which variable does change, and that may be another.
    let may_speculate = machine.is_enabled(Pass::ConstantVariables) && machine.deopt_count(Cause::Constant) < 2;
    if !may_speculate || !request.analysis.set_once.contains(&name) {
        return None;
    }
    machine.usage.set_once_queries += 1;
    request.profile.is_set_once(name).then_some(word)
}

/// Speculates that a location holds the same kind of value as it does at the region's entry.
pub fn specialise(machine: &mut AbstractMachine, location: Location, operand: Operand) -> Flow<Operand> {
    let entry = machine.request.entry;
    let anchor = machine.state.position(Axis::Data).anchor;
    let is_entry_anchor = machine.graph.same(anchor, machine.entry_anchors[Axis::Data as usize])
        || machine.graph.constant(anchor) == Some(entry.stack.len() as i64);
    let word_at_entry = match location {
        Location::Global(index) => Some(entry.globals[usize::from(index)]),
        Location::Cell(Axis::Data, offset) if is_entry_anchor => {
            entry.stack.get(entry.stack.len().wrapping_add_signed(offset as isize)).copied()
        }
        _ => None,
    };
    match (machine.cells(), operand.repr, word_at_entry) {
        (CellKind::Float, Repr::Float, Some(word)) => {
            let feedback = feedback_at(machine, location).union(Feedback::float(f64::from_bits(word)));
            let Some(range) = expected_range(machine, feedback) else { return Ok(operand) };
            narrow(machine, operand, range).map(Operand::whole)
        }
        (CellKind::Tagged, Repr::Word, Some(word)) => match Cell(word).tag() {
            tag @ (INT | CHAR) if machine.may_speculate(Cause::Type) => untag(machine, operand, tag),
            _ => Ok(operand),
        },
        _ => Ok(operand),
    }
}

/// Narrows a global that is cached as a float, if it has only ever been whole. Where paths meet, a float on one of them would
/// otherwise make floats of the others, and of all that is computed from them.
pub fn narrow_global(machine: &mut AbstractMachine, location: Location) -> Flow {
    let Some(slot) = machine.state.slot(location).copied() else { return Ok(()) };
    if matches!(location, Location::Global(_)) && may_narrow(machine, location, slot.operand) {
        let operand = specialise(machine, location, slot.operand)?;
        machine.state.insert(Slot { operand, ..slot });
    }
    Ok(())
}

/// The range in which to expect floats with this feedback, if they are expected to be whole.
pub fn expected_range(machine: &AbstractMachine, feedback: Feedback) -> Option<Facts> {
    expected_range_after(machine, feedback, |cause| machine.deopt_count(cause))
}

/// Does the same as [`expected_range`], with other deoptimisation counts than the current instruction's.
pub fn expected_range_after(
    machine: &AbstractMachine,
    feedback: Feedback,
    deopts: impl Fn(Cause) -> u8,
) -> Option<Facts> {
    let may_narrow = deopts(Cause::Type) == 0 && machine.is_enabled(Pass::IntegerNarrowing);
    feedback.whole_range(deopts(Cause::Range)).filter(|_| may_narrow)
}

fn feedback_at(machine: &AbstractMachine, location: Location) -> Feedback {
    match location {
        Location::Global(index) => machine.request.profile.global_feedback(index),
        _ => Feedback::default(),
    }
}

/// Whether the float in a location may be expected to be whole.
pub fn may_narrow(machine: &AbstractMachine, location: Location, operand: Operand) -> bool {
    let is_fractional =
        machine.graph.float_constant(operand.value).is_some_and(|constant| as_whole(constant).is_none());
    !is_fractional && expected_range(machine, feedback_at(machine, location)).is_some()
}

/// Speculates that the operand is a whole number in `range`.
pub fn narrow(machine: &mut AbstractMachine, operand: Operand, range: Facts) -> Flow<Value> {
    let integer = match operand.as_integer(&mut machine.graph) {
        Some(integer) => integer,
        None if range.implies(Facts::I32) && machine.may_speculate(Cause::Range) => {
            narrow_to_i32(machine, operand.value)?
        }
        None => {
            let integer = machine.graph.float_to_int(operand.value);
            let bits = machine.graph.float_bits(operand.value);
            guard_round_trip(machine, integer, bits, Cause::Type)?;
            integer
        }
    };
    machine.guard_range(integer, range, Cause::Range)
}

/// This avoids Cranelift's own conversion, which has a branch for NaN.
fn narrow_to_i32(machine: &mut AbstractMachine, float: Value) -> Flow<Value> {
    let graph = &mut machine.graph;
    // Floats of this magnitude are 1 apart, so the low bits of the sum are the integer.
    let rounder = graph.float((3u64 << 51) as f64);
    let sum = graph.float_binary(FloatBinary::Add, float, rounder);
    let sum_bits = graph.float_bits(sum);
    let integer = graph.wrap32(sum_bits);
    let bits = graph.float_bits(float);
    // A large number fails here just as a fraction does. The milder cause lets the next compilation tell them apart.
    guard_round_trip(machine, integer, bits, Cause::Range)?;
    Ok(integer)
}

/// Guards that `integer` converts back to the float with these bits.
pub fn guard_round_trip(machine: &mut AbstractMachine, integer: Value, bits: Value, cause: Cause) -> Flow {
    let converted = machine.graph.int_to_float(integer);
    let converted_bits = machine.graph.float_bits(converted);
    machine.guard_equal(bits, converted_bits, cause)
}

/// Speculates that the cell has this tag.
pub fn untag(machine: &mut AbstractMachine, cell: Operand, tag: u32) -> Flow<Operand> {
    let found = cell.tag(&mut machine.graph);
    let expected = machine.graph.int(tag.into());
    machine.guard_equal(found, expected, Cause::Type)?;
    let number = cell.number(&mut machine.graph);
    let number = if tag == CHAR { machine.graph.refine(number, Facts::BYTE) } else { number };
    Ok(Operand::tagged(tag, number))
}

/// Whether to speculate that every cell of the tape is a byte.
///
/// A translation from a tape language wraps every cell to 256. If that is known of each load, a cell that is only moved
/// needs no mask. Such code leaves any wider store to the interpreter, which notes the bits. From then on the guard at
/// the region's entry fails, and no more such code is made.
pub fn has_byte_tape(machine: &AbstractMachine) -> bool {
    machine.is_enabled(Pass::ByteTape)
        && !machine.request.is_generic()
        && machine.request.analysis.wraps_tape_cells
        && Facts::BYTE.allows(machine.request.entry.tape_bits as i64)
}

/// Whether the code looks like a translation from a tape language. Such programs are long, nearly all hot and full of
/// data-dependent tests, so several heuristics that suit hand-written code cost them more than they gain.
pub fn is_machine_written(machine: &AbstractMachine) -> bool {
    has_byte_tape(machine)
}

/// Guards that a cell of the tape can take `value`.
pub fn fit_to_tape(machine: &mut AbstractMachine, value: Value) -> Flow<Value> {
    if has_byte_tape(machine) { machine.guard_range(value, Facts::BYTE, Cause::Range) } else { Ok(value) }
}
