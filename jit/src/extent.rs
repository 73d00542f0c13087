//! Chooses the stretch of code that a region covers.
//!
//! A region is a loop with all that is nested in it, or a function. Code too long for one region is cut between
//! loops, and the pieces are linked.

use crate::tuning::REGION_OPS;
use esojit_interp::ir::{Pc, Program};
use std::collections::BTreeMap;
use std::ops::Range;

/// The end of each loop, by its header.
type Loops = BTreeMap<Pc, Pc>;

pub fn length(range: &Range<Pc>) -> usize {
    range.end.index() - range.start.index()
}

/// The code of the region that is entered at `entry`.
pub fn around(entry: Pc, loops: &Loops, program: &Program) -> Range<Pc> {
    let function = program.function_at(entry);
    let end = match (loops.get(&entry), function) {
        (_, Some(function)) if entry == function.start || !loops.contains_key(&entry) => {
            if length(&function) <= REGION_OPS {
                return function;
            }
            function.end
        }
        (Some(&end), _) => with_overlapping_loops(entry, end, loops),
        _ => program.functions.first().map_or(Pc(program.code_length() as u32), |function| function.start),
    };
    entry..cut(entry, end, loops)
}

/// Whether `pc` is no header, and lies in a loop that can be compiled whole. That loop is as hot as `pc` is.
pub fn is_left_to_its_loop(pc: Pc, loops: &Loops) -> bool {
    let earliest = Pc(pc.0.saturating_sub(REGION_OPS as u32));
    let mut enclosing = loops.range(earliest..pc).filter(|&(_, &end)| end > pc);
    !loops.contains_key(&pc)
        && enclosing.next_back().is_some_and(|(&header, &end)| length(&(header..end)) <= REGION_OPS)
}

/// Loops made of jumps need not nest: one that starts inside may end outside.
fn with_overlapping_loops(header: Pc, mut end: Pc, loops: &Loops) -> Pc {
    for (&inner, &inner_end) in loops.range(header..) {
        if inner >= end || length(&(header..inner)) > REGION_OPS {
            break;
        }
        end = end.max(inner_end);
    }
    end
}

fn cut(entry: Pc, end: Pc, loops: &Loops) -> Pc {
    if length(&(entry..end)) <= REGION_OPS {
        return end;
    }
    let limit = Pc(entry.0 + REGION_OPS as u32);
    let fits = |header: Pc, end: Pc| length(&(header..end)) <= REGION_OPS;
    let straddling = loops.range(entry.next()..limit).find(|&(&header, &end)| end > limit && fits(header, end));
    straddling.map_or(limit, |(&header, _)| header)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn loops(list: &[(u32, u32)]) -> Loops {
        list.iter().map(|&(header, end)| (Pc(header), Pc(end))).collect()
    }

    #[test]
    fn overlapping_loops_share_a_region() {
        assert_eq!(with_overlapping_loops(Pc(0), Pc(10), &loops(&[(0, 10), (5, 20), (15, 30), (30, 40)])), Pc(30));
    }

    #[test]
    fn a_cut_spares_a_loop_that_can_be_compiled_whole() {
        let limit = REGION_OPS as u32;
        let loops = loops(&[(0, 3 * limit), (1, 2 * limit), (limit - 5, limit + 5)]);
        assert_eq!(cut(Pc(0), Pc(3 * limit), &loops), Pc(limit - 5));
        assert!(is_left_to_its_loop(Pc(limit), &loops));
        assert!(!is_left_to_its_loop(Pc(7), &loops));
    }
}
