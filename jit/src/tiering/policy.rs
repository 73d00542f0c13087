//! Decides what is compiled, when, and what is compiled again. It counts, and never reads a clock.
//!
//! Costs are kept in an [`Account`], in steps of the interpreter. There are four rules.
//!
//! 1. A site is worth compiling once interpreting it has cost about as much as compiling it would.
//! 2. Compiling takes *credit*. A run starts with some, and earns more with each step. All of the compiler's work is
//!    charged, so it can only ever add a fixed share to the run's time.
//! 3. Pauses of the interpreter, and native code that does too little to pay for its entry and exit, run up *debt*. While
//!    there is too much, the interpreter looks for neither sites nor code. That bounds the loss until the enclosing code
//!    is compiled.
//! 4. A region is compiled again once its failed speculation has cost about as much as that would. After a fixed number of
//!    times it becomes generic code, which does not speculate.
//!
//! A threshold from the user replaces the first rule and switches the next two off.

use super::account::{Account, Work};
use super::cache::CodeCache;
use super::history::Status;
use super::monitor::{Interval, Mode, Monitor, Pause};
use super::region::{Counters, Region};
use super::selection::{self, RegionBounds, Selector, Site};
use crate::config::Pass;
use crate::config::Tuning;
use crate::deopt::{Cause, DeoptCounts};
use crate::frontend::Speculation;
use esojit_interp::Machine;
use esojit_interp::analysis::{Loops, length};
use esojit_interp::ir::{Pc, Program};
use rustc_hash::FxHashMap;

/// The cost of entering native code and coming back.
pub const STEPS_PER_ENTRY: u32 = 20;
/// The cost of going from one region to the next.
pub const STEPS_PER_LINK: u32 = 5;
/// The cost of a native call to a function with no code. It leaves the rest of every caller to the interpreter.
pub const STEPS_PER_MISSING_FUNCTION: u32 = 400;
/// The expected cost of compiling an instruction. A compilation starts only if there is credit for that.
const ESTIMATE_PER_OP: f64 = 400.0;

/// After the warm-up, one step in this many is profiled.
const PROFILING_PERIOD: f64 = 8.0;
/// Once a run has interpreted this many steps, it profiles less often while it is waiting for credit.
const LONG_WAIT: u64 = 16_000_000;
const LATE_PROFILING_PERIOD: f64 = 32.0;
/// A region's branches are sampled again each time that its number of entries has grown by this factor.
const RESAMPLING_SPACING: u64 = 6;

/// A long fragment needs this much hotness for each instruction. That is less than a loop needs, since a fragment does not
/// wait for a profile.
const FRAGMENT_HOTNESS_PER_OP: u64 = 24;
const LONG_FRAGMENT_OPS: usize = 800;
/// One visit to a fragment, or one iteration of a long loop, adds at most this much hotness for each instruction.
const MAX_HOTNESS_PER_VISIT: u64 = 8;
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

/// A region is compiled again after this many failures, plus one for each unit of its size.
const TOLERATED_FAILURES: u64 = 300;
/// That tolerance doubles with every second compilation, at most this often. Generic code is then a few compilations away,
/// and a longer wait for it would cost more than they do.
const MAX_TOLERANCE_DOUBLINGS: u32 = 2;
/// Any other wait that doubles does so at most this often, which keeps it from overflowing.
const MAX_DOUBLINGS: u32 = 20;
/// With a threshold from the user, a region's size counts this many times less towards compiling it again.
const EAGER_DISCOUNT: u64 = 64;
/// The weight of one failure. An exit that refills a buffer or moves an array view is routine, and weighs 1.
const FAILURE_WEIGHT: u64 = 64;
/// Every this many steps that are interpreted after a failure count as another failure.
const STEPS_PER_FAILURE: u64 = 400;
/// An exit's speculation is kept if another exit has failed this many times as often.
const NEGLIGIBLE_SHARE: u64 = 16;

