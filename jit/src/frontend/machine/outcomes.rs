//! Remembers how comparisons of floats have come out on a path.
//!
//! Floats have no facts, so this is all that stops a recursion that is inlined from testing an argument again at each
//! level, and from spending its budget on the paths that cannot be taken.

use crate::ssa::{Builder, FloatComparison, Node, Value};
use smallvec::SmallVec;

/// Only this many of the latest outcomes are kept.
const CAPACITY: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Outcome {
    comparison: FloatComparison,
    operands: [Value; 2],
    holds: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Outcomes(SmallVec<[Outcome; 2]>);

impl Outcomes {
    /// Notes that the condition which this node computes is `truth`, if it compares floats.
    pub fn note(&mut self, node: Node, truth: bool) {
        let Node::FloatCompare(comparison, negated, a, b) = node else { return };
        if self.0.len() == CAPACITY {
            self.0.remove(0);
        }
        self.0.push(Outcome { comparison, operands: [a, b], holds: truth != negated });
    }

    pub fn find(&self, graph: &Builder, comparison: FloatComparison, [a, b]: [Value; 2]) -> Option<bool> {
        let is_same = |&&Outcome { comparison: known, operands: [x, y], .. }: &&Outcome| {
            known == comparison && graph.are_equivalent(x, a) && graph.are_equivalent(y, b)
        };
        self.0.iter().find(is_same).map(|outcome| outcome.holds)
    }

    /// Keeps those that another path has too.
    pub fn intersect(&mut self, other: &Self) {
        self.0.retain(|outcome| other.0.contains(outcome));
    }
}
