//! A compiled region, and the record of its use.

use super::history::{RegionHistory, Status};
use super::selection::RegionBounds;
use crate::abi::ViewBounds;
use crate::deopt::ExitTable;
use crate::frontend::Metadata;
use crate::profile::InitialisedRanges;
use crate::profile::Profile;
use crate::runtime::{Context, NativeCode};
use esojit_interp::ir::Pc;

pub struct Region {
    pub bounds: RegionBounds,
    pub exits: ExitTable,
    pub metadata: Metadata,
    /// This is `None` until the backend has finished.
    pub code: Option<NativeCode>,
    pub history: RegionHistory,
    pub counters: Counters,
    /// The layout of the variables that the array views show, or 0 for none.
    layout: u64,
}

/// What the [policy](super::policy) counts of a region.
#[derive(Default)]
pub struct Counters {
    /// The weight of failed speculation after which the region is compiled again.
    pub failure_limit: u64,
    /// This and the next are the weight of the failures so far, for each exit and in all.
    pub failures: Vec<u64>,
    pub total_failures: u64,
    /// The exit of the last call if speculation failed there, and how many steps had been interpreted by then.
    pub last_failure: Option<(usize, u64)>,
    /// How many calls have ended with no failure.
    pub completions: u64,
    /// How often the region had been entered when its branches were last sampled.
    pub sampled_at: u64,
    /// For a fragment, the fewest steps that the interpreter has taken to get through it.
    pub steps_through: u64,
}

impl Region {
    pub fn new(bounds: RegionBounds, exits: ExitTable, mut metadata: Metadata, counters: Counters) -> Self {
        metadata.views.sort_by_key(|view| !view.is_growing());
        let history = RegionHistory::new(bounds.entry, Status::Unfinished);
        Self { bounds, exits, metadata, code: None, history, counters, layout: 0 }
    }

    pub fn entry(&self) -> Pc {
        self.bounds.entry
    }

    /// The memory that the region keeps for the rest of the run, apart from its code.
    pub fn metadata_bytes(&self) -> usize {
        self.exits.bytes() + size_of_val(&self.metadata.decoded[..])
    }

    pub fn covers(&self, pc: Pc) -> bool {
        self.metadata.code.iter().any(|code| code.contains(&pc))
    }

    /// Runs the code and restores the machine's state. Returns the index of the exit that it took.
    #[inline]
    pub fn run(&mut self, context: &mut Context, initialised: &InitialisedRanges) -> usize {
        context.refresh(&mut self.metadata.views, initialised, &mut self.layout);

        let taken = context.run(self.code.expect("only compiled regions are entered"));
        let exit = self.exits.get(taken);
        context.restore(&exit.writes, &self.exits.remats);
        self.history.entries += 1;
        self.history.exits[exit.cause as usize] += 1;
        taken
    }

    /// The instructions that an array view follows.
    pub fn followed(&self) -> impl Iterator<Item = Pc> {
        self.metadata.views.iter().filter_map(|view| match view.bounds {
            ViewBounds::Following { pc, .. } => Some(pc),
            _ => None,
        })
    }

    /// Points each of those views at the name that its instruction has used since it was last forgotten, if there is one.
    pub fn follow(&mut self, profile: &Profile) {
        for view in &mut self.metadata.views {
            if let ViewBounds::Following { pc, .. } = view.bounds {
                view.name = profile.fresh_operand(pc).unwrap_or(view.name);
            }
        }
        self.layout = 0;
    }
}
