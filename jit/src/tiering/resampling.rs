//! Interprets a little of a region now and then, to see which way its branches go by now.
//!
//! The profile is mostly of a run's start, and of the first iteration of each loop. A search for a minimum often finds
//! a new one then, and hardly ever later. A select is right for the first case, and a branch for the second.

use crate::profile::{Profile, taken_probability};
use crate::ssa::RARE;
use esojit_interp::ir::{Op, Pc};
use esojit_interp::{Machine, Observer, Trap};
use rustc_hash::FxHashMap;

/// A branch that has run less often than this in a sample shows nothing.
const MIN_RUNS: u32 = 48;

pub struct Sample {
    /// How often each branch fell through and how often it jumped.
    branches: FxHashMap<Pc, [u32; 2]>,
    steps_left: u64,
}

impl Observer for Sample {
    fn branch(&mut self, pc: Pc, taken: bool) {
        self.branches.entry(pc).or_default()[usize::from(taken)] += 1;
    }

    fn arrive(&mut self, _from: Pc, _op: Op, _to: Pc, steps: u32) -> bool {
        self.steps_left = self.steps_left.saturating_sub(steps.into());
        self.steps_left == 0
    }
}

impl Sample {
    pub fn take(machine: &mut Machine, steps: u64) -> Result<Self, Trap> {
        let mut sample = Self { branches: FxHashMap::default(), steps_left: steps };
        machine.run(&mut sample)?;
        Ok(sample)
    }

    pub fn update(&self, profile: &mut Profile) {
        for (pc, probability) in self.branches.keys().filter_map(|&pc| Some((pc, self.probability(pc)?))) {
            profile.note_probability(pc, probability);
        }
    }

    /// Whether a branch that was assumed to be predictable is clearly not, or the other way round.
    pub fn contradicts(&self, assumed: &[(Pc, f32)]) -> bool {
        let of_rarer_edge = |probability: f32| probability.min(1.0 - probability);
        assumed.iter().any(|&(pc, assumed)| {
            let Some(found) = self.probability(pc).map(of_rarer_edge) else { return false };
            if of_rarer_edge(assumed) < RARE { found > 2.0 * RARE } else { found < RARE / 2.0 }
        })
    }

    fn probability(&self, pc: Pc) -> Option<f32> {
        taken_probability(*self.branches.get(&pc)?, MIN_RUNS)
    }
}
