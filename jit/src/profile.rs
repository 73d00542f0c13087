//! What the interpreter has seen of a program. It guides guesses and never decides a result.

use crate::graph::Facts;
use crate::tuning::Tuning;
use bytemuck::allocation::try_zeroed_vec;
use esojit_interp::Observer;
use esojit_interp::arith::{CellType, WHOLE_LIMIT};
use esojit_interp::ir::{GLOBALS, Pc};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The kinds of value that have passed through one place.
#[derive(Clone, Copy, Debug, Default)]
pub struct Seen(u8);

impl Seen {
    const NEGATIVE: u8 = 1;
    /// Beyond 32 bits.
    const LARGE: u8 = 2;
    /// Any float that no integer can stand for.
    const FRACTIONAL: u8 = 4;
    const INT_CELL: u8 = 8;
    const CHAR_CELL: u8 = 16;
    const OTHER_CELL: u8 = 32;
    const FAULT: u8 = 64;

    #[inline(always)]
    fn integer(value: i64) -> u8 {
        (u8::from(value < 0) * Self::NEGATIVE) | (u8::from(value as i32 as i64 != value) * Self::LARGE)
    }

    #[inline(always)]
    pub fn float(value: f64) -> Self {
        Self(esojit_interp::arith::as_whole(value).map_or(Self::FRACTIONAL, Self::integer))
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn negative(self) -> bool {
        self.0 & Self::NEGATIVE != 0
    }

    pub fn large(self) -> bool {
        self.0 & Self::LARGE != 0
    }

    pub fn faulted(self) -> bool {
        self.0 & Self::FAULT != 0
    }

    /// The range in which to expect whole numbers, after so many `lessons`; `None` if they are not to be expected.
    pub fn whole_range(self, lessons: u8) -> Option<Facts> {
        let max = if self.large() || lessons > 0 { WHOLE_LIMIT } else { i32::MAX.into() };
        let min = if self.negative() || lessons > 1 { (-max - 1).max(-WHOLE_LIMIT) } else { 0 };
        (self.0 & Self::FRACTIONAL == 0 && lessons < 3).then(|| Facts::range(min, max))
    }

    /// The one numeric type that cells here have had.
    pub fn only_type(self) -> Option<CellType> {
        match self.0 & (Self::INT_CELL | Self::CHAR_CELL | Self::OTHER_CELL) {
            0 | Self::INT_CELL => Some(CellType::Int),
            Self::CHAR_CELL => Some(CellType::Char),
            _ => None,
        }
    }
}

/// The tables are indexed by instruction, and take memory only where they are touched.
pub struct Profile {
    /// The most targets that are remembered for one jump.
    most_targets: usize,
    /// How often a branch went on and how often it jumped.
    branches: Vec<[u16; 2]>,
    seen: Vec<u8>,
    globals: [Seen; GLOBALS],
    targets: FxHashMap<Pc, Vec<Pc>>,
    /// For each loop header, the instruction after its last backward jump.
    loops: BTreeMap<Pc, Pc>,
    /// The same, for the interpreter to check quickly.
    loop_ends: Vec<u32>,
}

impl Profile {
    /// `None` if the system has no memory for it.
    pub fn new(code_length: usize, tuning: &Tuning) -> Option<Self> {
        Some(Self {
            most_targets: tuning.jump_targets,
            branches: try_zeroed_vec(code_length).ok()?,
            seen: try_zeroed_vec(code_length).ok()?,
            globals: [Seen::default(); GLOBALS],
            targets: FxHashMap::default(),
            loops: BTreeMap::new(),
            loop_ends: try_zeroed_vec(code_length).ok()?,
        })
    }

    #[inline(always)]
    pub fn note_loop(&mut self, header: Pc, jump: Pc) {
        if let Some(end) = self.loop_ends.get_mut(header.index()).filter(|end| **end <= jump.0) {
            *end = jump.next().0;
            self.loops.insert(header, jump.next());
        }
    }

    pub fn loops(&self) -> &BTreeMap<Pc, Pc> {
        &self.loops
    }

    /// The share of runs in which a branch jumped; `None` if it never ran.
    pub fn jump_odds(&self, pc: Pc) -> Option<f32> {
        let [stayed, jumped] = self.branches[pc.index()].map(f32::from);
        (stayed + jumped > 0.0).then(|| jumped / (stayed + jumped))
    }

    pub fn seen(&self, pc: Pc) -> Seen {
        Seen(self.seen[pc.index()])
    }

    pub fn seen_in_global(&self, index: u8) -> Seen {
        self.globals[usize::from(index)]
    }

    pub fn targets(&self, pc: Pc) -> &[Pc] {
        self.targets.get(&pc).map_or(&[], Vec::as_slice)
    }

    #[inline(always)]
    fn note(&mut self, pc: Pc, kinds: u8) {
        if let Some(seen) = self.seen.get_mut(pc.index()) {
            *seen |= kinds;
        }
    }
}

impl Observer for Profile {
    #[inline(always)]
    fn branch(&mut self, pc: Pc, taken: bool) {
        if let Some(counts) = self.branches.get_mut(pc.index()) {
            if counts[usize::from(taken)] == u16::MAX {
                *counts = counts.map(|count| count.div_ceil(2));
            }
            counts[usize::from(taken)] += 1;
        }
    }

    #[inline(always)]
    fn fault(&mut self, pc: Pc) {
        self.note(pc, Seen::FAULT);
    }

    #[inline(always)]
    fn float(&mut self, pc: Pc, value: f64) {
        self.note(pc, Seen::float(value).0);
    }

    #[inline(always)]
    fn global(&mut self, index: usize, value: f64) {
        self.globals[index] = self.globals[index].union(Seen::float(value));
    }

    #[inline(always)]
    fn dividend(&mut self, pc: Pc, value: i64) {
        self.note(pc, Seen::integer(value));
    }

    #[inline(always)]
    fn tag(&mut self, pc: Pc, tag: u32) {
        const INT: u32 = CellType::Int as u32;
        const CHAR: u32 = CellType::Char as u32;
        let kind = match tag {
            INT => Seen::INT_CELL,
            CHAR => Seen::CHAR_CELL,
            _ => Seen::OTHER_CELL,
        };
        self.note(pc, kind);
    }

    #[inline]
    fn computed_jump(&mut self, pc: Pc, target: Pc) {
        if pc.index() < self.seen.len() {
            let targets = self.targets.entry(pc).or_default();
            if targets.len() < self.most_targets && !targets.contains(&target) {
                targets.push(target);
            }
        }
    }
}
