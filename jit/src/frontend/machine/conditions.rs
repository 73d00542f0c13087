//! Evaluates the debugger's conditions on the abstract machine, with no branch and no change to its state.
//!
//! A result may be true where the condition is not. That costs a side exit, after which the interpreter decides.

use super::{AbstractMachine, Axis, CHAR, INT, Location, Operand, Repr, locations, speculation, views};
use crate::abi::{Field, ViewBounds};
use crate::ssa::{Access, Binary, Buffer, Comparison, Facts, FloatComparison, Helper, Value};
use esojit_interp::arith::Cell;
use esojit_interp::ir::CellKind;
use esojit_interp::triggers::{Condition, Place, Relation, Term};

/// What a place holds.
#[derive(Clone, Copy)]
pub struct Reading {
    pub operand: Operand,
    pub is_set: Value,
    /// Where this is true, the other two mean nothing.
    pub is_unknown: Value,
}

impl Reading {
    pub fn of(machine: &mut AbstractMachine, operand: Operand) -> Self {
        Self { operand, is_set: machine.graph.int(1), is_unknown: machine.graph.int(0) }
    }

    pub fn unset(machine: &mut AbstractMachine) -> Self {
        let zero = speculation::literal(machine, 0);
        Self { is_set: machine.graph.int(0), ..Self::of(machine, zero) }
    }

    pub fn unknown(machine: &mut AbstractMachine) -> Self {
        Self { is_unknown: machine.graph.int(1), ..Self::unset(machine) }
    }

    pub fn may_differ(self, machine: &mut AbstractMachine, other: Self) -> Value {
        let are_alike = self.operand.repr == other.operand.repr && self.operand.repr != Repr::Float;
        let [a, b] =
            [self, other].map(|Self { operand, .. }| if are_alike { operand.value } else { bits(machine, operand) });
        let graph = &mut machine.graph;
        let bits_differ = graph.compare(Comparison::NotEqual, a, b);
        let values_differ = graph.binary(Binary::And, self.is_set, bits_differ);
        let one_is_unset = graph.binary(Binary::Xor, self.is_set, other.is_set);
        any(machine, [values_differ, one_is_unset, self.is_unknown, other.is_unknown])
    }
}

/// This and the next take values that are 0 or 1.
pub fn any(machine: &mut AbstractMachine, flags: impl IntoIterator<Item = Value>) -> Value {
    let none = machine.graph.int(0);
    let either = |so_far, flag| match [so_far, flag].map(|flag| machine.graph.constant(flag)) {
        [Some(1), _] | [_, Some(0)] => so_far,
        [Some(0), _] | [_, Some(1)] => flag,
        _ => machine.graph.binary(Binary::Or, so_far, flag),
    };
    flags.into_iter().fold(none, either)
}

pub fn all(machine: &mut AbstractMachine, flags: impl IntoIterator<Item = Value>) -> Value {
    let one = machine.graph.int(1);
    flags.into_iter().fold(one, |so_far, flag| machine.graph.binary(Binary::And, so_far, flag))
}

fn bits(machine: &mut AbstractMachine, operand: Operand) -> Value {
    let general = speculation::generalise(machine, operand);
    if general.repr == Repr::Float { machine.graph.float_bits(general.value) } else { general.value }
}

pub type Reader<'r> = dyn Fn(&mut AbstractMachine, Place) -> Reading + 'r;

pub fn may_hold(machine: &mut AbstractMachine, condition: &Condition, read: &Reader) -> Value {
    let mut each = |parts: &[Condition]| parts.iter().map(|part| may_hold(machine, part, read)).collect::<Vec<_>>();
    match *condition {
        Condition::All(ref parts) => {
            let parts = each(parts);
            all(machine, parts)
        }
        Condition::Any(ref parts) => {
            let parts = each(parts);
            any(machine, parts)
        }
        Condition::FewerCallsThan(limit) => {
            let calls = machine.position_value(Axis::Calls);
            machine.graph.compare_with(Comparison::Less, calls, limit as i64)
        }
        Condition::Compare(a, relation, b) => {
            let [a, b] = [a, b].map(|term| number(machine, term, read));
            let is_related = compare(machine, a.operand, relation, b.operand);
            let holds = all(machine, [is_related, a.is_set, b.is_set]);
            any(machine, [holds, a.is_unknown, b.is_unknown])
        }
    }
}

/// The result is a float where cells are floats, and otherwise a plain integer. It is unset if there is no number.
fn number(machine: &mut AbstractMachine, term: Term, read: &Reader) -> Reading {
    let reading = match term {
        Term::Place(place) => read(machine, place),
        Term::Number(number) => {
            let is_float = machine.cells() == CellKind::Float;
            let operand = if is_float {
                speculation::literal(machine, number)
            } else {
                Operand::word(machine.graph.int(number as i64))
            };
            return Reading::of(machine, operand);
        }
    };
    match machine.cells() {
        CellKind::Int | CellKind::Float => reading,
        CellKind::Nan => {
            let payload = machine.graph.binary_with(Binary::And, reading.operand.value, Term::NAN_PAYLOAD as i64);
            Reading { operand: Operand::word(payload), ..reading }
        }
        CellKind::Tagged => {
            let graph = &mut machine.graph;
            let tag = reading.operand.tag(graph);
            let cell_type = graph.binary_with(Binary::And, tag, Cell::TYPE_MASK.into());
            let is_numeric = graph.within(cell_type, Facts::range(INT.into(), CHAR.into()));
            let is_set = graph.binary(Binary::And, reading.is_set, is_numeric);
            Reading { operand: Operand::word(reading.operand.number(graph)), is_set, ..reading }
        }
    }
}

