//! Matches each back edge against the header that [`headers`](super::headers) has opened.
//!
//! Where the edge does not fit, the loop's summary is weakened, and another attempt follows. A summary only ever gets
//! weaker, so the attempts come to an end.

use super::counters::CounterBound;
use super::headers::{self, OpenLoop};
use super::plan::{BlockKey, Carried, Change, LoopSummary, Plan};
use crate::config::Pass;
use crate::frontend::machine::{
    AbstractMachine, Axis, Flow, Location, NameSet, Operand, Repr, Slot, bounds, links, locations, speculation,
};
use crate::ssa::{Facts, Terminator, Value};

/// An iteration of this many steps is long enough that reporting it to the runtime costs little.
const MIN_REPORTED_STEPS: i32 = 100;
/// A shorter program can be compiled several times over with a run's first credit, so its loops need not earn more.
const MIN_REPORTING_OPS: usize = 2000;

pub struct BackEdge<'e, 'a> {
    pub machine: &'e mut AbstractMachine<'a>,
    pub plan: &'e mut Plan,
    pub open_loop: &'e OpenLoop,
    /// The condition on which the loop goes on, if it is known.
    pub test: Option<Value>,
}

impl BackEdge<'_, '_> {
    /// Ends the current block with a jump to the header that `key` names.
    pub fn close(mut self, key: &BlockKey) {
        let mut summary = self.plan.summaries.remove(key).unwrap_or_default();
        let before = summary.clone();
        if self.fit_positions(&mut summary) && self.preload_results().is_ok() && self.narrow_globals().is_ok() {
            self.note_used_locations(&mut summary, &self.plan.unwanted_at(&self.machine.request, key));
            self.fit_locations(&mut summary);
            self.widen_all(&mut summary, &before);
            self.report_long_iteration();
            let arguments = headers::arguments(&self.machine.state, &self.open_loop.moving, &self.open_loop.varying);
            self.machine.graph.terminate(Terminator::Jump(self.open_loop.header, arguments));
        }
        self.plan.summaries.insert(key.clone(), summary);
    }

    fn report_long_iteration(&mut self) {
        let steps = self.machine.state.min_steps - self.open_loop.state.min_steps;
        if steps >= MIN_REPORTED_STEPS && self.machine.request.entry.program.code_length() >= MIN_REPORTING_OPS {
            links::report_steps(self.machine, steps.into());
        }
    }

    /// Returns false if the edge moves an axis that the header assumes to stand still.
    fn fit_positions(&mut self, summary: &mut LoopSummary) -> bool {
        let mut fits = true;
        for axis in Axis::ALL {
            let expected = self.open_loop.state.position(axis);
            let found = self.machine.state.position(axis);
            if self.open_loop.moving.contains(&axis) {
                self.machine.reanchor(axis);
            } else if !self.open_loop.state.is_at_same_position(&self.machine.state, axis, &self.machine.graph) {
                summary.moves[axis as usize] = true;
                summary.locations.retain(|location, _| !location.is_on(axis));
                fits = false;
                self.plan.note(Change::Shape);
            } else if self.machine.checks.common_ancestor(expected.check, found.check) != expected.check {
                summary.unchecked[axis as usize] = true;
                self.plan.note(Change::Values);
            }
        }
        fits
    }

    /// The return after a tail call has not touched the result, which other returns pass in a register.
    fn preload_results(&mut self) -> Flow {
        if !self.open_loop.moving.contains(&Axis::Calls) || !locations::may_preload_cells(self.machine) {
            return Ok(());
        }
        bounds::assume_known_depth(self.machine);
        let at_header = &self.open_loop.state;
        let cells = (1..=headers::passed_cells(self.machine)).map(|depth| at_header.cell(Axis::Data, -depth));
        cells.filter(|&cell| at_header.slot(cell).is_some()).try_for_each(|cell| locations::preload(self.machine, cell))
    }

