//! Checks each axis once for a whole stretch of code.
//!
//! Nearly every instruction can underflow or fill something, and checking each would cost more than the work. But
//! a position is an anchor plus a known offset, so one check of the anchor covers a range of offsets. A check is
//! left *open*, and widened as the code that it dominates turns out to reach further. A loop that does not move an
//! axis therefore checks it before its first round and never again.
//!
//! A wide check may fail where the program would not. Each lesson then narrows it, for the instructions that widened
//! it: to their block, to themselves, and at last to a branch that does what the fault does.

use super::guards::FrameState;
use super::{AbstractMachine, Axis, Location};
use crate::abi::Field;
use crate::deopt::{Cause, DeoptSite};
use crate::ssa::{Binary, Block, Comparison, Statement, Value};
use rustc_hash::FxHashSet;

/// One end of the range of offsets that is known to be valid.
#[derive(Clone, Default)]
struct Bound {
    offset: i64,
    /// The instructions that moved it beyond what earlier checks had shown.
    deopt_sites: Vec<DeoptSite>,
}

pub struct Check {
    axis: Axis,
    parent: Option<usize>,
    block: Block,
    low: Bound,
    high: Bound,
    resume: FrameState,
}

impl AbstractMachine<'_> {
    /// Makes sure that the position could move by `distance`.
    pub(super) fn check_bounds(&mut self, axis: Axis, distance: i64) {
        if self.is_in_bounds(axis, distance) {
            return;
        }
        let deopts = self.check_backoff(axis, distance);
        let position = self.state.position(axis);
        let may_widen =
            |&check: &usize| deopts == 0 || (deopts == 1 && self.checks[check].block == self.graph.current());
        let open = position.check.filter(|_| position.check_is_open).filter(may_widen);
        let check = open.unwrap_or_else(|| self.open_check(axis));
        let bound = if distance < 0 { &mut self.checks[check].low } else { &mut self.checks[check].high };
        bound.offset = position.offset + distance;
        bound.deopt_sites.push(DeoptSite { pc: self.at.pc, deopts });
    }

    /// The lessons that the instruction has had about such a move. Programs work near the start of the tape, so a large
    /// region, which is dear to compile again, takes the first for granted there.
    pub(super) fn check_backoff(&self, axis: Axis, distance: i64) -> u8 {
        if distance < 0 {
            self.deopt_count(Cause::Underflow).max((axis == Axis::Tape && self.is_large).into())
        } else {
            self.deopt_count(Cause::Growth)
        }
    }

    /// Records that a branch has shown what a check would. This one has nobody to blame, and so emits nothing.
    pub(super) fn assume_in_bounds(&mut self, axis: Axis, count: i64) {
        let check = self.open_check(axis);
        self.checks[check].low.offset = self.state.position(axis).offset - count;
    }

    pub(super) fn is_in_bounds(&self, axis: Axis, distance: i64) -> bool {
        let position = self.state.position(axis);
        let wanted = position.offset + distance;
        let anchor = self.graph.facts(position.anchor);
        let (low, high) = self.checked_range(position.check);
        let entry = self.request.entry;
        if distance > 0 {
            // Capacity never shrinks.
            return wanted <= high || (axis == Axis::Data && anchor.max + wanted <= entry.stack_capacity as i64);
        }
        distance == 0
            || wanted >= low
            || (!self.has_watermark(axis) && anchor.min + wanted >= 0)
            || !self.state.slots_between([Location::Cell(axis, i64::MIN), Location::Cell(axis, wanted)]).is_empty()
    }

    fn has_watermark(&self, axis: Axis) -> bool {
        axis == Axis::Data && self.request.entry.program.image.is_some()
    }

    fn checked_range(&self, check: Option<usize>) -> (i64, i64) {
        check.map_or((0, 0), |check| (self.checks[check].low.offset, self.checks[check].high.offset))
    }

    /// Places a check here. It costs nothing unless it is widened.
    pub fn open_check(&mut self, axis: Axis) -> usize {
        let check = self.checks.len();
        let parent = self.state.position(axis).check;
        let (low, high) = self.checked_range(parent);
        let [low, high] = [low, high].map(|offset| Bound { offset, deopt_sites: Vec::new() });
        self.checks.push(Check { axis, parent, block: self.graph.current(), low, high, resume: self.frame_state() });
        self.graph.append(Statement::Reserved(check));
        let position = self.state.position_mut(axis);
        position.check = Some(check);
        position.check_is_open = true;
        check
    }

    /// Checks are numbered in the order in which they are placed. This is the number of the next.
    pub fn next_check(&self) -> usize {
        self.checks.len()
    }

    /// Lets no check from number `first` on be widened any further.
    pub fn close_checks_from(&mut self, first: usize) {
        for axis in Axis::ALL {
            let position = self.state.position_mut(axis);
            position.check_is_open &= position.check < Some(first);
        }
    }

    /// The last check that both have passed.
    pub fn common_check(&self, mut a: Option<usize>, mut b: Option<usize>) -> Option<usize> {
        while a != b {
            let later = if a > b { &mut a } else { &mut b };
            *later = later.and_then(|check| self.checks[check].parent);
        }
        a
    }

    /// Replaces each reserved statement with its guards, now that the ranges are final.
    pub(super) fn emit_checks(&mut self) {
        let checks = std::mem::take(&mut self.checks);
        let mut done = FxHashSet::default();
        for block in checks.iter().map(|check| check.block).filter(|&block| done.insert(block)) {
            for statement in self.graph.rewrite(block) {
                match statement {
                    Statement::Reserved(check) => self.emit_check(&checks[check]),
                    other => self.graph.append(other),
                }
            }
        }
    }

    fn emit_check(&mut self, Check { axis, low, high, resume, .. }: &Check) {
        let anchor = resume.anchor(*axis);
        if !low.deopt_sites.is_empty() {
            let holds = self.is_above_floor(*axis, anchor, low.offset);
            self.guard_with(holds, Cause::Underflow, resume.clone(), low.deopt_sites.clone());
        }
        if !high.deopt_sites.is_empty() {
            let highest = self.graph.binary_with(Binary::Add, anchor, high.offset);
            let limit = self.read_field(axis.limit_field());
            let holds = self.graph.compare(Comparison::LessOrEqual, highest, limit);
            self.guard_with(holds, Cause::Growth, resume.clone(), high.deopt_sites.clone());
        }
    }

    fn is_above_floor(&mut self, axis: Axis, anchor: Value, offset: i64) -> Value {
        let floor = if self.has_watermark(axis) { self.read_field(Field::Watermark) } else { self.graph.int(0) };
        let lowest_anchor = self.graph.binary_with(Binary::Sub, floor, offset);
        self.graph.compare(Comparison::LessOrEqual, lowest_anchor, anchor)
    }
}
