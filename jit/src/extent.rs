//! Chooses the stretch of code that a region covers.
//!
//! A region is a loop with all that is nested in it, or a function. Code that is too long for that is cut into
//! *pieces*, each of which links to the next.

use esojit_interp::ir::{Op, Pc, Program};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// The end of each loop, by its header.
type Loops = BTreeMap<Pc, Pc>;

/// A loop that is cut through costs a link in every round; a forward jump, at most one in all.
const COST_OF_CUTTING_A_LOOP: i32 = 64;
const NEAR_LOOPS: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub struct Extent {
    pub code: Range<Pc>,
    pub is_piece: bool,
}

pub fn length(range: &Range<Pc>) -> usize {
    range.end.index() - range.start.index()
}

pub fn is_in_a_loop(pc: Pc, loops: &Loops) -> bool {
    loops.range(..=pc).rev().any(|(_, &end)| end > pc)
}

/// The innermost loop that starts before `pc` and goes round it. Only the nearest few are looked at.
pub fn loop_round(pc: Pc, loops: &Loops, program: &Program) -> Option<Range<Pc>> {
    let mut earlier = loops.range(program.code_around(pc).start..pc).rev().take(NEAR_LOOPS);
    earlier.find(|&(_, &end)| end > pc).map(|(&header, &end)| header..end)
}

/// The length of `code`, and of all the functions that it leads to while they come to no more than `most_called`.
pub fn length_with_calls(code: &Range<Pc>, program: &Program, most_called: usize) -> usize {
    let mut found = BTreeSet::new();
    let mut called = 0;
    let mut work = vec![code.clone()];
    while let Some(code) = work.pop().filter(|_| called < most_called && !program.functions.is_empty()) {
        for op in &program.ops[code.start.index()..code.end.index()] {
            if let Op::Call(start) = *op
                && let Some(function) = program.function_at(start).filter(|_| found.insert(start))
            {
                called += length(&function);
                work.push(function);
            }
        }
    }
    length(code) + called.min(most_called)
}

/// The extent of the region that is entered at `entry`. A piece stops where another starts.
pub fn around(entry: Pc, loops: &Loops, piece_starts: &BTreeSet<Pc>, program: &Program, most_ops: usize) -> Extent {
    let function = program.function_at(entry);
    let own_loop = loops.get(&entry).filter(|_| function.as_ref().is_none_or(|function| function.start != entry));
    let whole =
        own_loop.map(|&end| entry..with_overlapping_loops(entry, end, loops, most_ops)).or_else(|| function.clone());
    if let Some(code) = whole.filter(|code| length(code) <= most_ops) {
        return Extent { code, is_piece: false };
    }
    let outermost_loop_end = loops.range(..=entry).map(|(_, &end)| end).max().filter(|&end| end > entry);
    let end = outermost_loop_end.filter(|_| function.is_none()).unwrap_or(program.code_around(entry).end);
    let end = piece_starts.range(entry.next()..).next().map_or(end, |&next| next.min(end));
    // A little more than the limit is better than a sliver.
    let fits = length(&(entry..end)) <= most_ops + most_ops / 4;
    Extent { code: entry..if fits { end } else { cheapest_cut(entry, loops, program, most_ops) }, is_piece: true }
}

/// Loops made of jumps need not nest: one that starts inside may end outside.
fn with_overlapping_loops(header: Pc, mut end: Pc, loops: &Loops, most_ops: usize) -> Pc {
    for (&inner, &inner_end) in loops.range(header..) {
        if inner >= end || length(&(header..inner)) > most_ops {
            break;
        }
        end = end.max(inner_end);
    }
    end
}

/// The last place within reach of `entry` that the fewest jumps cross.
fn cheapest_cut(entry: Pc, loops: &Loops, program: &Program, most_ops: usize) -> Pc {
    let limit = Pc(entry.0 + most_ops as u32);
    let target = |pc: Pc| program.ops.get(pc.index()).filter(|op| !matches!(op, Op::Call(_)))?.target();
    let jumps = (entry.0..limit.0).map(Pc).filter_map(|pc| Some((pc, target(pc)?, 1)));
    let loops = loops.range(entry..limit).map(|(&header, &end)| (header, end, COST_OF_CUTTING_A_LOOP));
    let mut changes = vec![0; most_ops + 2];
    for (start, end, cost) in jumps.filter(|&(pc, target, _)| target > pc).chain(loops) {
        changes[length(&(entry..start)) + 1] += cost;
        changes[length(&(entry..end)).min(most_ops + 1)] -= cost;
    }
    let costs = changes[..=most_ops].iter().scan(0, |cost, change| {
        *cost += change;
        Some(*cost)
    });
    let cheapest = costs.zip(entry.0..).skip(most_ops / 4).min_by_key(|&(cost, pc)| (cost, std::cmp::Reverse(pc)));
    cheapest.map_or(limit, |(_, pc)| Pc(pc))
}

#[cfg(test)]
mod tests {
    use super::*;
    use esojit_interp::ir::{CellKind, OnFault, Rules};

    const LIMIT: u32 = 16_000;

    fn extent(entry: u32, loops: &[(u32, u32)], piece_starts: &[u32]) -> (u32, bool) {
        let mut program = Program::new(Rules { cells: CellKind::Int, on_fault: OnFault::Skip, bounded_stack: false });
        program.ops = vec![Op::Nop; 4 * LIMIT as usize];
        let loops = loops.iter().map(|&(header, end)| (Pc(header), Pc(end))).collect();
        let extent =
            around(Pc(entry), &loops, &piece_starts.iter().copied().map(Pc).collect(), &program, LIMIT as usize);
        (extent.code.end.0, extent.is_piece)
    }

    #[test]
    fn overlapping_loops_share_a_region() {
        assert_eq!(extent(0, &[(0, 10), (5, 20), (15, 30), (30, 40)], &[]), (30, false));
    }

    #[test]
    fn a_piece_spares_inner_loops_and_stops_at_the_next_piece() {
        let loops = [(0, 3 * LIMIT), (LIMIT - 5, LIMIT + 5)];
        assert_eq!(extent(0, &loops, &[]), (LIMIT - 5, true));
        assert_eq!(extent(7, &loops, &[0, 100]), (100, true));
        assert_eq!(extent(2 * LIMIT, &loops, &[]), (3 * LIMIT, true));
    }
}
