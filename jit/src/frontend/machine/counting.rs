//! Counts steps for a limit and jumps for a profile, and stops at breakpoints.
//!
//! A path knows its steps and its *trail* of jumps at compile time, and counts them once in each round of a loop. Where paths
//! join, the likeliest goes on as it is, and the others make up for the difference.
//!
//! A comparison at each loop's header shows that enough steps are left for any path to the next. The last few steps before
//! the limit are the interpreter's.

use super::{AbstractMachine, Axis, Flow, Location, Operand, Position, State};
use crate::deopt::Cause;
use crate::ssa::{Access, Binary, Comparison, Facts, Node, Value};
use esojit_interp::ir::Pc;
use esojit_interp::{Breakpoints, Jump, Link, Trail};
use std::ops::Range;

impl AbstractMachine<'_> {
    pub fn counts_steps(&self) -> bool {
        self.entry().counts_steps
    }

    pub fn counts_steps_or_jumps(&self) -> bool {
        self.counts_steps() || self.trails.is_some()
    }

    /// Makes sure of the steps for a stretch of code, if they are limited.
    pub fn check_steps(&mut self) {
        let none = self.graph.int(0);
        self.check_steps_beyond(none);
    }

    /// The same, after so many `extra` ones.
    pub(super) fn check_steps_beyond(&mut self, extra: Value) {
        if !self.counts_steps() {
            return;
        }
        let max_steps = self.tuning().steps_between_checks;
        let Position { anchor, offset, .. } = self.state.position(Axis::Fuel);
        let left = self.graph.binary(Binary::Sub, anchor, extra);
        let is_short = self.graph.compare_with(Comparison::Less, left, i64::from(max_steps) - offset);
        let holds = self.graph.not(is_short);
        if self.graph.constant(holds) != Some(1) {
            self.guard_with(holds, Cause::Steps, self.frame_state(), Vec::new());
        }
        self.state.checked_steps = max_steps;
    }

    /// How many more steps the current instruction may stand for.
    pub fn checked_steps(&self) -> u32 {
        if self.counts_steps() { self.state.checked_steps } else { u32::MAX }
    }

    pub(super) fn spend_steps(&mut self, steps: u32) {
        if self.counts_steps() {
            self.state.checked_steps -= steps;
            self.state.position_mut(Axis::Fuel).offset -= i64::from(steps);
        }
    }

    /// They must have been [checked](Self::check_steps_beyond).
    pub(super) fn spend_extra_steps(&mut self, extra: Value) {
        if self.counts_steps() {
            let position = self.state.position_mut(Axis::Fuel);
            position.anchor = self.graph.binary(Binary::Sub, position.anchor, extra);
        }
    }

    pub(super) fn check_breakpoint(&mut self) -> Flow {
        match self.entry().breakpoints.at(self.at.pc) {
            Breakpoints::NEVER => Ok(()),
            Breakpoints::ALWAYS => Err(self.leave(Cause::Steps)),
            fewest_calls => {
                let calls = self.position_value(Axis::Calls);
                let stops = self.graph.compare_with(Comparison::Less, calls, fewest_calls.into());
                let goes_on = self.graph.not(stops);
                self.guard(goes_on, Cause::Steps)
            }
        }
    }

    pub fn has_breakpoint_in(&self, code: Range<Pc>) -> bool {
        self.counts_steps()
            && (code.start.0..code.end.0).any(|pc| self.entry().breakpoints.at(Pc(pc)) != Breakpoints::NEVER)
    }

    /// Adds the way on from one instruction to another to the path's trail, if it is a jump and those are counted.
    pub fn note_jump(&mut self, from: Pc, to: Pc) {
        if let Some(jumps) = self.trails.as_mut().filter(|_| to != from.next()) {
            self.state.trail = Some(jumps.trail(self.state.trail, Link::Plus(Jump { from, to })));
        }
    }

    /// Makes the path count as `usual` does, which it is about to join.
    pub fn count_like(&mut self, usual: &State) {
        let offset = usual.position(Axis::Fuel).offset;
        let own = self.state.position(Axis::Fuel);
        let anchor = self.graph.binary_with(Binary::Add, own.anchor, own.offset - offset);
        *self.state.position_mut(Axis::Fuel) = Position { anchor, offset, ..own };

        let own = std::mem::replace(&mut self.state.trail, usual.trail);
        let once = self.graph.int(1);
        self.count_in_memory(own, usual.trail, once);
    }

    /// Counts the path's trail, on the way into a loop.
    pub fn end_trail(&mut self) {
        let trail = self.state.trail.take();
        let once = self.graph.int(1);
        self.count_in_memory(trail, None, once);
    }

    /// The same at the end of a round. That count is worth a register.
    pub fn count_iteration(&mut self) -> Flow {
        let Some(trail) = self.state.trail.take() else { return Ok(()) };
        let before = self.get(Location::Count(trail))?.value;
        let after = self.graph.binary_with(Binary::Add, before, 1);
        self.set(Location::Count(trail), Operand::word(after));
        Ok(())
    }

    /// Counts a jump that a closed form has stood for.
    pub(super) fn count_jump(&mut self, jump: Jump, times: Value) {
        let trail = self.trails.as_mut().map(|jumps| jumps.trail(None, Link::Plus(jump)));
        self.count_in_memory(trail, None, times);
    }

    /// Counts `trail` less `other`. No count in a register is such a difference.
    fn count_in_memory(&mut self, trail: Option<Trail>, other: Option<Trail>, times: Value) {
        let is_idle = trail == other || self.graph.constant(times) == Some(0);
        let Some(jumps) = self.trails.as_mut().filter(|_| !is_idle) else { return };
        let difference = jumps.trail(trail, Link::Minus(other));
        self.add_to_count(difference, times);
    }

    fn add_to_count(&mut self, trail: Trail, times: Value) {
        let (address, offset) = self.address_of(Location::Count(trail));
        let before = self.graph.load(Access::Count, address, offset, Facts::ANY);
        let after = self.graph.compute(Node::Binary(Binary::Add, before, times));
        self.graph.store(Access::Count, address, offset, after);
    }
}
