//! Runs native code where there is some. [`policy`] decides what is compiled, and [`queue`] gets it compiled.

mod policy;
mod queue;

use crate::coverage::Coverage;
use crate::exit::{Cause, Lessons};
use crate::native::{Compiler, Context, Failure, Listings};
use crate::profile::Profile;
use crate::region::Region;
use crate::tuning::Tuning;
use bytemuck::allocation::try_zeroed_vec;
use esojit_interp::ir::{Pc, Program};
use esojit_interp::{Machine, Observer, Trap};
use policy::Site;
use rustc_hash::FxHashMap;
use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// How often a place runs before it is compiled. When it is given, the run always waits for the compiler.
    pub threshold: Option<u32>,
    /// Whether even a loop that must end by running out of memory looks at the interrupt flag.
    pub prompt_interrupts: bool,
    pub listings: Listings,
    /// Whether native code records the operations that it executes.
    pub coverage: bool,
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
    pub compile_time: Duration,
    pub native_entries: u64,
    /// Returns to the interpreter, in the order of [`Cause::ALL`].
    pub exits: [u64; Cause::ALL.len()],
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
    /// Pauses of the interpreter since a result was last taken. See [`Tuning::lag`].
    pauses: u32,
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
            profile: Profile::new(program.code_length(), settings.threshold, settings.tuning)?,
            lessons: Lessons::default(),
            sites: FxHashMap::default(),
            regions: Vec::new(),
            entries: try_zeroed_vec(program.code_length()).ok()?,
            piece_starts: BTreeSet::new(),
            compiler: None,
            queued: VecDeque::new(),
            patience: if settings.threshold.is_some() { Duration::MAX } else { settings.tuning.patience },
            pauses: 0,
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
        self.collect_finished(host);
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
}
