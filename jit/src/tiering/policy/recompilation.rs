//! Decides when a region is compiled again, and how much it may then speculate.

use super::{EAGER_DISCOUNT, MAX_DOUBLINGS, Policy};
use crate::config::Pass;
use crate::deopt::{Cause, DeoptCounts};
use crate::frontend::Speculation;
use crate::tiering::account::Work;
use crate::tiering::region::{Counters, Region};
use crate::tiering::selection::Site;
use esojit_interp::ir::Program;

/// A region is compiled again after this many failures, plus one for each unit of its size.
const TOLERATED_FAILURES: u64 = 300;
/// That tolerance doubles with every second compilation, at most this often. Generic code is then a few compilations away,
/// and a longer wait for it would cost more than they do.
const MAX_TOLERANCE_DOUBLINGS: u32 = 2;
/// The weight of one failure. An exit that refills a buffer or moves an array view is routine, and weighs 1.
const FAILURE_WEIGHT: u64 = 64;
/// Every this many steps that are interpreted after a failure count as another failure.
const STEPS_PER_FAILURE: u64 = 400;
/// An exit's speculation is kept if another exit has failed this many times as often.
const NEGLIGIBLE_SHARE: u64 = 16;
/// A region's branches are sampled again each time that its number of entries has grown by this factor.
const RESAMPLING_SPACING: u64 = 6;

impl Policy {
    /// Sets up the counters of a new region, and notes where it leads.
    pub fn note_translated(&mut self, region: &mut Region, size: usize, program: &Program) {
        for &target in &region.metadata.link_targets {
            if program.starts_function(target) {
                let callee = self.record(Site::Whole(target));
                callee.is_called_natively = true;
                callee.next_review = 0;
            } else if region.bounds.is_fragment() {
                self.selector.fragments.add_entry(target);
            }
        }
        let failures = match self.user_threshold {
            Some(threshold) => u64::from(threshold) + size as u64 / EAGER_DISCOUNT,
            None => TOLERATED_FAILURES + size as u64,
        };
        let record = self.record(region.bounds.site);
        let max_doublings = if region.metadata.is_generic { MAX_DOUBLINGS } else { MAX_TOLERANCE_DOUBLINGS };
        let doublings = (record.compilations / 2).min(max_doublings);
        region.counters.failure_limit = (failures * FAILURE_WEIGHT).max(1) << doublings;
        region.counters.failures = vec![0; region.exits.exits.len()];
        record.hotness = 0;
        record.shared_hotness = 0;
        record.next_review = 0;
        record.compilations += 1;
    }

    pub fn note_rewrite(&mut self, site: Site) {
        self.record(site).rewrites += 1;
    }

    /// The more often a site has been compiled again for failed speculation, the less it speculates.
    pub fn speculation_at(&self, site: Site) -> Speculation {
        let deoptimisations = self.sites.get(&site).map_or(0, |record| record.deoptimisations);
        match self.tuning.deoptimisations_until_generic {
            limit if deoptimisations >= limit => Speculation::None,
            limit if deoptimisations >= limit * 2 / 3 => Speculation::Unpruned,
            _ => Speculation::Full,
        }
    }

    /// Counts an exit to the interpreter, and returns whether to compile the region again. If so, it has raised the
    /// counts of the speculation that is to be given up.
    #[inline]
    pub fn should_recompile(&mut self, region: &mut Region, exit: usize, deopt_counts: &mut DeoptCounts) -> bool {
        use Cause::*;
        let cause = region.exits.get(exit).cause;
        let counters = &mut region.counters;
        if !cause.is_avoidable() {
            counters.completions += 1;
            let has_settled = counters.completions * FAILURE_WEIGHT >= counters.failure_limit;
            return has_settled && retry_range_checks(region, deopt_counts);
        }
        // The next compilation needs a profile of the path that native code could not take.
        self.profile_next_interval();
        let weight = match cause {
            // A value that was taken for a constant and has changed is unlikely to change back.
            Constant => counters.failure_limit.div_ceil(4),
            Buffer | Segment => 1,
            _ => FAILURE_WEIGHT,
        };
        add_failure(counters, exit, weight);
        if matches!(cause, Unreached | Underflow | Type | Range | Alias | Sparse | Segment) {
            counters.last_failure = Some((exit, self.account.ledger.interpreted));
        }
        counters.total_failures >= counters.failure_limit && self.deoptimise(region, deopt_counts)
    }

    /// A failure early in a long iteration has left the rest of that iteration to the interpreter.
    #[inline]
    pub(super) fn count_steps_since_failure(&self, counters: &mut Counters) {
        if let Some((exit, steps)) = counters.last_failure.take() {
            add_failure(counters, exit, (self.account.ledger.interpreted - steps) / STEPS_PER_FAILURE * FAILURE_WEIGHT);
        }
    }

    #[cold]
    fn deoptimise(&mut self, region: &mut Region, deopt_counts: &mut DeoptCounts) -> bool {
        let can_improve = give_up_failed_speculation(region, deopt_counts);
        let record = self.record(region.bounds.site);
        // The region may go on failing while its replacement waits for credit.
        if can_improve && !std::mem::replace(&mut region.counters.has_deoptimised, true) {
            record.deoptimisations += 1;
        }
        can_improve
    }

    /// Whether to sample the region's branches instead of entering it. Samples come at ever longer intervals.
    #[inline]
    pub fn takes_sample(&mut self, region: &mut Region) -> bool {
        let is_due = region.counters.entries > region.counters.sampled_at.max(1) * RESAMPLING_SPACING;
        if !is_due || region.metadata.probabilities.is_empty() || !self.tuning.passes.has(Pass::Resampling) {
            return false;
        }
        region.counters.sampled_at = region.counters.entries;
        let is_affordable = self.has_credit(0.0);
        if is_affordable {
            self.account.charge(Work::Profiling(self.tuning.sampled_steps));
        }
        is_affordable
    }
}

fn add_failure(counters: &mut Counters, exit: usize, weight: u64) {
    counters.failures[exit] += weight;
    counters.total_failures += weight;
}

/// Gives up the speculation behind the exits that have failed most. Returns whether compiling again can do better.
fn give_up_failed_speculation(region: &mut Region, deopt_counts: &mut DeoptCounts) -> bool {
    let counters = &mut region.counters;
    let max_failures = counters.failures.iter().copied().max().unwrap_or(0);
    let mut can_improve = false;
    for (exit, &failures) in region.exits.exits.iter().zip(&counters.failures) {
        if failures * NEGLIGIBLE_SHARE >= max_failures {
            exit.deopt_sites.iter().for_each(|&deopt_site| deopt_counts.record(deopt_site, exit.cause));
            // Even generic code lacks what had not been declared or decoded when it was compiled.
            can_improve |= !region.metadata.is_generic || exit.cause == Cause::Unreached;
        }
    }
    counters.failures.fill(0);
    counters.total_failures = 0;
    counters.last_failure = None;
    can_improve
}

/// Range checks that were moved out of a loop often fail only while its array is being filled, so they get a second try.
fn retry_range_checks(region: &mut Region, deopt_counts: &mut DeoptCounts) -> bool {
    let withheld = std::mem::take(&mut region.exits.withheld_predicates);
    withheld.iter().for_each(|&deopt_site| deopt_counts.record(deopt_site, Cause::Span));
    !withheld.is_empty()
}
