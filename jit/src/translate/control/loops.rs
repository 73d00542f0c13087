//! Carries the state round a loop in registers.
//!
//! A header is opened with what the [`Plan`](super::plan::Plan) knows of the loop: the places that it uses are loaded on
//! the way in, and those that it changes become parameters. All else keeps its value, form and facts, which hoists
//! loads, guards and bounds checks out of the loop. Each backward edge is then held against that header. Where it
//! does not fit, the plan is weakened, always in the same direction, so the passes come to an end.

use super::Pass;
use super::counters::Limit;
use super::plan::{Carry, Change, Header, Key};
use crate::exit::Cause;
use crate::graph::{Block, Facts, Finite, Statement, Terminator, Type, Value};
use crate::translate::machine::{
    AbstractMachine, Axis, Ended, Flow, Form, Names, Operand, Place, Position, Slot, State,
};
use esojit_interp::ir::Pc;

#[derive(Clone)]
pub struct OpenLoop {
    block: Block,
    /// What the loop's body was translated with.
    state: State,
    /// The block's parameters are the anchors of these axes, then the values of these places.
    moving: Vec<Axis>,
    varying: Vec<Place>,
    /// The checks from this one on are inside the loop.
    first_check: usize,
}

impl Pass<'_, '_, '_> {
    pub(super) fn open_loop(&mut self, key: &Key) -> Flow<OpenLoop> {
        let mut header = if self.plan.is_last_pass() {
            self.machine.evict(|_| true);
            Header::general()
        } else {
            self.plan.headers.entry(key.clone()).or_default().clone()
        };
        let moving: Vec<_> = Axis::ALL.into_iter().filter(|&axis| header.moves[axis as usize]).collect();
        self.prepare_places(&header, self.plan.live_at(key))?;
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
        self.machine.state_mut().native_streak = header.native_streak;
        // A backward edge may come from where it is not known.
        self.machine.state_mut().nonzero = None;
        if self.plan.has_short_tape && moving.contains(&Axis::Tape) {
            // The whole loop may go without a poll.
            self.machine.state_mut().unpolled_work += self.machine.tuning().work_between_polls / 8;
        }
        let state = self.machine.state().clone();
        Ok(OpenLoop { block, state, moving, varying, first_check: self.machine.next_check() })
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

    fn prepare_places(&mut self, header: &Header, live: Names) -> Flow {
        let is_wanted = |place: Place| match (place, header.places.get(&place)) {
            (_, Some(carry)) if carry.banned || live.lacks(place) => false,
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

    fn loop_arguments(&self, moving: &[Axis], varying: &[Place]) -> Vec<Value> {
        let anchors = moving.iter().map(|&axis| self.machine.state().position(axis).anchor);
        anchors
            .chain(varying.iter().filter_map(|&place| Some(self.machine.state().slot(place)?.operand.value)))
            .collect()
    }

    pub(super) fn loop_moves(&self, header: Pc, axis: Axis) -> bool {
        matches!(self.started.get(&self.key(header)), Some(Some(open_loop)) if open_loop.moving.contains(&axis))
    }

    /// Goes from a latch to its header.
    pub(super) fn repeat_loop(&mut self) -> Ended {
        if !self.runs_out() {
            self.machine.poll();
        } else {
            self.machine.graph_mut().append(Statement::Finite(Finite::RunsOut));
        }
        self.continue_here()
    }

    /// Whether each round is quick and walks a short tape in the same direction, which soon fails a bounds check.
    fn runs_out(&self) -> bool {
        let Some(Some(open_loop)) = self.started.get(&self.key(self.machine.pc())) else { return false };
        let state = self.machine.state();
        let [before, after] = [&open_loop.state, state].map(|state| state.position(Axis::Tape));
        let walks = after.offset != before.offset && self.machine.graph().same(before.anchor, after.anchor);
        let work = state.unpolled_work.checked_sub(open_loop.state.unpolled_work);
        self.plan.has_short_tape && walks && work.is_some_and(|work| work <= self.machine.tuning().work_in_a_walk)
    }

    /// Ends the block with a backward edge.
    pub(super) fn close_loop(&mut self, key: &Key, open_loop: OpenLoop) {
        let mut header = self.plan.headers.remove(key).unwrap_or_default();
        header.native_streak = self.machine.state().native_streak;
        let before = header.clone();
        if self.fit_positions(&mut header, &open_loop) {
            self.adopt_places(&mut header, &open_loop, self.plan.live_at(key));
            self.fit_places(&mut header, &open_loop, self.loop_tests.get(key).copied());
            self.jump_to_conclusions(&mut header, &before, &open_loop);
            let args = self.loop_arguments(&open_loop.moving, &open_loop.varying);
            self.machine.graph_mut().terminate(Terminator::Jump(open_loop.block, args));
        }
        self.plan.headers.insert(key.clone(), header);
    }

    /// Returns false if the edge moves an axis that the header holds still.
    fn fit_positions(&mut self, header: &mut Header, open_loop: &OpenLoop) -> bool {
        let mut fits = true;
        for axis in Axis::ALL {
            let expected = open_loop.state.position(axis);
            let found = self.machine.state().position(axis);
            if open_loop.moving.contains(&axis) {
                self.machine.reanchor(axis);
            } else if !open_loop.state.is_at_same_position(self.machine.state(), axis, self.machine.graph()) {
                header.moves[axis as usize] = true;
                header.places.retain(|place, _| !place.is_on(axis));
                fits = false;
                self.plan.note(Change::Shape);
            } else if self.machine.common_check(expected.check, found.check) != expected.check {
                header.unchecked[axis as usize] = true;
                self.plan.note(Change::Values);
            }
        }
        fits
    }

    /// Notes the places that the loop has come to hold, and lets go of them for this pass.
    fn adopt_places(&mut self, header: &mut Header, open_loop: &OpenLoop, live: Names) {
        for slot in self.machine.state().slots().iter().filter(|slot| open_loop.state.slot(slot.place).is_none()) {
            let is_used = match slot.place {
                Place::Cell(axis, offset) => {
                    let was_loaded = self.machine.has_missed(open_loop.state.position(axis).anchor, offset);
                    was_loaded || (slot.dirty && !open_loop.moving.contains(&axis))
                }
                _ => true,
            };
            let place = self.machine.state().relative(slot.place);
            let is_new = header.places.get(&place).is_none_or(|carry| !carry.adopted && !carry.banned);
            if is_used && is_new && self.plan.pass < self.machine.tuning().last_adopting_pass {
                header.places.entry(place).or_default().adopted = true;
                self.plan.note(if live.lacks(place) { Change::None } else { Change::Shape });
            }
        }
        self.machine.evict(|place| open_loop.state.slot(place).is_none());
    }

    fn fit_places(&mut self, header: &mut Header, open_loop: &OpenLoop, test: Option<Value>) {
        for expected in open_loop.state.slots() {
            let place = self.machine.state().relative(expected.place);
            let Some(found) = self.machine.state().slot(expected.place).copied() else {
                header.places.entry(place).or_default().banned = true;
                self.plan.note(Change::Shape);
                continue;
            };
            if found.dirty && !expected.dirty {
                header.places.entry(place).or_default().dirty = true;
                self.plan.note(Change::Values);
            }
            if expected.dirty
                && !found.dirty
                && header.places.get(&place).is_none_or(|carry| !carry.flushed && !carry.dirty)
            {
                header.places.entry(place).or_default().flushed = true;
                self.plan.note(Change::Values);
            }
            let is_parameter = open_loop.varying.contains(&expected.place);
            if is_parameter || !self.is_unchanged(expected.operand, found.operand) {
                let carry = header.places.entry(place).or_default();
                if is_parameter && self.is_new_counter(carry, expected.operand, found.operand, test) {
                    continue;
                }
                if !is_parameter && found.operand.form == expected.operand.form && !place.is_on(Axis::Tape) {
                    self.expect_counting(carry, expected.operand.value, found.operand.value);
                }
                let operand = self.fit_operand(carry, is_parameter, expected.operand, found.operand);
                self.machine.state_mut().insert(Slot { operand, ..found });
            }
        }
    }

    /// A value that is handed from place to place would take a pass for each. So what a loop keeps showing of one place
    /// after another is assumed of all that it writes.
    fn jump_to_conclusions(&self, header: &mut Header, before: &Header, open_loop: &OpenLoop) {
        let changes: [fn(&Carry, &Carry) -> bool; 3] = [
            |now, before| now.varies != before.varies,
            |now, before| now.form != before.form,
            |now, before| now.facts != before.facts,
        ];
        let mut conclusions = [false; 3];
        for (kind, has_changed) in changes.into_iter().enumerate() {
            let before = |place| before.places.get(place).copied().unwrap_or_default();
            if header.places.iter().any(|(place, carry)| has_changed(carry, &before(place))) {
                header.surprises[kind] += 1;
                conclusions[kind] = header.surprises[kind] > self.machine.tuning().surprises[kind];
            }
        }
        let [all_vary, all_are_general, all_grow] = conclusions;
        let places = open_loop.state.slots().iter().filter(|slot| !matches!(slot.place, Place::Field(_)));
        for slot in places.take_while(|_| conclusions.contains(&true)) {
            let is_written = self.machine.state().slot(slot.place).is_some_and(|slot| slot.dirty);
            let carry = header.places.entry(self.machine.state().relative(slot.place)).or_default();
            carry.varies |= all_vary && is_written;
            if all_are_general && carry.varies {
                carry.form = Some(slot.operand.form.general());
                carry.facts = None;
            } else if all_grow && carry.varies {
                carry.facts = Some(slot.operand.form.bounds());
            }
        }
    }

    /// Starts the place's range afresh if it turns out to have a limit.
    fn is_new_counter(&mut self, carry: &mut Carry, expected: Operand, found: Operand, test: Option<Value>) -> bool {
        if carry.limit.is_some()
            || expected.form != found.form
            || self.plan.pass >= self.machine.tuning().last_widening_pass
        {
            return false;
        }
        let graph = self.machine.graph();
        let limit = test.and_then(|test| Limit::find(graph, expected.value, found.value, test));
        carry.limit = limit.or_else(|| Limit::of_fresh_value(graph.facts(expected.value), graph.facts(found.value)));
        if carry.limit.is_some() {
            carry.facts = None;
            self.plan.note(Change::Values);
        }
        carry.limit.is_some()
    }

    /// A constant that goes up by one is most likely a counter, whose test a narrow range would fold away.
    fn expect_counting(&self, carry: &mut Carry, before: Value, after: Value) {
        let [before, after] = [before, after].map(|value| self.machine.graph().constant(value));
        if before.zip(after).is_some_and(|(before, after)| Facts::U31.allows(before) && after == before + 1) {
            carry.facts = Some(Facts::U31);
        }
    }

    fn is_unchanged(&self, before: Operand, after: Operand) -> bool {
        before.form == after.form
            && self.machine.graph().same(before.value, after.value)
            && self.machine.graph().facts(after.value).implies(self.machine.graph().facts(before.value))
    }

    /// Returns `found` in the header's form, and weakens `carry` as far as it must.
    fn fit_operand(&mut self, carry: &mut Carry, is_parameter: bool, expected: Operand, mut found: Operand) -> Operand {
        if !is_parameter {
            carry.varies = true;
            self.plan.note(Change::Values);
        }
        if found.form != expected.form {
            let general = expected.form.general();
            // If the loop makes the value special, it is worth a guard that it is so from the start.
            let wanted = match carry.form {
                None if expected.form == general && found.form != Form::BelowTop => Some(found.form),
                _ if expected.form != general => Some(general),
                _ => carry.form,
            };
            if wanted != carry.form || expected.form != general {
                carry.form = wanted;
                carry.facts = None;
                self.plan.note(Change::Values);
                return found;
            }
            found = self.machine.generalise(found);
        }
        let assumed = self.machine.graph().facts(expected.value);
        let facts = self.machine.graph().facts(found.value).with(found.form.bounds());
        if !facts.implies(assumed) {
            let is_late = self.plan.pass >= self.machine.tuning().last_widening_pass;
            let widened = if is_late { expected.form.bounds() } else { assumed.widen(facts) };
            carry.facts = Some(carry.facts.map_or(widened, |earlier| earlier.join(widened)));
            self.plan.note(Change::Values);
        }
        found
    }
}
