//! Decides which places have earned a compilation, and drops code that has stopped paying.
//!
//! The rule throughout is that of ski rental: pay for a compilation once going without it has cost about as much.

use super::site::Passages;
use super::watch::Pause;
use super::{Host, Jit, Passage, region_at};
use crate::extent::{self, Extent};
use crate::history::Fate;
use crate::region::{Region, Verdict};
use esojit_interp::Machine;
use esojit_interp::ir::{Pc, Program};
use std::ops::Range;

/// How many regions are searched for one that has compiled the same code.
const RECENT_REGIONS: usize = 256;

impl Jit {
    /// Only backward jumps pause the interpreter as a rule, and the next piece has none leading to it.
    pub(super) fn await_end_of(&mut self, piece: Range<Pc>, program: &Program) {
        self.watch.await_arrival(piece.end..program.code_around(piece.start).end);
    }

    /// Gives a piece or a long loop the heat of the steps that it has just taken. Returns what is left of the pause.
    pub(super) fn note_landmark(&mut self, pause: Pause, machine: &Machine) -> Pause {
        let pc = machine.pc;
        let now = self.watch.landmarks.steps;
        let has_ended = |passage: &mut Passage| match pause {
            Pause::LeftPiece => true,
            Pause::LongRound { .. } => pc <= passage.piece,
            Pause::Hot | Pause::TurnOver => false,
        };
        if let Some(start) = self.passage.take_if(has_ended) {
            self.sites.entry(start.piece).or_default().note_passage(now - start.steps);
        }
        let Pause::LongRound { jump } = pause else { return pause };
        self.watch.profile.note_loop(pc, jump);
        let since_last = now - std::mem::replace(&mut self.sites.entry(pc).or_default().last_round_at, now);
        // The run may have been elsewhere meanwhile.
        let steps = since_last.min(self.settings.tuning.steps_an_op_in_a_round * u64::from(jump.0 - pc.0));
        if self.watch.warm(pc, steps as u32) { Pause::Hot } else { Pause::TurnOver }
    }

    pub(super) fn judge(&mut self, index: usize, exit: usize, by_use: Verdict) {
        let region = &mut self.regions[index];
        let steps = self.watch.landmarks.steps;
        let verdict = match region.note_departure(exit, steps, &mut self.lessons, &self.settings.tuning) {
            // A threshold from the user asks for native code, whether or not it pays.
            Verdict::Keep if self.settings.threshold.is_none() => by_use,
            verdict => verdict,
        };
        if verdict != Verdict::Keep {
            self.carry_out(index, verdict);
        }
    }

    pub(super) fn carry_out(&mut self, index: usize, verdict: Verdict) {
        let region = &mut self.regions[index];
        let site = self.sites.entry(region.entry).or_default();
        if site.latest.or(site.outdated) == Some(index) {
            region.history.fate = Some(if let Verdict::Retire(fate) = verdict { fate } else { Fate::Replaced });
            site.retired = verdict != Verdict::Recompile;
            site.latest = None;
            site.outdated = Some(index).filter(|_| !site.retired);
            self.stats.regions_retired += u64::from(site.retired);
            self.entries[region.entry.index()] = 0;
        }
    }

    pub(super) fn forget_code_from(&mut self, word: usize) {
        for (entry, site) in &mut self.sites {
            if site.latest.iter().chain(&site.outdated).any(|&region| self.regions[region].outline.reads > word) {
                for region in site.latest.take().into_iter().chain(site.outdated.take()) {
                    self.regions[region].history.fate = Some(Fate::Rewritten);
                }
                site.rewrites += 1;
                self.entries[entry.index()] = 0;
            }
        }
    }

