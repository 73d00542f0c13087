//! The places in a very long loop at which the interpreter always pauses, whether or not it is keeping a profile.
//!
//! A sample would seldom catch the one jump that closes such a loop, or the border between two of its pieces.

use super::watch::Pause;
use crate::tuning::Tuning;
use esojit_interp::ir::{Op, Pc};
use std::ops::Range;

const NOWHERE: Range<Pc> = Pc(u32::MAX)..Pc(u32::MAX);

#[derive(Clone)]
pub struct Landmarks {
    /// All the steps that have been interpreted.
    pub steps: u64,
    /// The end of the piece that the interpreter is in, and of the function or main code around it.
    pub awaited: Range<Pc>,
    long_loop_ops: u32,
    /// A long loop with short rounds is not worth a pause in each.
    next_round_at: u64,
}

impl Landmarks {
    pub fn new(tuning: &Tuning, notes_long_loops: bool) -> Self {
        let long_loop_ops = if notes_long_loops { tuning.long_loop_ops } else { u32::MAX };
        Self { steps: 0, awaited: NOWHERE, long_loop_ops, next_round_at: 0 }
    }

    #[inline(always)]
    pub fn arrive(&mut self, from: Pc, op: Op, to: Pc, steps: u32) -> Option<Pause> {
        self.steps += u64::from(steps);
        if matches!(op, Op::Call(_)) {
            return None;
        }
        if self.awaited.contains(&to) {
            self.awaited = NOWHERE;
            return Some(Pause::LeftPiece);
        }
        let is_long = !matches!(op, Op::Return) && from.0.saturating_sub(to.0) >= self.long_loop_ops;
        if !is_long || self.steps < self.next_round_at {
            return None;
        }
        self.next_round_at = self.steps + u64::from(self.long_loop_ops);
        Some(Pause::LongRound { jump: from })
    }
}
