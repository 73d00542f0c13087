//! Calls a function's own region, and returns from it.
//!
//! A function with a known stack effect gets its arguments and gives its results in registers, as [boxes]. The
//! cells that it cannot reach stay cached in its caller. When a callee leaves for the runtime, the calls *unwind*: each caller
//! writes those cells back, and passes the outcome on. The machine then holds the whole state again, and no frame is left.

use super::{
    AbstractMachine, Axis, Ended, Flow, Location, Operand, Position, bounds, boxes, counting, links, locations,
};
use crate::abi::{Convention, Field, HIDDEN_ADDRESS};
use crate::config::Pass;
use crate::deopt::Cause;
use crate::ssa::{Access, Binary, Block, Comparison, Facts, Terminator, Type, Value};
use esojit_interp::ir::Pc;
use std::convert::Infallible;

/// Calls the function that the path has reached, whose return address has been pushed. The path goes on after the call's
/// `site`.
pub fn call(machine: &mut AbstractMachine, site: Pc) -> Flow {
    let function = machine.request.entry.program.code_around(machine.pc());
    let convention = convention_here(machine);
    let arguments = arguments(machine, convention)?;
    hand_over(machine, convention);
    let address = code_address(machine);
    let has_moved_loops = links::write_positions(machine).contains(&Axis::Loops);
    links::end_stay(machine);

    let [returned, unwinding] = [(); 2].map(|()| machine.graph.new_block(None));
    machine.graph.add_pressure(2 * machine.state.slots().len());
    machine.graph.terminate(Terminator::Call { address, arguments, targets: [returned, unwinding] });
    unwind_in(machine, unwinding);

    machine.graph.switch_to(returned);
    let [depth, _] = Axis::IN_REGISTERS.map(|axis| machine.graph.add_param(returned, Type::Int, axis.bounds()));
    let results: Vec<Value> =
        (0..convention.results).map(|_| machine.graph.add_param(returned, Type::Int, Facts::ANY)).collect();
    take_back(machine, convention, depth, has_moved_loops);
    boxes::receive(machine, &results);
    let last = Pc(function.end.0 - 1);
    machine.note_jump(last, site.next());
    machine.move_to_site(site.next());
    boxes::unpack_top(machine, convention.results, last)
}

/// Fills the `block` that takes any outcome of a call but a return. This leaves the state as it is.
fn unwind_in(machine: &mut AbstractMachine, block: Block) {
    let before = machine.state.clone();
    machine.graph.block_mut(block).cold = true;
    machine.graph.switch_to(block);
    let outcome = machine.graph.add_param(block, Type::Int, Facts::ANY);
    locations::flush(machine, |_| true);
    machine.graph.terminate(Terminator::Return(vec![outcome]));
    machine.state = before;
}

fn convention_here(machine: &AbstractMachine) -> Convention {
    machine.request.analysis.convention(machine.request.entry.program, machine.pc())
}

fn arguments(machine: &mut AbstractMachine, convention: Convention) -> Flow<Vec<Value>> {
    let boxes = boxes::pack_top(machine, convention.arguments, machine.pc())?;
    Ok(links::passed_positions(machine).into_iter().chain(boxes).collect())
}

/// Loads the address of the function that the path has reached. While it has no code, that is the address of a stub which
/// leaves for the runtime.
fn code_address(machine: &mut AbstractMachine) -> Value {
    let start = machine.pc();
    machine.metadata.link_targets.push(start);
    let index = machine.request.entry.program.function_index(start).expect("a call leads to a function");
    let table = machine.read_field(Field::Functions);
    let index = machine.graph.int(index as i64);
    let (address, offset) = machine.graph.element(table, index);
    machine.graph.load(Access::EntryPoint, address, offset, Facts::ANY)
}

/// Takes in the arguments, if the region is being entered at the start of a function. It has at most one such entry.
pub fn receive_arguments(machine: &mut AbstractMachine) {
    if !machine.request.entry.program.starts_function(machine.pc()) {
        return;
    }
    let count = convention_here(machine).arguments;
    machine.metadata.arguments = count;
    let arguments: Vec<Value> =
        (0..count).map(|_| machine.graph.add_param(Block::ENTRY, Type::Int, Facts::ANY)).collect();
    boxes::receive(machine, &arguments);
}

/// Unboxes those arguments. It first leaves for the runtime, which unwinds all calls, if they have taken too much of the
/// thread's stack or the run is to be interrupted.
pub fn begin_function(machine: &mut AbstractMachine) -> Flow {
    if !machine.request.entry.program.starts_function(machine.pc()) {
        return Ok(());
    }
    let stack_pointer = machine.graph.stack_pointer();
    let floor = machine.read_field(Field::StackFloor);
    let has_room = machine.graph.compare(Comparison::Below, floor, stack_pointer);
    let goes_on = machine.is_uninterrupted();
    let may_run = machine.graph.binary(Binary::And, has_room, goes_on);
    machine.guard(may_run, Cause::Link)?;
    let count = convention_here(machine).arguments;
    boxes::unpack_top(machine, count, machine.pc())?;
    bounds::assume_cells(machine, Axis::Data, count as i64);
    Ok(())
}

