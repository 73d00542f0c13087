//! Holds each backward edge against the header that [`loops`](super::headers) has opened.
//!
//! Where the edge does not fit, the plan is weakened, always in the same direction, so the passes come to an end.

use super::Attempt;
use super::counters::CounterBound;
use super::headers::OpenLoop;
use super::plan::{BlockKey, Carried, Change, LoopSummary};
use crate::abi::Field;
use crate::config::Pass;
use crate::frontend::machine::{Axis, Ended, Flow, Location, NameSet, Operand, Repr, Slot, State};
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
            self.machine.safepoint();
        }
        self.continue_here()
    }

    /// Whether each round is quick, and uses up some of what native code cannot get more of.
    fn soon_runs_out(&self) -> bool {
        let Some(Some(open_loop)) = self.started.get(&self.key(self.machine.pc())) else { return false };
        let start = &open_loop.state;
        let Some(work) = self.machine.state().work_since_safepoint.checked_sub(start.work_since_safepoint) else {
            return false;
        };
        (work <= WORK_PER_TAPE_MOVE && self.has_walked_short_tape(start))
            || (work <= WORK_PER_INPUT_BYTE && self.has_taken_input(start))
    }

    /// A walk has made all its rounds without a poll. That counts only once it is over, or the poll would land inside it.
    pub(super) fn count_work_of_walk(&mut self, header: Pc) {
        if let Some(Some(open_loop)) = self.started.get(&self.key(header))
            && self.has_walked_short_tape(&open_loop.state)
        {
            self.machine.state_mut().work_since_safepoint += self.machine.tuning().work_between_safepoints / 8;
        }
    }

    fn has_walked_short_tape(&self, start: &State) -> bool {
        let [before, after] = [start, self.machine.state()].map(|state| state.position(Axis::Tape));
        let walks = after.offset != before.offset && self.machine.graph().same(before.anchor, after.anchor);
        self.plan.has_short_tape && walks
    }

    fn has_taken_input(&self, start: &State) -> bool {
        let next_input = [start, self.machine.state()].map(|state| state.slot(Location::Field(Field::InputNext)));
        let [Some(before), Some(after)] = next_input else { return false };
        let (from, taken) = self.machine.graph().term_and_constant(after.operand.value);
        taken > 0 && self.machine.graph().same(from, before.operand.value)
    }

    /// Ends the block with a backward edge.
    pub(super) fn close_loop(&mut self, key: &BlockKey, open_loop: OpenLoop) {
        let mut header = self.plan.headers.remove(key).unwrap_or_default();
        let before = header.clone();
        if self.fit_positions(&mut header, &open_loop) && self.fetch_result(&open_loop).is_ok() {
            self.note_used_locations(&mut header, &open_loop, self.plan.live_at(key));
            self.fit_locations(&mut header, &open_loop, self.loop_tests.get(key).copied());
            self.widen_all(&mut header, &before, &open_loop);
            let args = self.loop_arguments(&open_loop.moving, &open_loop.varying);
            self.machine.graph_mut().terminate(Terminator::Jump(open_loop.block, args));
        }
        self.plan.headers.insert(key.clone(), header);
    }

    /// Returns false if the edge moves an axis that the header holds still.
    fn fit_positions(&mut self, header: &mut LoopSummary, open_loop: &OpenLoop) -> bool {
        let mut fits = true;
        for axis in Axis::ALL {
            let expected = open_loop.state.position(axis);
            let found = self.machine.state().position(axis);
            if open_loop.moving.contains(&axis) {
                self.machine.reanchor(axis);
            } else if !open_loop.state.is_at_same_position(self.machine.state(), axis, self.machine.graph()) {
                header.moves[axis as usize] = true;
                header.locations.retain(|location, _| !location.is_on(axis));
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
    fn note_used_locations(&mut self, header: &mut LoopSummary, open_loop: &OpenLoop, live: NameSet) {
        for slot in self.machine.state().slots().iter().filter(|slot| open_loop.state.slot(slot.location).is_none()) {
            let is_used = match slot.location {
                location if !open_loop.scope.includes(location) => false,
                Location::Cell(axis, offset) => {
                    let was_loaded = self.machine.has_missed(open_loop.state.position(axis).anchor, offset);
                    was_loaded || (slot.dirty && !open_loop.moving.contains(&axis))
                }
                _ => true,
            };
            let location = self.machine.state().relative(slot.location);
            let is_new =
                header.locations.get(&location).is_none_or(|carried| !carried.is_used && !carried.stays_in_memory);
            if is_used && is_new && self.plan.attempt < self.machine.tuning().last_caching_attempt {
                let carried = header.locations.entry(location).or_default();
                carried.is_used = true;
                let facts = self.machine.graph().facts(slot.operand.value);
                let is_computed = matches!(location, Location::Cell(Axis::Tape, _) | Location::Count(_));
                if is_computed && slot.dirty && facts.constant().is_none() {
                    // Each of these would take a pass to find out, and machine-written programs are large.
                    carried.dirty = true;
                    carried.varies = true;
                    carried.limit = CounterBound::of_fresh_value(Facts::ANY, facts);
                }
                self.plan.note(if live.lacks(location) { Change::None } else { Change::Shape });
            }
        }
        self.machine.evict(|location| open_loop.state.slot(location).is_none());
    }

    fn fit_locations(&mut self, header: &mut LoopSummary, open_loop: &OpenLoop, test: Option<Value>) {
        for expected in open_loop.state.slots() {
            let location = self.machine.state().relative(expected.location);
            let Some(found) = self.machine.state().slot(expected.location).copied() else {
                header.locations.entry(location).or_default().stays_in_memory = true;
                self.plan.note(Change::Shape);
                continue;
            };
            if found.dirty && !expected.dirty {
                header.locations.entry(location).or_default().dirty = true;
                self.plan.note(Change::Values);
            }
            if expected.dirty
                && !found.dirty
                && header.locations.get(&location).is_none_or(|carried| !carried.is_flushed && !carried.dirty)
            {
                header.locations.entry(location).or_default().is_flushed = true;
                self.plan.note(Change::Values);
            }
            let is_parameter = open_loop.varying.contains(&expected.location);
            if is_parameter || !self.is_unchanged(expected.operand, found.operand) {
                let carried = header.locations.entry(location).or_default();
                if is_parameter && self.find_limit(carried, expected.operand, found.operand, test) {
                    continue;
                }
                if !is_parameter && location.is_on(Axis::Tape) {
                    self.find_limit(carried, expected.operand, found.operand, None);
                } else if !is_parameter && found.operand.repr == expected.operand.repr {
                    self.expect_counting(carried, expected.operand.value, found.operand.value);
                }
                let operand = self.fit_operand(carried, is_parameter, expected.operand, found.operand);
                self.machine.state_mut().insert(Slot { operand, ..found });
            }
        }
    }

    /// A value that is handed from place to place would take a pass for each. So what a loop keeps showing of one place
    /// after another is assumed of all that it writes.
    fn widen_all(&self, header: &mut LoopSummary, before: &LoopSummary, open_loop: &OpenLoop) {
        let changes: [fn(&Carried, &Carried) -> bool; 3] = [
            |now, before| now.varies != before.varies,
            |now, before| now.repr != before.repr,
            |now, before| now.facts != before.facts,
        ];
        let mut widened_kinds = [false; 3];
        for (kind, has_changed) in changes.into_iter().enumerate() {
            let before = |location| before.locations.get(location).copied().unwrap_or_default();
            if header.locations.iter().any(|(location, carried)| has_changed(carried, &before(location))) {
                header.widening_limits[kind] += 1;
                widened_kinds[kind] = header.widening_limits[kind] > self.machine.tuning().widening_limits[kind];
            }
        }
        let [all_vary, all_are_general, all_grow] = widened_kinds;
        let locations = open_loop.state.slots().iter().filter(|slot| !matches!(slot.location, Location::Field(_)));
        for slot in locations.take_while(|_| widened_kinds.contains(&true)) {
            let is_written = self.machine.state().slot(slot.location).is_some_and(|slot| slot.dirty);
            let carried = header.locations.entry(self.machine.state().relative(slot.location)).or_default();
            carried.varies |= all_vary && is_written;
            if all_are_general && carried.varies {
                carried.repr = Some(slot.operand.repr.general());
                carried.facts = None;
            } else if all_grow && carried.varies {
                carried.facts = Some(slot.operand.repr.bounds());
            }
        }
    }

    /// Starts the place's range afresh if it turns out to have a limit, and says whether it did.
    fn find_limit(&mut self, carried: &mut Carried, expected: Operand, found: Operand, test: Option<Value>) -> bool {
        if carried.limit.is_some()
            || !self.machine.is_enabled(Pass::CounterRanges)
            || expected.repr != found.repr
            || self.plan.attempt >= self.machine.tuning().last_widening_attempt
        {
            return false;
        }
        let graph = self.machine.graph();
        let limit = test.and_then(|test| CounterBound::find(graph, expected.value, found.value, test));
        carried.limit =
            limit.or_else(|| CounterBound::of_fresh_value(graph.facts(expected.value), graph.facts(found.value)));
        if carried.limit.is_some() {
            carried.facts = None;
            self.plan.note(Change::Values);
        }
        carried.limit.is_some()
    }

    /// A constant that goes up by one is most likely a counter, whose test a narrow range would fold away.
    fn expect_counting(&self, carried: &mut Carried, before: Value, after: Value) {
        let [before, after] = [before, after].map(|value| self.machine.graph().constant(value));
        if before.zip(after).is_some_and(|(before, after)| Facts::U31.allows(before) && after == before + 1) {
            carried.facts = Some(Facts::U31);
        }
    }

    fn is_unchanged(&self, before: Operand, after: Operand) -> bool {
        before.repr == after.repr
            && self.machine.graph().same(before.value, after.value)
            && self.machine.graph().facts(after.value).implies(self.machine.graph().facts(before.value))
    }

    /// Returns `found` in the header's form, and weakens `carried` as far as it must.
    fn fit_operand(
        &mut self,
        carried: &mut Carried,
        is_parameter: bool,
        expected: Operand,
        mut found: Operand,
    ) -> Operand {
        if !is_parameter {
            carried.varies = true;
            self.plan.note(Change::Values);
        }
        if found.repr != expected.repr {
            let general = expected.repr.general();
            // If the loop makes the value special, it is worth a guard that it is so from the start.
            let wanted = match carried.repr {
                None if expected.repr == general && found.repr != Repr::BelowTop => Some(found.repr),
                _ if expected.repr != general => Some(general),
                _ => carried.repr,
            };
            if wanted != carried.repr || expected.repr != general {
                carried.repr = wanted;
                carried.facts = None;
                self.plan.note(Change::Values);
                return found;
            }
            found = self.machine.generalise(found);
        }
        let assumed = self.machine.graph().facts(expected.value);
        let facts = self.machine.graph().facts(found.value).with(found.repr.bounds());
        if !facts.implies(assumed) {
            let is_late = self.plan.attempt >= self.machine.tuning().last_widening_attempt;
            let widened = if is_late { expected.repr.bounds() } else { assumed.widen(facts) };
            carried.facts = Some(carried.facts.map_or(widened, |earlier| earlier.join(widened)));
            self.plan.note(Change::Values);
        }
        found
    }
}
