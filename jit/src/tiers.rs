//! Decides when a place is compiled, runs its code, and drops code that has stopped paying.
//!
//! The rule throughout is that of ski rental: pay for a compilation once going without it has cost as much.

use crate::exit::{Cause, Lessons};
use crate::native::{Compiled, Compiler, Context, Failure, Job};
use crate::profile::Profile;
use crate::region::{Region, Verdict};
use crate::translate::{self, Coverage, Request};
use crate::{extent, tuning};
use bytemuck::allocation::try_zeroed_vec;
use esojit_interp::ir::{Pc, Program};
use esojit_interp::storage::system_has_room;
use esojit_interp::{Machine, Observer, Trap};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// How often a place runs before it is compiled. When it is given, the run always waits for the compiler.
    pub threshold: Option<u32>,
    /// Whether even a loop that must end by running out of memory looks at the interrupt flag.
    pub prompt_interrupts: bool,
    pub list_clif: bool,
    pub list_asm: bool,
    /// Whether native code records the operations that it executes.
    pub coverage: bool,
}

/// What the compiler asks of the engine around it.
pub trait Host {
    /// A name for the code at `pc`, fit for a symbol.
    fn name(&mut self, pc: Pc) -> String;
    fn show_listing(&mut self, listing: &str);
}

#[derive(Clone, Debug, Default)]
pub struct Stats {
    pub regions_compiled: u64,
    pub compile_time: Duration,
    pub native_entries: u64,
    /// Returns to the interpreter, in the order of [`Cause::ALL`].
    pub exits: [u64; Cause::ALL.len()],
}

/// The history of a place that has been hot.
#[derive(Default)]
struct Site {
    /// How often it has reached the threshold since it last had code.
    rounds: usize,
    compilations: u32,
    /// How often its code was dropped because the program rewrote itself.
    rewrites: u32,
    /// The region that is running in its place, or being compiled for it.
    latest: Option<usize>,
    /// Code that works, but is to be replaced.
    outdated: Option<usize>,
    retired: bool,
}

pub struct Jit {
    settings: Settings,
    threshold: u32,
    addresses_bottom: bool,
    profile: Profile,
    lessons: Lessons,
    sites: FxHashMap<Pc, Site>,
    regions: Vec<Region>,
    /// For each instruction, one more than the index of the region that starts there, or 0.
    entries: Vec<u32>,
    /// For each instruction, 1 if some region covers it.
    covered: Vec<u8>,
    compiler: Option<Compiler>,
    /// The regions that the compiler has yet to finish, oldest first.
    queued: VecDeque<usize>,
    patience: Duration,
    failure: Option<Failure>,
    coverage: Option<Coverage>,
    stats: Stats,
}

impl Jit {
    /// `None` if the system has no memory for the tables. Nothing of Cranelift is set up until a place is hot.
    pub fn new(program: &Program, settings: Settings) -> Option<Self> {
        let threshold = settings.threshold.unwrap_or(tuning::DEFAULT_THRESHOLD);
        Some(Self {
            settings,
            threshold,
            addresses_bottom: program.addresses_bottom(),
            profile: Profile::new(program.code_length(), threshold)?,
            lessons: Lessons::default(),
            sites: FxHashMap::default(),
            regions: Vec::new(),
            entries: try_zeroed_vec(program.code_length()).ok()?,
            covered: try_zeroed_vec(program.code_length()).ok()?,
            compiler: None,
            queued: VecDeque::new(),
            patience: if settings.threshold.is_some() { Duration::MAX } else { tuning::PATIENCE },
            failure: None,
            coverage: settings.coverage.then(Coverage::default),
            stats: Stats::default(),
        })
    }

    /// Pauses the interpreter wherever [`enter`](Self::enter) is worth a call.
    pub fn observer(&mut self) -> &mut impl Observer {
        &mut self.profile
    }

    /// Whether the very first instruction is to be compiled.
    pub fn is_eager(&self) -> bool {
        self.threshold == 0
    }

    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    pub fn coverage(&self) -> Option<&Coverage> {
        self.coverage.as_ref()
    }

    /// Why there is no native code although there should be. Reaching the size limit is not worth a warning.
    pub fn warning(&self) -> Option<String> {
        self.failure.as_ref().filter(|failure| !matches!(failure, Failure::CodeLimit)).map(Failure::to_string)
    }

    /// Runs native code from `machine.pc` for as long as there is some, compiling what has earned it.
    /// It must be given the same machine every time.
    pub fn enter(&mut self, machine: &mut Machine, host: &mut dyn Host) -> Result<(), Trap> {
        if let Some(index) = machine.code.take_lowest_rewrite() {
            self.forget_code_from(index);
        }
        self.collect(false, host);
        while let Some(region) = self.region_at(machine.pc).or_else(|| self.consider(machine, host)) {
            let (region, exit) = self.run_linked(region, machine)?;
            let cause = self.regions[region].exits[exit].cause;
            self.judge(region, exit);
            machine.streams.check_interrupt()?;
            if cause != Cause::Link || !self.profile.warm(machine.pc) {
                break;
            }
        }
        Ok(())
    }

    #[inline]
    fn region_at(&self, pc: Pc) -> Option<usize> {
        (*self.entries.get(pc.index())? as usize).checked_sub(1)
    }

