//! Cuts code that is too large for one region into *fragments*.
//!
//! Fragments do not overlap. Each has an entry wherever control comes into it, so no code is compiled twice for the sake
//! of another way in.

use crate::config::Tuning;
use esojit_interp::analysis::{Loops, length};
use esojit_interp::ir::{Op, Pc, Program};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// A branch and the code round it are expected to take this much of a graph's size.
const SIZE_PER_BRANCH: usize = 14;
/// A loop that is cut through costs a link in every iteration, where a forward jump costs at most one in all.
const COST_OF_CUTTING_A_LOOP: i32 = 64;
/// The headers of this many loops that are cut through are entries from the start. Others become so once they are needed.
const FORESEEN_ENTRIES: usize = 8;

#[derive(Default)]
pub struct Fragments {
    by_start: BTreeMap<Pc, Fragment>,
    entries: BTreeSet<Pc>,
}

#[derive(Clone, Copy)]
struct Fragment {
    end: Pc,
    /// The end of the function or the main code that it is a part of.
    outer_end: Pc,
}

impl Fragments {
    #[inline]
    fn last_up_to(&self, pc: Pc) -> Option<(Pc, Fragment)> {
        self.by_start.range(..=pc).next_back().map(|(&start, &fragment)| (start, fragment))
    }

    pub fn around(&self, pc: Pc) -> Option<Range<Pc>> {
        self.last_up_to(pc).map(|(start, fragment)| start..fragment.end).filter(|code| pc < code.end)
    }

    /// The code that follows the fragment round `pc`, as far as a jump can reach.
    pub fn code_after(&self, pc: Pc) -> Option<Range<Pc>> {
        self.last_up_to(pc).map(|(_, fragment)| fragment.end..fragment.outer_end).filter(|code| pc < code.start)
    }

    pub fn has_one_before(&self, pc: Pc) -> bool {
        self.last_up_to(pc).is_some()
    }

    /// Whether some of the function or the main code round `pc` has been cut.
    pub fn has_one_beside(&self, pc: Pc, program: &Program) -> bool {
        self.by_start.range(program.code_around(pc)).next().is_some()
    }

    pub fn add_entry(&mut self, pc: Pc) {
        self.entries.insert(pc);
    }

    pub fn is_entry(&self, pc: Pc) -> bool {
        self.entries.contains(&pc)
    }

    pub fn entries_in(&self, code: Range<Pc>) -> impl Iterator<Item = Pc> {
        self.entries.range(code).copied()
    }

    /// Cuts fragments from the start of the function or of the outermost loop until one holds `pc`, and returns that one.
    /// This adds the instructions that it has looked at to `work`.
    pub fn cut_around(
        &mut self,
        pc: Pc,
        loops: &Loops,
        program: &Program,
        tuning: &Tuning,
        work: &mut usize,
    ) -> Range<Pc> {
        if let Some(code) = self.around(pc) {
            return code;
        }
        let outer = program.code_around(pc);
        let previous_end = self.last_up_to(pc).map_or(outer.start, |(_, fragment)| fragment.end);
        let next_start = self.by_start.range(pc..).next().map_or(outer.end, |(&start, _)| start);
        let mut uncut = previous_end.max(outer.start)..next_start.min(outer.end);
        if program.function_at(pc).is_none() {
            uncut = loops_around(pc, loops, uncut);
        }
        loop {
            let max_ops = what_fits(&uncut, program, tuning);
            *work += 2 * max_ops;
            // A fragment a little over the limit is better than a very short one after it.
            let is_last = length(&uncut) <= max_ops + max_ops / 4;
            let end = if is_last { uncut.end } else { cheapest_cut(uncut.start, loops, program, max_ops) };
            self.insert(uncut.start, Fragment { end, outer_end: outer.end }, loops);
            if loops.overlap_in(uncut.start..end) {
                self.foresee_jumps_into(uncut.start..end, &outer, program);
                *work += length(&outer);
            }
            if pc < end {
                return uncut.start..end;
            }
            uncut.start = end;
        }
    }

    /// Cuts the fragment at `start` again, to at most `max_ops`. The rest of it is left uncut.
    pub fn shorten(&mut self, start: Pc, max_ops: usize, loops: &Loops, program: &Program) {
        let end = cheapest_cut(start, loops, program, max_ops);
        self.insert(start, Fragment { end, ..self.by_start[&start] }, loops);
    }

