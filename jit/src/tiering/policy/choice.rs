//! Decides which code is compiled, and when.

use super::{EAGER_DISCOUNT, MAX_DOUBLINGS, Policy, STEPS_PER_ENTRY, SiteRecord};
use crate::config::Tuning;
use crate::tiering::account::Work;
use crate::tiering::cache::CodeCache;
use crate::tiering::history::Status;
use crate::tiering::monitor::Monitor;
use crate::tiering::region::Region;
use crate::tiering::selection::{self, RegionBounds, Site};
use esojit_interp::Machine;
use esojit_interp::analysis::{Loops, length};
use esojit_interp::ir::{Pc, Program};

/// The expected cost of compiling an instruction. A compilation starts only if there is credit for that.
const ESTIMATE_PER_OP: f64 = 400.0;
/// A long fragment needs this much hotness for each instruction. That is less than a loop needs, since a fragment does not
/// wait for a profile.
const FRAGMENT_HOTNESS_PER_OP: u64 = 24;
const LONG_FRAGMENT_OPS: usize = 800;
/// A site with this much hotness no longer waits to be compiled as a part of something else.
const STRANDED_HOTNESS: u64 = 2_000_000;
/// A loop's backoff grows by one for every this many regions that exist. A large program has many lukewarm loops, most
/// of which will be compiled as parts of others.
const REGIONS_PER_BACKOFF: usize = 3;
const MAX_BACKOFF: usize = 16;
/// This many of the latest regions are searched for one that has compiled the same code.
const RECENT_REGIONS: usize = 256;
/// How often a site defers to the enclosing loop.
const MAX_DEFERRALS: u32 = 3;
/// A site defers only to a loop that is at most this many times as long as its own code.
const OUTER_LOOP_GROWTH: usize = 3;
/// Nothing more is translated while the backend has this many regions, so that the hottest sites go first.
const MAX_BACKLOG: usize = 3;
/// The run waits for its first this many regions, so that a small program is compiled however busy the machine is.
const AWAITED_REGIONS: usize = 2;
const MAX_AWAITED_SIZE: usize = 600;

/// What the policy makes of a pause.
pub struct Review {
    pub site: Site,
    /// Whether to consider compiling the site.
    pub is_due: bool,
}

impl Policy {
    /// The site whose region is to be entered at `machine.pc`.
    pub fn site_of(&self, machine: &Machine, monitor: &Monitor) -> Site {
        self.selector.site_of(machine.pc, monitor.profile.loops(), machine.program, &self.tuning)
    }

    /// Collects the hotness at `machine.pc`.
    pub fn review(
        &mut self,
        follows_fragment: bool,
        machine: &Machine,
        monitor: &mut Monitor,
        cache: &CodeCache,
        backlog: usize,
    ) -> Review {
        let Machine { pc, program, .. } = *machine;
        self.account.owe(Work::Pause);
        // The monitor counts only at back edges and calls, so the arrivals from a fragment are counted here.
        if follows_fragment {
            monitor.hotness.add(pc, STEPS_PER_ENTRY);
        }
        let hotness = monitor.hotness.take(pc);
        if pc.index() >= program.code_length() || !self.can_repeat(machine, monitor.profile.loops()) {
            return Review { site: self.site_of(machine, monitor), is_due: false };
        }
        let fragments = &self.selector.fragments;
        let is_known_entry = fragments.is_entry(pc) && fragments.around(pc).is_some();
        if follows_fragment && !is_known_entry && fragments.has_one_beside(pc, program) && !program.starts_function(pc)
        {
            self.selector.cut_around(pc, monitor.profile.loops(), program, &self.tuning);
            self.selector.fragments.add_entry(pc);
            self.charge_for_selection();
        }
        let site = self.site_of(machine, monitor);
        if let Site::Fragment(_) = site {
            if !is_known_entry {
                self.selector.fragments.add_entry(pc);
            }
            self.track_fragment(pc, monitor);
        }
        // A fragment that has code already lacks an entry here.
        let versions = cache.versions(site);
        let is_on_its_way = versions.current.is_some_and(|index| cache.regions[index].code.is_none());
        let has_room = backlog < MAX_BACKLOG && cache.metadata_bytes < self.tuning.metadata_bytes;
        let may_compile = has_room && !is_on_its_way && self.has_credit(self.awaited_credit);
        let record = self.record(site);
        record.hotness += hotness;
        let is_ripe = record.hotness >= record.next_review || versions.outdated.is_some();
        Review { site, is_due: may_compile && is_ripe }
    }

    /// Whether the run can come to `machine.pc` again.
    fn can_repeat(&self, machine: &Machine, loops: &Loops) -> bool {
        loops.holds(machine.pc) || machine.program.function_at(machine.pc).is_some() || self.user_threshold == Some(0)
    }

