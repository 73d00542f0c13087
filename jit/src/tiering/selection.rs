//! Chooses the code that a region covers.
//!
//! A region is a loop with all that is nested in it, or a function. The front end follows the control flow through that, and
//! leaves out what has not run. Code that is too large even so is cut into [fragments](super::fragments).

use super::fragments::Fragments;
use crate::config::Tuning;
use crate::profile::Profile;
use esojit_interp::Machine;
use esojit_interp::analysis::{Loop, Loops, length, length_with_calls};
use esojit_interp::ir::{Op, Pc, Program, Successors};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// A loop or a function may be this many times as long as a fragment, in the hope that most of it is cold.
const COLD_CODE_ALLOWANCE: usize = 4;
/// A loop is taken for a cycle if the search for its back edge has not ended after this many instructions.
const MAX_SEARCHED_OPS: usize = 200;
/// Less code than this is not worth a region.
const MIN_OPS: usize = 8;

/// What a region is compiled for. Its replacements have the same site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Site {
    /// The loop or the function that starts here.
    Whole(Pc),
    /// The fragment that starts here.
    Fragment(Pc),
}

impl Site {
    pub fn start(self) -> Pc {
        let (Self::Whole(start) | Self::Fragment(start)) = self;
        start
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct RegionBounds {
    pub site: Site,
    pub code: Range<Pc>,
    /// These are in order, so a function's start comes first.
    pub entries: Vec<Pc>,
    /// Whether the region passes control on by itself. That keeps values alive which a side exit could rematerialise, so
    /// a loop that will be left only once does without.
    pub links: bool,
}

impl RegionBounds {
    pub fn is_fragment(&self) -> bool {
        matches!(self.site, Site::Fragment(_))
    }
}

#[derive(Default)]
pub struct Selector {
    pub fragments: Fragments,
    limits: FxHashMap<Site, Limits>,
    lengths_with_calls: FxHashMap<Range<Pc>, usize>,
    /// Whether each loop that has been searched is a cycle.
    cycles: FxHashMap<Pc, bool>,
    /// Whether each loop that has been searched calls the function that it lies in.
    recursions: FxHashMap<Pc, bool>,
    /// How many instructions have been analysed and not yet charged for.
    work: usize,
}

/// What is known of a site whose region has turned out too large.
#[derive(Clone, Copy, Default)]
struct Limits {
    needs_fragments: bool,
    /// How often the budgets for calls have been halved.
    halvings: u32,
}

impl Selector {
    /// The site whose region is to be entered at `pc`, as far as the code has been cut by now.
    pub fn site_of(&self, pc: Pc, loops: &Loops, program: &Program, tuning: &Tuning) -> Site {
        let Some(fragment) = self.fragments.around(pc) else { return Site::Whole(pc) };
        let may_be_whole = !self.fragments.is_entry(pc) || program.starts_function(pc);
        let is_whole = may_be_whole && self.whole_at(pc, loops, program, tuning.region_ops).is_some();
        if is_whole { Site::Whole(pc) } else { Site::Fragment(fragment.start) }
    }

    pub fn select(&mut self, pc: Pc, loops: &Loops, program: &Program, tuning: &Tuning) -> RegionBounds {
        let site = self.site_of(pc, loops, program, tuning);
        let max_ops = COLD_CODE_ALLOWANCE * tuning.region_ops;
        if let Some(code) = self.whole_at(pc, loops, program, max_ops).filter(|_| site == Site::Whole(pc)) {
            self.work += length(&code);
            let links = program.starts_function(pc) || self.fragments.around(pc).is_some();
            return RegionBounds { site, code, entries: vec![pc], links };
        }
        let code = self.cut_around(pc, loops, program, tuning);
        self.fragments.add_entry(pc);
        let is_wanted = |&entry: &Pc| entry == pc || self.site_of(entry, loops, program, tuning) != Site::Whole(entry);
        let entries = self.fragments.entries_in(code.clone()).filter(is_wanted).collect();
        RegionBounds { site: Site::Fragment(code.start), code, entries, links: true }
    }

    /// Returns the fragment that holds `pc`, after cutting it out if need be.
    pub fn cut_around(&mut self, pc: Pc, loops: &Loops, program: &Program, tuning: &Tuning) -> Range<Pc> {
        self.fragments.cut_around(pc, loops, program, tuning, &mut self.work)
    }

    /// The cycle or else the function that `pc` lies in the middle of. It is `None` at the start of a function or of a cycle,
    /// unless that cycle calls its own function.
    pub fn enclosing_code(
        &mut self,
        pc: Pc,
        profile: &Profile,
        program: &Program,
        tuning: &Tuning,
    ) -> Option<Range<Pc>> {
        if program.starts_function(pc) {
            return None;
        }
        let loops = profile.loops();
        match loops.at(pc) {
            Some(own) if self.recurses(own, profile, program, tuning) => return program.function_at(pc),
            Some(own) if self.is_cycle(own, profile, program) => return None,
            _ => {}
        }
        let mut outermost = None;
        for outer in std::iter::successors(loops.outside(pc), |inner| loops.outside(inner.header)) {
            outermost = Some(outer);
            if self.is_cycle(outer, profile, program) {
                break;
            }
        }
        outermost.map(Loop::code).or_else(|| program.function_at(pc))
    }

    /// Such a loop's region would take in the whole function, and a second way into that would weaken what is known there.
    fn recurses(&mut self, candidate: Loop, profile: &Profile, program: &Program, tuning: &Tuning) -> bool {
        let call_cycles = profile.call_cycles();
        if !call_cycles.at(candidate.header, program).is_some_and(|cycle| tuning.is_small(cycle)) {
            return false;
        }
        *self.recursions.entry(candidate.header).or_insert_with(|| {
            self.work += length(&candidate.code());
            call_cycles.recurses(&candidate.code(), program)
        })
    }

    fn is_cycle(&mut self, candidate: Loop, profile: &Profile, program: &Program) -> bool {
        self.work += 1;
        let known = self.cycles.get(&candidate.header).copied();
        let is_cycle = known.unwrap_or_else(|| self.finds_way_back(candidate, profile, program));
        self.cycles.insert(candidate.header, is_cycle);
        is_cycle
    }

    /// Whether control may flow from a loop's header back to it without leaving the loop, by the edges that it is known to
    /// take. The answer for a jump that is not spelled out is yes.
    fn finds_way_back(&mut self, candidate: Loop, profile: &Profile, program: &Program) -> bool {
        let code = candidate.header..with_overlapping_loops(candidate, profile.loops(), length(&candidate.code()));
        let mut visited = FxHashSet::default();
        let mut work = vec![candidate.header];
        while let Some(pc) = work.pop() {
            self.work += 4;
            let successors = match program.ops.get(pc.index()) {
                None | Some(Op::Label(_)) => return true,
                Some(op) => {
                    let Successors { next, target } = op.successors(pc);
                    let is_branch = next.is_some() && target.is_some();
                    let is_ruled_out =
                        |jumps: bool| is_branch && !profile.has_taken(pc, jumps) && profile.has_taken(pc, !jumps);
                    [next.filter(|_| !is_ruled_out(false)), target.filter(|_| !is_ruled_out(true))]
                }
            };
            if successors.contains(&Some(candidate.header)) || visited.len() > MAX_SEARCHED_OPS {
                return true;
            }
            work.extend(successors.into_iter().flatten().filter(|next| code.contains(next) && visited.insert(*next)));
        }
        false
    }

    /// The function or the loop that starts at `pc`, unless it is too large.
    fn whole_at(&self, pc: Pc, loops: &Loops, program: &Program, max_ops: usize) -> Option<Range<Pc>> {
        let function = program.function_at(pc).filter(|function| function.start == pc);
        let code = function.or_else(|| Some(pc..with_overlapping_loops(loops.at(pc)?, loops, max_ops)))?;
        let needs_fragments = self.limits.get(&Site::Whole(pc)).is_some_and(|limits| limits.needs_fragments);
        (length(&code) <= max_ops && !needs_fragments).then_some(code)
    }

    /// Every function that a long loop calls asks about that loop, so the answers are kept.
    pub fn length_with_calls(&mut self, code: &Range<Pc>, program: &Program, tuning: &Tuning) -> usize {
        *self.lengths_with_calls.entry(code.clone()).or_insert_with(|| {
            let length = length_with_calls(code, program, tuning.called_ops);
            self.work += 4 * length;
            length
        })
    }

    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    pub fn tuning_at(&self, site: Site, tuning: &Tuning) -> Tuning {
        let halvings = self.limits.get(&site).map_or(0, |limits| limits.halvings);
        Tuning { inline_budget: tuning.inline_budget >> halvings, called_ops: tuning.called_ops >> halvings, ..*tuning }
    }

    /// Makes the site's next region smaller. The last one had become too large when its translation `reached` an
    /// instruction. Returns false if the region cannot be any smaller.
    pub fn shrink(&mut self, bounds: &RegionBounds, reached: Pc, program: &Program, loops: &Loops) -> bool {
        let limits = self.limits.entry(bounds.site).or_default();
        let ops = length(&bounds.code);
        let may_halve = length_with_calls(&bounds.code, program, 1) > ops && limits.halvings < usize::BITS / 4;
        let is_own_code = bounds.code.contains(&reached);
        if may_halve {
            limits.halvings += 2;
            if limits.halvings == 2 || !is_own_code {
                return true;
            }
        }
        if !bounds.is_fragment() {
            limits.needs_fragments = true;
            return true;
        }
        let translated = if is_own_code { length(&(bounds.code.start..reached)) } else { ops };
        let max_ops = (translated * 2 / 3).max(ops / 4);
        if ops > MIN_OPS {
            self.fragments.shorten(bounds.code.start, max_ops.max(MIN_OPS), loops, program);
        }
        ops > MIN_OPS || may_halve
    }
}

/// The innermost loop round `code`, or round one of the calls that have led to it. A recursive function has none.
pub fn enclosing_loop(code: &Range<Pc>, machine: &Machine, loops: &Loops, tuning: &Tuning) -> Option<Range<Pc>> {
    let return_addresses = machine.calls.values().iter().rev().take(tuning.inline_depth);
    let callers = return_addresses.map(|&address| Pc(address as u32 - 1));
    let own_function = machine.program.function_at(code.start);
    if own_function.is_some_and(|function| callers.clone().any(|site| function.contains(&site))) {
        return None;
    }
    std::iter::once(code.start).chain(callers).find_map(|pc| loops.outside(pc)).map(Loop::code)
}

/// Where a loop ends, together with those that start inside it and end outside.
fn with_overlapping_loops(own: Loop, loops: &Loops, max_ops: usize) -> Pc {
    let mut end = own.end;
    for inner in loops.starting_in(own.header..Pc(own.header.0 + max_ops as u32)) {
        if inner.header >= end {
            break;
        }
        end = end.max(inner.end);
    }
    end
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tiering::fragments::tests::{blank_program, loops};

    #[test]
    fn overlapping_loops_share_a_region() {
        let loops = loops(&[(0, 10), (5, 20), (15, 30), (30, 40)]);
        let bounds = Selector::default().select(Pc(0), &loops, &blank_program(), &Tuning::default());
        assert_eq!((bounds.site, bounds.code.end), (Site::Whole(Pc(0)), Pc(30)));
    }

    #[test]
    fn a_fragment_takes_each_site_in_it_as_another_entry() {
        let loops = loops(&[(0, 100)]);
        let mut selector = Selector::default();
        let [_, bounds] = [40, 60].map(|pc| selector.select(Pc(pc), &loops, &blank_program(), &Tuning::default()));
        assert_eq!((bounds.site, bounds.entries), (Site::Fragment(Pc(0)), [0, 40, 60].map(Pc).to_vec()));
    }
}
