//! The loops of a program.
//!
//! A loop is the code from a *header* to the last jump back to it. Loops that are made of jumps need not nest: one that
//! starts inside another may end outside it.

use crate::Jump;
use crate::ir::{Op, Pc, Program};
use std::ops::Range;

/// A program with more back edges than this is not searched, and only those that are [added](Loops::add) are known.
const MAX_STATIC_BACK_EDGES: usize = 1 << 20;
/// Each addition takes linear time, and a program that computes its jumps can make any number.
const MAX_ADDITIONS: usize = 1 << 12;
/// A search for enclosing loops gives up after this many levels.
const MAX_SEARCH_DEPTH: usize = 1 << 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loop {
    pub header: Pc,
    /// The instruction after the last back edge.
    pub end: Pc,
    /// The header of the innermost other loop that holds this one's header.
    parent: Option<Pc>,
}

impl Loop {
    pub fn code(self) -> Range<Pc> {
        self.header..self.end
    }

    pub fn last_jump(self) -> Pc {
        Pc(self.end.0 - 1)
    }
}

#[derive(Debug, Default)]
pub struct Loops {
    /// These are sorted by header.
    loops: Vec<Loop>,
    additions: usize,
}

impl Loops {
    /// Whether a jump that `op` has made closes a loop. A call or a return does not, whichever way it goes.
    #[inline(always)]
    pub fn is_back_edge(jump: Jump, op: Op) -> bool {
        jump.to <= jump.from && !matches!(op, Op::Call(_) | Op::Return)
    }

    /// Finds the loops that the program's text shows. It does not show where a computed jump or a label leads.
    pub fn of(program: &Program) -> Self {
        let back_edge = |(&op, from): (&Op, Pc)| {
            let jump = Jump { from, to: op.target()? };
            Self::is_back_edge(jump, op).then_some(jump)
        };
        let found = program.ops.iter().zip((0..).map(Pc)).filter_map(back_edge);
        let back_edges: Vec<Jump> = found.take(MAX_STATIC_BACK_EDGES + 1).collect();
        if back_edges.len() > MAX_STATIC_BACK_EDGES { Self::default() } else { Self::from_back_edges(back_edges) }
    }

    pub fn from_back_edges(mut back_edges: Vec<Jump>) -> Self {
        back_edges.sort_unstable_by_key(|jump| (jump.to, std::cmp::Reverse(jump.from)));
        back_edges.dedup_by_key(|jump| jump.to);
        let mut open = Vec::<Loop>::new();
        let mut loops = Vec::with_capacity(back_edges.len());
        for Jump { from, to: header } in back_edges {
            while open.pop_if(|outer| outer.end <= header).is_some() {}
            let found = Loop { header, end: from.next(), parent: open.last().map(|outer| outer.header) };
            open.push(found);
            loops.push(found);
        }
        Self { loops, additions: 0 }
    }

    /// Takes in a back edge that a run has shown.
    pub fn add(&mut self, Jump { from, to: header }: Jump) {
        if self.additions == MAX_ADDITIONS || self.at(header).is_some_and(|known| known.end > from) {
            return;
        }
        self.additions += 1;
        let end = from.next();
        let index = self.count_before(header);
        if self.at(header).is_some() {
            self.loops[index].end = end;
        } else {
            let parent = self.outside(header).map(|outer| outer.header);
            self.loops.insert(index, Loop { header, end, parent });
        }
        for inner in self.loops[index + 1..].iter_mut().take_while(|inner| inner.header < end) {
            inner.parent = inner.parent.max(Some(header));
        }
    }

    pub fn all(&self) -> &[Loop] {
        &self.loops
    }

    pub fn at(&self, header: Pc) -> Option<Loop> {
        self.loops.get(self.count_before(header)).copied().filter(|found| found.header == header)
    }

    pub fn starting_in(&self, code: Range<Pc>) -> &[Loop] {
        &self.loops[self.count_before(code.start)..self.count_before(code.end.max(code.start))]
    }

    /// Whether a loop that starts in `code` ends after one that holds its header.
    pub fn overlap_in(&self, code: Range<Pc>) -> bool {
        let outlasts_parent =
            |inner: &Loop| inner.parent.and_then(|parent| self.at(parent)).is_some_and(|outer| outer.end < inner.end);
        self.starting_in(code).iter().any(outlasts_parent)
    }

    /// The loops that hold `pc`, innermost first.
    pub fn enclosing(&self, pc: Pc) -> impl Iterator<Item = Loop> {
        let nearest = self.loops[..self.count_before(pc.next())].last().copied();
        let ancestors = std::iter::successors(nearest, |inner| self.at(inner.parent?));
        ancestors.take(MAX_SEARCH_DEPTH).filter(move |outer| outer.end > pc)
    }

    /// The innermost loop that holds `pc` and starts before it.
    pub fn outside(&self, pc: Pc) -> Option<Loop> {
        self.enclosing(pc).find(|outer| outer.header < pc)
    }

    pub fn holds(&self, pc: Pc) -> bool {
        self.enclosing(pc).next().is_some()
    }

    fn count_before(&self, pc: Pc) -> usize {
        self.loops.partition_point(|found| found.header < pc)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn enclosing_loops_are_found_however_they_overlap_and_whenever_they_are_added() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let mut back_edge = || {
                let header = random.u32(..30);
                Jump { from: Pc(header + random.u32(..12)), to: Pc(header) }
            };
            let back_edges: Vec<Jump> = (0..10).map(|_| back_edge()).collect();
            let mut loops = Loops::from_back_edges(back_edges[..5].to_vec());
            back_edges[5..].iter().for_each(|&jump| loops.add(jump));
            for pc in (0..45).map(Pc) {
                let holding = back_edges.iter().filter(|jump| (jump.to..=jump.from).contains(&pc));
                let headers: std::collections::BTreeSet<Pc> = holding.map(|jump| jump.to).collect();
                assert!(loops.enclosing(pc).map(|found| found.header).eq(headers.into_iter().rev()), "{back_edges:?}");
            }
        }
    }
}