    /// The code to compile now for the site at `machine.pc`, if there is any.
    pub fn choose(&mut self, machine: &Machine, monitor: &mut Monitor, cache: &CodeCache) -> Option<RegionBounds> {
        let first_site = self.site_of(machine, monitor);
        let record = self.record(first_site);
        let hotness = record.hotness;
        record.next_review = 2 * hotness;
        // The analysis that follows must not use up the credit that has been waited for.
        let credit = self.account.credit();
        if self.record(first_site).refusal.is_some() || self.waits_for_enclosing_code(first_site, machine, monitor) {
            return None;
        }
        let bounds = self.selector.select(machine.pc, monitor.profile.loops(), machine.program, &self.tuning);
        let ops = self.length_with_calls(&bounds.code, machine.program).min(2 * self.tuning.region_ops);
        // Selection may have cut a fragment out for the site.
        self.record(bounds.site).hotness = hotness;
        // A loop's hotness takes in the steps of its calls. A function's does not, since each callee has its own.
        let counted_ops = if machine.program.starts_function(machine.pc) { length(&bounds.code) } else { ops };
        let needed = self.hotness_needed(&bounds, counted_ops, cache);
        self.record(bounds.site).next_review = needed.min(2 * hotness);
        let is_replacement = cache.versions(bounds.site).outdated.is_some();
        if !is_replacement && (hotness < needed || self.defers(&bounds, ops, machine, monitor, cache)) {
            return None;
        }
        // A translation that runs out of credit is wasted, so some is kept in reserve.
        let reserve = self.tuning.initial_credit as f64 / 4.0;
        let estimate = self.record(bounds.site).min_credit.max(ESTIMATE_PER_OP * ops as f64 + reserve);
        let is_affordable = credit >= estimate || self.user_threshold.is_some();
        self.awaited_credit = if is_affordable { 0.0 } else { estimate };
        is_affordable.then_some(bounds)
    }

    /// A site in the middle of a loop or a function is usually compiled with that. It gets an entry of its own only if it
    /// stays hot for much longer.
    fn waits_for_enclosing_code(&mut self, site: Site, machine: &Machine, monitor: &mut Monitor) -> bool {
        let Site::Whole(pc) = site else { return false };
        let Some(enclosing) = self.selector.enclosing_code(pc, &monitor.profile, machine.program, &self.tuning) else {
            return false;
        };
        self.charge_for_selection();
        let usual = u64::from(self.tuning.threshold) + self.tuning.hotness_per_op * length(&enclosing) as u64;
        let needed = MAX_BACKOFF as u64 * self.user_threshold.map_or(usual, u64::from);
        let record = self.record(site);
        let unshared = record.hotness.saturating_sub(std::mem::replace(&mut record.shared_hotness, record.hotness));
        let is_stranded = record.hotness >= needed.min(STRANDED_HOTNESS);
        // A jump back to shared code looks like a loop, and has taken hotness that belongs to the real one.
        if monitor.profile.loops().at(pc).is_some() {
            record.next_review = 0;
            monitor.hotness.add(enclosing.start, unshared.try_into().unwrap_or(u32::MAX));
        }
        !is_stranded
    }

    fn length_with_calls(&mut self, code: &std::ops::Range<Pc>, program: &Program) -> usize {
        let length = self.selector.length_with_calls(code, program, &self.tuning);
        self.charge_for_selection();
        length
    }

    fn charge_for_selection(&mut self) {
        let ops = self.selector.take_work();
        self.account.charge(Work::Analysis(ops));
    }

    fn hotness_needed(&mut self, bounds: &RegionBounds, ops: usize, cache: &CodeCache) -> u64 {
        let &mut SiteRecord { rewrites, compilations, is_called_natively, .. } = self.record(bounds.site);
        let threshold = u64::from(self.user_threshold.unwrap_or(self.tuning.threshold));
        let needed = match self.user_threshold {
            Some(_) => threshold,
            None if is_called_natively => threshold / 4,
            None if bounds.is_fragment() && ops >= LONG_FRAGMENT_OPS => {
                threshold + FRAGMENT_HOTNESS_PER_OP * ops as u64
            }
            None => {
                let usual = threshold + self.tuning.hotness_per_op * ops as u64;
                (usual * self.backoff(bounds, cache) as u64).min(STRANDED_HOTNESS.max(usual))
            }
        };
        // Each time that a fragment is compiled for the sake of more entries, it waits for twice as long.
        let lacks_entry = cache.versions(bounds.site).current.is_some();
        let needed = if lacks_entry {
            needed.max(1 + ops as u64 / EAGER_DISCOUNT) << compilations.min(MAX_DOUBLINGS)
        } else {
            needed
        };
        needed.saturating_mul(1 << (2 * rewrites).min(32))
    }

