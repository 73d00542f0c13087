//! What stands for [`tiered`](super) in a build without the compiler.

use crate::{Options, Program, Stats, StepStats};
use esojit_interp::{Machine, Sizes, Trap};
use std::io::Write;

#[derive(Clone, Copy, Default)]
pub struct Setup {
    pub sizes: Sizes,
}

impl Setup {
    pub fn for_debugger() -> Self {
        Self::default()
    }
}

pub struct Runner {
    wants_jit: bool,
}

impl Runner {
    pub fn new(_: &Program, options: &Options, _: Setup) -> Self {
        Self { wants_jit: options.jit }
    }

    pub fn run(&mut self, machine: &mut Machine, _: &Program, _: &mut dyn Write) -> Trap {
        machine.run_to_trap()
    }

    pub fn start_afresh(&mut self, _: &Program) {}

    pub fn stats(&self, _: &Program) -> Stats {
        Stats::default()
    }

    pub fn step_stats(&self, total: u64, _: &Program) -> StepStats {
        StepStats { interpreted: total, ..StepStats::default() }
    }

    pub fn warning(&self) -> Option<String> {
        self.wants_jit.then(|| "this build lacks the feature `jit`".into())
    }
}

pub fn explain(_: &str) -> Option<&'static str> {
    None
}
