//! Interprets a short stretch of a region now and then, to see how its branches go by now.
//!
//! The profile is mostly of a run's start, and of the first round of each loop. A search for the least finds a new one
//! often then, and hardly ever later. A select is right for the one and a branch for the other.

use super::Jit;
use super::watch::Pause;
use crate::passes::Pass;
use crate::profile::odds_of;
use crate::region::Verdict;
use esojit_interp::ir::{Op, Pc};
use esojit_interp::{Machine, Observer, Trap};
use rustc_hash::FxHashMap;

/// A branch that has run less often than this in a sample shows nothing.
const FEWEST_RUNS: u32 = 48;

struct Sample {
    /// How often each branch went on and how often it jumped.
    branches: FxHashMap<Pc, [u32; 2]>,
    steps_left: i64,
}

impl Observer for Sample {
    fn branch(&mut self, pc: Pc, taken: bool) {
        self.branches.entry(pc).or_default()[usize::from(taken)] += 1;
    }

    fn arrive(&mut self, _from: Pc, _op: Op, _to: Pc, steps: u32) -> bool {
        self.steps_left -= i64::from(steps);
        self.steps_left < 0
    }
}

impl Jit {
    /// Whether to take a sample in place of entering the region.
    pub(super) fn is_due_for_sample(&mut self, region: usize, machine: &Machine) -> bool {
        self.settings.tuning.passes.has(Pass::Resampling)
            && self.regions[region].is_due_for_sample(&self.settings.tuning)
            && (self.settings.threshold.is_some() || self.account.take_profiled_turn(self.account.run_time(machine)))
    }

    #[cold]
    pub(super) fn take_sample(&mut self, region: usize, machine: &mut Machine) -> Result<Pause, Trap> {
        let tuning = &self.settings.tuning;
        let mut sample = Sample { branches: FxHashMap::default(), steps_left: tuning.sampled_steps };
        machine.run(&mut sample)?;
        let found_odds = |pc: Pc| odds_of(*sample.branches.get(&pc)?, FEWEST_RUNS);
        for (pc, odds) in sample.branches.keys().filter_map(|&pc| Some((pc, found_odds(pc)?))) {
            self.watch.profile.note_odds(pc, odds);
        }

        let rarer_way = |odds: f32| odds.min(1.0 - odds);
        let has_changed = |&(pc, assumed): &(Pc, f32)| {
            let Some(found) = found_odds(pc).map(rarer_way) else { return false };
            if rarer_way(assumed) < tuning.rare { found > 2.0 * tuning.rare } else { found < tuning.rare / 2.0 }
        };
        if self.regions[region].outline.odds.iter().any(has_changed) {
            self.carry_out(region, Verdict::Recompile);
        }
        Ok(Pause::TurnOver)
    }
}
