//! Carries the state round a loop in registers.
//!
//! A header is opened with what the [`Plan`](super::plan::Plan) knows of the loop: the places that it uses are loaded on
//! the way in, and those that it changes become parameters. All else keeps its value, form and facts, which hoists
//! loads, guards and bounds checks out of the loop. [`latches`](super::back_edges) closes it.

use super::Attempt;
use super::plan::{BlockKey, Carried, LoopSummary};
use crate::deopt::Cause;
use crate::frontend::machine::{AbstractMachine, Axis, Flow, Location, NameSet, Operand, Position, Repr, State};
use crate::ssa::{Block, Facts, Terminator, Type, Value};
use esojit_interp::ir::Pc;

/// In a large region on a tape of bytes, a loop with fewer iterations than this keeps no cells in registers.
const MIN_ITERATIONS_FOR_TAPE_CELLS: f32 = 4.0;

#[derive(Clone)]
pub struct OpenLoop {
    pub block: Block,
    /// What the loop's body was translated with.
    pub state: State,
    /// The block's parameters are the anchors of these axes, then the values of these places.
    pub moving: Vec<Axis>,
    pub varying: Vec<Location>,
    pub scope: CacheScope,
    /// The checks from this one on are inside the loop.
    first_check: usize,
}

/// What a loop is worth keeping in registers.
#[derive(Clone, Copy)]
pub enum CacheScope {
    Everything,
    AllButTheTape,
    Fields,
}

impl CacheScope {
    pub fn includes(self, location: Location) -> bool {
        match self {
            Self::Everything => true,
            Self::AllButTheTape => !location.is_on(Axis::Tape),
            Self::Fields => matches!(location, Location::Field(_)),
        }
    }
}

impl Attempt<'_, '_> {
    pub(super) fn open_loop(&mut self, key: &BlockKey) -> Flow<OpenLoop> {
        self.machine.end_trail();
        let mut header = if self.plan.is_last_attempt() {
            self.machine.evict(|_| true);
            LoopSummary::general()
        } else {
            self.plan.headers.entry(key.clone()).or_default().clone()
        };
        let moving: Vec<_> = Axis::ALL.into_iter().filter(|&axis| header.moves[axis as usize]).collect();
        let scope = self.scope(key, &header);
        self.prepare_locations(&header, self.plan.live_at(key), scope)?;
        let mut varying = Vec::new();
        for (&location, carried) in &mut header.locations {
            let location = self.machine.state().absolute(location);
            if carried.varies && self.machine.state().slot(location).is_some() {
                self.prepare_repr(location, carried)?;
                varying.push(location);
            }
        }
        self.prepare_checks(&header);
        self.prepare_constants();

        let args = self.loop_arguments(&moving, &varying);
        let block = self.machine.new_header();
        let graph = self.machine.graph_mut();
        graph.terminate(Terminator::Jump(block, args));
        graph.switch_to(block);
        self.add_parameters(block, &moving, &header);
        self.restate_facts();
        // A backward edge may come from where these are not known.
        self.machine.state_mut().nonzero = None;
        self.machine.state_mut().elements = Default::default();
        self.machine.state_mut().probability = 1.0;
        self.machine.check_steps();
        let state = self.machine.state().clone();
        Ok(OpenLoop { block, state, moving, varying, scope, first_check: self.machine.next_check() })
    }

    /// Puts an open check before the loop, on each axis that it does not move.
    fn prepare_checks(&mut self, header: &LoopSummary) {
        for axis in Axis::ALL {
            let position = self.machine.state_mut().position_mut(axis);
            if header.unchecked[axis as usize] {
                *position = Position { check: None, check_is_open: false, ..*position };
            } else if !position.check_is_open && !header.moves[axis as usize] && self.moves_at_all(axis) {
                self.machine.open_check(axis);
            }
        }
    }

    /// A backward edge that bypasses the header may bring the same constant without the value that it refines.
    fn prepare_constants(&mut self) {
        let (state, graph) = self.machine.state_and_graph();
        state.values_mut().for_each(|value| *value = graph.plain_if_constant(*value));
    }

    /// A backward edge may bypass the way in. Each is shown to have these facts, so they are established at the header.
    fn restate_facts(&mut self) {
        let (state, graph) = self.machine.state_and_graph();
        for value in state.values_mut() {
            let facts = graph.facts(*value);
            *value = graph.with_facts(*value, facts);
        }
    }

    fn add_parameters(&mut self, block: Block, moving: &[Axis], header: &LoopSummary) {
        let (state, graph) = self.machine.state_and_graph();
        for &axis in moving {
            *state.position_mut(axis) = Position::at(graph.add_param(block, Type::Int, axis.bounds()));
        }
        for index in 0..state.slots().len() {
            let carried =
                header.locations.get(&state.relative(state.slots()[index].location)).copied().unwrap_or_default();
            let slot = &mut state.slots_mut()[index];
            slot.dirty |= carried.dirty;
            if carried.varies {
                let ty = graph.type_of(slot.operand.value);
                let facts = graph.facts(slot.operand.value);
                let facts = facts.join(carried.facts.unwrap_or(facts));
                // A parameter must not pass for a constant.
                let facts = if facts.constant().is_some() { facts.widen(facts) } else { facts };
                slot.operand.value = graph.add_param(block, ty, facts.with(slot.operand.repr.bounds()));
            }
        }
    }

    /// What follows a loop needs its reach only after the last round, so a check inside must not be widened for it.
    pub(super) fn close_checks_inside_loop(&mut self, header: Pc) {
        if let Some(Some(open_loop)) = self.started.get(&self.key(header)) {
            self.machine.close_checks_from(open_loop.first_check);
        }
    }

