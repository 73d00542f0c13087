//! Chooses the range of code that a region covers.
//!
//! A region is a loop with all that is nested in it, or a function. Code that is too long for that is cut into
//! *fragments*, each of which links to the next.

use crate::config::Tuning;
use esojit_interp::Machine;
use esojit_interp::analysis::{Loop, Loops, length, length_with_calls};
use esojit_interp::ir::{Op, Pc, Program};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::Range;

/// A branch and the code round it are expected to take this much of a graph's size.
const SIZE_PER_BRANCH: usize = 14;
/// A loop that is cut through costs a link in every iteration, where a forward jump costs at most one in all.
const COST_OF_CUTTING_A_LOOP: i32 = 64;

/// Less code than this is not worth a region.
const MIN_OPS: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub struct RegionBounds {
    pub entry: Pc,
    pub code: Range<Pc>,
    pub is_fragment: bool,
}

/// Remembers how code has been cut, so that the next region fits beside the last.
#[derive(Default)]
pub struct Selector {
    fragments: BTreeMap<Pc, Fragment>,
    limits: FxHashMap<Pc, Limits>,
    lengths_with_calls: FxHashMap<Range<Pc>, usize>,
    /// How many instructions have been analysed and not yet charged for.
    work: usize,
}

struct Fragment {
    end: Pc,
    /// Until a fragment is compiled, it is cut short if another turns out to start inside it.
    is_compiled: bool,
}

/// The reduced limits of a site whose region has turned out too large.
#[derive(Clone, Copy, Default)]
struct Limits {
    region_ops: Option<usize>,
    /// How often the budgets for calls have been halved.
    halvings: u32,
}

impl Selector {
    pub fn select(&mut self, entry: Pc, loops: &Loops, program: &Program, tuning: &Tuning) -> RegionBounds {
        let next_start = self.fragments.range(entry.next()..).next().map(|(&start, _)| start);
        let still_fits = |known: &&Fragment| known.is_compiled || next_start.is_none_or(|start| start >= known.end);
        if let Some(known) = self.fragments.get(&entry).filter(still_fits) {
            return RegionBounds { entry, code: entry..known.end, is_fragment: true };
        }
        let tuning = self.tuning_at(entry, tuning);
        let bounds = around(entry, loops, next_start, program, &tuning);
        self.work +=
            if bounds.is_fragment { 2 * tuning.region_ops.min(program.code_length()) } else { length(&bounds.code) };
        if bounds.is_fragment {
            self.fragments.insert(entry, Fragment { end: bounds.code.end, is_compiled: false });
        }
        bounds
    }

    pub fn fragment_at(&self, entry: Pc) -> Option<Range<Pc>> {
        self.fragments.get(&entry).map(|fragment| entry..fragment.end)
    }

    pub fn has_fragment_before(&self, pc: Pc) -> bool {
        self.fragments.first_key_value().is_some_and(|(&start, _)| start <= pc)
    }

