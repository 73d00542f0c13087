//! Carries the state round a loop in registers.
//!
//! A header is opened with what the [`Plan`](super::Plan) knows of the loop: the places that it uses are loaded on
//! the way in, and those that it changes become parameters. All else keeps its value, form and facts, which hoists
//! loads, guards and bounds checks out of the loop. Each backward edge is then held against that header. Where it
//! does not fit, the plan is weakened, always in the same direction, so the passes come to an end.

use super::plan::{Carry, Change, Header};
use super::{Axis, Ended, Flow, Form, Key, Operand, Place, Position, State, Translator};
use crate::exit::Cause;
use crate::graph::{Block, Facts, Terminator, Type, Value};
use crate::tuning::{LAST_ADOPTING_PASS, LAST_WIDENING_PASS};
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
    pub first_check: usize,
}

impl Translator<'_, '_, '_> {
    pub(super) fn open_loop(&mut self, key: &Key) -> Flow<OpenLoop> {
        let header = self.plan.headers.entry(key.clone()).or_default().clone();
        let moving: Vec<_> = Axis::ALL.into_iter().filter(|&axis| header.moves[axis as usize]).collect();
        self.prepare_places(&header)?;
        let mut varying = Vec::new();
        for (&place, carry) in &header.places {
            let place = self.state.absolute(place);
            if carry.varies && self.state.slot(place).is_some() {
                self.prepare_form(place, carry)?;
                varying.push(place);
            }
        }
        for axis in Axis::ALL {
            let position = self.state.position_mut(axis);
            if header.unchecked[axis as usize] {
                *position = Position { check: None, check_is_open: false, ..*position };
            } else if !position.check_is_open && !header.moves[axis as usize] && self.moves_at_all(axis) {
                self.open_check(axis);
            }
        }

        // A backward edge that bypasses the header may bring the same constant without the value that it refines.
        for slot in &mut self.state.slots {
            slot.operand.value = self.graph.plain_if_constant(slot.operand.value);
        }
        for axis in Axis::ALL {
            let position = self.state.position_mut(axis);
            position.anchor = self.graph.plain_if_constant(position.anchor);
        }

        let block = self.graph.new_block(None);
        let args = self.loop_arguments(&moving, &varying);
        self.graph.terminate(Terminator::Jump(block, args));
        self.graph.switch_to(block);
        for &axis in &moving {
            *self.state.position_mut(axis) = Position::at(self.graph.add_param(block, Type::Int, axis.bounds()));
        }
        for index in 0..self.state.slots.len() {
            let carry =
                header.places.get(&self.state.relative(self.state.slots[index].place)).copied().unwrap_or_default();
            let slot = &mut self.state.slots[index];
            slot.dirty |= carry.dirty;
            if carry.varies {
                let (ty, facts) = (self.graph.type_of(slot.operand.value), self.graph.facts(slot.operand.value));
                let facts = facts.join(carry.facts.unwrap_or(facts));
                // A parameter must not pass for a constant.
                let facts = if facts.constant().is_some() { facts.widen(facts) } else { facts };
                let facts = facts.with(slot.operand.form.bounds());
                slot.operand.value = self.graph.add_param(block, ty, facts);
            }
        }
        Ok(OpenLoop { block, state: self.state.clone(), moving, varying, first_check: self.checks.len() })
    }

    fn moves_at_all(&self, axis: Axis) -> bool {
        use esojit_interp::ir::CellKind::{Float, Int};
        matches!(
            (axis, self.cells),
            (Axis::Data, _) | (Axis::Calls | Axis::Loops, Float) | (Axis::Tape | Axis::Queue, Int)
        )
    }

    fn prepare_places(&mut self, header: &Header) -> Flow {
        let is_wanted = |place: Place| match (place, header.places.get(&place)) {
            (_, Some(carry)) if carry.banned => false,
            (Place::Cell(axis, _), carry) if header.moves[axis as usize] => carry.is_some_and(|carry| carry.adopted),
            _ => true,
        };
        let held = self.state.slots.iter().map(|slot| slot.place);
        let unwanted: Vec<_> = held.filter(|&place| !is_wanted(self.state.relative(place))).collect();
        self.evict(|place| unwanted.contains(&place));
        for (&place, _) in header.places.iter().filter(|(_, carry)| carry.adopted && !carry.banned) {
            if !matches!(place, Place::Cell(..)) || self.may_preload_cells() {
                self.preload(self.state.absolute(place))?;
            }
        }
        // Loading a cell loads its base address.
        self.evict(|place| matches!(place, Place::Field(_)) && !is_wanted(place));
        Axis::ALL.into_iter().filter(|&axis| header.moves[axis as usize]).for_each(|axis| self.reanchor(axis));
        Ok(())
    }

    fn prepare_form(&mut self, place: Place, carry: &Carry) -> Flow {
        let operand = self.get(place)?;
        let operand = match carry.form {
            Some(form) if form == operand.form => operand,
            Some(Form::Whole) if self.may_narrow_on_entry(place, operand) => {
                Operand::whole(self.narrow(operand, Facts::WHOLE)?)
            }
            Some(Form::Tagged(tag)) if operand.form == Form::Word && self.may_guess(Cause::Type) => {
                self.untag(operand, tag)?
            }
            Some(_) => self.generalise(operand),
            None if matches!(place, Place::Global(_))
                && operand.form == Form::Float
                && self.may_narrow_on_entry(place, operand) =>
            {
                self.specialise(place, operand)?
            }
            None => operand,
        };
        if let Some(slot) = self.state.slot_mut(place) {
            slot.operand = operand;
        }
        Ok(())
    }

    fn loop_arguments(&self, moving: &[Axis], varying: &[Place]) -> Vec<Value> {
        let anchors = moving.iter().map(|&axis| self.state.position(axis).anchor);
        anchors.chain(varying.iter().filter_map(|&place| Some(self.state.slot(place)?.operand.value))).collect()
    }

    pub(super) fn loop_moves(&self, header: Pc, axis: Axis) -> bool {
        matches!(self.started.get(&self.key(header)), Some(Some(open_loop)) if open_loop.moving.contains(&axis))
    }

    /// Goes from a latch to its header.
    pub(super) fn repeat_loop(&mut self) -> Ended {
        if self.request.prompt_interrupts || !self.runs_out() {
            self.poll();
        }
        self.continue_here()
    }

    /// Whether each round moves some store in the same direction. Such a loop soon fails a bounds check.
    fn runs_out(&self) -> bool {
        let Some(Some(open_loop)) = self.started.get(&self.key(self.at.pc)) else { return false };
        open_loop.moving.iter().filter(|&&axis| axis != Axis::Fuel).any(|&axis| {
            let position = self.state.position(axis);
            position.offset != 0 && self.graph.same(position.anchor, open_loop.state.position(axis).anchor)
        })
    }

    /// Ends the block with a backward edge.
    pub(super) fn close_loop(&mut self, key: &Key, open_loop: OpenLoop) {
        let mut header = self.plan.headers.remove(key).unwrap_or_default();
        if self.fit_positions(&mut header, &open_loop) {
            self.fit_places(&mut header, &open_loop);
            let args = self.loop_arguments(&open_loop.moving, &open_loop.varying);
            self.graph.terminate(Terminator::Jump(open_loop.block, args));
        }
        self.plan.headers.insert(key.clone(), header);
    }

    /// Returns false if the edge moves an axis that the header holds still.
    fn fit_positions(&mut self, header: &mut Header, open_loop: &OpenLoop) -> bool {
        let mut fits = true;
        for axis in Axis::ALL {
            let (expected, found) = (open_loop.state.position(axis), self.state.position(axis));
            if open_loop.moving.contains(&axis) {
                self.reanchor(axis);
            } else if !self.same_position(&open_loop.state, &self.state, axis) {
                header.moves[axis as usize] = true;
                header.places.retain(|place, _| !place.is_on(axis));
                fits = false;
                self.plan.note(Change::Shape);
            } else if self.common_check(expected.check, found.check) != expected.check {
                header.unchecked[axis as usize] = true;
                self.plan.note(Change::Values);
            }
        }
        fits
    }

    fn fit_places(&mut self, header: &mut Header, open_loop: &OpenLoop) {
        for slot in self.state.slots.iter().filter(|slot| open_loop.state.slot(slot.place).is_none()) {
            let is_used = match slot.place {
                Place::Cell(axis, offset) => {
                    let anchor = self.graph.root(open_loop.state.position(axis).anchor);
                    self.misses.contains(&(anchor, offset)) || (slot.dirty && !open_loop.moving.contains(&axis))
                }
                _ => true,
            };
            let place = self.state.relative(slot.place);
            let is_new = header.places.get(&place).is_none_or(|carry| !carry.adopted && !carry.banned);
            if is_used && is_new && self.plan.pass < LAST_ADOPTING_PASS {
                header.places.entry(place).or_default().adopted = true;
                self.plan.note(Change::Shape);
            }
        }
        self.evict(|place| open_loop.state.slot(place).is_none());

        for expected in &open_loop.state.slots {
            let place = self.state.relative(expected.place);
            let Some(found) = self.state.slot(expected.place).copied() else {
                header.places.entry(place).or_default().banned = true;
                self.plan.note(Change::Shape);
                continue;
            };
            if found.dirty && !expected.dirty {
                header.places.entry(place).or_default().dirty = true;
                self.plan.note(Change::Values);
            }
            let is_parameter = open_loop.varying.contains(&expected.place);
            if is_parameter || !self.is_unchanged(expected.operand, found.operand) {
                let carry = header.places.entry(place).or_default();
                let operand = self.fit_operand(carry, is_parameter, expected.operand, found.operand);
                self.state.insert(super::state::Slot { operand, ..found });
            }
        }
    }

    fn is_unchanged(&self, before: Operand, after: Operand) -> bool {
        before.form == after.form
            && self.graph.same(before.value, after.value)
            && self.graph.facts(after.value).implies(self.graph.facts(before.value))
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
                (carry.form, carry.facts) = (wanted, None);
                self.plan.note(Change::Values);
                return found;
            }
            found = self.generalise(found);
        }
        let (assumed, facts) =
            (self.graph.facts(expected.value), self.graph.facts(found.value).with(found.form.bounds()));
        if !facts.implies(assumed) {
            let is_late = self.plan.pass >= LAST_WIDENING_PASS;
            let widened = if is_late { expected.form.bounds() } else { assumed.widen(facts) };
            carry.facts = Some(carry.facts.map_or(widened, |earlier| earlier.join(widened)));
            self.plan.note(Change::Values);
        }
        found
    }
}
