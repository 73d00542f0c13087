//! Makes fewer and cheaper additions to a profile's counts.
//!
//! A flattened branch is counted by adding its condition, and a program often branches twice on the same one. Two counts
//! that get the same amount become one, of both their trails.

use super::AbstractMachine;
use crate::graph::{Access, Binary, CELL, Comparison, Node, Statement, Value};
use crate::passes::Pass;
use esojit_interp::{Link, Trail};

#[derive(Clone, Copy)]
struct Addition {
    trail: Trail,
    times: Value,
}

/// The last addition of a constant and the last of anything else. More would take too many registers.
type Waiting = [Option<Addition>; 2];

impl AbstractMachine<'_, '_> {
    /// An addition waits for the next, but not past a guard or the end of its block: an exit must find the counts exact.
    pub(super) fn merge_counts(&mut self) {
        if self.concrete().jumps.is_none() || !self.runs(Pass::CountMerging) {
            return;
        }
        let mut waiting = Waiting::default();
        for block in self.graph.reverse_postorder() {
            for statement in self.graph.rewrite(block) {
                if let Some(addition) = self.as_addition(statement) {
                    self.put_off_by_sign(addition, &mut waiting);
                    continue;
                }
                if let Statement::Guard { .. } = statement {
                    self.carry_out(&mut waiting);
                }
                self.graph.append(statement);
            }
            self.carry_out(&mut waiting);
        }
    }

    fn as_addition(&self, statement: Statement) -> Option<Addition> {
        let Statement::Store { access: Access::Count, offset, value, .. } = statement else { return None };
        let Node::Binary(Binary::Add, _, times) = self.graph.node(value) else { return None };
        Some(Addition { trail: Trail(offset as u32 / CELL as u32), times })
    }

    /// A test of a sign is counted by the bit itself, which needs only a shift.
    fn put_off_by_sign(&mut self, Addition { trail, times }: Addition, waiting: &mut Waiting) {
        let is_zero = |value| self.graph.constant(value) == Some(0);
        let (trail, tested) = match self.graph.node(times) {
            Node::Compare(Comparison::Less, tested, zero) if is_zero(zero) => (trail, tested),
            Node::Compare(Comparison::LessOrEqual, zero, tested) if is_zero(zero) => {
                let always = self.graph.int(1);
                self.put_off(Addition { trail, times: always }, waiting);
                (self.trail_less(None, trail), tested)
            }
            _ => return self.put_off(Addition { trail, times }, waiting),
        };
        let tested = self.graph.root(tested);
        let sign = self.graph.binary_with(Binary::UnsignedShiftRight, tested, 63);
        self.put_off(Addition { trail, times: sign }, waiting);
    }

    fn put_off(&mut self, mut addition: Addition, waiting: &mut Waiting) {
        let slot = &mut waiting[usize::from(self.graph.constant(addition.times).is_none())];
        match *slot {
            Some(earlier) if self.graph.are_equivalent(earlier.times, addition.times) => {
                let negated = self.trail_less(None, earlier.trail);
                addition.trail = self.trail_less(Some(addition.trail), negated);
            }
            Some(earlier) => self.add_to_count(earlier.trail, earlier.times),
            None => {}
        }
        *slot = Some(addition);
    }

    fn trail_less(&mut self, trail: Option<Trail>, other: Trail) -> Trail {
        self.request.machine.jumps.as_mut().expect("jumps are counted").trail(trail, Link::Minus(Some(other)))
    }

    fn carry_out(&mut self, waiting: &mut Waiting) {
        for Addition { trail, times } in std::mem::take(waiting).into_iter().flatten() {
            self.add_to_count(trail, times);
        }
    }
}
