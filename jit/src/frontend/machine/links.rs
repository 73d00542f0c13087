//! Passes control to another region without the runtime, by a jump. The whole state is written back first, but for the
//! positions that are passed in registers.

use super::{AbstractMachine, Axis, Ended, Flow, Position, counting, locations};
use crate::abi::{EntryPoint, Field, Outcome, word_offset};
use crate::deopt::Cause;
use crate::ssa::{Access, Binary, Block, Comparison, Facts, Terminator, Type, Value};
use esojit_interp::ir::Pc;
use std::mem::offset_of;

/// Writing the state back and loading it again takes about as long as this many steps.
const STEPS_PER_LINK: i64 = 3;

/// Leaves the region for the instruction that the path has reached.
pub fn jump(machine: &mut AbstractMachine) -> Ended {
    // Only a call or the runtime gives a function its arguments.
    if machine.request.linking.is_none() || machine.request.entry.program.starts_function(machine.pc()) {
        return machine.leave(Cause::Link);
    }
    may_link(machine).err().unwrap_or_else(|| {
        let pc = machine.pc();
        machine.metadata.link_targets.push(pc);
        let target = machine.graph.int(pc.0.into());
        jump_to(machine, target)
    })
}

/// A link's target returns to the region's own caller. So this leaves for the runtime if a call that the region has made is
/// under way.
pub fn may_link(machine: &mut AbstractMachine) -> Flow {
    let may_link = machine.compare_calls_with_entry(Comparison::Equal);
    machine.guard(may_link, Cause::Link)
}

/// Leaves a region that has links for a `target` that is one of these sites. The path must have passed [`may_link`].
pub fn jump_to_one_of(machine: &mut AbstractMachine, sites: &[Pc], target: Value) -> Ended {
    machine.metadata.link_targets.extend(sites);
    jump_to(machine, target)
}

/// Finishes the current instruction, and leaves the region for a target that is known only at run time.
pub fn computed_jump(machine: &mut AbstractMachine, target: Value) -> Ended {
    // Only the runtime can count a jump that it has never seen.
    if machine.request.linking.is_none() || machine.trails.is_some() {
        return machine.leave_for(target);
    }
    machine.finish_instruction(machine.pc());
    let length = machine.request.entry.program.code_length() as i64;
    let is_beyond = machine.graph.compare_with(Comparison::Below, target, length);
    let is_beyond = machine.graph.not(is_beyond);
    let goes_on = machine.fork(is_beyond, 0.0, |machine| machine.leave_for(target));
    goes_on.err().unwrap_or_else(|| jump_to(machine, target))
}

/// All of a region's jumps to others share the code that looks for the target.
fn jump_to(machine: &mut AbstractMachine, target: Value) -> Ended {
    write_back(machine);
    let arguments = std::iter::once(target).chain(passed_positions(machine)).collect();
    let from = machine.graph.current();
    let shared = machine.link_block.unwrap_or_else(|| link_block(machine));
    machine.link_block = Some(shared);
    machine.graph.block_mut(from).terminator = Terminator::Jump(shared, arguments);
    Ended
}

/// Makes a block that takes a target and the positions, and goes to the target's code or else to the runtime.
fn link_block(machine: &mut AbstractMachine) -> Block {
    let block = machine.graph.new_block(None);
    let target = machine.graph.add_param(block, Type::Int, Facts::range(0, u32::MAX.into()));
    let positions = Axis::IN_REGISTERS.map(|axis| machine.graph.add_param(block, Type::Int, axis.bounds()));
    machine.graph.switch_to(block);
    let point = entry_point(machine, target);
    let [address, index] = [offset_of!(EntryPoint, address), offset_of!(EntryPoint, index)]
        .map(|offset| machine.graph.load(Access::EntryPoint, point, offset as i32, Facts::ANY));
    let has_code = machine.graph.is_nonzero(address);
    let goes_on = machine.is_uninterrupted();
    let graph = &mut machine.graph;
    let [missing, found] = [(); 2].map(|()| graph.new_block(Some(block)));
    let is_ready = graph.binary(Binary::And, has_code, goes_on);
    let condition = graph.not(is_ready);
    graph.terminate(Terminator::Branch { condition, targets: [found, missing], probability: 0.0 });

    graph.switch_to(found);
    machine.write_field(Field::EntryIndex, index);
    machine.graph.terminate(Terminator::Link { address, arguments: positions.into() });

    machine.graph.block_mut(missing).cold = true;
    machine.graph.switch_to(missing);
    for (axis, position) in Axis::IN_REGISTERS.into_iter().zip(positions) {
        machine.write_field(axis.position_field(), position);
    }
    let outcome = machine.graph.binary_with(Binary::Add, target, Outcome::Jumped(Pc(0)).encode());
    machine.graph.terminate(Terminator::Return(vec![outcome]));
    block
}

