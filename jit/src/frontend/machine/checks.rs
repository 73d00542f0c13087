//! The bounds checks that have been placed so far. They form a tree, in which a check's parent dominates it.

use super::Axis;
use crate::deopt::{DeoptSite, FrameState};
use crate::ssa::{Block, Value};

/// One end of the range of offsets that a check shows to be valid.
#[derive(Clone, Default)]
pub struct Bound {
    pub offset: i64,
    /// The instructions that have moved this end beyond the parent's. With none, it needs no code.
    pub deopt_sites: Vec<DeoptSite>,
}

pub struct Check {
    pub axis: Axis,
    pub anchor: Value,
    pub parent: Option<usize>,
    pub block: Block,
    pub low: Bound,
    pub high: Bound,
    pub frame_state: FrameState,
}

/// Checks are numbered in the order in which they are placed.
#[derive(Default)]
pub struct Checks(pub(super) Vec<Check>);

impl Checks {
    pub fn next_number(&self) -> usize {
        self.0.len()
    }

    /// The lowest and the highest offset that are valid once `check` has passed.
    pub fn valid_offsets(&self, check: Option<usize>) -> [i64; 2] {
        check.map_or([0, 0], |check| [self.0[check].low.offset, self.0[check].high.offset])
    }

    /// The last check that two paths have both passed.
    pub fn common_ancestor(&self, mut a: Option<usize>, mut b: Option<usize>) -> Option<usize> {
        while a != b {
            let later = if a > b { &mut a } else { &mut b };
            *later = later.and_then(|check| self.0[check].parent);
        }
        a
    }
}
