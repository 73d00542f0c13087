//! Passes control to another region without the runtime: by a jump, a call or a return.
//!
//! The whole state is written back first. A native frame then holds nothing that its callee's side exit would need, and can
//! simply be dropped. The thread's stack only serves to predict returns, and the machine's call stack stays the truth.

use super::{AbstractMachine, Axis, Ended, Flow, Operand, Position, State, counting, locations};
use crate::abi::{EntryPoint, Field, Outcome, word_offset};
use crate::deopt::Cause;
use crate::ssa::{Access, Binary, Comparison, Facts, Helper, Terminator, Type, Value};
use esojit_interp::analysis::TailCalls;
use esojit_interp::ir::Pc;
use std::mem::offset_of;

/// Writing the state back and loading it again takes about as long as this many steps.
const STEPS_PER_LINK: i64 = 3;

/// Leaves the region for the instruction that the path has reached.
pub fn jump(machine: &mut AbstractMachine) -> Ended {
    if machine.request.linking.is_none() {
        return machine.leave(Cause::Link);
    }
    let target = known_target(machine);
    jump_to(machine, target)
}

/// Leaves a region that has links for a `target` that is one of these sites.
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

/// The instruction that the path has reached, which the region is about to link to.
fn known_target(machine: &mut AbstractMachine) -> Value {
    let pc = machine.pc();
    machine.metadata.link_targets.push(pc);
    machine.graph.int(pc.0.into())
}

/// All of a region's jumps to others share the code that looks for the target.
fn jump_to(machine: &mut AbstractMachine, target: Value) -> Ended {
    write_back(machine);
    let from = machine.graph.current();
    let shared = machine.link_block.unwrap_or_else(|| {
        let block = machine.graph.new_block(None);
        let target = machine.graph.add_param(block, Type::Int, Facts::range(0, u32::MAX.into()));
        machine.graph.switch_to(block);
        let address = find_code(machine, target, None);
        machine.graph.terminate(Terminator::Link(address));
        block
    });
    machine.link_block = Some(shared);
    machine.graph.block_mut(from).terminator = Terminator::Jump(shared, vec![target]);
    Ended
}

/// Returns from a function, whose return address has been popped.
pub fn return_to(machine: &mut AbstractMachine, address: Value) -> Ended {
    if machine.request.linking.is_none() {
        return machine.leave_for(address);
    }
    write_back(machine);
    // This is how `Outcome::Returned` is encoded.
    let outcome = machine.graph.binary_with(Binary::Xor, address, -1);
    machine.graph.terminate(Terminator::Return(outcome));
    Ended
}

/// Calls the function that the path has reached, from the last of these call sites. The others have been inlined. The path
/// goes on with nothing cached, once the function has returned.
pub fn call(machine: &mut AbstractMachine, sites: &[Pc]) -> Flow {
    let (site, inlined_sites) = sites.split_last().expect("a call has a site");
    let function = known_target(machine);
    write_back(machine);
    let stack_pointer = machine.graph.stack_pointer();
    let floor = machine.read_field(Field::StackFloor);
    let has_room = machine.graph.compare(Comparison::Below, floor, stack_pointer);
    let address = find_code(machine, function, Some(has_room));
    let outcome = machine.graph.call(Helper::Region, &[address], Facts::ANY);
    let expected = Outcome::Returned(site.next()).encode();
    let outcome = leave_tail_calls(machine, outcome, expected);
    machine.graph.take_slow_work();

    let probability = machine.state.probability;
    let anchor_of = |axis: Axis| {
        if machine.request.uses(axis) {
            axis.load_position(&mut machine.graph)
        } else {
            machine.entry_anchors[axis as usize]
        }
    };
    machine.state = State::new(Axis::ALL.map(anchor_of));
    machine.state.probability = probability;
    load_bases(machine);
    pass_on_unless(machine, outcome, outcome, expected)?;
    // The callee may have gone on beyond its return, so the activation that comes back need not be the one that called.
    for (&site, depth) in inlined_sites.iter().rev().zip(1..) {
        let cell = machine.state.cell(Axis::Calls, -depth);
        let found = locations::get(machine, cell)?.value;
        pass_on_unless(machine, outcome, found, site.next().0.into())?;
        let expected = machine.graph.int(site.next().0.into());
        locations::cache(machine, cell, Operand::word(expected), false);
    }
    count_steps_from_here(machine);
    Ok(())
}

