//! Translates the code that the policy has chosen, hands its graph to the backend, and installs what comes back.

use super::history::Status;
use super::policy::Work;
use super::region::Region;
use super::selection::RegionBounds;
use super::{Host, Jit};
use crate::backend::{Compiled, Compiler, Job};
use crate::frontend::ProgramAnalysis;
use crate::frontend::{Bailout, EntryState, Metadata, Request, Translation, translate};
use esojit_interp::Machine;
use esojit_interp::ir::Pc;
use std::collections::VecDeque;
use std::time::Instant;

/// A compilation cannot survive a failed allocation, so the system must have this much to spare for each.
const HEADROOM_BYTES: usize = 24 << 20;
/// It needs this much more for each unit of the graph's size. A thread that cannot get a heap of its own takes a page
/// for each allocation.
const BYTES_PER_UNIT: usize = 16 << 10;
/// With less than this to spare, the program waits for the backend, so as not to take the memory that it needs.
const AMPLE_BYTES: usize = 512 << 20;

#[derive(Default)]
pub struct Queue {
    /// It is started for the first job.
    compiler: Option<Compiler>,
    /// The regions that the backend has been given, oldest first.
    pending: VecDeque<usize>,
    /// How often the interpreter has paused since nothing was pending.
    pauses: u32,
}

impl Jit {
    /// Compiles the code at `machine.pc` if the policy wants that.
    #[cold]
    pub(super) fn consider_compiling(&mut self, follows_fragment: bool, machine: &mut Machine, host: &mut dyn Host) {
        let entry = machine.pc;
        if self.policy.is_due(follows_fragment, machine, &mut self.monitor, &self.cache, self.queue.pending.len()) {
            while let Some(bounds) = self.policy.choose(follows_fragment, machine, &mut self.monitor, &self.cache) {
                let Err(reached) = self.compile(&bounds, machine, host) else { break };
                self.policy.shrink(&bounds, reached, machine.program);
            }
            self.policy.track_fragment(entry, machine.program, &mut self.monitor);
        }
        if let Some(outdated) = self.cache.versions(entry).outdated {
            self.cache.publish(outdated);
        }
    }

    /// Fails if the region is too large, with the instruction at which that showed.
    fn compile(&mut self, bounds: &RegionBounds, machine: &mut Machine, host: &mut dyn Host) -> Result<(), Pc> {
        if self.failure.is_some() || !self.has_memory_for(0) {
            self.policy
                .refuse(machine.pc, if self.failure.is_some() { Status::CompilerStopped } else { Status::NoMemory });
            return Ok(());
        }
        let start = Instant::now();
        let work_limit = self.policy.work_limit();
        let outcome = self.translate(bounds, work_limit, machine);
        let time = start.elapsed();
        self.stats.compile_time += time;
        let Translation { graph, metadata } = match outcome {
            Ok(translation) if self.has_memory_for(translation.metadata.size) => translation,
            Ok(_) => return Err(bounds.code.end),
            Err(Bailout::TooLarge(reached)) => return Err(reached),
            Err(Bailout::TooCostly) => {
                self.policy.note_too_costly(machine.pc, work_limit);
                return Ok(());
            }
            Err(Bailout::Interrupted) => return Ok(()),
        };
        if !keep_decoded(&metadata, machine) {
            self.policy.refuse(machine.pc, Status::NoMemory);
            return Ok(());
        }
        metadata.outer_back_edges.iter().for_each(|jump| self.monitor.profile.note_loop(jump.to, jump.from));
        metadata.unprofiled_branches.iter().for_each(|&pc| self.monitor.profile.note_unprofiled_edge(pc));
        self.stats.largest_graph = self.stats.largest_graph.max(metadata.size);
        self.stats.most_attempts = self.stats.most_attempts.max(metadata.attempts);
        self.stats.growing_arrays += metadata.frontiers.len();
        self.stats.assertions += metadata.assertions.len();
        self.words.resize(metadata.free_word as usize, 0);
        let counters = self.policy.note_translated(machine.pc, &metadata);
        let mut region = Region::new(machine.pc, bounds.clone(), metadata, counters);
        region.history.compile_time = time;
        let index = self.cache.add(region);
        let name = format!("esojit_{}_region{index}", host.name(machine.pc));
        self.submit(index, Job { graph, name, listings: self.settings.listings }, host);
        Ok(())
    }

