//! Carries the state round a loop in registers.
//!
//! A header is opened with what the [`Plan`](super::plan::Plan) knows of the loop: the places that it uses are loaded on
//! the way in, and those that it changes become parameters. All else keeps its value, form and facts, which hoists
//! loads, guards and bounds checks out of the loop. [`latches`](super::back_edges) closes it.

use super::Attempt;
use super::plan::{Carry, Header, Key};
use crate::deopt::Cause;
use crate::frontend::machine::{AbstractMachine, Axis, Flow, Form, Names, Operand, Place, Position, State};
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
    pub varying: Vec<Place>,
    pub cargo: Cargo,
    /// The checks from this one on are inside the loop.
    first_check: usize,
}

/// What a loop is worth keeping in registers.
#[derive(Clone, Copy)]
pub enum Cargo {
    Everything,
    AllButTheTape,
    Fields,
}

impl Cargo {
    pub fn includes(self, place: Place) -> bool {
        match self {
            Self::Everything => true,
            Self::AllButTheTape => !place.is_on(Axis::Tape),
            Self::Fields => matches!(place, Place::Field(_)),
        }
    }
}

impl Attempt<'_, '_> {
    pub(super) fn open_loop(&mut self, key: &Key) -> Flow<OpenLoop> {
        self.machine.end_trail();
        let mut header = if self.plan.is_last_pass() {
            self.machine.evict(|_| true);
            Header::general()
        } else {
            self.plan.headers.entry(key.clone()).or_default().clone()
        };
        let moving: Vec<_> = Axis::ALL.into_iter().filter(|&axis| header.moves[axis as usize]).collect();
        let cargo = self.cargo(key, &header);
        self.prepare_places(&header, self.plan.live_at(key), cargo)?;
        let mut varying = Vec::new();
        for (&place, carry) in &mut header.places {
            let place = self.machine.state().absolute(place);
            if carry.varies && self.machine.state().slot(place).is_some() {
                self.prepare_form(place, carry)?;
                varying.push(place);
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
        self.machine.state_mut().odds = 1.0;
        self.machine.check_steps();
        let state = self.machine.state().clone();
        Ok(OpenLoop { block, state, moving, varying, cargo, first_check: self.machine.next_check() })
    }

    /// Puts an open check before the loop, on each axis that it does not move.
    fn prepare_checks(&mut self, header: &Header) {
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

    fn add_parameters(&mut self, block: Block, moving: &[Axis], header: &Header) {
        let (state, graph) = self.machine.state_and_graph();
        for &axis in moving {
            *state.position_mut(axis) = Position::at(graph.add_param(block, Type::Int, axis.bounds()));
        }
        for index in 0..state.slots().len() {
            let carry = header.places.get(&state.relative(state.slots()[index].place)).copied().unwrap_or_default();
            let slot = &mut state.slots_mut()[index];
            slot.dirty |= carry.dirty;
            if carry.varies {
                let ty = graph.type_of(slot.operand.value);
                let facts = graph.facts(slot.operand.value);
                let facts = facts.join(carry.facts.unwrap_or(facts));
                // A parameter must not pass for a constant.
                let facts = if facts.constant().is_some() { facts.widen(facts) } else { facts };
                slot.operand.value = graph.add_param(block, ty, facts.with(slot.operand.form.bounds()));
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
    fn cargo(&self, key: &Key, header: &Header) -> Cargo {
        if !self.plan.is_large || !self.machine.has_byte_tape() {
            return Cargo::Everything;
        }
        let tuning = self.machine.tuning();
        let last_jump = self.plan.last_jump_to(key.pc());
        if last_jump.is_some_and(|jump| jump.0.saturating_sub(key.pc().0) >= tuning.long_loop_ops) {
            return Cargo::Fields;
        }
        let odds = last_jump.and_then(|jump| self.machine.request().profile.jump_odds(jump));
        let has_many_rounds = odds.is_some_and(|odds| (1.0 - odds) * MIN_ITERATIONS_FOR_TAPE_CELLS <= 1.0);
        if has_many_rounds && !header.moves[Axis::Tape as usize] { Cargo::Everything } else { Cargo::AllButTheTape }
    }

    fn prepare_places(&mut self, header: &Header, live: Names, cargo: Cargo) -> Flow {
        let operands = self.machine.operands_of_next().max(1);
        let is_wanted = |place: Place| match (place, header.places.get(&place)) {
            _ if !cargo.includes(place) => false,
            (_, Some(carry)) if carry.banned || live.lacks(place) => false,
            // It is an argument, a result, or what a result is about to be combined with.
            (Place::Cell(Axis::Data, offset), _) if header.moves[Axis::Calls as usize] && offset >= -operands => true,
            (Place::Cell(axis, _), carry) if header.moves[axis as usize] => carry.is_some_and(|carry| carry.adopted),
            _ => true,
        };
        let held = self.machine.state().slots().iter().map(|slot| slot.place);
        let unwanted: Vec<_> = held.filter(|&place| !is_wanted(self.machine.state().relative(place))).collect();
        self.machine.evict(|place| unwanted.contains(&place));
        let flushed = header.places.iter().filter(|(_, carry)| carry.flushed);
        let flushed: Vec<_> = flushed.map(|(&place, _)| self.machine.state().absolute(place)).collect();
        self.machine.flush(|place| flushed.contains(&place));
        for (&place, _) in header.places.iter().filter(|&(&place, carry)| carry.adopted && is_wanted(place)) {
            if !matches!(place, Place::Cell(..)) || self.machine.may_preload_cells() {
                self.machine.preload(self.machine.state().absolute(place))?;
            }
        }
        // Loading a cell loads its base address.
        self.machine.evict(|place| matches!(place, Place::Field(_)) && !is_wanted(place));
        Axis::ALL.into_iter().filter(|&axis| header.moves[axis as usize]).for_each(|axis| self.machine.reanchor(axis));
        Ok(())
    }

    fn prepare_form(&mut self, place: Place, carry: &mut Carry) -> Flow {
        let operand = self.machine.get(place)?;
        let operand = match carry.form {
            Some(form) if form == operand.form => operand,
            Some(Form::Whole) if self.machine.may_narrow_on_entry(place, operand) => {
                Operand::whole(self.machine.narrow(operand, Facts::WHOLE)?)
            }
            Some(Form::Tagged(tag)) if operand.form == Form::Word && self.machine.may_guess(Cause::Type) => {
                self.machine.untag(operand, tag)?
            }
            Some(_) => self.machine.generalise(operand),
            None if matches!(place, Place::Global(_))
                && operand.form == Form::Float
                && self.machine.may_narrow_on_entry(place, operand) =>
            {
                self.machine.specialise(place, operand)?
            }
            None => operand,
        };
        let operand = self.prepare_counter(operand, carry)?;
        if let Some(slot) = self.machine.state_mut().slot_mut(place) {
            slot.operand = operand;
        }
        Ok(())
    }

    fn counter_range(machine: &AbstractMachine, operand: Operand, carry: &Carry) -> Option<Facts> {
        let limit = carry.limit.filter(|_| operand.form != Form::Float && machine.may_guess(Cause::Range))?;
        limit.range(machine.graph().facts(operand.value))
    }

    /// Guesses that a counter starts short of its limit.
    fn prepare_counter(&mut self, operand: Operand, carry: &mut Carry) -> Flow<Operand> {
        let Some(range) = Self::counter_range(&self.machine, operand, carry) else { return Ok(operand) };
        carry.facts = Some(carry.facts.map_or(range, |facts| facts.join(range)));
        Ok(Operand { value: self.machine.step().guess_range(operand.value, range, Cause::Range)?, ..operand })
    }

    pub(super) fn loop_arguments(&self, moving: &[Axis], varying: &[Place]) -> Vec<Value> {
        let anchors = moving.iter().map(|&axis| self.machine.state().position(axis).anchor);
        anchors
            .chain(varying.iter().filter_map(|&place| Some(self.machine.state().slot(place)?.operand.value)))
            .collect()
    }

    pub(super) fn loop_moves(&self, header: Pc, axis: Axis) -> bool {
        matches!(self.started.get(&self.key(header)), Some(Some(open_loop)) if open_loop.moving.contains(&axis))
    }
}
