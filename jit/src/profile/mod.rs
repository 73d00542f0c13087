//! What the interpreter has seen of a program. It guides speculation, and never decides a result.

mod coverage;
mod feedback;
mod initialised;
mod site_table;

pub use coverage::Coverage;
pub use feedback::Feedback;
pub use initialised::InitialisedRanges;
pub use site_table::SiteTable;

use crate::abi::MAX_ARGUMENTS;
use crate::config::Tuning;
use crate::ssa::Facts;
use esojit_interp::analysis::{CallCycles, Loops};
use esojit_interp::arith::CellType;
use esojit_interp::ir::{GLOBALS, Pc, Program};
use esojit_interp::{Fault, Jump, Observer};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Each list or map of sites stops growing at this length.
const MAX_SITES: usize = 1 << 12;

/// The probability that a branch jumps, if it has run at least `min_runs` times.
pub fn taken_probability([stayed, jumped]: [u32; 2], min_runs: u32) -> Option<f32> {
    let runs = stayed + jumped;
    (runs >= min_runs).then(|| jumped as f32 / runs as f32)
}

pub struct Profile {
    /// The most targets that are remembered for one computed jump.
    max_targets: usize,
    /// How often each branch has fallen through, and how often it has jumped. For a call, these say how often its callee has
    /// returned without a call of its own, and how often it has made one.
    branches: SiteTable<[u16; 2]>,
    /// The last call, until its callee has done one or the other.
    open_call: Option<Pc>,
    /// Each branch's probability in the latest sample that reached it.
    sampled_probabilities: FxHashMap<Pc, f32>,
    seen: SiteTable<u16>,
    /// The least, the greatest and the last operand of each instruction. That is a variable's name, a depth or a
    /// divisor.
    operands: SiteTable<[i64; 3]>,
    /// This and the next list the instructions that have stored to a variable, and those that have loaded from one.
    stores: Vec<Pc>,
    loads: Vec<Pc>,
    globals: [Feedback; GLOBALS],
    /// The top cells of the stack at each function's start and at its return, the top one first.
    passed: SiteTable<[u16; MAX_ARGUMENTS]>,
    targets: FxHashMap<Pc, Vec<Pc>>,
    /// The loops of the text, and those that computed jumps have closed.
    loops: Loops,
    call_cycles: CallCycles,
    /// For each backward jump, one more than the header that it was last noted with.
    noted_jumps: SiteTable<u32>,
}

impl Profile {
    /// Returns `None` if the system has no memory for it.
    pub fn new(program: &Program, tuning: &Tuning) -> Option<Self> {
        let code_length = program.code_length();
        Some(Self {
            max_targets: tuning.jump_targets,
            branches: SiteTable::new(code_length)?,
            open_call: None,
            sampled_probabilities: FxHashMap::default(),
            seen: SiteTable::new(code_length)?,
            operands: SiteTable::new(code_length)?,
            stores: Vec::new(),
            loads: Vec::new(),
            globals: [Feedback::default(); GLOBALS],
            passed: SiteTable::new(if program.functions.is_empty() { 0 } else { code_length })?,
            targets: FxHashMap::default(),
            loops: Loops::of(program),
            call_cycles: CallCycles::of(program)?,
            noted_jumps: SiteTable::new(code_length)?,
        })
    }

    #[inline(always)]
    pub fn note_loop(&mut self, header: Pc, jump: Pc) {
        if std::mem::replace(&mut self.noted_jumps[jump], header.0 + 1) != header.0 + 1 {
            self.loops.add(Jump { from: jump, to: header });
        }
    }

    pub fn loops(&self) -> &Loops {
        &self.loops
    }

    pub fn call_cycles(&self) -> &CallCycles {
        &self.call_cycles
    }

    /// The probability that a branch jumps, if it has ever run.
    pub fn taken_probability(&self, pc: Pc) -> Option<f32> {
        if self.seen[pc] & Feedback::UNPROFILED_EDGE != 0 {
            return self.smoothed_probability(pc);
        }
        taken_probability(self.branches[pc].map(u32::from), 1)
    }