#[derive(Default)]
struct SiteRecord {
    /// The hotness that the site has gathered since it last had code.
    hotness: u64,
    /// The site is not considered again until it has this much hotness.
    next_review: u64,
    /// How much of that has been passed on to the enclosing loop.
    shared_hotness: u64,
    deferrals: u32,
    /// Whether the site is a function that compiled code calls, and so has nothing to wait for.
    is_called_natively: bool,
    compilations: u32,
    /// How many of those compilations followed failed speculation.
    deoptimisations: u32,
    /// How often the site's code was dropped because the program rewrote itself.
    rewrites: u32,
    /// The credit that the site needs, after a translation of it has run out of credit.
    min_credit: f64,
    /// Why the site will never be compiled.
    refusal: Option<Status>,
    /// For a long loop, how many steps had been interpreted at its last iteration.
    last_iteration: Option<u64>,
    /// For a fragment, the fewest steps that the interpreter has taken to get through it.
    steps_through: Option<u64>,
}

/// What the policy makes of a pause.
pub struct Review {
    pub site: Site,
    /// Whether to consider compiling the site.
    pub is_due: bool,
}

pub struct Policy {
    tuning: Tuning,
    user_threshold: Option<u32>,
    pub account: Account,
    /// The cost of the last compilation that was put off for lack of credit. Nothing else may start until there is that
    /// much.
    awaited_credit: f64,
    sites: FxHashMap<Site, SiteRecord>,
    selector: Selector,
    /// Where the interpreter came into the fragment that it is in, and how many steps it had taken by then.
    current_fragment: Option<(Pc, u64)>,
    /// The interpreter runs in slices, each of which is profiled or not. This is the effort left in the current one.
    slice_left: u64,
    is_slice_profiled: bool,
    profiled_steps: u64,
    /// How many of the steps so far should have been profiled.
    steps_to_profile: f64,
    profiles_next_interval: bool,
    /// The interpreter searches for native code until it has taken this many steps in all.
    search_end: u64,
}

/// These methods apply the rules of credit and debt.
impl Policy {
    pub fn new(program: &Program, user_threshold: Option<u32>, tuning: Tuning) -> Self {
        let mut policy = Self {
            tuning,
            user_threshold,
            account: Account::new(tuning.initial_credit),
            awaited_credit: 0.0,
            sites: FxHashMap::default(),
            selector: Selector::default(),
            current_fragment: None,
            slice_left: tuning.slice_steps,
            is_slice_profiled: true,
            profiled_steps: 0,
            steps_to_profile: tuning.warmup_steps as f64,
            profiles_next_interval: false,
            search_end: 0,
        };
        // The program has been searched for loops, and its functions for call cycles.
        let function_ops: usize = program.functions.iter().map(length).sum();
        policy.account.charge(Work::Analysis(program.ops.len() / 2 + function_ops));
        policy
    }

    fn has_credit(&self, steps: f64) -> bool {
        self.account.credit() >= steps || self.user_threshold.is_some()
    }

    #[inline]
    pub fn avoids_native_code(&self) -> bool {
        self.account.is_overdrawn() && self.user_threshold.is_none()
    }

    /// Accounts for one call of native code, which has taken at least this many steps.
    #[inline]
    pub fn note_native_call(&mut self, steps: i64, overhead: u32) {
        self.account.note_gain(steps - i64::from(overhead));
        self.expect_native_code();
    }

    /// The steps that a region has saved if it takes this exit.
    #[inline]
    pub fn steps_up_to_exit(&self, region: &mut Region, taken: usize) -> i64 {
        let counters = &mut region.counters;
        // A failure early in a long iteration has left the rest of that iteration to the interpreter.
        if let Some((exit, steps)) = counters.last_failure.take() {
            add_failure(counters, exit, (self.account.ledger.interpreted - steps) / STEPS_PER_FAILURE * FAILURE_WEIGHT);
        }
        let exit = region.exits.get(taken);
        let has_finished = region.bounds.is_fragment() && exit.pc == region.bounds.code.end;
        let steps_through = if has_finished { self.steps_through(region.bounds.site) } else { 0 };
        i64::from(exit.min_steps).max(steps_through as i64) - exit.writes.len() as i64
    }

    /// The fewest steps that the interpreter has taken to get through a fragment, or 0 if that is not known.
    pub fn steps_through(&self, site: Site) -> u64 {
        self.sites.get(&site).and_then(|record| record.steps_through).unwrap_or(0)
    }
}

