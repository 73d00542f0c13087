//! Interprets a little of a region now and then, to see how its branches go by now.
//!
//! The profile is mostly of a run's start, and of the first iteration of each loop. A search for a minimum finds a new one
//! often then, and hardly ever later. A select is right for the one case and a branch for the other.

use super::Jit;
use crate::profile::taken_probability;
use crate::ssa::RARE;
use esojit_interp::ir::{Op, Pc};
use esojit_interp::{Machine, Observer, Trap};
use rustc_hash::FxHashMap;

/// A branch that has run less often than this in a sample shows nothing.
const MIN_RUNS: u32 = 48;

struct Sample {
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

impl Jit {
    /// Replaces the region if one of its branches has become predictable, or has ceased to be.
    #[cold]
    pub(super) fn resample(&mut self, region: usize, machine: &mut Machine) -> Result<(), Trap> {
        let mut sample = Sample { branches: FxHashMap::default(), steps_left: self.settings.tuning.sampled_steps };
        machine.run(&mut sample)?;
        let sampled = |pc: Pc| taken_probability(*sample.branches.get(&pc)?, MIN_RUNS);
        for (pc, probability) in sample.branches.keys().filter_map(|&pc| Some((pc, sampled(pc)?))) {
            self.monitor.profile.note_probability(pc, probability);
        }
        let of_rarer_edge = |probability: f32| probability.min(1.0 - probability);
        let has_changed = |&(pc, assumed): &(Pc, f32)| {
            let Some(found) = sampled(pc).map(of_rarer_edge) else { return false };
            if of_rarer_edge(assumed) < RARE { found > 2.0 * RARE } else { found < RARE / 2.0 }
        };
        if self.cache.regions[region].metadata.probability.iter().any(has_changed) {
            self.replace(region);
        }
        Ok(())
    }
}