pub(super) fn passed_positions(machine: &mut AbstractMachine) -> [Value; 2] {
    Axis::IN_REGISTERS
        .map(|axis| if machine.request.uses(axis) { machine.position_value(axis) } else { machine.graph.int(0) })
}

/// Caches the stores' base addresses, so that they dominate every use.
pub fn load_bases(machine: &mut AbstractMachine) {
    for base in [Field::StackBase, Field::CallsBase, Field::LoopsBase, Field::TapeBase] {
        locations::field(machine, base);
    }
}

fn entry_point(machine: &mut AbstractMachine, target: Value) -> Value {
    let numbers = machine.read_field(Field::EntryNumbers);
    let points = machine.read_field(Field::EntryPoints);
    let graph = &mut machine.graph;
    let offset = graph.binary_with(Binary::Mul, target, size_of::<u32>() as i64);
    let address = graph.binary(Binary::Add, numbers, offset);
    let number = graph.load(Access::EntryNumber, address, 0, Facts::ANY);
    let offset = graph.binary_with(Binary::Mul, number, size_of::<EntryPoint>() as i64);
    graph.binary(Binary::Add, points, offset)
}

/// Writes the state back, and reports the steps that the region has taken.
pub(super) fn write_back(machine: &mut AbstractMachine) {
    counting::count_trail(machine);
    locations::flush(machine, |_| true);
    write_positions(machine);
    end_stay(machine);
}

/// Updates the positions that are passed in the context. Returns the axes whose position was stale there.
pub(super) fn write_positions(machine: &mut AbstractMachine) -> Vec<Axis> {
    let is_stale = |&axis: &Axis| {
        let Position { anchor, offset, .. } = machine.state.position(axis);
        !Axis::IN_REGISTERS.contains(&axis) && machine.is_stale(axis, anchor, offset)
    };
    let stale: Vec<Axis> = Axis::ALL.into_iter().filter(is_stale).collect();
    for &axis in &stale {
        let position = machine.position_value(axis);
        machine.write_field(axis.position_field(), position);
    }
    stale
}

/// Reports the steps that the path has taken since the region's entry or its last native call.
pub(super) fn end_stay(machine: &mut AbstractMachine) {
    let has_finished = machine.pc() == machine.request.code.end;
    let steps_through = machine.request.linking.filter(|_| has_finished).map_or(0, |linking| linking.steps_through);
    let saved = i64::from(machine.state.min_steps).max(steps_through as i64) - STEPS_PER_LINK;
    report_steps(machine, saved);
    add_fuel_to_steps(machine, Binary::Sub);
}

/// Tells the runtime of steps that have been taken, for which it gives the compiler credit.
pub fn report_steps(machine: &mut AbstractMachine, steps: i64) {
    if steps > 0 {
        let before = machine.read_field(Field::SavedSteps);
        let after = machine.graph.binary_with(Binary::Add, before, steps);
        machine.write_field(Field::SavedSteps, after);
    }
}

/// Begins a stay in the region. The fuel at the start of each stay, less that at its end, adds up to the region's steps.
pub fn count_steps_from_here(machine: &mut AbstractMachine) {
    add_fuel_to_steps(machine, Binary::Add);
}

fn add_fuel_to_steps(machine: &mut AbstractMachine, op: Binary) {
    if let Some(word) = machine.metadata.steps_word {
        let fuel = machine.position_value(Axis::Fuel);
        update_word(machine, word, op, fuel);
    }
}

/// Returns which entry the region has been entered at, and leaves 0 for the native calls that will not set it.
pub fn take_entry_index(machine: &mut AbstractMachine) -> Value {
    let index = machine.read_field(Field::EntryIndex);
    let zero = machine.graph.int(0);
    machine.write_field(Field::EntryIndex, zero);
    index
}

pub fn count_entry(machine: &mut AbstractMachine) {
    let one = machine.graph.int(1);
    update_word(machine, machine.metadata.entries_word, Binary::Add, one);
    count_steps_from_here(machine);
}

fn update_word(machine: &mut AbstractMachine, word: u32, op: Binary, operand: Value) {
    let before = machine.graph.load(Access::Scratch, Value::CONTEXT, word_offset(word), Facts::ANY);
    let after = machine.graph.binary(op, before, operand);
    machine.graph.store(Access::Scratch, Value::CONTEXT, word_offset(word), after);
}
