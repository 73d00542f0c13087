//! Translates a region, hands it to the compiler's thread, and installs the code that comes back.

use super::{Host, Jit};
use crate::extent::Extent;
use crate::native::{Compiled, Compiler, Job};
use crate::region::Region;
use crate::translate::{self, Request};
use esojit_interp::Machine;
use esojit_interp::storage::system_has_room;
use std::time::{Duration, Instant};

impl Jit {
    pub(super) fn compile(&mut self, extent: Extent, machine: &mut Machine, host: &mut dyn Host) {
        if self.failure.is_some() || !system_has_room(self.settings.tuning.compiler_headroom) {
            return;
        }
        let compiler = match self.compiler.take().map_or_else(|| Compiler::start(self.settings.tuning), Ok) {
            Ok(compiler) => self.compiler.insert(compiler),
            Err(failure) => return self.failure = Some(failure),
        };
        let entry = machine.pc;
        let start = Instant::now();
        let site = self.sites.entry(entry).or_default();
        let request = Request {
            machine,
            profile: &mut self.profile,
            lessons: &self.lessons,
            coverage: self.coverage.as_ref(),
            addresses_bottom: self.addresses_bottom,
            prompt_interrupts: self.settings.prompt_interrupts,
            tuning: &self.settings.tuning,
        };
        let translation = translate::translate(request, extent.code.clone());
        self.stats.compile_time += start.elapsed();
        let Some(translation) = translation else { return site.retired = true };

        let tolerance = u64::from(self.profile.threshold().max(1)) << (site.compilations / 2).min(20);
        let index = self.regions.len();
        site.latest = Some(index);
        site.rounds = 0;
        site.compilations += 1;
        self.regions.push(Region::new(entry, extent, translation.exits, translation.reads, tolerance));
        self.queued.push_back(index);
        let name = format!("esojit_{}_region{index}", host.name(entry));
        compiler.submit(Job { graph: translation.graph, name, listings: self.settings.listings });
    }

    pub(super) fn wait_for_compiler(&mut self, machine: &Machine, host: &mut dyn Host) {
        if self.settings.tuning.lag.is_some() {
            return;
        }
        let is_patient =
            |jit: &Self| jit.regions.len() <= jit.settings.tuning.awaited_regions || !jit.patience.is_zero();
        while !self.queued.is_empty() && is_patient(self) && machine.streams.check_interrupt().is_ok() {
            let start = Instant::now();
            self.collect(self.settings.tuning.wait_slice, host);
            self.patience = self.patience.saturating_sub(start.elapsed());
        }
    }

    #[inline]
    pub(super) fn collect_finished(&mut self, host: &mut dyn Host) {
        let Some(lag) = self.settings.tuning.lag else { return self.collect(Duration::ZERO, host) };
        self.pauses = if self.queued.is_empty() { 0 } else { self.pauses + 1 };
        if self.pauses >= lag {
            self.collect(Duration::MAX, host);
        }
    }

    /// Takes what the compiler has finished, waiting up to `wait` for each result.
    #[inline]
    fn collect(&mut self, wait: Duration, host: &mut dyn Host) {
        while let Some((&index, compiler)) = self.queued.front().zip(self.compiler.as_mut()) {
            let Some(result) = compiler.next_result(wait) else { return };
            self.queued.pop_front();
            match result {
                Ok(compiled) => self.install(index, compiled, host),
                Err(failure) => self.failure = self.failure.take().or(Some(failure)),
            }
        }
    }

    fn install(&mut self, index: usize, compiled: Compiled, host: &mut dyn Host) {
        self.stats.regions_compiled += 1;
        self.stats.compile_time += compiled.time;
        host.show_listing(&compiled.listing);
        self.regions[index].code = Some(compiled.code);
        // The program may have rewritten the code in the meantime.
        let site = self.sites.entry(self.regions[index].entry).or_default();
        if site.latest == Some(index) {
            site.outdated = None;
            self.publish(index);
        }
    }

    pub(super) fn publish(&mut self, index: usize) {
        let entry = self.regions[index].entry;
        self.entries[entry.index()] = index as u32 + 1;
        self.profile.keep_hot(entry);
    }
}
