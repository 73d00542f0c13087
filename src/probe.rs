//! What a test puts into a run, and takes out of it before the machine is dropped.

use esojit_interp::{Machine, Sizes, State};
use esojit_jit::{Jit, Stats as Counts, Tuning};

/// The settings that the public API does not offer.
#[derive(Clone, Copy, Debug, Default)]
pub struct Setup {
    /// Of the stores and buffers.
    pub sizes: Sizes,
    /// Of the compiler.
    pub tuning: Tuning,
    /// Whether native code records the operations that it executes.
    pub records_coverage: bool,
}

#[derive(Default)]
pub struct Probe {
    pub setup: Setup,
    pub state: Option<State>,
    pub native_operations: Vec<String>,
    pub counts: Counts,
}

impl Probe {
    pub fn record(&mut self, machine: &Machine, jit: Option<&Jit>) {
        self.state = Some(machine.state());
        self.counts = jit.map(|jit| jit.stats().clone()).unwrap_or_default();
        let coverage = jit.and_then(Jit::coverage).into_iter();
        self.native_operations = coverage.flat_map(|coverage| coverage.executed().map(str::to_owned)).collect();
    }
}
