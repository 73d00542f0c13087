//! Decides when a place is compiled, runs its code, and drops code that has stopped paying.
//!
//! The rule throughout is that of ski rental: pay for a compilation once going without it has cost as much.

use crate::exit::{Cause, Lessons};
use crate::extent::Extent;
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
use std::collections::{BTreeSet, VecDeque};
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
    /// A piece keeps the extent that it first got, so that the pieces fit together.
    piece: Option<Extent>,
    /// How often it has reached the threshold since it last had code.
    rounds: u64,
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
    addresses_bottom: bool,
    profile: Profile,
    lessons: Lessons,
    sites: FxHashMap<Pc, Site>,
    regions: Vec<Region>,
    /// For each instruction, one more than the index of the region that starts there, or 0.
    entries: Vec<u32>,
    piece_starts: BTreeSet<Pc>,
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
        Some(Self {
            settings,
            addresses_bottom: program.addresses_bottom(),
            profile: Profile::new(program.code_length(), settings.threshold)?,
            lessons: Lessons::default(),
            sites: FxHashMap::default(),
            regions: Vec::new(),
            entries: try_zeroed_vec(program.code_length()).ok()?,
            piece_starts: BTreeSet::new(),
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
        self.profile.threshold() == 0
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
        self.collect(Duration::ZERO, host);
        let mut among_pieces = self.profile.take_left_piece();
        while let Some(region) = self.region_at(machine.pc).or_else(|| self.consider(among_pieces, machine, host)) {
            let (region, exit) = self.run_linked(region, &mut among_pieces, machine)?;
            self.judge(region, exit);
            machine.streams.check_interrupt()?;
            if self.regions[region].exits[exit].cause != Cause::Link {
                if among_pieces {
                    self.await_end_of(&self.regions[region].extent.clone(), machine.program);
                }
                break;
            }
            if !among_pieces && !self.profile.warm(machine.pc, 0) {
                break;
            }
        }
        Ok(())
    }

    /// Only backward jumps pause the interpreter as a rule, and the next piece has none leading to it.
    fn await_end_of(&mut self, extent: &Extent, program: &Program) {
        self.profile.await_arrival(extent.code.end..program.code_around(extent.code.start).end);
    }

    #[inline]
    fn region_at(&self, pc: Pc) -> Option<usize> {
        (*self.entries.get(pc.index())? as usize).checked_sub(1)
    }

    /// Goes from region to region with the state left in the context. Returns the last region and its exit.
    fn run_linked(
        &mut self,
        mut index: usize,
        among_pieces: &mut bool,
        machine: &mut Machine,
    ) -> Result<(usize, usize), Trap> {
        let interrupt = machine.streams.interrupt;
        let mut context = Context::open(machine);
        self.stats.native_entries += 1;
        loop {
            let region = &self.regions[index];
            *among_pieces |= region.extent.is_piece;
            let taken = context.call(region.code.expect("only compiled regions are entered"));
            let exit = &region.exits[taken];
            let resume = exit.resume.unwrap_or_else(|| context.computed_pc());
            let may_link = exit.cause == Cause::Link && !interrupt.load(std::sync::atomic::Ordering::Relaxed);
            match self.region_at(resume).filter(|_| may_link) {
                Some(next) => index = next,
                None => {
                    self.stats.exits[exit.cause as usize] += 1;
                    context.close(resume)?;
                    // Such an exit saves too little to go on from, even if the flag has been lowered again.
                    return if exit.cause == Cause::Interrupt { Err(Trap::Interrupted) } else { Ok((index, taken)) };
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
            (site.latest, site.outdated) = (None, Some(index).filter(|_| !site.retired));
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

    /// Looks at a place that is hot or follows a piece, and returns the region to run if it gets one in time.
    #[cold]
    fn consider(&mut self, among_pieces: bool, machine: &mut Machine, host: &mut dyn Host) -> Option<usize> {
        let entry = machine.pc;
        let Some(extent) = self.extent_at(entry, among_pieces, machine.program) else {
            self.profile.cool(entry);
            return None;
        };
        if among_pieces || extent.is_piece {
            self.await_end_of(&extent, machine.program);
            if !self.profile.warm(entry, extent::length(&extent.code) as u32) {
                return None;
            }
        }
        let has_backlog = self.queued.len() >= tuning::BACKLOG;
        if has_backlog && extent.is_piece {
            return None;
        }
        self.profile.cool(entry);
        let site = self.sites.entry(entry).or_default();
        site.rounds += 1;
        let is_wary = self.settings.threshold.is_none() && !extent.is_piece && !among_pieces;
        let rounds =
            if is_wary { (1 + self.regions.len() / tuning::REGIONS_PER_ROUND).min(tuning::MAX_ROUNDS) } else { 1 };
        let has_earned = site.rounds >= (rounds as u64) << (2 * site.rewrites).min(50);
        let outdated = site.outdated;
        if !site.retired && site.latest.is_none() && !has_backlog && (has_earned || outdated.is_some()) {
            self.compile(extent, machine, host);
        }
        if let Some(outdated) = outdated {
            self.publish(outdated);
        }
        self.wait_for_compiler(machine, host);
        self.region_at(entry)
    }

    /// `None` for a place that is to be compiled as a part of something else, or not at all.
    fn extent_at(&mut self, entry: Pc, among_pieces: bool, program: &Program) -> Option<Extent> {
        if let Some(piece) = self.sites.get(&entry).and_then(|site| site.piece.clone()) {
            return Some(piece);
        }
        let loops = self.profile.loops();
        let is_wanted = || match (extent::is_in_a_loop(entry, loops), program.function_at(entry)) {
            (true, _) => among_pieces || loops.contains_key(&entry),
            (false, function) => function.is_some(),
        };
        if entry.index() >= self.entries.len() || !(self.is_eager() || is_wanted()) {
            return None;
        }
        let extent = extent::around(entry, loops, &self.piece_starts, program);
        if extent.is_piece {
            self.piece_starts.insert(entry);
            self.sites.entry(entry).or_default().piece = Some(extent.clone());
        }
        Some(extent)
    }

    fn compile(&mut self, extent: Extent, machine: &mut Machine, host: &mut dyn Host) {
        if self.failure.is_some() || !system_has_room(tuning::COMPILER_HEADROOM) {
            return;
        }
        let compiler = match self.compiler.take().map_or_else(Compiler::start, Ok) {
            Ok(compiler) => self.compiler.insert(compiler),
            Err(failure) => return self.failure = Some(failure),
        };
        let (entry, start) = (machine.pc, Instant::now());
        let site = self.sites.entry(entry).or_default();
        let request = Request {
            machine,
            profile: &mut self.profile,
            lessons: &self.lessons,
            coverage: self.coverage.as_ref(),
            addresses_bottom: self.addresses_bottom,
            prompt_interrupts: self.settings.prompt_interrupts,
        };
        let translation = translate::translate(request, extent.code.clone());
        self.stats.compile_time += start.elapsed();
        let Some(translation) = translation else { return site.retired = true };

        let tolerance = u64::from(self.profile.threshold().max(1)) << (site.compilations / 2).min(20);
        let index = self.regions.len();
        (site.latest, site.rounds, site.compilations) = (Some(index), 0, site.compilations + 1);
        self.regions.push(Region::new(entry, extent, translation.exits, translation.reads, tolerance));
        self.queued.push_back(index);
        let Settings { list_clif, list_asm, .. } = self.settings;
        let name = format!("esojit_{}_region{index}", host.name(entry));
        compiler.submit(Job { graph: translation.graph, name, list_clif, list_asm });
    }

    fn wait_for_compiler(&mut self, machine: &Machine, host: &mut dyn Host) {
        while !self.queued.is_empty() && !self.patience.is_zero() && machine.streams.check_interrupt().is_ok() {
            let start = Instant::now();
            self.collect(self.patience.min(tuning::WAIT_SLICE), host);
            self.patience = self.patience.saturating_sub(start.elapsed());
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

    fn publish(&mut self, index: usize) {
        let entry = self.regions[index].entry;
        self.entries[entry.index()] = index as u32 + 1;
        self.profile.keep_hot(entry);
    }
}