    /// Looks at a place that is hot or follows a piece, and returns the region to run if it gets one in time.
    #[cold]
    pub(super) fn consider(&mut self, among_pieces: bool, machine: &mut Machine, host: &mut dyn Host) -> Option<usize> {
        let entry = machine.pc;
        if entry.index() >= self.entries.len() {
            self.watch.cool(entry);
            return None;
        }
        let site = self.sites.entry(entry).or_default();
        let outdated = site.outdated;
        if let Some(piece) = site.piece.clone().or_else(|| self.new_piece(entry, among_pieces, machine.program)) {
            self.begin_passage(&piece, machine.program);
            if !self.watch.warm(entry, extent::length(&piece.code) as u32) {
                return None;
            }
        }
        let heat = self.watch.cool(entry);
        if self.sites[&entry].retired {
            self.pass_heat_outwards(entry, heat);
        }
        let site = self.sites.entry(entry).or_default();
        site.heat += heat;
        let is_due = site.heat >= site.heat_needed || outdated.is_some() || self.turns.has_begun(entry);
        let is_wanted = is_due && !site.retired && site.latest.is_none();
        let may_try = site.piece.is_some() || self.turns.may_try(entry, self.watch.landmarks.steps);
        if is_wanted && may_try && self.queue.has_room(&self.settings.tuning) {
            self.compile_if_earned(among_pieces, machine, host);
            // It may have turned out to be the first piece of a long loop.
            if let Some(piece) = self.sites[&entry].piece.clone() {
                self.begin_passage(&piece, machine.program);
            }
        }
        if let Some(outdated) = outdated {
            self.publish(outdated);
        }
        self.wait_for_compiler(machine, host);
        region_at(&self.entries, entry)
    }

    fn begin_passage(&mut self, piece: &Extent, program: &Program) {
        self.await_end_of(piece.code.clone(), program);
        self.passage = Some(Passage { piece: piece.code.start, steps: self.watch.landmarks.steps });
    }

    /// A loop that does not pay by itself may well do so as a part of the one round it.
    fn pass_heat_outwards(&mut self, entry: Pc, heat: u64) {
        if let Some(outer) = self.watch.profile.loops().outside(entry) {
            self.watch.warm(outer.header, heat as u32);
        }
    }

    /// What follows a piece is one too, however it ends.
    fn new_piece(&mut self, entry: Pc, among_pieces: bool, program: &Program) -> Option<Extent> {
        among_pieces.then(|| self.extent_at(entry, true, program))?
    }

    fn compile_if_earned(&mut self, among_pieces: bool, machine: &mut Machine, host: &mut dyn Host) {
        let entry = machine.pc;
        while let Some(extent) = self.extent_at(entry, among_pieces, machine.program) {
            let heat_needed = self.heat_needed(entry, &extent, machine);
            let site = self.sites.entry(entry).or_default();
            // What a piece needs falls once it has run twice.
            site.heat_needed = heat_needed.min(site.heat + if extent.is_piece { site.heat / 2 } else { site.heat });
            let has_earned = site.heat >= heat_needed || site.outdated.is_some() || self.turns.has_begun(entry);
            let is_split = has_earned
                && !site.retired
                && !self.stands_back(&extent, machine)
                && self.compile(extent, machine, host);
            if !is_split {
                return;
            }
        }
        // It may yet turn out to be in a loop.
        let site = self.sites.entry(entry).or_default();
        site.heat_needed = 2 * site.heat;
    }

    fn heat_needed(&self, entry: Pc, extent: &Extent, machine: &Machine) -> u64 {
        let tuning = &self.settings.tuning;
        let backoff = 1u64 << (2 * self.sites[&entry].rewrites).min(32);
        if let Some(threshold) = self.settings.threshold {
            return u64::from(threshold) * backoff;
        }
        let ops = extent::length_with_calls(&extent.code, machine.program, tuning.called_ops);
        let is_compiled_already =
            |region: &Region| region.entry != entry && (extent.code.contains(&region.entry) || region.covers(entry));
        let loops = self.watch.profile.loops();
        let will_come_again = loops.outside(extent.code.start).is_some();
        let is_in_a_piece = self.piece_starts.first().is_some_and(|&first| first <= entry);
        let has_time_to_spare = || self.account.has_time_to_spare(ops, self.account.run_time(machine));
        let wariness = match self.regions.len() / tuning.regions_per_wariness {
            _ if extent.is_piece || (self.sites[&entry].last_round_at > 0 && !is_in_a_piece) => 1,
            _ if will_come_again && has_time_to_spare() => 1,
            _ if self.regions.iter().rev().take(RECENT_REGIONS).any(is_compiled_already) => tuning.most_wariness,
            steps => (1 + steps).min(tuning.most_wariness),
        };
        // Heat is only a sample of the steps that were lost. But what lies among pieces will soon be compiled with them.
        let wariness = if is_in_a_piece { wariness } else { wariness.div_ceil(self.account.steps_a_sample()) };
        let heat_an_op = match extent.is_piece {
            true if self.sites[&entry].passages.usual_steps() > 0 && has_time_to_spare() => {
                tuning.heat_an_op_in_spare_time
            }
            true => tuning.heat_an_op_in_a_piece,
            false => tuning.heat_an_op,
        };
        ((u64::from(tuning.threshold) + heat_an_op * ops as u64) * wariness as u64).saturating_mul(backoff)
    }