fn compare(machine: &mut AbstractMachine, a: Operand, relation: Relation, b: Operand) -> Value {
    let (on_integers, on_floats) = match relation {
        Relation::Equal | Relation::NotEqual => (Comparison::Equal, FloatComparison::Equal),
        Relation::Less => (Comparison::Less, FloatComparison::Less),
        Relation::LessOrEqual => (Comparison::LessOrEqual, FloatComparison::LessOrEqual),
    };
    let result = if a.repr == Repr::Float || b.repr == Repr::Float {
        let [a, b] = [a, b].map(|operand| speculation::generalise(machine, operand).value);
        machine.graph.float_compare(on_floats, a, b)
    } else {
        machine.graph.compare(on_integers, a.value, b.value)
    };
    if relation == Relation::NotEqual { machine.graph.not(result) } else { result }
}

/// What a place holds now.
pub fn read(machine: &mut AbstractMachine, place: Place) -> Reading {
    match place {
        Place::Stack(index) => {
            let index = machine.graph.int(index);
            read_stack(machine, index)
        }
        Place::Down(distance) => cached(machine, Axis::Data, -distance).unwrap_or_else(|| {
            let depth = machine.position_value(Axis::Data);
            let index = machine.graph.binary_with(Binary::Sub, depth, distance);
            read_stack(machine, index)
        }),
        Place::Global(index) => read_location(machine, Location::Global(index)),
        Place::Variable(name) if machine.request.entry.variables.get(name).is_some() => {
            read_location(machine, Location::Variable(name))
        }
        Place::Variable(name) => search_for_variable(machine, name),
        Place::Queue(index) => read_queue(machine, index),
        Place::Tape(index) => read_tape(machine, index),
        Place::Output => Reading::unknown(machine),
    }
}

/// The cell at `distance` from the position, if it is cached.
pub fn cached(machine: &mut AbstractMachine, axis: Axis, distance: i64) -> Option<Reading> {
    let operand = machine.state.slot(machine.state.cell(axis, distance))?.operand;
    Some(Reading::of(machine, operand))
}

pub fn read_location(machine: &mut AbstractMachine, location: Location) -> Reading {
    let operand = locations::peek(machine, location);
    Reading::of(machine, operand)
}

fn read_stack(machine: &mut AbstractMachine, index: Value) -> Reading {
    let depth = machine.position_value(Axis::Data);
    let is_set = machine.graph.compare(Comparison::Below, index, depth);
    let operand = cell_at(machine, Axis::Data, index, is_set);
    Reading { is_set, ..Reading::of(machine, operand) }
}

fn read_tape(machine: &mut AbstractMachine, index: i64) -> Reading {
    let [index, zero] = [index, 0].map(|number| machine.graph.int(number));
    let last = machine.read_field(Field::TapeLimit);
    let exists = machine.graph.compare(Comparison::LessOrEqual, index, last);
    let cell = cell_at(machine, Axis::Tape, index, exists);
    let word = machine.graph.select(exists, cell.value, zero);
    Reading::of(machine, Operand::word(word))
}

/// The cell with an index, whether it is cached or in memory. Unless it `exists`, the first one is loaded in its place.
fn cell_at(machine: &mut AbstractMachine, axis: Axis, index: Value, exists: Value) -> Operand {
    let anchor = machine.state.position(axis).anchor;
    let mut newer_than_memory = Vec::new();
    for slot in machine.state.slots_between([i64::MIN, i64::MAX].map(|offset| Location::Cell(axis, offset))).to_vec() {
        let Location::Cell(_, offset) = slot.location else { continue };
        let slot_index = machine.graph.binary_with(Binary::Add, anchor, offset);
        let is_wanted = machine.graph.compare(Comparison::Equal, slot_index, index);
        match machine.graph.constant(is_wanted) {
            Some(1) => return slot.operand,
            None if slot.dirty => newer_than_memory.push((is_wanted, slot.operand)),
            _ => {}
        }
    }
    let zero = machine.graph.int(0);
    let readable = machine.graph.select(exists, index, zero);
    let base = locations::field(machine, axis.base_field());
    let (address, offset) = machine.graph.element(base, readable);
    let buffer = Location::Cell(axis, 0).buffer();
    // The word may be stale, so nothing is known of it.
    let mut cell = match machine.cells() {
        CellKind::Float => Operand::float(machine.graph.load(Access::Float(buffer), address, offset, Facts::ANY)),
        _ => Operand::word(machine.graph.load(Access::Word(buffer), address, offset, Facts::ANY)),
    };
    for (is_wanted, newer) in newer_than_memory {
        let newer = speculation::generalise(machine, newer);
        cell.value = machine.graph.select(is_wanted, newer.value, cell.value);
    }
    cell
}

fn read_queue(machine: &mut AbstractMachine, index: i64) -> Reading {
    let index = machine.graph.int(index);
    let (address, offset) = locations::queue_slot(machine, index);
    let operand = locations::load_cell(machine, Buffer::Queue, address, offset);
    let length = machine.position_value(Axis::Queue);
    Reading { is_set: machine.graph.compare(Comparison::Less, index, length), ..Reading::of(machine, operand) }
}

/// A variable that is not set yet has no address, and this region never caches it.
fn search_for_variable(machine: &mut AbstractMachine, name: i64) -> Reading {
    let bounds = ViewBounds::Following { pc: machine.pc(), cached_names: Vec::new(), is_initialised: false };
    let view = views::add(machine, name, bounds).word;
    let args = [name, view.into()].map(|number| machine.graph.int(number));
    let is_set = machine.graph.call_with_context(Helper::LoadVariable, &args, Facts::BOOL);
    let value = machine.read_field(Field::Result);
    Reading { is_set, ..Reading::of(machine, Operand::word(value)) }
}
