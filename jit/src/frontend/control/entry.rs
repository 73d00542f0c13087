//! A region's entries, and the guards there for speculation that holds throughout the region or seeds its abstract state.

use super::plan::Plan;
use crate::abi::Field;
use crate::deopt::Cause;
use crate::frontend::Request;
use crate::frontend::machine::{
    AbstractMachine, Axis, Edge, Flow, Location, Operand, Position, Repr, links, locations, speculation,
};
use crate::ssa::{Comparison, Facts};
use esojit_interp::ir::{CellKind, Pc};

/// Returns a path for each of the region's entries, the main one first.
pub fn paths(machine: &mut AbstractMachine) -> Vec<Edge> {
    links::load_bases(machine);
    links::count_entry(machine);
    let Request { entry, other_entries, .. } = machine.request;
    if other_entries.is_empty() {
        return vec![machine.suspend()];
    }
    let index = machine.read_field(Field::EntryIndex);
    let edges = machine.switch(index, (0..=other_entries.len() as u32).collect());
    let at_entry = |(edge, &pc): (Edge, &Pc)| {
        machine.resume(edge);
        machine.move_to_site(pc);
        if pc != entry.pc {
            // A new anchor keeps the front end from taking hints from the stack as it is at the main entry.
            *machine.state.position_mut(Axis::Data) = Position::at(Axis::Data.load_position(&mut machine.graph));
        }
        machine.suspend()
    };
    edges.into_iter().zip([entry.pc].iter().chain(other_entries)).map(at_entry).collect()
}

pub fn speculate(machine: &mut AbstractMachine, plan: &Plan) -> Flow {
    let is_main_entry = machine.pc() == machine.request.entry.pc;
    if plan.has_constant_depth && is_main_entry {
        on_depth(machine)?;
    }
    if plan.has_short_tape {
        on_short_tape(machine)?;
    }
    if speculation::has_byte_tape(machine) {
        let bits = machine.read_field(Field::TapeBits);
        machine.guard_range(bits, Facts::BYTE, Cause::Constant)?;
    }
    if machine.cells() == CellKind::Tagged && is_main_entry && machine.may_speculate(Cause::Cursor) {
        on_cursor(machine)?;
    }
    Ok(())
}

/// With a constant depth, the instructions that count from the bottom of the stack only rename values.
fn on_depth(machine: &mut AbstractMachine) -> Flow {
    let depth = machine.graph.int(machine.request.entry.stack.len() as i64);
    machine.guard_equal(machine.entry_anchors[Axis::Data as usize], depth, Cause::Depth)?;
    *machine.state.position_mut(Axis::Data) = Position::at(depth);
    Ok(())
}

/// The tape cannot grow while the region runs, so it stays short.
fn on_short_tape(machine: &mut AbstractMachine) -> Flow {
    let limit = machine.read_field(Field::TapeLimit);
    let is_short = machine.graph.compare_with(Comparison::Below, limit, machine.request.tuning.short_tape as i64);
    machine.guard(is_short, Cause::Growth)
}

/// Speculates that Decimal's cursor and its open conditional are as they are now.
fn on_cursor(machine: &mut AbstractMachine) -> Flow {
    let entry = machine.request.entry;
    let index = entry.cursor as i64;
    let cursor = match entry.stack.len() as i64 - index {
        distance @ 0.. if distance <= machine.request.tuning.renamed_cells && (distance > 0 || index == 0) => {
            Operand { value: machine.graph.int(distance.max(1)), repr: Repr::BelowTop }
        }
        _ => Operand::word(machine.graph.int(index)),
    };
    let is_open = Operand::word(machine.graph.int(entry.is_conditional_open.into()));
    for (field, operand) in [(Field::Cursor, cursor), (Field::ConditionalOpen, is_open)] {
        let found = machine.read_field(field);
        let expected = speculation::generalise(machine, operand).value;
        machine.guard_equal(found, expected, Cause::Cursor)?;
        locations::cache(machine, Location::Field(field), operand, false);
    }
    Ok(())
}