    fn translate(
        &mut self,
        bounds: &RegionBounds,
        work_limit: usize,
        machine: &mut Machine,
    ) -> Result<Translation, Bailout> {
        let analysis = self.analysis.get_or_insert_with(|| {
            let analysis = ProgramAnalysis::of(machine.program, self.monitor.profile.loops(), machine.fuel.is_some());
            self.policy.charge(Work::Analysis(analysis.work));
            analysis
        });
        let mut trails = machine.jumps.take();
        let request = Request {
            tuning: &self.policy.tuning_at(machine.pc),
            analysis,
            entry: EntryState::of(machine),
            bounds: &bounds.code,
            profile: &self.monitor.profile,
            initialised: &self.initialised,
            deopt_counts: &self.deopt_counts,
            coverage: self.coverage.as_ref(),
            is_checked: self.settings.is_checked,
            free_word: self.words.len() as u32,
            work_limit,
        };
        let (outcome, work) = translate(request, trails.as_mut());
        machine.jumps = trails;
        self.policy.charge(Work::Translation(work));
        outcome
    }

    fn submit(&mut self, index: usize, job: Job, host: &mut dyn Host) {
        let size = self.cache.regions[index].metadata.size;
        let compiler = self.queue.compiler.get_or_insert_with(|| Compiler::new(self.settings.is_synchronous));
        let is_parallel = compiler.is_parallel();
        let is_awaited = compiler.is_synchronous() || self.policy.awaits(index, size);
        compiler.submit(job);
        self.queue.pending.push_back(index);
        let waits = (is_awaited && self.settings.tuning.lag.is_none()) || !self.system_has_room(AMPLE_BYTES);
        self.policy.charge(if is_parallel && !waits { Work::ParallelBackend(size) } else { Work::Backend(size) });
        if waits {
            self.collect(true, host);
        }
    }

    fn has_memory_for(&self, size: usize) -> bool {
        let for_thread = if self.queue.compiler.is_none() { Compiler::STACK_BYTES } else { 0 };
        self.system_has_room(HEADROOM_BYTES + for_thread + size * BYTES_PER_UNIT)
    }

    /// Asks the system itself. The allocator would keep what it got for this thread, where the backend's cannot use it.
    fn system_has_room(&self, bytes: usize) -> bool {
        !self.settings.tuning.probes_memory || region::alloc(bytes, region::Protection::READ_WRITE).is_ok()
    }

    #[inline]
    pub(super) fn collect_finished(&mut self, host: &mut dyn Host) {
        if self.queue.pending.is_empty() {
            self.queue.pauses = 0;
            return;
        }
        self.queue.pauses += 1;
        match self.settings.tuning.lag {
            Some(lag) if self.queue.pauses < lag => {}
            lag => self.collect(lag.is_some(), host),
        }
    }

    /// Installs what the backend has finished. If the caller `waits`, that is everything.
    fn collect(&mut self, waits: bool, host: &mut dyn Host) {
        while let Some(&index) = self.queue.pending.front()
            && let Some(outcome) = self.queue.compiler.as_mut().and_then(|compiler| compiler.collect(waits))
        {
            self.queue.pending.pop_front();
            match outcome {
                Ok(compiled) => self.install(index, compiled, host),
                Err(failure) => {
                    self.cache.regions[index].history.status = Some(Status::CompilerStopped);
                    self.failure.get_or_insert(failure);
                }
            }
        }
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

/// Has the machine watch the words that a region was decoded from. Returns false if it has no memory for that.
fn keep_decoded(metadata: &Metadata, machine: &mut Machine) -> bool {
    metadata.decoded.iter().all(|&pc| machine.op_at(pc).is_ok() && machine.code.get(pc).is_some())
}
