//! Opens a loop, so that it carries its state in registers.
//!
//! The header is built from the loop's [summary](LoopSummary). The locations that the loop uses are loaded in the
//! preheader, and those that it changes become parameters. Everything else keeps its value, representation and facts,
//! which hoists loads, guards and bounds checks out of the loop. [`back_edges`](super::back_edges) closes it.

use super::plan::{BlockKey, Carried, LoopSummary, Plan};
use crate::deopt::Cause;
use crate::frontend::machine::{
    AbstractMachine, Axis, Flow, Location, NameSet, Operand, Position, Repr, State, bounds, counting, locations,
    speculation,
};
use crate::ssa::{Block, Facts, Terminator, Type, Value};
use esojit_interp::ir::CellKind;

/// On a tape of bytes, a loop with fewer iterations than this keeps no cells in registers.
const MIN_ITERATIONS_FOR_TAPE_CELLS: f32 = 4.0;

pub struct OpenLoop {
    pub header: Block,
    /// The state with which the loop's body was translated.
    pub state: State,
    /// The header's parameters are the anchors of these axes, followed by the values of these locations.
    pub moving: Vec<Axis>,
    pub varying: Vec<Location>,
    pub scope: CacheScope,
    /// The bounds checks from this number on are inside the loop.
    pub first_check: usize,
}

/// The kinds of location that are worth carrying round a loop.
#[derive(Clone, Copy)]
pub enum CacheScope {
    Everything,
    AllButTheTape,
    Fields,
    Nothing,
}

impl CacheScope {
    pub fn includes(self, location: Location) -> bool {
        match self {
            Self::Everything => true,
            Self::AllButTheTape => !location.is_on(Axis::Tape),
            Self::Fields => matches!(location, Location::Field(_)),
            Self::Nothing => false,
        }
    }
}

pub fn open_loop(machine: &mut AbstractMachine, plan: &mut Plan, key: &BlockKey) -> Flow<OpenLoop> {
    counting::count_trail(machine);
    let mut summary = if plan.carries_nothing() {
        locations::evict(machine, |_| true);
        LoopSummary::general(&machine.request)
    } else {
        plan.summaries.entry(key.clone()).or_default().clone()
    };
    let moving: Vec<_> = Axis::ALL.into_iter().filter(|&axis| summary.moves(axis)).collect();
    let scope = cache_scope(machine, plan, key, &summary);
    prepare_locations(machine, &summary, &plan.unwanted_at(&machine.request, key), scope)?;
    moving.iter().for_each(|&axis| machine.reanchor(axis));
    let mut varying = Vec::new();
    for (&location, carried) in &mut summary.locations {
        let location = machine.state.absolute(location);
        if carried.varies && machine.state.slot(location).is_some() {
            prepare_repr(machine, location, carried)?;
            varying.push(location);
        }
    }
    prepare_checks(machine, &summary);
    // In an irreducible loop, a back edge may bring the same constant without the value that it refines.
    machine.state.values_mut().for_each(|value| *value = machine.graph.plain_if_constant(*value));

    let arguments = arguments(&machine.state, &moving, &varying);
    let header = machine.new_header();
    machine.graph.terminate(Terminator::Jump(header, arguments));
    machine.graph.switch_to(header);
    add_parameters(machine, header, &moving, &summary);
    restate_facts(machine);
    if summary.moves(Axis::Data) {
        bounds::assume_known_depth(machine);
    }
    // A back edge may come from where these are not known.
    machine.state.nonzero = None;
    machine.state.outcomes = Default::default();
    machine.state.probability = 1.0;
    counting::check_steps(machine);
    Ok(OpenLoop {
        header,
        state: machine.state.clone(),
        moving,
        varying,
        scope,
        first_check: machine.checks.next_number(),
    })
}

/// What an edge in this state passes to a header's parameters.
pub fn arguments(state: &State, moving: &[Axis], varying: &[Location]) -> Vec<Value> {
    let anchors = moving.iter().map(|&axis| state.position(axis).anchor);
    let values = varying.iter().filter_map(|&location| Some(state.slot(location)?.operand.value));
    anchors.chain(values).collect()
}

/// How many cells on top of the stack are likely to be a call's arguments or results, at the header of a function or of
/// the code after a call.
pub fn passed_cells(machine: &AbstractMachine) -> i64 {
    machine.ops().get(machine.pc().index()).map_or(0, |op| op.pops() as i64).max(1)
}

/// Machine-written code has many loops that are brief, walk along the tape or are very long. Finding
/// out what each of those could carry would take most of the attempts, and gain little.
fn cache_scope(machine: &AbstractMachine, plan: &Plan, key: &BlockKey, summary: &LoopSummary) -> CacheScope {
    if plan.carries_nothing() {
        return CacheScope::Nothing;
    }
    if !speculation::is_machine_written(machine) {
        return CacheScope::Everything;
    }
    let last_jump = plan.last_jump_to(key.pc());
    if last_jump.is_some_and(|jump| jump.0.saturating_sub(key.pc().0) >= machine.request.tuning.long_loop_ops) {
        return CacheScope::Fields;
    }
    let repeats = last_jump.and_then(|jump| machine.request.profile.taken_probability(jump));
    let has_many_iterations = repeats.is_some_and(|repeats| (1.0 - repeats) * MIN_ITERATIONS_FOR_TAPE_CELLS <= 1.0);
    if has_many_iterations && !summary.moves(Axis::Tape) { CacheScope::Everything } else { CacheScope::AllButTheTape }
}