/// These methods decide how the interpreter runs.
impl Policy {
    /// Returns the mode, and the most effort before the next pause.
    #[inline]
    pub fn interpreter_mode(&mut self, awaits_fragment_end: bool) -> (Mode, u64) {
        if self.user_threshold.is_some() {
            return (Mode::Profiling, u64::MAX);
        }
        if self.slice_left == 0 {
            self.slice_left = self.tuning.slice_steps;
            self.is_slice_profiled = (self.profiled_steps as f64) < self.steps_to_profile;
        }
        let is_code_near = self.account.ledger.interpreted < self.search_end && !self.avoids_native_code();
        let mode = if self.is_slice_profiled || (self.profiles_next_interval && is_code_near) {
            Mode::Profiling
        } else if is_code_near || (awaits_fragment_end && !self.avoids_native_code()) {
            Mode::Searching
        } else {
            Mode::Plain
        };
        (mode, self.slice_left)
    }

    #[inline]
    fn profiling_period(&self) -> f64 {
        let has_waited_long = self.account.ledger.interpreted >= LONG_WAIT && !self.has_credit(self.awaited_credit);
        if has_waited_long { LATE_PROFILING_PERIOD } else { PROFILING_PERIOD }
    }

    #[inline]
    pub fn expect_native_code(&mut self) {
        self.search_end = self.account.ledger.interpreted + 2 * self.tuning.slice_steps;
    }

    pub fn profile_next_interval(&mut self) {
        self.profiles_next_interval = true;
    }

    /// Accounts for an interval that has ended at `pc`. Returns the pause, as the dispatcher is to treat it.
    #[inline]
    pub fn note_interval(&mut self, mode: Mode, interval: &Interval, pc: Pc, monitor: &mut Monitor) -> Pause {
        self.account.note_interpreted(interval.steps);
        self.account.ledger.watched += if mode == Mode::Plain { 0 } else { interval.steps };
        self.steps_to_profile += interval.steps as f64 / self.profiling_period();
        self.slice_left = self.slice_left.saturating_sub(interval.effort);
        self.profiles_next_interval = false;
        if mode == Mode::Profiling && self.is_slice_profiled {
            self.profiled_steps += interval.effort;
            self.account.charge(Work::Profiling(interval.effort));
        } else if mode == Mode::Profiling {
            // This profile was taken because native code had failed. That could happen without end, so it counts as
            // debt.
            self.account.owe(Work::Profiling(interval.effort));
        }
        match interval.pause {
            Pause::FragmentEnd => self.finish_fragment(),
            Pause::LongLoop { jump } => return self.note_long_iteration(pc, jump, monitor),
            Pause::Entry | Pause::SliceEnd => {}
        }
        interval.pause
    }

    fn note_long_iteration(&mut self, header: Pc, jump: Pc, monitor: &mut Monitor) -> Pause {
        if self.current_fragment.is_some_and(|(start, _)| header <= start) {
            self.finish_fragment();
        }
        monitor.profile.note_loop(header, jump);
        let now = self.account.ledger.interpreted;
        let last = self.record(Site::Whole(header)).last_iteration.replace(now).unwrap_or(0);
        // The run may have been outside the loop for some of that time.
        let steps = (now - last).min(MAX_HOTNESS_PER_VISIT * u64::from(jump.0 - header.0));
        if monitor.hotness.add(header, steps as u32) { Pause::Entry } else { Pause::SliceEnd }
    }

    /// If a fragment holds `pc`, makes the interpreter pause at its end.
    pub fn await_end_of_fragment(&self, pc: Pc, monitor: &mut Monitor) -> bool {
        self.selector.fragments.code_after(pc).map(|code| monitor.await_code(code)).is_some()
    }

    /// Does the same, and counts the steps until then.
    pub fn track_fragment(&mut self, pc: Pc, monitor: &mut Monitor) {
        if self.await_end_of_fragment(pc, monitor) {
            self.current_fragment = Some((pc, self.account.ledger.interpreted));
        }
    }

    fn finish_fragment(&mut self) {
        let Some((entry, start)) = self.current_fragment.take() else { return };
        let Some(code) = self.selector.fragments.around(entry) else { return };
        let steps = self.account.ledger.interpreted - start;
        let record = self.record(Site::Fragment(code.start));
        record.hotness += steps.min(MAX_HOTNESS_PER_VISIT * length(&code) as u64);
        if entry == code.start {
            record.steps_through = Some(record.steps_through.map_or(steps, |fewest| fewest.min(steps)));
        }
    }
}

/// These methods decide what is compiled.
impl Policy {
    fn record(&mut self, site: Site) -> &mut SiteRecord {
        self.sites.entry(site).or_default()
    }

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

/// These methods decide what is compiled again.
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