/// Writes back all that the callee may read from memory, and forgets all that it may change.
fn hand_over(machine: &mut AbstractMachine, convention: Convention) {
    counting::count_trail(machine);
    let top = machine.state.position(Axis::Data).offset;
    // With no bound on the count, the callee may reach the whole stack. It may always reach the globals and the fields.
    let is_among = |location, count: Option<usize>| match location {
        Location::Cell(Axis::Data, offset) => count.is_none_or(|count| offset >= top - count as i64),
        Location::Cell(..) => false,
        _ => true,
    };
    // A breakpoint's condition or a watch can look at any cell.
    let triggers = machine.request.entry.triggers;
    let is_observed = triggers.has_any_breakpoint() || !triggers.watches().is_empty();
    let reads = convention.effect.and_then(|effect| effect.reads).filter(|_| !is_observed);
    let is_argument = |location: Location| location.is_on(Axis::Data) && is_among(location, Some(convention.arguments));
    if reads.is_none() {
        hide_return_address(machine);
    }
    locations::flush(machine, |location| is_among(location, reads) && !is_argument(location));
    machine.state.forget(|location| is_among(location, convention.effect.map(|effect| effect.takes)));
}

/// A small cycle's region looks at return addresses, and would go on at one that it has code for. This shows it
/// [none](HIDDEN_ADDRESS) for the last call. The true one is still to be written if the calls unwind.
fn hide_return_address(machine: &mut AbstractMachine) {
    let top = machine.state.cell(Axis::Calls, -1);
    let address = locations::peek(machine, top);
    let hidden = machine.graph.int(HIDDEN_ADDRESS as i64);
    locations::set(machine, top, Operand::word(hidden));
    locations::flush(machine, |location| location.is_on(Axis::Calls));
    locations::set(machine, top, address);
}

/// Brings the state up to date with a callee that has returned at this `depth`.
fn take_back(machine: &mut AbstractMachine, convention: Convention, depth: Value, has_moved_loops: bool) {
    let position = machine.state.position_mut(Axis::Data);
    match convention.effect {
        Some(effect) => position.offset += effect.leaves as i64 - effect.takes as i64,
        None => *position = Position::at(depth),
    }
    machine.state.discard(Axis::Calls, 1);
    if has_moved_loops {
        // A position that is the entry's is taken to be in the context.
        machine.write_field(Field::LoopsDepth, machine.entry_anchors[Axis::Loops as usize]);
    }
    if machine.counts_steps() {
        *machine.state.position_mut(Axis::Fuel) = Position::at(Axis::Fuel.load_position(&mut machine.graph));
        machine.state.checked_steps = 0;
    }
    machine.state.min_steps = 0;
    machine.state.work_since_safepoint = 0;
    links::load_bases(machine);
    links::count_steps_from_here(machine);
}

/// Whether the call at the last of these sites can be [a jump](tail_call). The others have been inlined. The returns are
/// then skipped, so a run that counts its steps or its jumps has no such calls.
pub fn is_tail_call(machine: &AbstractMachine, sites: &[Pc]) -> bool {
    let request = &machine.request;
    let results_at = |pc| request.analysis.convention(request.entry.program, pc).results;
    machine.is_enabled(Pass::TailCalls)
        && !machine.counts_steps_or_jumps()
        && machine.calls_since_entry() == Some(sites.len() as i64)
        && sites.iter().all(|site| request.analysis.tail_calls.returns_to(site.next()))
        && results_at(sites[0]) == results_at(machine.pc())
}

/// Jumps to the function that the path has reached. Its return will be that of the region.
pub fn tail_call(machine: &mut AbstractMachine) -> Flow<Infallible> {
    let convention = convention_here(machine);
    let arguments = arguments(machine, convention)?;
    // The callee does not write back an argument that it only reads.
    let taken = convention.effect.map_or(0, |effect| effect.takes.min(convention.arguments));
    forget_top(machine, taken);
    links::write_back(machine);
    let address = code_address(machine);
    machine.graph.terminate(Terminator::Link { address, arguments });
    Err(Ended)
}

/// Carries out a return by leaving the region, which returns to its own caller. The interpreter does that for any other
/// function than the region's, and for a call that the region has made itself.
pub fn return_to_caller(machine: &mut AbstractMachine) -> Flow<Infallible> {
    let program = machine.request.entry.program;
    if program.function_index(machine.pc()) != program.function_index(machine.request.entry.pc) {
        return Err(machine.leave(Cause::Link));
    }
    let has_finished_own_calls = machine.compare_calls_with_entry(Comparison::LessOrEqual);
    machine.guard(has_finished_own_calls, Cause::Link)?;
    let convention = convention_here(machine);
    let boxes = boxes::pack_top(machine, convention.results, machine.pc())?;
    machine.finish_instruction(machine.pc());
    forget_top(machine, convention.results);
    if let Some(effect) = convention.effect.filter(|effect| effect.reads.is_some()) {
        // The caller still has the arguments that were only read. In a small cycle, these cells may be other calls' too.
        let lowest = machine.state.cell(Axis::Data, -(effect.leaves as i64));
        machine.state.forget(|location| location.is_on(Axis::Data) && location < lowest);
    }
    links::write_back(machine);
    let values = links::passed_positions(machine).into_iter().chain(boxes).collect();
    machine.graph.terminate(Terminator::Return(values));
    Err(Ended)
}

fn forget_top(machine: &mut AbstractMachine, count: usize) {
    let top = machine.state.position(Axis::Data).offset;
    machine.state.forget_from(Axis::Data, top - count as i64);
}