/// Caches the locations that the loop is to carry, and evicts those that it cannot.
fn prepare_locations(
    machine: &mut AbstractMachine,
    summary: &LoopSummary,
    unwanted: &NameSet,
    scope: CacheScope,
) -> Flow {
    let passed = passed_cells(machine);
    let is_wanted = |location: Location| match (location, summary.locations.get(&location)) {
        _ if !scope.includes(location) => false,
        (_, Some(carried)) if carried.stays_in_memory || unwanted.contains(location) => false,
        (Location::Cell(Axis::Data, offset), _) if summary.moves(Axis::Calls) && offset >= -passed => true,
        (Location::Cell(axis, _), carried) if summary.moves(axis) => carried.is_some_and(|carried| carried.is_used),
        _ => true,
    };
    let cached = machine.state.slots().iter().map(|slot| slot.location);
    let evicted: Vec<_> = cached.filter(|&location| !is_wanted(machine.state.relative(location))).collect();
    locations::evict(machine, |location| evicted.contains(&location));
    let flushed = summary.locations.iter().filter(|(_, carried)| carried.is_flushed);
    let flushed: Vec<_> = flushed.map(|(&location, _)| machine.state.absolute(location)).collect();
    locations::flush(machine, |location| flushed.contains(&location));
    for (&location, _) in
        summary.locations.iter().filter(|&(&location, carried)| carried.is_used && is_wanted(location))
    {
        if !matches!(location, Location::Cell(..)) || locations::may_preload_cells(machine) {
            locations::preload(machine, machine.state.absolute(location))?;
        }
    }
    // Loading a cell has cached its base address.
    locations::evict(machine, |location| matches!(location, Location::Field(_)) && !is_wanted(location));
    Ok(())
}

/// Converts a location to the representation that its parameter is to have.
fn prepare_repr(machine: &mut AbstractMachine, location: Location, carried: &mut Carried) -> Flow {
    let operand = locations::get(machine, location)?;
    let may_narrow = speculation::may_narrow(machine, location, operand);
    let operand = match carried.repr {
        Some(repr) if repr == operand.repr => operand,
        Some(Repr::Whole) if may_narrow => Operand::whole(speculation::narrow(machine, operand, Facts::WHOLE)?),
        Some(Repr::Tagged(tag)) if operand.repr == Repr::Word && machine.may_speculate(Cause::Type) => {
            speculation::untag(machine, operand, tag)?
        }
        Some(_) => speculation::generalise(machine, operand),
        None if matches!(location, Location::Global(_)) && operand.repr == Repr::Float && may_narrow => {
            speculation::specialise(machine, location, operand)?
        }
        None => operand,
    };
    let operand = prepare_counter(machine, operand, carried)?;
    if let Some(slot) = machine.state.slot_mut(location) {
        slot.operand = operand;
    }
    Ok(())
}

/// Speculates that a counter starts short of its bound.
fn prepare_counter(machine: &mut AbstractMachine, operand: Operand, carried: &mut Carried) -> Flow<Operand> {
    let bound = carried.bound.filter(|_| operand.repr != Repr::Float && machine.may_speculate(Cause::Range));
    let Some(range) = bound.and_then(|bound| bound.range(machine.graph.facts(operand.value))) else {
        return Ok(operand);
    };
    carried.facts = Some(carried.facts.map_or(range, |facts| facts.join(range)));
    Ok(Operand { value: machine.guard_range(operand.value, range, Cause::Range)?, ..operand })
}

/// Puts an open bounds check in the preheader, for each axis that the loop does not move.
fn prepare_checks(machine: &mut AbstractMachine, summary: &LoopSummary) {
    for axis in Axis::ALL {
        let position = machine.state.position_mut(axis);
        if summary.unchecked[axis as usize] {
            *position = Position { check: None, check_is_open: false, ..*position };
        } else if !position.check_is_open && !summary.moves(axis) && has_axis(machine.cells(), axis) {
            bounds::open_check(machine, axis);
        }
    }
}

/// Whether programs with this kind of cell ever check the axis.
fn has_axis(cells: CellKind, axis: Axis) -> bool {
    matches!(
        (axis, cells),
        (Axis::Data, _) | (Axis::Calls | Axis::Loops, CellKind::Float) | (Axis::Tape | Axis::Queue, CellKind::Int)
    )
}

fn add_parameters(machine: &mut AbstractMachine, header: Block, moving: &[Axis], summary: &LoopSummary) {
    let AbstractMachine { state, graph, .. } = machine;
    for &axis in moving {
        *state.position_mut(axis) = Position::at(graph.add_param(header, Type::Int, axis.bounds()));
    }
    for index in 0..state.slots().len() {
        let carried =
            summary.locations.get(&state.relative(state.slots()[index].location)).copied().unwrap_or_default();
        let slot = &mut state.slots_mut()[index];
        slot.dirty |= carried.dirty;
        if carried.varies {
            let ty = graph.type_of(slot.operand.value);
            let facts = graph.facts(slot.operand.value);
            let facts = facts.join(carried.facts.unwrap_or(facts));
            // A parameter must not be taken for a constant.
            let facts = if facts.constant().is_some() { facts.widen(facts) } else { facts };
            slot.operand.value = graph.add_param(header, ty, facts.with(slot.operand.repr.bounds()));
        }
    }
}

/// Establishes the cached values' facts afresh at the header, since the preheader need not dominate it. Every back edge is
/// checked to have these facts too.
fn restate_facts(machine: &mut AbstractMachine) {
    for value in machine.state.values_mut() {
        let facts = machine.graph.facts(*value);
        *value = machine.graph.with_facts(*value, facts);
    }
}
