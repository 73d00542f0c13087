//! All that the compiler keeps during a run. [`dispatch`](super::dispatch) and [`compilation`](super::compilation) have the
//! rest of its methods.

use super::cache::CodeCache;
use super::history::RegionHistory;
use super::monitor::Monitor;
use super::policy::Policy;
use super::queue::Queue;
use super::stats::Stats;
use crate::abi::FIXED_WORDS;
use crate::backend::{Failure, Listings, Threading};
use crate::config::Tuning;
use crate::deopt::DeoptCounts;
use crate::frontend::ProgramAnalysis;
use crate::profile::Coverage;
use crate::profile::InitialisedRanges;
use esojit_interp::ir::{Pc, Program};

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// How often a site runs before it is compiled. When it is given, nothing is budgeted, and the run always waits
    /// for the compiler.
    pub threshold: Option<u32>,
    pub threading: Threading,
    pub listings: Listings,
    /// Whether native code records the operations that it executes.
    pub coverage: bool,
    /// Whether native code asserts what the optimiser has taken to be true, and panics where that is false.
    pub is_checked: bool,
    pub tuning: Tuning,
}

/// What the compiler asks of the engine around it.
pub trait Host {
    /// A name for the code at `pc` that is fit for a symbol.
    fn name(&mut self, pc: Pc) -> String;

    fn show_listing(&mut self, listing: &str);
}

pub struct Jit {
    pub(super) settings: Settings,
    /// This is made for the first compilation.
    pub(super) analysis: Option<ProgramAnalysis>,
    pub(super) monitor: Monitor,
    pub(super) policy: Policy,
    pub(super) cache: CodeCache,
    pub(super) queue: Queue,
    pub(super) deopt_counts: DeoptCounts,
    /// The words of the context that native code is called with.
    pub(super) words: Vec<u64>,
    pub(super) initialised: InitialisedRanges,
    /// The layout of the variables when the entry points were last closed.
    pub(super) layout: u64,
    /// The region whose array view has just missed. The interpreter is finding out which names that region uses now.
    pub(super) stale_views: Option<usize>,
    /// The region whose branches the interpreter is to sample next.
    pub(super) sampled: Option<usize>,
    pub(super) failure: Option<Failure>,
    pub(super) coverage: Option<Coverage>,
    pub(super) stats: Stats,
}

impl Jit {
    /// Returns `None` if the system has no memory for the tables. Nothing of Cranelift is set up until a site is hot.
    pub fn new(program: &Program, settings: Settings) -> Option<Self> {
        Some(Self {
            settings,
            analysis: None,
            monitor: Monitor::new(program, settings.threshold, &settings.tuning)?,
            policy: Policy::new(program, settings.threshold, settings.tuning),
            cache: CodeCache::new(program)?,
            queue: Queue::new(settings.threading, &settings.tuning),
            deopt_counts: DeoptCounts::default(),
            words: vec![0; FIXED_WORDS],
            initialised: InitialisedRanges::default(),
            layout: 0,
            stale_views: None,
            sampled: None,
            failure: None,
            coverage: settings.coverage.then(Coverage::default),
            stats: Stats::default(),
        })
    }

    pub fn stats(&self) -> Stats {
        Stats { ledger: self.policy.account.ledger, ..self.stats.clone() }
    }

    /// Each region in the order in which it was made, and then the sites that were given up without one.
    pub fn history(&self) -> impl Iterator<Item = RegionHistory> {
        let refused = self.policy.refusals().map(|(entry, status)| RegionHistory::new(entry, status));
        self.cache.regions.iter().map(|region| region.history(&self.words)).chain(refused)
    }

    /// Returns a compiler that has no code, but keeps what this one has learned. It serves a machine that has gone back
    /// in time, or that has other breakpoints or watches.
    pub fn start_afresh(self, program: &Program) -> Option<Self> {
        let mut fresh = Self::new(program, self.settings)?;
        fresh.monitor.profile = self.monitor.profile;
        fresh.deopt_counts = self.deopt_counts;
        fresh.analysis = self.analysis;
        Some(fresh)
    }

    pub fn coverage(&self) -> Option<&Coverage> {
        self.coverage.as_ref()
    }

    /// Why there is no native code although there should be. Reaching the size limit is not worth a warning.
    pub fn warning(&self) -> Option<String> {
        self.failure.as_ref().filter(|failure| !matches!(failure, Failure::CodeLimit)).map(Failure::to_string)
    }
}