    /// Goes from region to region with the state left in the context. Returns the last region and its exit.
    fn run_linked(&mut self, mut index: usize, machine: &mut Machine) -> Result<(usize, usize), Trap> {
        let interrupt = machine.streams.interrupt;
        let mut context = Context::open(machine);
        self.stats.native_entries += 1;
        loop {
            let region = &self.regions[index];
            let taken = context.call(region.code.expect("only compiled regions are entered"));
            let exit = &region.exits[taken];
            let resume = exit.resume.unwrap_or_else(|| context.computed_pc());
            let may_link = exit.cause == Cause::Link && !interrupt.load(std::sync::atomic::Ordering::Relaxed);
            match self.region_at(resume).filter(|_| may_link) {
                Some(next) => index = next,
                None => {
                    self.stats.exits[exit.cause as usize] += 1;
                    return context.close(resume).map(|()| (index, taken));
                }
            }
        }
    }

    fn judge(&mut self, index: usize, exit: usize) {
        let verdict = self.regions[index].note_departure(exit, &mut self.lessons);
        if matches!(verdict, Verdict::Keep) {
            return;
        }
        let entry = self.regions[index].entry;
        let site = self.sites.entry(entry).or_default();
        if site.latest == Some(index) {
            site.retired = matches!(verdict, Verdict::Retire);
            (site.latest, site.outdated) = (None, Some(index));
            self.entries[entry.index()] = 0;
        }
    }

    fn forget_code_from(&mut self, word: usize) {
        for (entry, site) in &mut self.sites {
            if site.latest.iter().chain(&site.outdated).any(|&region| self.regions[region].reads > word) {
                (site.latest, site.outdated) = (None, None);
                site.rewrites += 1;
                self.entries[entry.index()] = 0;
            }
        }
    }

    /// Looks at a hot place that has no code, and returns the region to run if it gets one in time.
    #[cold]
    fn consider(&mut self, machine: &mut Machine, host: &mut dyn Host) -> Option<usize> {
        let entry = machine.pc;
        if entry.index() >= self.entries.len() {
            return None;
        }
        self.profile.cool(entry);
        let extent = self.earned_extent(entry, machine.program)?;
        self.compile(extent, machine, host);
        if let Some(outdated) = self.sites.get(&entry)?.outdated {
            self.publish(outdated);
        }
        self.collect(true, host);
        self.region_at(entry)
    }

    fn earned_extent(&mut self, entry: Pc, program: &Program) -> Option<Range<Pc>> {
        let site = self.sites.entry(entry).or_default();
        if site.retired || site.latest.is_some() {
            return None;
        }
        let extent = extent::around(entry, self.profile.loops(), program);
        if site.outdated.is_some() {
            return Some(extent);
        }
        if self.failure.is_some() || (self.threshold > 0 && extent::is_left_to_its_loop(entry, self.profile.loops())) {
            return None;
        }
        let covered = self.covered[extent.start.index()..extent.end.index()].iter().filter(|&&flag| flag != 0);
        let repeated_work = if self.threshold == 0 { 0 } else { covered.count() / tuning::RECOMPILED_OPS_PER_ROUND };
        site.rounds += 1;
        (site.rounds >= (1 + repeated_work) << (2 * site.rewrites).min(30)).then_some(extent)
    }

    fn compile(&mut self, extent: Range<Pc>, machine: &mut Machine, host: &mut dyn Host) {
        if self.failure.is_some() || !system_has_room(tuning::COMPILER_HEADROOM) {
            return;
        }
        let compiler = match self.compiler.take().map_or_else(Compiler::start, Ok) {
            Ok(compiler) => self.compiler.insert(compiler),
            Err(failure) => return self.failure = Some(failure),
        };
        let (entry, start) = (machine.pc, Instant::now());
        let site = self.sites.entry(entry).or_default();
        self.covered[extent.start.index()..extent.end.index()].fill(1);
        let request = Request {
            machine,
            profile: &mut self.profile,
            lessons: &self.lessons,
            coverage: self.coverage.as_ref(),
            addresses_bottom: self.addresses_bottom,
            prompt_interrupts: self.settings.prompt_interrupts,
        };
        let translation = translate::translate(request, extent);
        self.stats.compile_time += start.elapsed();
        let Some(translation) = translation else { return site.retired = true };

        let rounds = 1 + translation.graph.value_count() / tuning::VALUES_PER_EXIT_ROUND;
        let tolerance = (u64::from(self.threshold.max(1)) * rounds as u64) << (site.compilations / 2).min(20);
        let index = self.regions.len();
        (site.latest, site.rounds, site.compilations) = (Some(index), 0, site.compilations + 1);
        self.regions.push(Region::new(entry, translation.exits, translation.reads, tolerance));
        self.queued.push_back(index);
        let Settings { list_clif, list_asm, .. } = self.settings;
        let name = format!("esojit_{}_region{index}", host.name(entry));
        compiler.submit(Job { graph: translation.graph, name, list_clif, list_asm });
    }

    /// Takes what the compiler has finished. With `wait`, waits for the rest while patience lasts.
    #[inline]
    fn collect(&mut self, wait: bool, host: &mut dyn Host) {
        while let Some((&index, compiler)) = self.queued.front().zip(self.compiler.as_mut()) {
            let start = wait.then(Instant::now);
            let result = compiler.next_result(if wait { self.patience } else { Duration::ZERO });
            self.patience = self.patience.saturating_sub(start.map_or(Duration::ZERO, |start| start.elapsed()));
            let Some(result) = result else { return };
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

    fn publish(&mut self, index: usize) {
        let entry = self.regions[index].entry;
        self.entries[entry.index()] = index as u32 + 1;
        self.profile.keep_hot(entry);
    }
}
