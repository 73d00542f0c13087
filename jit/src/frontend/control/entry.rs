//! A region's entries, and the guards there for speculation that holds throughout the region or seeds its abstract state.

use super::plan::Plan;
use crate::abi::Field;
use crate::deopt::Cause;
use crate::frontend::machine::{
    AbstractMachine, Axis, Edge, Flow, Location, Operand, Position, Repr, links, locations, native_calls, speculation,
};
use crate::ssa::{Comparison, Facts, Terminator, Type};
use esojit_interp::ir::{CellKind, Pc};

/// Returns a path for each of the region's entries.
pub fn paths(machine: &mut AbstractMachine) -> Vec<Edge> {
    links::load_bases(machine);
    links::count_entry(machine);
    let entries = machine.request.entries;
    if let &[only] = entries {
        return vec![path_at(machine, only)];
    }
    let index = links::take_entry_index(machine);
    let edges = machine.switch(index, (0..entries.len() as u32).collect());
    let at_entry = |(edge, &pc): (Edge, &Pc)| {
        machine.resume(edge);
        path_at(machine, pc)
    };
    edges.into_iter().zip(entries).map(at_entry).collect()
}

fn path_at(machine: &mut AbstractMachine, pc: Pc) -> Edge {
    machine.move_to_site(pc);
    if pc != machine.request.entry.pc {
        // A new anchor keeps the front end from taking hints from the stack as it is at the main entry.
        let block = machine.graph.new_block(None);
        let depth = machine.graph.add_param(block, Type::Int, Axis::Data.bounds());
        machine.graph.terminate(Terminator::Jump(block, vec![machine.entry_anchors[Axis::Data as usize]]));
        machine.graph.switch_to(block);
        *machine.state.position_mut(Axis::Data) = Position::at(depth);
    }
    native_calls::receive_arguments(machine);
    machine.suspend()
}

pub fn speculate(machine: &mut AbstractMachine, plan: &Plan) -> Flow {
    let is_main_entry = machine.pc() == machine.request.entry.pc;
    native_calls::begin_function(machine)?;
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