    fn moves_at_all(&self, axis: Axis) -> bool {
        use esojit_interp::ir::CellKind::{Float, Int};
        matches!(
            (axis, self.machine.cells()),
            (Axis::Data, _) | (Axis::Calls | Axis::Loops, Float) | (Axis::Tape | Axis::Queue, Int)
        )
    }

    /// Most loops of a large translation from a tape language make a few rounds, walk, or are very long. Finding out what
    /// each could keep in registers would take most of the passes.
    fn scope(&self, key: &BlockKey, header: &LoopSummary) -> CacheScope {
        if !self.plan.is_large || !self.machine.has_byte_tape() {
            return CacheScope::Everything;
        }
        let tuning = self.machine.tuning();
        let last_jump = self.plan.last_jump_to(key.pc());
        if last_jump.is_some_and(|jump| jump.0.saturating_sub(key.pc().0) >= tuning.long_loop_ops) {
            return CacheScope::Fields;
        }
        let probability = last_jump.and_then(|jump| self.machine.request().profile.taken_probability(jump));
        let has_many_iterations =
            probability.is_some_and(|probability| (1.0 - probability) * MIN_ITERATIONS_FOR_TAPE_CELLS <= 1.0);
        if has_many_iterations && !header.moves[Axis::Tape as usize] {
            CacheScope::Everything
        } else {
            CacheScope::AllButTheTape
        }
    }

    fn prepare_locations(&mut self, header: &LoopSummary, live: NameSet, scope: CacheScope) -> Flow {
        let operands = self.machine.operands_of_next().max(1);
        let is_wanted = |location: Location| match (location, header.locations.get(&location)) {
            _ if !scope.includes(location) => false,
            (_, Some(carried)) if carried.stays_in_memory || live.lacks(location) => false,
            // It is an argument, a result, or what a result is about to be combined with.
            (Location::Cell(Axis::Data, offset), _) if header.moves[Axis::Calls as usize] && offset >= -operands => {
                true
            }
            (Location::Cell(axis, _), carried) if header.moves[axis as usize] => {
                carried.is_some_and(|carried| carried.is_used)
            }
            _ => true,
        };
        let cached = self.machine.state().slots().iter().map(|slot| slot.location);
        let unwanted: Vec<_> = cached.filter(|&location| !is_wanted(self.machine.state().relative(location))).collect();
        self.machine.evict(|location| unwanted.contains(&location));
        let is_flushed = header.locations.iter().filter(|(_, carried)| carried.is_flushed);
        let is_flushed: Vec<_> = is_flushed.map(|(&location, _)| self.machine.state().absolute(location)).collect();
        self.machine.flush(|location| is_flushed.contains(&location));
        for (&location, _) in
            header.locations.iter().filter(|&(&location, carried)| carried.is_used && is_wanted(location))
        {
            if !matches!(location, Location::Cell(..)) || self.machine.may_preload_cells() {
                self.machine.preload(self.machine.state().absolute(location))?;
            }
        }
        // Loading a cell loads its base address.
        self.machine.evict(|location| matches!(location, Location::Field(_)) && !is_wanted(location));
        Axis::ALL.into_iter().filter(|&axis| header.moves[axis as usize]).for_each(|axis| self.machine.reanchor(axis));
        Ok(())
    }

    fn prepare_repr(&mut self, location: Location, carried: &mut Carried) -> Flow {
        let operand = self.machine.get(location)?;
        let operand = match carried.repr {
            Some(repr) if repr == operand.repr => operand,
            Some(Repr::Whole) if self.machine.may_narrow_on_entry(location, operand) => {
                Operand::whole(self.machine.narrow(operand, Facts::WHOLE)?)
            }
            Some(Repr::Tagged(tag)) if operand.repr == Repr::Word && self.machine.may_speculate(Cause::Type) => {
                self.machine.untag(operand, tag)?
            }
            Some(_) => self.machine.generalise(operand),
            None if matches!(location, Location::Global(_))
                && operand.repr == Repr::Float
                && self.machine.may_narrow_on_entry(location, operand) =>
            {
                self.machine.specialise(location, operand)?
            }
            None => operand,
        };
        let operand = self.prepare_counter(operand, carried)?;
        if let Some(slot) = self.machine.state_mut().slot_mut(location) {
            slot.operand = operand;
        }
        Ok(())
    }

    fn counter_range(machine: &AbstractMachine, operand: Operand, carried: &Carried) -> Option<Facts> {
        let limit = carried.limit.filter(|_| operand.repr != Repr::Float && machine.may_speculate(Cause::Range))?;
        limit.range(machine.graph().facts(operand.value))
    }

    /// Guesses that a counter starts short of its limit.
    fn prepare_counter(&mut self, operand: Operand, carried: &mut Carried) -> Flow<Operand> {
        let Some(range) = Self::counter_range(&self.machine, operand, carried) else { return Ok(operand) };
        carried.facts = Some(carried.facts.map_or(range, |facts| facts.join(range)));
        Ok(Operand { value: self.machine.step().guard_range(operand.value, range, Cause::Range)?, ..operand })
    }

    pub(super) fn loop_arguments(&self, moving: &[Axis], varying: &[Location]) -> Vec<Value> {
        let anchors = moving.iter().map(|&axis| self.machine.state().position(axis).anchor);
        anchors
            .chain(varying.iter().filter_map(|&location| Some(self.machine.state().slot(location)?.operand.value)))
            .collect()
    }

    pub(super) fn loop_moves(&self, header: Pc, axis: Axis) -> bool {
        matches!(self.started.get(&self.key(header)), Some(Some(open_loop)) if open_loop.moving.contains(&axis))
    }
}