    /// The factor by which a loop or a function needs more hotness, because its code is likely to be compiled twice.
    fn backoff(&mut self, bounds: &RegionBounds, cache: &CodeCache) -> usize {
        let entry = bounds.site.start();
        let is_in_fragment = self.selector.fragments.has_one_before(entry);
        if self.record(bounds.site).last_iteration.is_some() && !is_in_fragment {
            return 1;
        }
        let recent = &cache.regions[cache.regions.len().saturating_sub(RECENT_REGIONS)..];
        self.account.charge(Work::Analysis(recent.iter().map(|region| region.metadata.code.len()).sum()));
        let overlaps = |region: &Region| {
            region.bounds.site != bounds.site && (bounds.code.contains(&region.entry()) || region.covers(entry))
        };
        let by_count = MAX_BACKOFF.min(1 + cache.regions.len() / REGIONS_PER_BACKOFF);
        let backoff = if recent.iter().any(overlaps) { MAX_BACKOFF } else { by_count };
        // Hotness is counted only in profiled steps, and so understates the cost. Code inside a fragment can wait all
        // the same.
        let undercount = if is_in_fragment { 1 } else { self.account.ledger.interpreted / self.profiled_steps.max(1) };
        backoff.div_ceil(undercount.max(1) as usize)
    }

    /// Whether the site is better compiled as a part of another region: one that is on its way, or the enclosing loop.
    fn defers(
        &mut self,
        bounds: &RegionBounds,
        ops: usize,
        machine: &Machine,
        monitor: &mut Monitor,
        cache: &CodeCache,
    ) -> bool {
        let entry = machine.pc;
        if self.user_threshold.is_some() || bounds.is_fragment() || self.record(bounds.site).is_called_natively {
            return false;
        }
        let mut pending = cache
            .regions
            .iter()
            .rev()
            .take(MAX_BACKLOG)
            .filter(|region| region.history.status == Some(Status::Unfinished));
        if pending.any(|region| region.covers(entry)) {
            return true;
        }
        let outer = selection::enclosing_loop(&bounds.code, machine, monitor.profile.loops(), &self.tuning);
        let Some(outer) = outer.filter(|_| self.record(bounds.site).deferrals < MAX_DEFERRALS) else { return false };
        let is_function = machine.program.function_at(entry).is_some_and(|function| function == bounds.code);
        let is_modest =
            is_function || self.length_with_calls(&outer, machine.program) <= OUTER_LOOP_GROWTH * (ops + 100);
        let outer_record = self.record(Site::Whole(outer.start));
        let is_untried = outer_record.refusal.is_none() && outer_record.compilations == 0;
        if !is_modest || !is_untried || self.selector.fragments.is_entry(outer.start) {
            return false;
        }
        let record = self.record(bounds.site);
        let hotness = record.hotness;
        record.deferrals += 1;
        record.next_review = hotness + hotness / 2;
        self.record(Site::Whole(outer.start)).hotness += hotness;
        monitor.hotness.make_hot(outer.start);
        true
    }

    /// How much work a translation may take before it is abandoned.
    pub fn work_limit(&self) -> usize {
        if self.user_threshold.is_some() { usize::MAX } else { self.account.affordable_translation() }
    }

    /// The next try has twice the credit, so the abandoned ones together cost less than the last.
    pub fn note_too_costly(&mut self, site: Site, work_limit: usize) {
        self.awaited_credit = 2.0 * Work::Translation(work_limit).steps();
        self.record(site).min_credit = self.awaited_credit;
    }

    /// The tuning, with the budgets that this site has turned out to need.
    pub fn tuning_at(&self, site: Site) -> Tuning {
        self.selector.tuning_at(site, &self.tuning)
    }

    /// Notes that a region had become too large by the time that its translation `reached` an instruction.
    pub fn shrink(&mut self, bounds: &RegionBounds, reached: Pc, program: &Program, loops: &Loops) {
        self.record(bounds.site).steps_through = None;
        if !self.selector.shrink(bounds, reached, program, loops) {
            self.refuse(bounds.site, Status::TooLarge);
        }
    }

    pub fn refuse(&mut self, site: Site, reason: Status) {
        self.record(site).refusal = Some(reason);
    }

    pub fn refusals(&self) -> impl Iterator<Item = (Pc, Status)> {
        self.sites.iter().filter_map(|(site, record)| Some((site.start(), record.refusal?)))
    }

    /// Whether the run is to wait until the backend has compiled the region with this index.
    pub fn awaits(&self, index: usize, size: usize) -> bool {
        self.user_threshold.is_some() || (index < AWAITED_REGIONS && size <= MAX_AWAITED_SIZE)
    }
}
