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
//!
//! This file has the second and the third rule. [`choice`] has the first, and [`recompilation`] the fourth. [`profiling`] decides
//! how closely the interpreter is watched.

mod choice;
mod profiling;
mod recompilation;

pub use choice::Review;

use super::account::{Account, Work};
use super::history::Status;
use super::region::Region;
use super::selection::{Selector, Site};
use crate::config::Tuning;
use esojit_interp::analysis::length;
use esojit_interp::ir::{Pc, Program};
use rustc_hash::FxHashMap;

/// The cost of entering native code and coming back.
pub const STEPS_PER_ENTRY: u32 = 20;
/// The cost of going from one region to the next.
pub const STEPS_PER_LINK: u32 = 5;
/// The cost of a native call to a function with no code. It leaves the rest of every caller to the interpreter.
pub const STEPS_PER_MISSING_FUNCTION: u32 = 400;

/// A wait that doubles does so at most this often, which keeps it from overflowing.
const MAX_DOUBLINGS: u32 = 20;
/// With a threshold from the user, a region's size counts this many times less towards compiling it again.
const EAGER_DISCOUNT: u64 = 64;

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

    fn record(&mut self, site: Site) -> &mut SiteRecord {
        self.sites.entry(site).or_default()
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
        self.count_steps_since_failure(&mut region.counters);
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