    /// In code with no structure, a jump from anywhere in the `outer` code may come into the fragment.
    fn foresee_jumps_into(&mut self, code: Range<Pc>, outer: &Range<Pc>, program: &Program) {
        let ops = program.ops.iter().zip((0..).map(Pc)).take(outer.end.index()).skip(outer.start.index());
        let targets = ops.filter(|(_, pc)| !code.contains(pc)).filter_map(|(op, _)| op.target());
        self.entries.extend(targets.filter(|target| code.contains(target)));
    }

    fn insert(&mut self, start: Pc, fragment: Fragment, loops: &Loops) {
        self.by_start.insert(start, fragment);
        let cut_loops = loops.starting_in(start..fragment.end).iter().filter(|cut| cut.end > fragment.end);
        self.entries.extend(cut_loops.map(|cut| cut.header).take(FORESEEN_ENTRIES).chain([start]));
    }
}

/// The loops that hold `pc` and all that overlap them, as far as they lie `within` some code. If no loop holds `pc`, this
/// is the rest of that code.
fn loops_around(pc: Pc, loops: &Loops, within: Range<Pc>) -> Range<Pc> {
    if !loops.holds(pc) {
        return pc..within.end;
    }
    let mut code = pc..pc.next();
    loop {
        let at_ends = loops.enclosing(code.start).chain(loops.enclosing(Pc(code.end.0 - 1)));
        let grown = at_ends.fold(code.clone(), |code, outer| code.start.min(outer.header)..code.end.max(outer.end));
        let grown = grown.start.max(within.start)..grown.end.min(within.end);
        if grown == code {
            return code;
        }
        code = grown;
    }
}

/// How many of the first instructions of `code` a region is likely to have room for.
fn what_fits(code: &Range<Pc>, program: &Program, tuning: &Tuning) -> usize {
    let max_ops = length(code).min(tuning.region_ops);
    let ops = program.ops.get(code.start.index()..).unwrap_or_default().iter().take(max_ops);
    let mut branches = ops.enumerate().filter(|(_, op)| matches!(op, Op::Branch { .. }));
    branches.nth(tuning.region_size / SIZE_PER_BRANCH).map_or(max_ops, |(length, _)| length)
}

/// The instruction within `max_ops` of `entry` that the fewest jumps cross. Of equally good ones it is the last.
fn cheapest_cut(entry: Pc, loops: &Loops, program: &Program, max_ops: usize) -> Pc {
    let limit = Pc(entry.0 + max_ops as u32);
    // Where loops run into one another, no cut is much better than any other.
    if loops.overlap_in(entry..limit) {
        return limit;
    }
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
    let cheapest =
        costs.zip(entry.0..).skip(max_ops.div_ceil(4)).min_by_key(|&(cost, pc)| (cost, std::cmp::Reverse(pc)));
    cheapest.map_or(limit, |(_, pc)| Pc(pc))
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use esojit_interp::Jump;
    use esojit_interp::ir::{CellKind, OnFault, Rules, Test};

    const LIMIT: u32 = 16_000;

    pub fn blank_program() -> Program {
        let mut program = Program::new(Rules { cells: CellKind::Int, on_fault: OnFault::Skip, bounded_stack: false });
        program.ops = vec![Op::Nop; 4 * LIMIT as usize];
        program
    }

    pub fn loops(bounds: &[(u32, u32)]) -> Loops {
        Loops::from_back_edges(bounds.iter().map(|&(header, end)| Jump { from: Pc(end - 1), to: Pc(header) }).collect())
    }

    fn cut(fragments: &mut Fragments, pc: u32, bounds: &[(u32, u32)]) -> (u32, u32) {
        let code = fragments.cut_around(Pc(pc), &loops(bounds), &blank_program(), &Tuning::default(), &mut 0);
        (code.start.0, code.end.0)
    }

    #[test]
    fn fragments_cover_the_outermost_loop_and_spare_inner_ones() {
        let bounds = [(10, 2 * LIMIT), (LIMIT, LIMIT + 20)];
        let fragments = &mut Fragments::default();
        assert_eq!(cut(fragments, LIMIT + 50, &bounds), (LIMIT, 2 * LIMIT));
        assert_eq!(cut(fragments, 77, &bounds), (10, LIMIT));
    }

    #[test]
    fn the_header_of_a_loop_that_is_cut_through_is_an_entry() {
        let fragments = &mut Fragments::default();
        let (start, end) = cut(fragments, 0, &[(0, 3 * LIMIT), (100, 2 * LIMIT), (200, 300)]);
        assert!(fragments.entries_in(Pc(start)..Pc(end)).eq([Pc(0), Pc(100)]));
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