    fn narrow_globals(&mut self) -> Flow {
        let mut wholes = self.open_loop.state.slots().iter().filter(|slot| slot.operand.repr == Repr::Whole);
        wholes.try_for_each(|slot| speculation::narrow_global(self.machine, slot.location))
    }

    /// Notes the locations that the body has cached and the header has not, and evicts them for this attempt.
    fn note_used_locations(&mut self, summary: &mut LoopSummary, unwanted: &NameSet) {
        let OpenLoop { state: at_header, scope, moving, .. } = self.open_loop;
        let AbstractMachine { state, graph, usage, request, .. } = &*self.machine;
        let may_cache_more = self.plan.attempt < request.tuning.last_caching_attempt;
        let mut new_locations = Vec::new();
        for slot in state.slots_missing_from(at_header) {
            new_locations.push(slot.location);
            let is_used = match slot.location {
                location if !scope.includes(location) => false,
                Location::Cell(axis, offset) => {
                    let was_loaded =
                        usage.loaded_cells.contains(&(graph.root(at_header.position(axis).anchor), offset));
                    was_loaded || (slot.dirty && !moving.contains(&axis))
                }
                _ => true,
            };
            let location = state.relative(slot.location);
            let is_new =
                summary.locations.get(&location).is_none_or(|carried| !carried.is_used && !carried.stays_in_memory);
            if is_used && is_new && may_cache_more {
                let carried = summary.locations.entry(location).or_default();
                carried.is_used = true;
                let facts = graph.facts(slot.operand.value);
                let usually_varies = matches!(location, Location::Cell(Axis::Tape, _) | Location::Count(_));
                if usually_varies && slot.dirty && facts.constant().is_none() {
                    // Each of these would take an attempt to find out, and machine-written programs are large.
                    carried.dirty = true;
                    carried.varies = true;
                    carried.bound = CounterBound::of_fresh_value(Facts::ANY, facts);
                }
                self.plan.note(if unwanted.contains(location) { Change::None } else { Change::Shape });
            }
        }
        locations::evict(self.machine, |location| new_locations.binary_search(&location).is_ok());
    }

    fn fit_locations(&mut self, summary: &mut LoopSummary) {
        for (index, expected) in self.open_loop.state.slots().iter().enumerate() {
            let location = self.machine.state.relative(expected.location);
            let Some(found) = self.machine.state.slot_with_hint(expected.location, index).copied() else {
                summary.locations.entry(location).or_default().stays_in_memory = true;
                self.plan.note(Change::Shape);
                continue;
            };
            if found.dirty && !expected.dirty {
                summary.locations.entry(location).or_default().dirty = true;
                self.plan.note(Change::Values);
            }
            let may_flush =
                || summary.locations.get(&location).is_none_or(|carried| !carried.is_flushed && !carried.dirty);
            if expected.dirty && !found.dirty && may_flush() {
                summary.locations.entry(location).or_default().is_flushed = true;
                self.plan.note(Change::Values);
            }
            let is_parameter = self.open_loop.varying.contains(&expected.location);
            if !is_parameter && self.is_unchanged(expected.operand, found.operand) {
                continue;
            }
            let carried = summary.locations.entry(location).or_default();
            if !is_parameter {
                self.note_varying(carried, expected, found.operand);
            } else if self.find_bound(carried, expected.operand, found.operand, self.test) {
                continue;
            }
            let operand = self.fit_operand(carried, expected.operand, found.operand);
            self.machine.state.insert(Slot { operand, ..found });
        }
    }

    fn is_unchanged(&self, before: Operand, after: Operand) -> bool {
        let graph = &self.machine.graph;
        before.repr == after.repr
            && graph.same(before.value, after.value)
            && graph.facts(after.value).implies(graph.facts(before.value))
    }

