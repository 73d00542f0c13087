//! Translates a region, hands it to the compiler's thread when that can be afforded, and installs the code that
//! comes back.

use super::{Host, Jit};
use crate::extent::{self, Extent};
use crate::history::Fate;
use crate::native::{Compiled, Compiler, Failure, Job};
use crate::outlook::Outlook;
use crate::region::Region;
use crate::translate::{Refusal, Request, Translation, Translator};
use crate::tuning::Tuning;
use esojit_interp::Machine;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// The regions that have no code yet, oldest first.
#[derive(Default)]
pub struct Queue {
    /// Those that the compiler has.
    submitted: VecDeque<Submitted>,
    /// Those that cannot be afforded yet.
    held: VecDeque<(usize, Job)>,
    /// What the outlines of all regions take.
    outline_bytes: usize,
    /// Pauses of the interpreter since the queue was last empty.
    pauses: u32,
}

struct Submitted {
    region: usize,
    estimate: Duration,
}

impl Queue {
    pub fn has_room(&self, tuning: &Tuning) -> bool {
        self.held.is_empty() && self.submitted.len() < tuning.backlog && self.outline_bytes < tuning.outline_bytes
    }

    pub fn regions(&self) -> impl Iterator<Item = usize> {
        self.submitted.iter().map(|job| job.region).chain(self.held.iter().map(|&(region, _)| region))
    }
}

/// Asks the system itself. The allocator would keep what it was given for this thread, where the compiler's cannot get it.
fn system_has_room(bytes: usize) -> bool {
    region::alloc(bytes, region::Protection::READ_WRITE).is_ok()
}

impl Jit {
    /// Returns whether the extent was too large, so that a smaller one should be tried.
    pub(super) fn compile(&mut self, extent: Extent, machine: &mut Machine, host: &mut dyn Host) -> bool {
        let entry = machine.pc;
        let tuning = self.sites[&entry].tuning(self.settings.tuning);
        let time_allowed = self.time_to_translate(&extent, machine);
        if self.failure.is_some() {
            self.sites.entry(entry).or_default().refuse(Fate::CompilerStopped);
            return false;
        }
        if time_allowed.is_some_and(|time| !self.turns.may_translate(entry, &extent, time, &self.settings.tuning)) {
            self.put_off(&extent, machine);
            return false;
        }
        let start = Instant::now();
        if !self.has_memory_for(0) {
            self.sites.entry(entry).or_default().refuse(Fate::NoMemory);
            return false;
        }
        let request = Request {
            outlook: self.outlook.get_or_insert_with(|| {
                Outlook::of(machine.program, self.watch.profile.loops(), machine.fuel.is_some())
            }),
            machine,
            extent: &extent.code,
            profile: &mut self.watch.profile,
            runs: &mut self.runs,
            lessons: &self.lessons,
            coverage: self.coverage.as_ref(),
            is_checked: self.settings.is_checked,
            addresses_bottom: self.addresses_bottom,
            deadline: time_allowed.map(|time| start + time),
            free_word: self.words.len() as u32,
            tuning: &tuning,
        };
        let mut translator = self.turns.resume(entry, &extent).unwrap_or_else(|| Translator::new(&request));
        let result = translator.run(request);
        let fits = result.as_ref().is_ok_and(|translation| self.has_memory_for(translation.outline.size));
        self.stats.compile_time += start.elapsed();
        self.account.add_delay_since(start, machine);
        let reached = match result {
            Ok(translation) if fits => {
                self.enqueue(extent, translation, translator.time_taken(), machine, host);
                return false;
            }
            Ok(_) => extent.code.end,
            Err(Refusal::TooLarge(reached)) => reached,
            Err(Refusal::OutOfTime) => {
                self.turns.set_aside(entry, extent, translator.time_needed(), translator);
                return false;
            }
        };
        let has_calls = extent::length_with_calls(&extent.code, machine.program, 1) > extent::length(&extent.code);
        self.sites.entry(entry).or_default().shrink(&extent, reached, has_calls);
        true
    }

    fn put_off(&mut self, extent: &Extent, machine: &Machine) {
        if !extent.is_piece {
            let tuning = &self.settings.tuning;
            let ops = extent::length_with_calls(&extent.code, machine.program, tuning.called_ops);
            self.stats.tries_put_off += 1;
            let pause = tuning.steps_an_op_between_tries * ops as u64;
            self.turns.put_off(machine.pc, self.watch.landmarks.steps + pause);
        }
    }

    /// `None` if there is no limit.
    fn time_to_translate(&self, extent: &Extent, machine: &Machine) -> Option<Duration> {
        let tuning = &self.settings.tuning;
        let is_short =
            || extent::length_with_calls(&extent.code, machine.program, tuning.awaited_ops) <= tuning.awaited_ops;
        let is_free = self.settings.threshold.is_some() || (self.regions.len() < tuning.awaited_regions && is_short());
        (!is_free).then(|| self.account.time_to_translate(self.account.run_time(machine)))
    }

    /// A compilation cannot survive a failed allocation, so the system must have all it could need to spare.
    fn has_memory_for(&self, size: usize) -> bool {
        let tuning = &self.settings.tuning;
        let for_thread = if self.compiler.is_none() { tuning.compiler_stack } else { 0 };
        system_has_room(tuning.headroom + for_thread + size * tuning.bytes_a_unit)
    }

