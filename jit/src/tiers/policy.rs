//! Decides when a place is compiled, and drops code that has stopped paying.
//!
//! The rule throughout is that of ski rental: pay for a compilation once going without it has cost as much.

use super::{Host, Jit};
use crate::extent::{self, Extent};
use crate::region::Verdict;
use esojit_interp::Machine;
use esojit_interp::ir::{Pc, Program};

/// The history of a place that has been hot.
#[derive(Default)]
pub struct Site {
    /// A piece keeps the extent that it first got, so that the pieces fit together.
    piece: Option<Extent>,
    /// How often it has reached the threshold since it last had code.
    pub rounds: u64,
    pub compilations: u32,
    /// How often its code was dropped because the program rewrote itself.
    rewrites: u32,
    /// The region that is running in its place, or being compiled for it.
    pub latest: Option<usize>,
    /// Code that works, but is to be replaced.
    pub outdated: Option<usize>,
    pub retired: bool,
}

impl Jit {
    /// Only backward jumps pause the interpreter as a rule, and the next piece has none leading to it.
    pub(super) fn await_end_of(&mut self, extent: &Extent, program: &Program) {
        self.profile.await_arrival(extent.code.end..program.code_around(extent.code.start).end);
    }

    pub(super) fn judge(&mut self, index: usize, exit: usize) {
        let verdict = self.regions[index].note_departure(exit, &mut self.lessons, &self.settings.tuning);
        if matches!(verdict, Verdict::Keep) {
            return;
        }
        let entry = self.regions[index].entry;
        let site = self.sites.entry(entry).or_default();
        if site.latest.or(site.outdated) == Some(index) {
            site.retired = matches!(verdict, Verdict::Retire);
            site.latest = None;
            site.outdated = Some(index).filter(|_| !site.retired);
            self.entries[entry.index()] = 0;
        }
    }

    pub(super) fn forget_code_from(&mut self, word: usize) {
        for (entry, site) in &mut self.sites {
            if site.latest.iter().chain(&site.outdated).any(|&region| self.regions[region].reads > word) {
                site.latest = None;
                site.outdated = None;
                site.rewrites += 1;
                self.entries[entry.index()] = 0;
            }
        }
    }

    /// Looks at a place that is hot or follows a piece, and returns the region to run if it gets one in time.
    #[cold]
    pub(super) fn consider(&mut self, among_pieces: bool, machine: &mut Machine, host: &mut dyn Host) -> Option<usize> {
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
        let has_backlog = self.queued.len() >= self.settings.tuning.backlog;
        if has_backlog && extent.is_piece {
            return None;
        }
        self.profile.cool(entry);
        let site = self.sites.entry(entry).or_default();
        site.rounds += 1;
        let is_wary = self.settings.threshold.is_none() && !extent.is_piece && !among_pieces;
        let rounds = if is_wary {
            (1 + self.regions.len() / self.settings.tuning.regions_per_round).min(self.settings.tuning.max_rounds)
        } else {
            1
        };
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
        let extent = extent::around(entry, loops, &self.piece_starts, program, self.settings.tuning.region_ops);
        if extent.is_piece {
            self.piece_starts.insert(entry);
            self.sites.entry(entry).or_default().piece = Some(extent.clone());
        }
        Some(extent)
    }
}