/// Whether the call at the last of these sites can be a [`jump`]. The others have been inlined. Whoever has called the
/// region then [leaves](leave_tail_calls) all of them.
pub fn is_tail_call(machine: &AbstractMachine, sites: &[Pc]) -> bool {
    let are_all_among = |calls: &TailCalls| sites.iter().all(|site| calls.returns_to(site.next()));
    machine.request.code.contains(&sites[0]) && jumping_calls(machine).is_some_and(are_all_among)
}

fn jumping_calls<'a>(machine: &AbstractMachine<'a>) -> Option<&'a TailCalls> {
    machine.request.analysis.jumping_calls(machine.request.tuning, machine.counts_steps_or_jumps())
}

/// Finishes the tail calls that a callee has made, if its `outcome` is not as `expected`, and returns the new outcome.
fn leave_tail_calls(machine: &mut AbstractMachine, outcome: Value, expected: i64) -> Value {
    if jumping_calls(machine).is_none() {
        return outcome;
    }
    let graph = &mut machine.graph;
    let expected = graph.int(expected);
    let condition = graph.compare(Comparison::NotEqual, outcome, expected);
    let from = Some(graph.current());
    let [agrees, differs] = [(); 2].map(|()| graph.new_block(from));
    let merge = graph.new_block(None);
    graph.terminate(Terminator::Branch { condition, targets: [agrees, differs], probability: 0.5 });
    graph.switch_to(agrees);
    graph.terminate(Terminator::Jump(merge, vec![outcome]));
    graph.switch_to(differs);
    let outcome = graph.call_with_context(Helper::LeaveTailCalls, &[outcome, expected], Facts::ANY);
    graph.terminate(Terminator::Jump(merge, vec![outcome]));
    graph.switch_to(merge);
    graph.add_param(merge, Type::Int, Facts::ANY)
}

/// Returns a callee's `outcome` to the region's own caller, unless `found` is as `expected`.
fn pass_on_unless(machine: &mut AbstractMachine, outcome: Value, found: Value, expected: i64) -> Flow {
    let differs = machine.graph.compare_with(Comparison::NotEqual, found, expected);
    machine.fork(differs, 0.0, |machine| {
        machine.graph.terminate(Terminator::Return(outcome));
        Ended
    })
}

/// Caches the stores' base addresses, so that they dominate every use.
pub fn load_bases(machine: &mut AbstractMachine) {
    for base in [Field::StackBase, Field::CallsBase, Field::LoopsBase, Field::TapeBase] {
        locations::field(machine, base);
    }
}

/// Returns the address of the code for `target`. This leaves for the runtime if there is none, if the run is to be
/// interrupted, or if the further `condition` fails.
fn find_code(machine: &mut AbstractMachine, target: Value, condition: Option<Value>) -> Value {
    let point = entry_point(machine, target);
    let [address, index] = [offset_of!(EntryPoint, address), offset_of!(EntryPoint, index)]
        .map(|offset| machine.graph.load(Access::EntryPoint, point, offset as i32, Facts::ANY));
    let has_code = machine.graph.is_nonzero(address);
    let goes_on = machine.is_uninterrupted();
    let graph = &mut machine.graph;
    let holds = condition.into_iter().chain([goes_on]).fold(has_code, |a, b| graph.binary(Binary::And, a, b));
    let from = Some(graph.current());
    let [missing, found] = [(); 2].map(|()| graph.new_block(from));
    let condition = graph.not(holds);
    graph.terminate(Terminator::Branch { condition, targets: [found, missing], probability: 0.0 });
    graph.block_mut(missing).cold = true;
    graph.switch_to(missing);
    let outcome = graph.binary_with(Binary::Add, target, Outcome::Jumped(Pc(0)).encode());
    graph.terminate(Terminator::Return(outcome));
    graph.switch_to(found);
    machine.write_field(Field::EntryIndex, index);
    address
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

/// Writes the whole state back, and reports the steps that the region has taken.
fn write_back(machine: &mut AbstractMachine) {
    counting::count_trail(machine);
    locations::flush(machine, |_| true);
    for axis in Axis::ALL {
        let Position { anchor, offset, .. } = machine.state.position(axis);
        if machine.is_stale(axis, anchor, offset) {
            let position = machine.position_value(axis);
            machine.write_field(axis.position_field(), position);
        }
    }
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