    /// Notes that a location needs a parameter, with a first estimate of its range.
    fn note_varying(&mut self, carried: &mut Carried, expected: &Slot, found: Operand) {
        carried.varies = true;
        self.plan.note(Change::Values);
        if expected.location.is_on(Axis::Tape) {
            self.find_bound(carried, expected.operand, found, None);
            return;
        }
        // A constant that goes up by one is most likely a counter. A narrow range would fold the loop's test away.
        let [before, after] = [expected.operand, found].map(|operand| self.machine.graph.constant(operand.value));
        let counts_up =
            before.zip(after).is_some_and(|(before, after)| Facts::U31.allows(before) && after == before + 1);
        if counts_up && found.repr == expected.operand.repr {
            carried.facts = Some(Facts::U31);
        }
    }

    /// Returns whether the location has turned out to have a bound. Its range is then worked out afresh.
    fn find_bound(&mut self, carried: &mut Carried, expected: Operand, found: Operand, test: Option<Value>) -> bool {
        let is_enabled = self.machine.is_enabled(Pass::CounterRanges);
        if carried.bound.is_some() || !is_enabled || expected.repr != found.repr || self.is_late() {
            return false;
        }
        let graph = &self.machine.graph;
        let bound = test.and_then(|test| CounterBound::find(graph, expected.value, found.value, test));
        carried.bound =
            bound.or_else(|| CounterBound::of_fresh_value(graph.facts(expected.value), graph.facts(found.value)));
        if carried.bound.is_some() {
            carried.facts = None;
            self.plan.note(Change::Values);
        }
        carried.bound.is_some()
    }

    fn is_late(&self) -> bool {
        self.plan.attempt >= self.machine.request.tuning.last_widening_attempt
    }

    /// Returns `found` in the header's representation, and weakens `carried` as far as that needs.
    fn fit_operand(&mut self, carried: &mut Carried, expected: Operand, mut found: Operand) -> Operand {
        if found.repr != expected.repr {
            let general = expected.repr.general();
            // If the body specialises the value, a guard in the preheader is worth doing that from the start.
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
            found = speculation::generalise(self.machine, found);
        }
        let assumed = self.machine.graph.facts(expected.value);
        let facts = self.machine.graph.facts(found.value).with(found.repr.bounds());
        if !facts.implies(assumed) {
            let widened = if self.is_late() { expected.repr.bounds() } else { assumed.widen(facts) };
            carried.facts = Some(carried.facts.map_or(widened, |earlier| earlier.join(widened)));
            self.plan.note(Change::Values);
        }
        found
    }

    /// A value that is passed along a chain of locations would take an attempt for each. So once a loop has been weakened
    /// in the same way often enough, that weakening is applied to all of its locations.
    fn widen_all(&self, summary: &mut LoopSummary, before: &LoopSummary) {
        let changes: [fn(&Carried, &Carried) -> bool; 3] = [
            |now, before| now.varies != before.varies,
            |now, before| now.repr != before.repr,
            |now, before| now.facts != before.facts,
        ];
        let mut applies = [false; 3];
        for (kind, has_changed) in changes.into_iter().enumerate() {
            let before = |location| before.locations.get(location).copied().unwrap_or_default();
            if summary.locations.iter().any(|(location, carried)| has_changed(carried, &before(location))) {
                summary.widenings[kind] += 1;
                applies[kind] = summary.widenings[kind] > self.machine.request.tuning.widening_limits[kind];
            }
        }
        if !applies.contains(&true) {
            return;
        }
        let [all_vary, all_are_general, all_grow] = applies;
        for slot in self.open_loop.state.slots().iter().filter(|slot| !matches!(slot.location, Location::Field(_))) {
            let is_written = self.machine.state.slot(slot.location).is_some_and(|slot| slot.dirty);
            let carried = summary.locations.entry(self.machine.state.relative(slot.location)).or_default();
            carried.varies |= all_vary && is_written;
            if all_are_general && carried.varies {
                carried.repr = Some(slot.operand.repr.general());
                carried.facts = None;
            } else if all_grow && carried.varies {
                carried.facts = Some(slot.operand.repr.bounds());
            }
        }
    }
}
