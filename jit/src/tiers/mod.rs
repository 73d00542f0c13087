//! Runs a program: native code where there is some, and the interpreter elsewhere.
//!
//! [`watch`] and [`rest`] pause the interpreter, [`policy`] decides what is compiled, [`account`] says when that can be
//! afforded, and [`queue`] gets it compiled. [`sample`] keeps an eye on the branches of what has been.

mod account;
mod landmarks;
mod policy;
mod queue;
mod rest;
mod sample;

mod site;

mod turns;
mod watch;

use crate::coverage::Coverage;
use crate::exit::{Cause, Lessons};
use crate::field::Field;
use crate::history::{Fate, RegionHistory};
use crate::native::{Compiler, Context, Failure, Listings};
use crate::outlook::Outlook;
use crate::region::{Region, Verdict};
use crate::translate::Translator;
use crate::tuning::Tuning;
use crate::window::Runs;
use account::Account;
use bytemuck::allocation::try_zeroed_vec;
use esojit_interp::ir::{Pc, Program};
use esojit_interp::{Machine, Trap};
use queue::Queue;
use rustc_hash::FxHashMap;

use site::Site;
use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::atomic::Ordering;
use std::time::Duration;
use strum::EnumCount;
use turns::Turns;
use watch::{Pause, Watch};

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// How often a place runs before it is compiled. When it is given, nothing is budgeted, and the run always waits
    /// for the compiler.
    pub threshold: Option<u32>,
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

#[derive(Clone, Debug, Default)]
pub struct Stats {
    pub regions_compiled: u64,
    pub regions_retired: u64,
    /// How often a loop or a function had earned a compilation, and there was no time for it.
    pub tries_put_off: u64,
    /// The steps that pieces, and stretches on the tape that were taken at once, are reckoned to have spared the interpreter.
    pub saved_steps: u64,
    pub compile_time: Duration,
    pub native_entries: u64,
    /// Returns to the interpreter, in the order of [`Cause::ALL`].
    pub exits: [u64; Cause::ALL.len()],
    /// The size of the largest graph, and the most passes that one took.
    pub largest_graph: usize,
    pub most_passes: u32,
    /// Over all regions: the arrays that native code adds to, and the assertions of checked code.
    pub growing_arrays: usize,
    pub assertions: usize,
}

pub struct Jit {
    settings: Settings,
    addresses_bottom: bool,
    /// Found when it is first needed.
    outlook: Option<Outlook>,
    watch: Watch,
    /// Until so many steps have been interpreted, no profile is kept.
    rest_ends_at: u64,

    account: Account,
    lessons: Lessons,
    sites: FxHashMap<Pc, Site>,
    regions: Vec<Region>,
    /// For each instruction, one more than the index of the region that starts there, or 0.
    entries: Vec<u32>,
    /// The context's.
    words: Vec<usize>,
    runs: Runs,
    /// The region whose window has just failed. The interpreter is finding out where its names have gone.
    astray: Option<usize>,
    /// The region that the interpreter is to take a sample of.
    sampled: Option<usize>,
    piece_starts: BTreeSet<Pc>,
    passage: Option<Passage>,
    compiler: Option<Compiler>,
    turns: Turns<Translator>,
    queue: Queue,
    is_short_of_memory: bool,
    failure: Option<Failure>,
    coverage: Option<Coverage>,
    stats: Stats,
}

/// The piece that is being interpreted, and how many steps had been when it began.
struct Passage {
    piece: Pc,
    steps: u64,
}

/// How native code has come back to the interpreter.
struct Return {
    region: usize,
    exit: usize,
    /// What the region's use so far calls for.
    verdict: Verdict,
}

