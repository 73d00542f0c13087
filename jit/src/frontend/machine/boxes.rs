//! Puts arguments and results into [boxes](crate::abi::boxing), and takes them out.
//!
//! Both sides of a call go by the feedback of the same *site*: a function's start for its arguments, and its return for its
//! results. They then agree on which are whole, unless that has changed between their compilations.

use super::{AbstractMachine, Axis, Flow, Operand, Repr, Slot, bounds, locations, speculation};
use crate::abi::boxing::{FLOAT_OFFSET, MAX_INTEGER};
use crate::deopt::Cause;
use crate::ssa::{Binary, Facts, Node, Value};
use esojit_interp::ir::Pc;

const BOXED_INTEGERS: Facts = Facts::range(-MAX_INTEGER, MAX_INTEGER);

/// Returns a box for each of the top `count` cells, the top one first. The cells stay on the stack.
pub fn pack_top(machine: &mut AbstractMachine, count: usize, site: Pc) -> Flow<Vec<Value>> {
    bounds::check(machine, Axis::Data, -(count as i64));
    let pack_cell = |index: usize| {
        let operand = locations::get(machine, machine.state.cell(Axis::Data, -1 - index as i64))?;
        pack(machine, operand, expected_range(machine, site, index))
    };
    (0..count).map(pack_cell).collect()
}

fn pack(machine: &mut AbstractMachine, operand: Operand, expected: Option<Facts>) -> Flow<Value> {
    let integer = operand.as_integer(&mut machine.graph);
    let is_fraction = integer.is_none() && machine.graph.float_constant(operand.value).is_some();
    match (integer, expected) {
        (Some(integer), _) if machine.graph.facts(integer).implies(BOXED_INTEGERS) => Ok(integer),
        (_, Some(range)) if !is_fraction => speculation::narrow(machine, operand, range),
        _ => {
            let float = speculation::generalise(machine, operand).value;
            let bits = machine.graph.float_bits(float);
            Ok(machine.graph.binary_with(Binary::Add, bits, FLOAT_OFFSET))
        }
    }
}

/// Makes the `boxes` the top cells of the stack, the first of them on top. They must be [unpacked](unpack_top) before any
/// instruction sees them.
pub fn receive(machine: &mut AbstractMachine, boxes: &[Value]) {
    for (&value, depth) in boxes.iter().zip(1..) {
        locations::set(machine, machine.state.cell(Axis::Data, -depth), Operand { value, repr: Repr::Boxed });
    }
}

pub fn unpack_top(machine: &mut AbstractMachine, count: usize, site: Pc) -> Flow {
    for index in 0..count {
        let cell = machine.state.cell(Axis::Data, -1 - index as i64);
        let slot = *machine.state.slot(cell).expect("the box has been received");
        let operand = match expected_range(machine, site, index) {
            Some(range) => Operand::whole(machine.guard_range(slot.operand.value, range, Cause::Range)?),
            None => Operand::float(unpack_any(machine, slot.operand.value)),
        };
        machine.state.insert(Slot { operand, ..slot });
    }
    Ok(())
}

fn unpack_any(machine: &mut AbstractMachine, boxed: Value) -> Value {
    let graph = &mut machine.graph;
    let is_integer = graph.within(boxed, BOXED_INTEGERS);
    let converted = graph.int_to_float(boxed);
    let integer_bits = graph.float_bits(converted);
    let float_bits = graph.binary_with(Binary::Sub, boxed, FLOAT_OFFSET);
    let bits = graph.select(is_integer, integer_bits, float_bits);
    graph.compute(Node::FloatFromBits(bits))
}

/// The range in which to expect the cell with this index from the top, if it is expected to be a boxed integer.
fn expected_range(machine: &AbstractMachine, site: Pc, index: usize) -> Option<Facts> {
    let deopts = |cause| machine.deopt_count(cause).max(machine.request.deopt_count(site, cause));
    let feedback = machine.request.profile.passed(site)[index];
    speculation::expected_range_after(machine, feedback, deopts)?.meet(BOXED_INTEGERS)
}
