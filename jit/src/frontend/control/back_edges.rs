//! Holds each backward edge against the header that [`loops`](super::headers) has opened.
//!
//! Where the edge does not fit, the plan is weakened, always in the same direction, so the passes come to an end.

use super::Attempt;
use super::counters::Limit;
use super::headers::OpenLoop;
use super::plan::{Carry, Change, Header, Key};
use crate::abi::Field;
use crate::config::Pass;
use crate::frontend::machine::{Axis, Ended, Flow, Form, Names, Operand, Place, Slot, State};
use crate::ssa::{Facts, Finite, Statement, Terminator, Value};
use esojit_interp::ir::Pc;

/// A loop that walks a short tape needs no safepoint if an iteration is no more work than this.
const WORK_PER_TAPE_MOVE: u32 = 200;
/// A loop that reads a byte and does no more work than this needs no safepoint, since the buffer soon runs out.
const WORK_PER_INPUT_BYTE: u32 = 500;

impl Attempt<'_, '_> {
    /// Goes from a latch to its header.
    pub(super) fn repeat_loop(&mut self) -> Ended {
        if self.soon_runs_out() {
            self.machine.graph_mut().append(Statement::Finite(Finite::RunsOut));
        } else {
            self.machine.poll();
        }
        self.continue_here()
    }

    /// Whether each round is quick, and uses up some of what native code cannot get more of.
    fn soon_runs_out(&self) -> bool {
        let Some(Some(open_loop)) = self.started.get(&self.key(self.machine.pc())) else { return false };
        let start = &open_loop.state;
        let Some(work) = self.machine.state().unpolled_work.checked_sub(start.unpolled_work) else { return false };
        (work <= WORK_PER_TAPE_MOVE && self.has_walked_short_tape(start))
            || (work <= WORK_PER_INPUT_BYTE && self.has_taken_input(start))
    }

    /// A walk has made all its rounds without a poll. That counts only once it is over, or the poll would land inside it.
    pub(super) fn count_work_of_walk(&mut self, header: Pc) {
        if let Some(Some(open_loop)) = self.started.get(&self.key(header))
            && self.has_walked_short_tape(&open_loop.state)
        {
            self.machine.state_mut().unpolled_work += self.machine.tuning().work_between_polls / 8;
        }
    }

    fn has_walked_short_tape(&self, start: &State) -> bool {
        let [before, after] = [start, self.machine.state()].map(|state| state.position(Axis::Tape));
        let walks = after.offset != before.offset && self.machine.graph().same(before.anchor, after.anchor);
        self.plan.has_short_tape && walks
    }

    fn has_taken_input(&self, start: &State) -> bool {
        let next_input = [start, self.machine.state()].map(|state| state.slot(Place::Field(Field::InputNext)));
        let [Some(before), Some(after)] = next_input else { return false };
        let (from, taken) = self.machine.graph().term_and_constant(after.operand.value);
        taken > 0 && self.machine.graph().same(from, before.operand.value)
    }

    /// Ends the block with a backward edge.
    pub(super) fn close_loop(&mut self, key: &Key, open_loop: OpenLoop) {
        let mut header = self.plan.headers.remove(key).unwrap_or_default();
        let before = header.clone();
        if self.fit_positions(&mut header, &open_loop) && self.fetch_result(&open_loop).is_ok() {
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

    /// A return that is passed straight on has not touched the result, which others keep in a register.
    fn fetch_result(&mut self, open_loop: &OpenLoop) -> Flow {
        if !open_loop.moving.contains(&Axis::Calls) || !self.machine.may_preload_cells() {
            return Ok(());
        }
        let cells = (1..=self.machine.operands_of_next().max(1)).map(|depth| open_loop.state.cell(Axis::Data, -depth));
        cells.filter(|&cell| open_loop.state.slot(cell).is_some()).try_for_each(|cell| self.machine.preload(cell))
    }

    /// Notes the places that the loop has come to hold, and lets go of them for this pass.
    fn adopt_places(&mut self, header: &mut Header, open_loop: &OpenLoop, live: Names) {
        for slot in self.machine.state().slots().iter().filter(|slot| open_loop.state.slot(slot.place).is_none()) {
            let is_used = match slot.place {
                place if !open_loop.cargo.includes(place) => false,
                Place::Cell(axis, offset) => {
                    let was_loaded = self.machine.has_missed(open_loop.state.position(axis).anchor, offset);
                    was_loaded || (slot.dirty && !open_loop.moving.contains(&axis))
                }
                _ => true,
            };
            let place = self.machine.state().relative(slot.place);
            let is_new = header.places.get(&place).is_none_or(|carry| !carry.adopted && !carry.banned);
            if is_used && is_new && self.plan.pass < self.machine.tuning().last_adopting_pass {
                let carry = header.places.entry(place).or_default();
                carry.adopted = true;
                let facts = self.machine.graph().facts(slot.operand.value);
                let is_computed = matches!(place, Place::Cell(Axis::Tape, _) | Place::Count(_));
                if is_computed && slot.dirty && facts.constant().is_none() {
                    // Each of these would take a pass to find out, and machine-written programs are large.
                    carry.dirty = true;
                    carry.varies = true;
                    carry.limit = Limit::of_fresh_value(Facts::ANY, facts);
                }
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
                if is_parameter && self.find_limit(carry, expected.operand, found.operand, test) {
                    continue;
                }
                if !is_parameter && place.is_on(Axis::Tape) {
                    self.find_limit(carry, expected.operand, found.operand, None);
                } else if !is_parameter && found.operand.form == expected.operand.form {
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

    /// Starts the place's range afresh if it turns out to have a limit, and says whether it did.
    fn find_limit(&mut self, carry: &mut Carry, expected: Operand, found: Operand, test: Option<Value>) -> bool {
        if carry.limit.is_some()
            || !self.machine.runs(Pass::CounterRanges)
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
