//! A compiled region, and the record of its use.

use super::history::{RegionHistory, Status};
use super::selection::RegionBounds;
use crate::abi::ViewBounds;
use crate::deopt::{Cause, ExitTable, SideExit};
use crate::frontend::Metadata;
use crate::profile::InitialisedRanges;
use crate::profile::Profile;
use crate::runtime::{Context, NativeCode};
use esojit_interp::ir::{Pc, Program};

pub struct Region {
    pub bounds: RegionBounds,
    pub exits: ExitTable,
    pub metadata: Metadata,
    /// This is `None` until the backend has finished.
    pub code: Option<NativeCode>,
    /// The number of its first entry in the table of entries.
    pub first_entry: u32,
    /// The index of the function whose native calls lead to the region.
    pub function: Option<usize>,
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
    /// Whether the failures have reached their limit.
    pub has_deoptimised: bool,
    /// How many calls have ended with no failure.
    pub completions: u64,
    /// How often the runtime has entered the region.
    pub entries: u64,
    /// The same, when its branches were last sampled.
    pub sampled_at: u64,
}

impl Region {
    pub fn new(bounds: RegionBounds, exits: ExitTable, mut metadata: Metadata, program: &Program) -> Self {
        metadata.views.sort_by_key(|view| !view.is_growing());
        let history = RegionHistory::new(bounds.site.start(), Status::Unfinished);
        // Only the runtime can bring array views up to date.
        let is_callable = program.starts_function(bounds.entries[0]) && metadata.views.is_empty();
        let function = program.function_index(bounds.entries[0]).filter(|_| is_callable);
        Self {
            bounds,
            exits,
            metadata,
            code: None,
            first_entry: 0,
            function,
            history,
            counters: Counters::default(),
            layout: 0,
        }
    }

    pub fn entry(&self) -> Pc {
        self.bounds.entries[0]
    }

    /// How many cells the entry with this index takes from the stack as arguments.
    #[inline]
    pub fn arguments(&self, entry: usize) -> usize {
        if entry == 0 { self.metadata.arguments } else { 0 }
    }

    /// The memory that the region keeps for the rest of the run, apart from its code.
    pub fn metadata_bytes(&self) -> usize {
        self.exits.bytes() + size_of_val(&self.metadata.decoded[..])
    }

    pub fn covers(&self, pc: Pc) -> bool {
        self.metadata.code.iter().any(|code| code.contains(&pc))
    }

    /// Brings the array views up to date, and returns the code.
    #[inline]
    pub fn prepare(&mut self, context: &mut Context, initialised: &InitialisedRanges) -> NativeCode {
        context.refresh(&mut self.metadata.views, initialised, &mut self.layout);
        self.counters.entries += 1;
        self.code.expect("only compiled regions are entered")
    }

    /// Whether the views stay up to date for as long as the variables do not move.
    #[inline]
    pub fn can_be_linked_to(&self) -> bool {
        self.metadata.views.first().is_none_or(|view| !view.is_growing())
    }

    /// Restores the machine's state after the side exit with this index.
    #[inline]
    pub fn restore(&mut self, exit: usize, context: &mut Context) -> &SideExit {
        let exit = self.exits.get(exit);
        context.restore(&exit.writes, &self.exits.remats);
        if let Some(word) = self.metadata.steps_word {
            context.subtract_fuel_from(word);
        }
        self.history.exits[exit.cause as usize] += 1;
        exit
    }

    /// Completes the history with what native code has counted in the `words` of the context.
    pub fn history(&self, words: &[u64]) -> RegionHistory {
        let mut history = self.history.clone();
        history.entries = words[self.metadata.entries_word as usize];
        history.generic_steps = self.metadata.steps_word.map_or(0, |word| words[word as usize]);
        history.exits[Cause::Link as usize] += history.entries.saturating_sub(history.exits.iter().sum());
        history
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