    /// Whether the place is better compiled as a part of another: one that is on its way, or the loop round it.
    fn stands_back(&mut self, extent: &Extent, machine: &Machine) -> bool {
        let entry = machine.pc;
        let site = &self.sites[&entry];
        if self.settings.threshold.is_some() || extent.is_piece || self.turns.has_begun(entry) {
            return false;
        }
        if self.queue.regions().any(|region| self.regions[region].covers(entry)) {
            return true;
        }
        let may_defer = site.deferrals < self.settings.tuning.deferrals && site.outdated.is_none();
        let Some(outer) = self.loop_round(extent, machine).filter(|_| may_defer) else { return false };
        let heat = site.heat;
        let site = self.sites.entry(entry).or_default();
        site.deferrals += 1;
        site.heat_needed = heat + heat / 2;
        self.sites.entry(outer).or_default().heat += heat;
        self.watch.keep_hot(outer);
        true
    }

    /// The header of a loop that has been seen to go round the extent, and would not make a much larger region.
    fn loop_round(&self, extent: &Extent, machine: &Machine) -> Option<Pc> {
        let tuning = &self.settings.tuning;
        let program = machine.program;
        let callers =
            machine.calls.values().iter().rev().take(tuning.inline_depth).map(|&address| Pc(address as u32 - 1));
        let own_function = program.function_at(extent.code.start);
        if callers.clone().any(|site| own_function.as_ref().is_some_and(|function| function.contains(&site))) {
            return None;
        }
        let is_function = own_function.is_some_and(|function| function == extent.code);
        let loops = self.watch.profile.loops();
        let mut points = std::iter::once(extent.code.start).chain(callers);
        let outer = points.find_map(|pc| loops.outside(pc))?.code();
        let length = |code| extent::length_with_calls(code, program, tuning.called_ops);
        let is_modest = is_function || length(&outer) <= tuning.outer_loop_growth * (length(&extent.code) + 100);
        let is_free = self
            .sites
            .get(&outer.start)
            .is_none_or(|site| !site.retired && site.piece.is_none() && site.compilations == 0);
        (is_modest && is_free).then_some(outer.start)
    }

    /// `None` for a place that is to be compiled as a part of something else, or not at all.
    fn extent_at(&mut self, entry: Pc, mut among_pieces: bool, program: &Program) -> Option<Extent> {
        let site = self.sites.entry(entry).or_default();
        if let Some(piece) = &site.piece {
            let is_overtaken = self.piece_starts.range(entry.next()..piece.code.end).next().is_some();
            if site.compilations > 0 || !is_overtaken {
                return site.piece.clone();
            }
            site.passages = Passages::default();
            among_pieces = true;
        }
        let loops = self.watch.profile.loops();
        let is_wanted = || match (loops.holds(entry), program.function_at(entry)) {
            (true, _) => among_pieces || loops.at(entry).is_some(),
            (false, function) => function.is_some(),
        };
        if self.settings.threshold != Some(0) && !is_wanted() {
            return None;
        }
        let tuning = site.tuning(self.settings.tuning);
        let extent = extent::around(entry, loops, &self.piece_starts, program, &tuning);
        if extent.is_piece {
            self.piece_starts.insert(entry);
        }
        site.piece = Some(extent.clone()).filter(|extent| extent.is_piece);
        Some(extent)
    }
}