    /// Fixes the end of the fragment at `entry`, if there is one.
    pub fn keep_fragment(&mut self, entry: Pc) {
        self.fragments.entry(entry).and_modify(|fragment| fragment.is_compiled = true);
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

    pub fn tuning_at(&self, entry: Pc, tuning: &Tuning) -> Tuning {
        let limits = self.limits.get(&entry).copied().unwrap_or_default();
        Tuning {
            region_ops: limits.region_ops.unwrap_or(tuning.region_ops),
            inline_budget: tuning.inline_budget >> limits.halvings,
            called_ops: tuning.called_ops >> limits.halvings,
            ..*tuning
        }
    }

    /// Makes the site's next region smaller. The last one had become too large when its translation `reached` an
    /// instruction. Returns false if the region cannot be any smaller.
    pub fn shrink(&mut self, bounds: &RegionBounds, reached: Pc, program: &Program) -> bool {
        self.fragments.remove(&bounds.entry);
        let limits = self.limits.entry(bounds.entry).or_default();
        let has_calls = length_with_calls(&bounds.code, program, 1) > length(&bounds.code);
        let is_own_code = bounds.code.contains(&reached);
        if has_calls && limits.halvings < usize::BITS - 1 {
            limits.halvings += 1;
            if limits.halvings == 1 || !is_own_code {
                return true;
            }
        }
        let end = if is_own_code { reached } else { bounds.code.end };
        // A fragment may be a quarter longer than it is asked to be.
        let region_ops = length(&(bounds.code.start..end)) * 2 / 3;
        limits.region_ops = Some(region_ops.max(MIN_OPS));
        region_ops >= MIN_OPS || (has_calls && limits.halvings < usize::BITS / 4)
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

/// The bounds of the region that is entered at `entry`.
fn around(entry: Pc, loops: &Loops, next_fragment: Option<Pc>, program: &Program, tuning: &Tuning) -> RegionBounds {
    let function = program.function_at(entry);
    let own_loop = loops.at(entry).filter(|_| function.as_ref().is_none_or(|function| function.start != entry));
    let whole = own_loop.map(|own| entry..with_overlapping_loops(own, loops, tuning.region_ops)).or(function);
    if let Some(code) = whole.filter(|code| what_fits(code, program, tuning) == length(code)) {
        return RegionBounds { entry, code, is_fragment: false };
    }
    let rest = entry..program.code_around(entry).end;
    let max_ops = what_fits(&rest, program, tuning);

    let end = next_border(entry, loops, program, max_ops).min(next_fragment.unwrap_or(rest.end));
    // A fragment a little over the limit is better than a very short one after it.
    let fits = length(&(entry..end)) <= max_ops + max_ops / 4;
    RegionBounds {
        entry,
        code: entry..if fits { end } else { cheapest_cut(entry, loops, program, max_ops) },
        is_fragment: true,
    }
}

/// How many of the first instructions of `code` a region is likely to have room for.
fn what_fits(code: &Range<Pc>, program: &Program, tuning: &Tuning) -> usize {
    let max_ops = length(code).min(tuning.region_ops);
    let ops = program.ops.get(code.start.index()..).unwrap_or_default().iter().take(max_ops);
    let mut branches = ops.enumerate().filter(|(_, op)| matches!(op, Op::Branch { .. }));
    branches.nth(tuning.region_size / SIZE_PER_BRANCH).map_or(max_ops, |(length, _)| length)
}

/// The next start or end of a loop that is too long for a region, or else the end of the outermost loop. If fragments
/// end there, such a loop's jumps lead to the starts of fragments, and no code is compiled twice for their sake.
fn next_border(entry: Pc, loops: &Loops, program: &Program, max_ops: usize) -> Pc {
    let code = program.code_around(entry);
    let is_too_long = |candidate: &Loop| length(&candidate.code()) > max_ops;
    let ahead = entry.next()..Pc(entry.next().0 + 2 * max_ops as u32);
    let next_start = loops.starting_in(ahead).iter().copied().find(is_too_long).map(|inner| inner.header);
    let outermost_end =
        || loops.enclosing(entry).map(|outer| outer.end).max().filter(|_| program.function_at(entry).is_none());
    let next_end = loops.enclosing(entry).find(is_too_long).map(|outer| outer.end).or_else(outermost_end);
    next_start.into_iter().chain(next_end).fold(code.end, Pc::min)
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

/// The site within `max_ops` of `entry` that the fewest jumps cross. Of equally good ones it is the last.
fn cheapest_cut(entry: Pc, loops: &Loops, program: &Program, max_ops: usize) -> Pc {
    let limit = Pc(entry.0 + max_ops as u32);
    let target = |pc: Pc| program.ops.get(pc.index()).filter(|op| !matches!(op, Op::Call(_)))?.target();
    let jumps = (entry.0..limit.0).map(Pc).filter_map(|pc| Some((pc, target(pc)?, 1)));
    let loops = loops.starting_in(entry..limit).iter().map(|inner| (inner.header, inner.end, COST_OF_CUTTING_A_LOOP));
    let mut changes = vec![0; max_ops + 2];
    for (start, end, cost) in jumps.filter(|&(pc, target, _)| target > pc).chain(loops) {
        changes[length(&(entry..start)) + 1] += cost;
        changes[length(&(entry..end)).min(max_ops + 1)] -= cost;
    }
    let costs = changes[..=max_ops].iter().scan(0, |cost, change| {
        *cost += change;
        Some(*cost)
    });
    let cheapest = costs.zip(entry.0..).skip(max_ops / 4).min_by_key(|&(cost, pc)| (cost, std::cmp::Reverse(pc)));
    cheapest.map_or(limit, |(_, pc)| Pc(pc))
}

#[cfg(test)]
mod tests {
    use super::*;
    use esojit_interp::ir::{CellKind, OnFault, Rules, Test};

    const LIMIT: u32 = 16_000;

    fn blank_program() -> Program {
        let mut program = Program::new(Rules { cells: CellKind::Int, on_fault: OnFault::Skip, bounded_stack: false });
        program.ops = vec![Op::Nop; 4 * LIMIT as usize];
        program
    }

    fn bounds(entry: u32, loops: &[(u32, u32)], fragment_starts: &[u32]) -> (u32, bool) {
        let program = blank_program();
        let back_edges = loops.iter().map(|&(header, end)| esojit_interp::Jump { from: Pc(end - 1), to: Pc(header) });
        let loops = Loops::from_back_edges(back_edges.collect());
        let next_fragment = fragment_starts.iter().copied().find(|&start| start > entry).map(Pc);
        let bounds = around(Pc(entry), &loops, next_fragment, &program, &Tuning::default());
        (bounds.code.end.0, bounds.is_fragment)
    }

    #[test]
    fn overlapping_loops_share_a_region() {
        assert_eq!(bounds(0, &[(0, 10), (5, 20), (15, 30), (30, 40)], &[]), (30, false));
    }

    #[test]
    fn a_fragment_spares_inner_loops_and_stops_at_the_next_one() {
        let loops = [(0, 3 * LIMIT), (LIMIT - 5, LIMIT + 5)];
        assert_eq!(bounds(0, &loops, &[]), (LIMIT - 5, true));
        assert_eq!(bounds(7, &loops, &[0, 100]), (100, true));
        assert_eq!(bounds(2 * LIMIT, &loops, &[]), (3 * LIMIT, true));
    }

    #[test]
    fn fragments_start_and_end_with_a_loop_that_is_too_long_for_one() {
        let loops = [(0, 3 * LIMIT), (100, 2 * LIMIT)];
        assert_eq!(bounds(0, &loops, &[]), (100, true));
        assert_eq!(bounds(2 * LIMIT - 50, &loops, &[]), (2 * LIMIT, true));
    }

    #[test]
    fn code_with_many_branches_is_cut_shorter() {
        let tuning = Tuning { region_size: 10 * SIZE_PER_BRANCH, ..Tuning::default() };
        let mut program = blank_program();
        let branch = Op::Branch { test: Test::NonZero, when: true, target: Pc(0) };
        program.ops.iter_mut().step_by(4).for_each(|op| *op = branch);
        assert_eq!(what_fits(&(Pc(0)..Pc(1000)), &program, &tuning), 40);
        assert_eq!(what_fits(&(Pc(0)..Pc(30)), &program, &tuning), 30);
    }
}
