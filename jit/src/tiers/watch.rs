//! What watches the interpreter, and pauses it where there is native code or should be.
//!
//! Keeping a profile slows the interpreter by up to three quarters, so it does that only for a share of the run.

use super::landmarks::Landmarks;
use crate::profile::Profile;
use crate::tally::Tally;
use crate::tuning::Tuning;
use esojit_interp::ir::{Op, Pc, Program};
use esojit_interp::{Fault, Observer};
use std::ops::Range;

/// What it costs to note a call, a return or a loop's round, as a number of profiled steps.
const STEPS_AN_ARRIVAL: i64 = 6;

/// A loop that has code is entered for its first round, which would otherwise take longer than many later ones.
#[inline(always)]
pub fn may_enter_loop(op: Op) -> bool {
    matches!(op, Op::Branch { .. } | Op::RepeatStart(_))
}

/// Why the interpreter has paused.
#[derive(Clone, Copy, PartialEq)]
pub enum Pause {
    Hot,
    /// It has got into the code that follows a piece.
    LeftPiece,
    /// It has gone back to the start of a long loop.
    LongRound {
        jump: Pc,
    },
    /// It has used up its steps.
    TurnOver,
}

/// Keeps the profile, and each place's *heat*: the steps that were interpreted for lack of code there. With a
/// threshold from the user, heat counts arrivals instead.
pub struct Watch {
    pub profile: Profile,
    heat: Tally<u32>,
    threshold: u32,
    counts_arrivals: bool,
    /// Since the last backward jump. What calls do counts for the loop round them too.
    unclaimed_steps: u32,
    pub landmarks: Landmarks,
    pub steps_left: i64,
    pause: Pause,
}

impl Watch {
    /// `None` if the system has no memory for it.
    pub fn new(program: &Program, threshold: Option<u32>, tuning: &Tuning) -> Option<Self> {
        Some(Self {
            profile: Profile::new(program, tuning)?,
            heat: Tally::new(program.code_length())?,
            threshold: threshold.unwrap_or(tuning.threshold),
            counts_arrivals: threshold.is_some(),
            unclaimed_steps: 0,
            landmarks: Landmarks::new(tuning, threshold.is_none()),
            steps_left: if threshold.is_some() { i64::MAX } else { tuning.profiled_turn },
            pause: Pause::Hot,
        })
    }

    /// Counts an arrival after so many steps, and says whether the place is hot.
    #[inline(always)]
    pub fn warm(&mut self, pc: Pc, steps: u32) -> bool {
        let heat = &mut self.heat[pc];
        *heat = heat.saturating_add(if self.counts_arrivals { 1 } else { steps });
        *heat >= self.threshold
    }

    #[inline(always)]
    fn claim_steps(&mut self, header: Pc) -> bool {
        let steps = std::mem::take(&mut self.unclaimed_steps);
        self.warm(header, steps)
    }

    /// Whether the place has code, or is about to. With a threshold from the user, only backward jumps make a loop hot.
    #[inline(always)]
    fn is_ready(&self, pc: Pc) -> bool {
        !self.counts_arrivals && self.heat[pc] >= self.threshold
    }

    /// Takes the place's heat, so that it starts counting again.
    pub fn cool(&mut self, pc: Pc) -> u64 {
        std::mem::take(&mut self.heat[pc]).into()
    }

    /// Makes the next arrival hot.
    pub fn keep_hot(&mut self, pc: Pc) {
        self.heat[pc] = self.threshold;
    }

    /// Charges the loop that the interpreter is in for so many steps.
    pub fn charge(&mut self, steps: u32) {
        self.unclaimed_steps = self.unclaimed_steps.saturating_add(steps);
    }

    /// Pauses the interpreter when it next gets into `code`, which follows a piece.
    pub fn await_arrival(&mut self, code: Range<Pc>) {
        self.landmarks.awaited = code;
    }

    pub fn take_pause(&mut self) -> Pause {
        std::mem::replace(&mut self.pause, Pause::Hot)
    }
}

impl Observer for Watch {
    #[inline(always)]
    fn branch(&mut self, pc: Pc, taken: bool) {
        self.profile.branch(pc, taken);
    }

    #[inline(always)]
    fn fault(&mut self, pc: Pc, fault: Fault) {
        self.profile.fault(pc, fault);
    }

    #[inline(always)]
    fn float(&mut self, pc: Pc, value: f64) {
        self.profile.float(pc, value);
    }

    #[inline(always)]
    fn global(&mut self, index: usize, value: f64) {
        self.profile.global(index, value);
    }

    #[inline(always)]
    fn division(&mut self, pc: Pc, dividend: i64, divisor: i64) {
        self.profile.division(pc, dividend, divisor);
    }

    #[inline(always)]
    fn load(&mut self, pc: Pc, name: i64) {
        self.profile.load(pc, name);
    }

    #[inline(always)]
    fn store(&mut self, pc: Pc, name: i64, is_new: impl FnOnce() -> bool) {
        self.profile.store(pc, name, is_new);
    }

    #[inline(always)]
    fn tag(&mut self, pc: Pc, tag: u32) {
        self.profile.tag(pc, tag);
    }

    #[inline(always)]
    fn computed_jump(&mut self, pc: Pc, target: Pc) {
        self.profile.computed_jump(pc, target);
    }

    #[inline(always)]
    fn is_border(&self, pc: Pc) -> bool {
        pc == self.landmarks.awaited.start
    }

    #[inline(always)]
    fn is_awaited(&self, op: Op, pc: Pc) -> bool {
        self.landmarks.awaited.contains(&pc) || (may_enter_loop(op) && self.is_ready(pc))
    }

    #[inline(always)]
    fn arrive(&mut self, from: Pc, op: Op, to: Pc, steps: u32) -> bool {
        self.steps_left -= i64::from(steps) + STEPS_AN_ARRIVAL;
        self.charge(steps);
        if let Some(pause) = self.landmarks.arrive(from, op, to, steps) {
            self.unclaimed_steps = 0;
            self.pause = pause;
            return true;
        }
        let is_hot = match op {
            Op::Call(_) | Op::Return => self.warm(to, steps),
            _ if to > from => may_enter_loop(op) && self.is_ready(to),
            _ => {
                self.profile.note_loop(to, from);
                // The way into a loop that has code is for the loop round it to save.
                self.heat[to] >= self.threshold || self.claim_steps(to)
            }
        };
        if !is_hot && self.steps_left < 0 {
            self.pause = Pause::TurnOver;
            return true;
        }
        is_hot
    }
}
