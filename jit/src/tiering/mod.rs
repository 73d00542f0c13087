//! Runs a program: in native code where there is some, and in the interpreter elsewhere.
//!
//! [`dispatch`] moves between the two. The [`monitor`] watches the interpreter, and the [`policy`] makes every decision.
//! [`compilation`] turns the code that [`bounds`] has marked out into a [`region`], which the [`cache`] keeps.

mod cache;
mod compilation;
mod dispatch;
mod history;
mod monitor;
mod policy;
mod region;
mod resampling;
pub(crate) mod selection;

pub use history::RegionHistory;
pub use policy::Ledger;

use crate::abi::Field;
use crate::abi::array_view::InitialisedRanges;
use crate::backend::{Failure, Listings};
use crate::config::Tuning;
use crate::deopt::{Cause, DeoptCounts};
use crate::frontend::ProgramAnalysis;
use crate::profile::Coverage;
use cache::CodeCache;
use compilation::Queue;
use esojit_interp::ir::{Pc, Program};
use monitor::Monitor;
use policy::Policy;
use std::time::Duration;
use strum::EnumCount;

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// How often a site runs before it is compiled. When it is given, nothing is budgeted, and the run always waits
    /// for the compiler.
    pub threshold: Option<u32>,
    /// Whether the backend runs on the program's own thread.
    pub is_synchronous: bool,
    pub listings: Listings,
    /// Whether native code records the operations that it executes.
    pub coverage: bool,
    /// Whether native code asserts what the optimiser has taken to be true, and panics where that is false.
    pub is_checked: bool,
    pub tuning: Tuning,
}

/// What the compiler asks of the engine around it.
pub trait Host {
    /// A name for the code at `pc`, fit for a symbol.
    fn name(&mut self, pc: Pc) -> String;

    fn show_listing(&mut self, listing: &str);
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stats {
    pub regions_compiled: u64,
    pub compile_time: Duration,
    pub native_entries: u64,
    /// Returns to the interpreter, in the order of [`Cause::ALL`].
    pub exits: [u64; Cause::ALL.len()],
    pub ledger: Ledger,
    /// The size of the largest graph.
    pub largest_graph: usize,
    /// The most attempts that one translation took.
    pub most_attempts: u32,
    /// How many arrays native code adds to, over all regions.
    pub growing_arrays: usize,
    /// How many assertions checked code makes, over all regions.
    pub assertions: usize,
}

pub struct Jit {
    settings: Settings,
    /// It is made for the first compilation.
    analysis: Option<ProgramAnalysis>,
    monitor: Monitor,
    policy: Policy,
    cache: CodeCache,
    queue: Queue,
    deopt_counts: DeoptCounts,
    /// The words of the context that native code is called with.
    words: Vec<usize>,
    initialised: InitialisedRanges,
    /// The region whose array view has just missed. The interpreter is finding out which names it uses now.
    stale_views: Option<usize>,
    /// The region whose branches the interpreter is to sample next.
    sampled: Option<usize>,
    failure: Option<Failure>,
    coverage: Option<Coverage>,
    stats: Stats,
}

impl Jit {
    /// Returns `None` if the system has no memory for the tables. Nothing of Cranelift is set up until a site is hot.
    pub fn new(program: &Program, settings: Settings) -> Option<Self> {
        Some(Self {
            settings,
            analysis: None,
            monitor: Monitor::new(program, settings.threshold, &settings.tuning)?,
            policy: Policy::new(program, settings.threshold, settings.tuning),
            cache: CodeCache::new(program.code_length())?,
            queue: Queue::default(),
            deopt_counts: DeoptCounts::default(),
            words: vec![0; Field::COUNT],
            initialised: InitialisedRanges::default(),
            stale_views: None,
            sampled: None,
            failure: None,
            coverage: settings.coverage.then(Coverage::default),
            stats: Stats::default(),
        })
    }

    pub fn stats(&self) -> Stats {
        Stats { ledger: self.policy.ledger, ..self.stats.clone() }
    }

    /// Each region in the order in which it was made, and then the sites that were given up without one.
    pub fn history(&self) -> impl Iterator<Item = RegionHistory> {
        let refused = self.policy.refusals().map(|(entry, status)| RegionHistory::new(entry, status));
        self.cache.regions.iter().map(|region| region.history.clone()).chain(refused)
    }

    /// A compiler with no code, that speculates as this one has learned to. It serves a machine that has gone back, or
    /// that has other breakpoints.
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