impl Jit {
    /// `None` if the system has no memory for the tables. Nothing of Cranelift is set up until a place is hot.
    pub fn new(program: &Program, settings: Settings) -> Option<Self> {
        Some(Self {
            settings,
            addresses_bottom: program.addresses_bottom(),
            outlook: None,
            watch: Watch::new(program, settings.threshold, &settings.tuning)?,
            rest_ends_at: 0,

            account: Account::new(settings.tuning),
            lessons: Lessons::default(),
            sites: FxHashMap::default(),
            regions: Vec::new(),
            entries: try_zeroed_vec(program.code_length()).ok()?,
            words: vec![0; Field::COUNT],
            runs: Runs::default(),
            astray: None,
            sampled: None,
            piece_starts: BTreeSet::new(),
            passage: None,
            compiler: None,
            turns: Turns::new(),
            queue: Queue::default(),
            is_short_of_memory: false,
            failure: None,
            coverage: settings.coverage.then(Coverage::default),
            stats: Stats::default(),
        })
    }

    pub fn stats(&self) -> Stats {
        Stats { saved_steps: self.account.saved_steps(), ..self.stats.clone() }
    }

    /// Each region in the order in which it was made, and then the places that were given up without one.
    pub fn history(&self) -> impl Iterator<Item = RegionHistory> {
        let refused = self.sites.iter().filter_map(|(&entry, site)| Some(RegionHistory::new(entry, site.refusal?)));
        self.regions.iter().map(|region| region.history.clone()).chain(refused)
    }

    /// A compiler with no code, that guesses as this one has learned to. It serves a machine that has gone back, or that
    /// has other breakpoints.
    pub fn start_afresh(self, program: &Program) -> Option<Self> {
        let mut fresh = Self::new(program, self.settings)?;
        fresh.watch.profile = self.watch.profile;
        fresh.lessons = self.lessons;
        fresh.outlook = self.outlook;
        Some(fresh)
    }

    pub fn coverage(&self) -> Option<&Coverage> {
        self.coverage.as_ref()
    }

    /// Why there is no native code although there should be. Reaching the size limit is not worth a warning.
    pub fn warning(&self) -> Option<String> {
        self.failure.as_ref().filter(|failure| !matches!(failure, Failure::CodeLimit)).map(Failure::to_string)
    }

    /// Whether the very first instruction is to be compiled.
    fn is_eager(&self) -> bool {
        self.settings.threshold == Some(0)
    }

    /// Runs the program up to a trap. A resumable machine can then be run on.
    pub fn run(&mut self, machine: &mut Machine, host: &mut dyn Host) -> Result<Infallible, Trap> {
        machine.streams.waited.get_or_insert_default();
        let is_leaving_breakpoint = machine.check_breakpoint(machine.pc).is_err();
        let mut has_failed_guess =
            self.is_eager() && !is_leaving_breakpoint && self.enter(Pause::Hot, machine, host)?;
        loop {
            let pause = self.interpret(has_failed_guess, machine)?;
            has_failed_guess = self.enter(pause, machine, host)?;
        }
    }

    /// What follows a failed guess is always profiled, for the next compilation's sake.
    fn interpret(&mut self, has_failed_guess: bool, machine: &mut Machine) -> Result<Pause, Trap> {
        if let Some(region) = self.sampled.take() {
            return self.take_sample(region, machine);
        }
        let now = self.watch.landmarks.steps;
        if self.watch.steps_left < 0 && now >= self.rest_ends_at {
            let turn = self.settings.tuning.profiled_turn;
            if self.account.take_profiled_turn(self.account.run_time(machine)) {
                self.watch.steps_left = turn;
            } else {
                self.rest_ends_at = now + turn as u64;
                self.account.note_rest(turn);
            }
        }
        if now >= self.rest_ends_at || has_failed_guess {
            machine.run(&mut self.watch)?;
            return Ok(self.watch.take_pause());
        }
        self.rest(machine)
    }