    fn enqueue(
        &mut self,
        extent: Extent,
        Translation { graph, outline }: Translation,
        time: Duration,
        machine: &Machine,
        host: &mut dyn Host,
    ) {
        let entry = machine.pc;
        let index = self.regions.len();
        let site = self.sites.entry(entry).or_default();
        let departures = self.settings.threshold.unwrap_or(self.settings.tuning.departures + outline.size as u32);
        let tolerance = u64::from(departures.max(1)) << (site.compilations / 2).min(20);
        site.latest = Some(index);
        site.heat = 0;
        site.compilations += 1;
        let steps_saved = site.passages.usual_steps();
        self.stats.largest_graph = self.stats.largest_graph.max(outline.size);
        self.stats.most_passes = self.stats.most_passes.max(outline.passes);
        self.stats.growing_arrays += outline.frontiers.len();
        self.stats.assertions += outline.assertions.len();
        self.words.resize(outline.free_word as usize, 0);
        self.queue.outline_bytes += outline.bytes();
        let name = format!("esojit_{}_region{index}", host.name(entry));
        self.queue.held.push_back((index, Job { graph, name, listings: self.settings.listings }));
        let region = self.regions.push_mut(Region::new(entry, extent, outline, tolerance, steps_saved));
        region.history.compile_time = time;
        self.submit_affordable(machine);
    }

    fn submit_affordable(&mut self, machine: &Machine) {
        let tuning = self.settings.tuning;
        while let Some(&(region, _)) = self.queue.held.front() {
            let size = self.regions[region].outline.size;
            let estimate = self.account.estimate(size);
            let is_free = self.settings.threshold.is_some() || self.is_awaited(region);
            if !is_free && !self.account.can_afford(estimate, self.account.run_time(machine)) {
                return;
            }
            // In a virtual machine, mapping memory and waking a thread can take as long as a small job.
            let start = Instant::now();
            let job = self.queue.held.pop_front().map(|(_, job)| job);
            let Some(job) = job.filter(|_| self.has_memory_for(size)) else {
                self.regions[region].history.fate = Some(Fate::NoMemory);
                continue;
            };
            self.compiler.get_or_insert_with(|| Compiler::new(false)).submit(job);
            self.account.start_job(estimate);
            self.queue.submitted.push_back(Submitted { region, estimate });
            self.is_short_of_memory = !system_has_room(tuning.ample_memory);
            self.account.add_delay_since(start, machine);
        }
    }

    /// The first small regions are waited for, so that a small program is compiled however busy the machine is.
    fn is_awaited(&self, region: usize) -> bool {
        let tuning = &self.settings.tuning;
        region < tuning.awaited_regions && self.regions[region].outline.size <= tuning.awaited_size
    }

    /// Where memory is short, the program must not take what a compilation was counting on.
    pub(super) fn wait_for_compiler(&mut self, machine: &Machine, host: &mut dyn Host) {
        let tuning = self.settings.tuning;
        let always_waits = self.is_short_of_memory || (self.settings.threshold.is_some() && tuning.lag.is_none());
        while let Some(job) = self.queue.submitted.front()
            && (always_waits || (self.settings.threshold.is_none() && self.is_awaited(job.region)))
            && machine.streams.check_interrupt().is_ok()
        {
            let start = Instant::now();
            self.collect(tuning.wait_slice, host);
            self.account.add_delay_since(start, machine);
        }
    }

    #[inline]
    pub(super) fn tend_queue(&mut self, machine: &Machine, host: &mut dyn Host) {
        if self.queue.regions().next().is_none() {
            self.queue.pauses = 0;
            return;
        }
        self.queue.pauses += 1;
        match self.settings.tuning.lag {
            Some(lag) if self.queue.pauses < lag => {}
            Some(_) => self.collect(Duration::MAX, host),
            None => self.collect(Duration::ZERO, host),
        }
        // Pauses can be far more frequent than it is worth looking at the clock.
        if !self.queue.held.is_empty() && self.queue.pauses.is_multiple_of(16) {
            self.submit_affordable(machine);
            self.wait_for_compiler(machine, host);
        }
    }

    /// Takes what the compiler has finished, waiting up to `wait` for each result.
    fn collect(&mut self, wait: Duration, host: &mut dyn Host) {
        while let Some(compiler) = self.compiler.as_mut().filter(|_| !self.queue.submitted.is_empty()) {
            let Some(result) = compiler.collect(!wait.is_zero()) else { return };
            let Some(job) = self.queue.submitted.pop_front() else { return };
            match result {
                Ok(compiled) => self.install(&job, compiled, host),
                Err(failure) => self.fail(job.region, failure),
            }
        }
    }

    fn fail(&mut self, region: usize, failure: Failure) {
        self.regions[region].history.fate = Some(Fate::CompilerStopped);
        self.failure.get_or_insert(failure);
    }

    fn install(&mut self, job: &Submitted, compiled: Compiled, host: &mut dyn Host) {
        let region = &mut self.regions[job.region];
        self.stats.regions_compiled += 1;
        self.stats.compile_time += compiled.time;
        region.history.compile_time += compiled.time;
        self.account.finish_job(region.outline.size, job.estimate, compiled.time);
        host.show_listing(&compiled.listing);
        region.code = Some(compiled.code);
        // The program may have rewritten the code in the meantime.
        let site = self.sites.entry(region.entry).or_default();
        if site.latest == Some(job.region) {
            site.outdated = None;
            region.history.fate = None;
            self.publish(job.region);
        }
    }

    pub(super) fn publish(&mut self, index: usize) {
        let entry = self.regions[index].entry;
        self.entries[entry.index()] = index as u32 + 1;
        self.watch.keep_hot(entry);
    }
}
