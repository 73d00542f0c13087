//! Compiles the code that the policy has chosen, hands its graph to the backend, and installs what comes back.

use super::account::Work;
use super::history::Status;
use super::jit::{Host, Jit};
use super::policy::Review;
use super::region::Region;
use super::selection::RegionBounds;
use crate::backend::{Compiled, Job};
use crate::compile::{Compilation, compile};
use crate::frontend::{Bailout, EntryState, Linking, Metadata, ProgramAnalysis, Request};
use esojit_interp::Machine;
use esojit_interp::ir::{Pc, Program};
use std::time::{Duration, Instant};

impl Jit {
    /// Compiles the code at `machine.pc` if the policy wants that.
    #[cold]
    pub(super) fn consider_compiling(&mut self, follows_fragment: bool, machine: &mut Machine, host: &mut dyn Host) {
        let Review { mut site, is_due } =
            self.policy.review(follows_fragment, machine, &mut self.monitor, &self.cache, self.queue.backlog());
        if is_due {
            while let Some(bounds) = self.policy.choose(machine, &mut self.monitor, &self.cache) {
                let Err(reached) = self.compile(&bounds, machine, host) else { break };
                self.policy.shrink(&bounds, reached, machine.program, self.monitor.profile.loops());
            }
            self.policy.track_fragment(machine.pc, &mut self.monitor);
            // The code may have been cut into other fragments.
            site = self.policy.site_of(machine, &self.monitor);
        }
        if let Some(outdated) = self.cache.versions(site).outdated {
            self.cache.publish(outdated);
        }
    }

    /// Fails if the region is too large, with the instruction at which that showed.
    fn compile(&mut self, bounds: &RegionBounds, machine: &mut Machine, host: &mut dyn Host) -> Result<(), Pc> {
        if self.failure.is_some() || !self.queue.has_memory_for(0) {
            let status = if self.failure.is_some() { Status::CompilerStopped } else { Status::NoMemory };
            self.policy.refuse(bounds.site, status);
            return Ok(());
        }
        let start = Instant::now();
        let work_limit = self.policy.work_limit();
        let outcome = self.build_graph(bounds, work_limit, machine);
        let time = start.elapsed();
        self.stats.compile_time += time;
        match outcome {
            Ok(compilation) if !self.queue.has_memory_for(compilation.size) => return Err(bounds.code.end),
            Ok(compilation) if !keep_decoded(&compilation.metadata, machine) => {
                self.policy.refuse(bounds.site, Status::NoMemory)
            }
            Ok(compilation) => self.submit(bounds, compilation, time, machine.program, host),
            Err(Bailout::TooLarge(reached)) => return Err(reached),
            Err(Bailout::TooCostly) => self.policy.note_too_costly(bounds.site, work_limit),
            Err(Bailout::Interrupted) => {}
        }
        Ok(())
    }

    /// Makes a region of the compilation, and hands its graph to the backend.
    fn submit(
        &mut self,
        bounds: &RegionBounds,
        compilation: Compilation,
        time: Duration,
        program: &Program,
        host: &mut dyn Host,
    ) {
        self.stats.count(&compilation);
        let Compilation { graph, exits, metadata, size } = compilation;
        metadata.outer_back_edges.iter().for_each(|jump| self.monitor.profile.note_loop(jump.to, jump.from));
        metadata.unprofiled_branches.iter().for_each(|&pc| self.monitor.profile.note_unprofiled_edge(pc));
        self.words.resize(metadata.free_word as usize, 0);
        for (word, table) in &metadata.tables {
            self.words[*word as usize..][..table.len()].copy_from_slice(table);
        }
        let mut region = Region::new(bounds.clone(), exits, metadata, program);
        self.policy.note_translated(&mut region, size, program);
        region.history.compile_time = time;
        let index = self.cache.add(region);

        let name = format!("esojit_{}_region{index}", host.name(bounds.site.start()));
        let job = Job { graph, region: index, name, listings: self.settings.listings };
        let waits = self.queue.submit(index, job, self.policy.awaits(index, size));
        if self.queue.is_parallel() && !waits {
            self.policy.account.charge_parallel(Work::Backend(size));
        } else {
            self.policy.account.charge(Work::Backend(size));
        }
        if waits {
            self.collect(true, host);
        }
    }

    /// Installs what the backend has finished. If the caller `waits`, that is everything.
    pub(super) fn collect(&mut self, waits: bool, host: &mut dyn Host) {
        while let Some((index, outcome)) = self.queue.collect(waits) {
            match outcome {
                Ok(compiled) => self.install(index, compiled, host),
                Err(failure) => {
                    self.cache.regions[index].history.status = Some(Status::CompilerStopped);
                    self.failure.get_or_insert(failure);
                }
            }
        }
    }

    fn build_graph(
        &mut self,
        bounds: &RegionBounds,
        work_limit: usize,
        machine: &mut Machine,
    ) -> Result<Compilation, Bailout> {
        let analysis = self.analysis.get_or_insert_with(|| {
            let analysis = ProgramAnalysis::of(machine.program, &self.monitor.profile, &self.settings.tuning);
            self.policy.account.charge(Work::Analysis(analysis.work));
            analysis
        });
        let mut trails = machine.jumps.take();
        let request = Request {
            tuning: &self.policy.tuning_at(bounds.site),
            analysis,
            entry: EntryState::of(machine),
            code: &bounds.code,
            entries: &bounds.entries,
            linking: bounds.links.then(|| Linking { steps_through: self.policy.steps_through(bounds.site) }),
            speculation: self.policy.speculation_at(bounds.site),
            profile: &self.monitor.profile,
            initialised: &self.initialised,
            deopt_counts: &self.deopt_counts,
            coverage: self.coverage.as_ref(),
            is_checked: self.settings.is_checked,
            free_word: self.words.len() as u32,
            work_limit,
            prepaid_size: if self.queue.is_parallel() { self.policy.account.prepaid_size() } else { 0 },
        };
        let (outcome, work) = compile(request, trails.as_mut());
        machine.jumps = trails;
        self.policy.account.charge(Work::Translation(work));
        outcome
    }

    fn install(&mut self, index: usize, compiled: Compiled, host: &mut dyn Host) {
        self.stats.regions_compiled += 1;
        self.stats.compile_time += compiled.time;
        self.cache.regions[index].history.compile_time += compiled.time;
        host.show_listing(&compiled.listing);
        self.cache.install(index, compiled.code);
        self.policy.expect_native_code();
    }
}

/// Makes the machine watch the words that a region was decoded from. Returns false if it has no memory for that.
fn keep_decoded(metadata: &Metadata, machine: &mut Machine) -> bool {
    metadata.decoded.iter().all(|&pc| machine.op_at(pc).is_ok() && machine.code.get(pc).is_some())
}