    /// The probability that a branch jumps, as if each of its edges had been taken at least once.
    pub fn smoothed_probability(&self, pc: Pc) -> Option<f32> {
        taken_probability(self.branches[pc].map(|count| count.max(1).into()), 1)
    }

    /// Notes that native code may take an edge of this branch which the interpreter never has.
    pub fn note_unprofiled_edge(&mut self, pc: Pc) {
        self.seen[pc] |= Feedback::UNPROFILED_EDGE;
    }

    /// The probability that a branch jumps at this stage of the run, as far as [samples](Self::note_probability) show.
    pub fn recent_probability(&self, pc: Pc) -> Option<f32> {
        self.sampled_probabilities.get(&pc).copied().or_else(|| self.taken_probability(pc))
    }

    pub fn note_probability(&mut self, pc: Pc, probability: f32) {
        if self.sampled_probabilities.len() < MAX_SITES {
            self.sampled_probabilities.insert(pc, probability);
        }
    }

    /// Whether a branch has ever jumped, or else whether it has ever fallen through.
    pub fn has_taken(&self, pc: Pc, jumps: bool) -> bool {
        self.branches[pc][usize::from(jumps)] > 0
    }

    /// How often a branch has run, up to a limit.
    pub fn executions(&self, pc: Pc) -> u32 {
        self.branches[pc].map(u32::from).iter().sum()
    }

    /// The probability that the call at `site` leads to another before it returns, if it has run at least `min_runs` times.
    pub fn nesting_probability(&self, site: Pc, min_runs: u32) -> Option<f32> {
        taken_probability(self.branches[site].map(u32::from), min_runs)
    }

    pub fn feedback(&self, pc: Pc) -> Feedback {
        Feedback(self.seen[pc])
    }

    pub fn global_feedback(&self, index: u8) -> Feedback {
        self.globals[usize::from(index)]
    }

    /// The feedback for the arguments of the function that starts at `pc`, or for the results of the one that returns there.
    pub fn passed(&self, pc: Pc) -> [Feedback; MAX_ARGUMENTS] {
        self.passed[pc].map(Feedback)
    }

    /// The range of the names that an instruction has used, or of its divisors.
    pub fn operands(&self, pc: Pc) -> Option<Facts> {
        let [min, max, _] = self.operands[pc];
        (self.seen[pc] & Feedback::OPERAND != 0).then(|| Facts::range(min, max))
    }

    pub fn last_operand(&self, pc: Pc) -> Option<i64> {
        self.operands(pc).map(|_| self.operands[pc][2])
    }

    pub fn forget_last_operand(&mut self, pc: Pc) {
        self.seen[pc] &= !Feedback::FRESH;
    }

    /// The instruction's last operand, if it has run since that was forgotten.
    pub fn fresh_operand(&self, pc: Pc) -> Option<i64> {
        self.last_operand(pc).filter(|_| self.seen[pc] & Feedback::FRESH != 0)
    }

    /// The most that the next three queries cost, as a number of instructions to translate.
    pub fn search_work(&self) -> usize {
        (self.stores.len() + self.loads.len()) / 64
    }

    /// Whether a variable or global has been set exactly once.
    pub fn is_set_once(&self, name: i64) -> bool {
        let mut setters = self.stores.iter().filter(|&&pc| self.operands(pc).is_some_and(|names| names.allows(name)));
        setters.next().is_some_and(|&pc| self.seen[pc] & Feedback::STORED_AGAIN == 0) && setters.next().is_none()
    }

    /// The variable that some instruction in `code` was last seen to add to an array that meets `names`.
    pub fn last_added(&self, names: Facts, code: &Range<Pc>) -> Option<i64> {
        let adds = |&&pc: &&Pc| self.feedback(pc).adding() && code.contains(&pc) && self.meets(pc, names);
        self.last_operand(*self.stores.iter().find(adds)?)
    }

    /// Whether some instruction in `code` has been seen to read several elements of an array that meets `names`.
    pub fn is_read(&self, names: Facts, code: &Range<Pc>) -> bool {
        let reads_several = |pc| self.operands(pc).is_some_and(|names| names.constant().is_none());
        self.loads.iter().any(|&pc| code.contains(&pc) && self.meets(pc, names) && reads_several(pc))
    }