    /// Runs native code from `machine.pc` for as long as there is some, compiling what has earned it.
    /// Returns whether that ended with a failed guess.
    fn enter(&mut self, mut pause: Pause, machine: &mut Machine, host: &mut dyn Host) -> Result<bool, Trap> {
        if let Some(index) = machine.code.take_lowest_rewrite() {
            self.forget_code_from(index);
        }
        if let Some(region) = self.astray.take() {
            self.regions[region].follow(&self.watch.profile);
        }
        self.tend_queue(machine, host);
        pause = self.note_landmark(pause, machine);
        let mut among_pieces = pause == Pause::LeftPiece;
        loop {
            let mut region = region_at(&self.entries, machine.pc);
            if region.is_none() && pause != Pause::TurnOver {
                region = self.consider(among_pieces, machine, host);
            }
            let has_steps = machine.fuel.is_none_or(|fuel| fuel >= self.settings.tuning.steps_between_checks.into());
            let Some(region) = region.filter(|_| has_steps) else { return Ok(false) };
            if self.is_due_for_sample(region, machine) {
                self.sampled = Some(region);
                return Ok(false);
            }
            let Return { region, exit, verdict } = self.run_linked(region, &mut among_pieces, machine)?;
            self.judge(region, exit, verdict);
            machine.check_breakpoint(machine.pc)?;
            machine.streams.check_interrupt()?;
            let entry_cost = self.settings.tuning.steps_an_entry;
            self.watch.charge(entry_cost);
            let cause = self.regions[region].outline.exits[exit].cause;
            if cause == Cause::Segment {
                self.regions[region].followed().for_each(|pc| self.watch.profile.forget_last_operand(pc));
                self.astray = Some(region);
            }
            if cause != Cause::Link {
                if among_pieces {
                    self.await_end_of(self.regions[region].extent.code.clone(), machine.program);
                }
                return Ok(cause.is_avoidable());
            }
            if !among_pieces && !self.watch.warm(machine.pc, entry_cost) {
                return Ok(false);
            }
            pause = Pause::Hot;
        }
    }

    /// Goes from region to region with the state left in the context.
    fn run_linked(&mut self, mut index: usize, among_pieces: &mut bool, machine: &mut Machine) -> Result<Return, Trap> {
        let interrupt = machine.streams.interrupt;
        let program = machine.program;
        let tuning = &self.settings.tuning;
        let mut context = Context::open(&mut self.words, machine);
        self.stats.native_entries += 1;
        let mut overhead = tuning.steps_an_entry;
        loop {
            let region = &mut self.regions[index];
            region.note_return(self.watch.landmarks.steps, tuning);
            *among_pieces |= region.extent.is_piece;
            let (taken, mut verdict) = region.run(&mut context, &mut self.runs, overhead, tuning);
            let exit = &region.outline.exits[taken];
            let mut resume = if exit.is_computed { context.computed_pc() } else { exit.pc };
            let counted = if exit.is_computed { context.count_jump(exit.pc, resume) } else { Ok(()) };
            if exit.cause == Cause::Stop && !context.has_stopped() {
                // The instruction is done, but native code hands over too many to pay.
                resume = resume.next();
                verdict = Verdict::Retire(Fate::Handovers);
            }
            // A piece that leaves for a call has not done its work yet.
            let end = region.extent.code.end;
            if region.steps_saved > 0
                && exit.cause == Cause::Link
                && (end..program.code_around(region.entry).end).contains(&resume)
            {
                self.account.add_saving(region.steps_saved);
            }
            let may_link = exit.cause == Cause::Link && verdict == Verdict::Keep && !interrupt.load(Ordering::Relaxed);
            let Some(next) = region_at(&self.entries, resume).filter(|_| may_link && counted.is_ok()) else {
                self.stats.exits[exit.cause as usize] += 1;
                context.close(resume)?;
                counted?;
                // Such an exit may save too little to go on from, even if the flag has been lowered again.
                let is_interrupted = exit.cause == Cause::Interrupt && machine.fuel.is_none();
                return if is_interrupted {
                    Err(Trap::Interrupted)
                } else {
                    Ok(Return { region: index, exit: taken, verdict })
                };
            };
            index = next;
            overhead = tuning.steps_a_link;
        }
    }
}

#[inline]
fn region_at(entries: &[u32], pc: Pc) -> Option<usize> {
    (*entries.get(pc.index())? as usize).checked_sub(1)
}
