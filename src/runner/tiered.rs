//! Hands a machine to the compiler's tiers, and puts what they report into the library's terms.

use crate::inspect::sum_by_line;
use crate::{Options, Program, RegionStats, Stats, StepStats};
use esojit_interp::ir::Pc;
use esojit_interp::storage::system_can_spare;
use esojit_interp::{Machine, Sizes, Trap};
use esojit_jit::{Cause, Host, Jit, Listings, RegionHistory, Settings, Threading, Tuning};
use std::io::Write;

/// What the compiler keeps for each instruction before it has compiled any, at most.
const PROFILE_BYTES_PER_OP: usize = 256;

/// The settings that the public API does not offer.
#[derive(Clone, Copy, Debug, Default)]
pub struct Setup {
    /// Of the stores and buffers.
    pub sizes: Sizes,
    /// Of the compiler.
    pub tuning: Tuning,
    /// Whether native code records the operations that it executes.
    pub records_coverage: bool,
    /// Whether native code asserts what the optimiser has taken to be true.
    pub is_checked: bool,
}

impl Setup {
    /// Code that counts its steps takes longer to make, and is made again after each move back. Nobody at a prompt
    /// notices the wait.
    pub fn for_debugger() -> Self {
        let mut setup = Self::default();
        setup.tuning.initial_credit *= 3;
        setup
    }
}

pub struct Runner {
    pub jit: Option<Jit>,
}

impl Runner {
    pub fn new(program: &Program, options: &Options, setup: Setup) -> Self {
        let settings = Settings {
            threshold: options.jit_threshold,
            threading: match options {
                Options { jit_sync: true, .. } => Threading::Synchronous,
                Options { jit_detach: true, .. } => Threading::Detached,
                _ => Threading::Joined,
            },
            listings: Listings { graph: options.emit_graph, clif: options.emit_clif, asm: options.emit_asm },
            coverage: setup.records_coverage,
            is_checked: setup.is_checked,
            tuning: Tuning { passes: options.passes, ..setup.tuning },
        };
        let has_room = || system_can_spare(PROFILE_BYTES_PER_OP * program.ir.code_length());
        Self { jit: (options.jit && has_room()).then(|| Jit::new(&program.ir, settings)).flatten() }
    }

    pub fn run(&mut self, machine: &mut Machine, program: &Program, log: &mut dyn Write) -> Trap {
        let Some(jit) = &mut self.jit else { return machine.run_to_trap() };
        let Err(trap) = jit.run(machine, &mut Log { program, log });
        trap
    }

    /// Drops all native code.
    pub fn start_afresh(&mut self, program: &Program) {
        self.jit = self.jit.take().and_then(|jit| jit.start_afresh(&program.ir));
    }

    pub fn stats(&self, program: &Program) -> Stats {
        let Some(jit) = &self.jit else { return Stats::default() };
        let counts = jit.stats();
        let mut regions: Vec<_> = jit.history().map(|history| region_stats(&history, program)).collect();
        regions.sort_by_key(|region| region.location);
        Stats {
            regions_compiled: counts.regions_compiled,
            compile_time: counts.compile_time,
            native_entries: counts.native_entries,
            exits: by_name(counts.exits),
            regions,
            steps: None,
        }
    }

    /// Shares out a run's `total` steps among the tiers.
    pub fn step_stats(&self, total: u64, program: &Program) -> StepStats {
        let Some(jit) = &self.jit else { return StepStats { interpreted: total, ..StepStats::default() } };
        let counts = jit.stats();
        let generic_lines = sum_by_line(program, jit.history().map(|region| (region.entry, region.generic_steps)));
        let generic = generic_lines.iter().map(|line| line.steps).sum();
        StepStats {
            interpreted: total - counts.native_steps,
            generic,
            optimised: counts.native_steps.saturating_sub(generic),
            interpreted_lines: sum_by_line(program, counts.interpreted_steps),
            generic_lines,
        }
    }

    pub fn warning(&self) -> Option<String> {
        self.jit.as_ref().and_then(Jit::warning)
    }
}

fn region_stats(history: &RegionHistory, program: &Program) -> RegionStats {
    RegionStats {
        location: program.locate(history.entry),
        compile_time: history.compile_time,
        entries: history.entries,
        exits: by_name(history.exits),
        fate: history.status.map(|status| status.explanation()),
    }
}

pub fn explain(name: &str) -> Option<&'static str> {
    Cause::ALL.iter().find(|cause| cause.name() == name).map(|cause| cause.explanation())
}

fn by_name(exits: [u64; Cause::ALL.len()]) -> Vec<(&'static str, u64)> {
    Cause::ALL.iter().map(|cause| cause.name()).zip(exits).filter(|&(_, count)| count > 0).collect()
}

struct Log<'a> {
    program: &'a Program,
    log: &'a mut dyn Write,
}

impl Host for Log<'_> {
    fn name(&mut self, pc: Pc) -> String {
        let location = self.program.locate(pc);
        format!("{}_line{}_col{}", self.program.language.name(), location.line, location.column)
    }

    fn show_listing(&mut self, listing: &str) {
        // A listing that cannot be shown is no reason to stop the program.
        _ = self.log.write_all(listing.as_bytes()).and_then(|()| self.log.flush());
    }
}