    fn meets(&self, pc: Pc, names: Facts) -> bool {
        let [min, max, _] = self.operands[pc];
        min <= names.max && max >= names.min
    }

    pub fn targets(&self, pc: Pc) -> &[Pc] {
        self.targets.get(&pc).map_or(&[], Vec::as_slice)
    }

    #[inline(always)]
    fn note_operand(&mut self, pc: Pc, operand: i64) {
        let [min, max, _] = if self.seen[pc] & Feedback::OPERAND == 0 { [operand; 3] } else { self.operands[pc] };
        self.operands[pc] = [min.min(operand), max.max(operand), operand];
        self.seen[pc] |= Feedback::OPERAND | Feedback::FRESH;
    }
}

impl Observer for Profile {
    #[inline(always)]
    fn branch(&mut self, pc: Pc, taken: bool) {
        let counts = &mut self.branches[pc];
        if counts[usize::from(taken)] == u16::MAX {
            *counts = counts.map(|count| count.div_ceil(2));
        }
        counts[usize::from(taken)] += 1;
    }

    #[inline(always)]
    fn fault(&mut self, pc: Pc, _fault: Fault) {
        self.seen[pc] |= Feedback::FAULT;
    }

    #[inline(always)]
    fn float(&mut self, pc: Pc, value: f64) {
        self.seen[pc] |= Feedback::float(value).0;
    }

    #[inline(always)]
    fn global(&mut self, index: usize, value: f64) {
        self.globals[index] = self.globals[index].union(Feedback::float(value));
    }

    #[inline(always)]
    fn division(&mut self, pc: Pc, dividend: i64, divisor: i64) {
        self.seen[pc] |= Feedback::integer(dividend);
        self.note_operand(pc, divisor);
    }

    #[inline(always)]
    fn load(&mut self, pc: Pc, name: i64) {
        if self.seen[pc] & Feedback::OPERAND == 0 && self.loads.len() < MAX_SITES {
            self.loads.push(pc);
        }
        self.note_operand(pc, name);
    }

    #[inline(always)]
    fn store(&mut self, pc: Pc, name: i64, is_new: impl FnOnce() -> bool) {
        if self.seen[pc] & Feedback::OPERAND != 0 {
            self.seen[pc] |= Feedback::STORED_AGAIN;
        } else if self.stores.len() < MAX_SITES {
            self.stores.push(pc);
        }
        self.seen[pc] =
            self.seen[pc] & !Feedback::CREATING | if is_new() { Feedback::CREATING } else { Feedback::OVERWROTE };
        self.note_operand(pc, name);
    }

    #[inline(always)]
    fn tag(&mut self, pc: Pc, tag: u32) {
        const INT: u32 = CellType::Int as u32;
        const CHAR: u32 = CellType::Char as u32;
        self.seen[pc] |= match tag {
            INT => Feedback::INT_CELL,
            CHAR => Feedback::CHAR_CELL,
            _ => Feedback::OTHER_CELL,
        };
    }

    #[inline]
    fn call(&mut self, pc: Pc) {
        if let Some(outer) = self.open_call.replace(pc) {
            self.branch(outer, true);
        }
    }

    #[inline]
    fn finish_call(&mut self) {
        if let Some(call) = self.open_call.take() {
            self.branch(call, false);
        }
    }

    #[inline]
    fn pass(&mut self, pc: Pc, stack: &[u64]) {
        for (seen, &cell) in self.passed[pc].iter_mut().zip(stack.iter().rev()) {
            *seen |= Feedback::float(f64::from_bits(cell)).0;
        }
    }

    #[inline]
    fn computed_jump(&mut self, pc: Pc, target: Pc) {
        if self.targets.len() < MAX_SITES || self.targets.contains_key(&pc) {
            let targets = self.targets.entry(pc).or_default();
            if targets.len() < self.max_targets && !targets.contains(&target) {
                targets.push(target);
            }
        }
    }
}
