//! Liveness of globals: a global is *dead* where every path ends the program or writes it before it reads it.
//!
//! A language without locals keeps each parameter and temporary in a global, and Decimal moves cells by way of one. A
//! dead global need not be loaded or kept in a register, and need never reach memory.
//!
//! Each instruction gets a summary of the rest of its function, so that the answer is exact in an inlined call.

use crate::arith::as_whole;
use crate::ir::{CellInput, CellKind, GLOBALS, OnFault, Op, Pc, Program, Successors};
use rustc_hash::FxHashMap;

/// The most instructions that are visited, over all sweeps. That takes a few milliseconds.
const MAX_WORK: usize = 600_000;

const STEPS_PER_VISIT: usize = 3;

/// A set with a bit for each global.
pub type Globals = u128;

/// What happens from an instruction until its function returns.
#[derive(Clone, Copy, PartialEq)]
struct Summary {
    may_read_first: Globals,
    must_write: Globals,
}

impl Summary {
    const NOTHING: Self = Self { may_read_first: 0, must_write: 0 };
    const NEVER_RETURNS: Self = Self { may_read_first: 0, must_write: Globals::MAX };

    fn then(self, later: Self) -> Self {
        Self { may_read_first: self.live_before(later.may_read_first), must_write: self.must_write | later.must_write }
    }

    fn or(self, other: Self) -> Self {
        Self {
            may_read_first: self.may_read_first | other.may_read_first,
            must_write: self.must_write & other.must_write,
        }
    }

    fn live_before(self, live_after: Globals) -> Globals {
        self.may_read_first | (live_after & !self.must_write)
    }
}

pub struct Liveness {
    summaries: Vec<Summary>,
    /// What is live after any call of each function.
    live_on_return: FxHashMap<Pc, Globals>,
}

impl Liveness {
    /// Finds nothing if the program is too long, or its instructions may be skipped or rewritten. Also returns about how
    /// many steps the search took.
    pub fn find(program: &Program) -> (Option<Self>, usize) {
        let is_plain = matches!(program.rules.cells, CellKind::Float | CellKind::Tagged)
            && program.rules.on_fault == OnFault::Fail;
        let max_sweeps = MAX_WORK.checked_div(program.ops.len()).filter(|&sweeps| is_plain && sweeps > 4);
        let Some(max_sweeps) = max_sweeps else { return (None, 0) };
        let summaries = vec![Summary::NEVER_RETURNS; program.ops.len()];
        let mut found = Self { summaries, live_on_return: FxHashMap::default() };
        let mut sweeps = 0..max_sweeps;
        let has_settled = sweeps.any(|_| !found.summarise(program)) && sweeps.any(|_| !found.follow_calls(program));
        (has_settled.then_some(found), STEPS_PER_VISIT * sweeps.start * program.ops.len())
    }

    /// The globals that are live at `pc`. The `calls` that lead there are given outermost first, as far as they are known.
    pub fn at(&self, program: &Program, calls: &[Pc], pc: Pc) -> Globals {
        let outermost = self.live_after_function(program, calls.first().copied().unwrap_or(pc));
        let points = calls.iter().map(|site| site.next()).chain([pc]);
        points.fold(outermost, |live, point| self.summaries[point.index()].live_before(live))
    }

    fn live_after_function(&self, program: &Program, pc: Pc) -> Globals {
        program.function_at(pc).and_then(|function| self.live_on_return.get(&function.start)).copied().unwrap_or(0)
    }

    /// Sweeps once through the program. Returns whether anything has changed.
    fn summarise(&mut self, program: &Program) -> bool {
        let labels = program.ops.iter().zip(&self.summaries[1..]).filter(|(op, _)| matches!(op, Op::Label(_)));
        let after_labels = labels.fold(Summary::NEVER_RETURNS, |any, (_, &after)| any.or(after));
        let mut has_changed = false;
        for index in (0..program.ops.len()).rev() {
            let summary = self.summary(&program.ops, index, after_labels);
            has_changed |= std::mem::replace(&mut self.summaries[index], summary) != summary;
        }
        has_changed
    }

    /// Where a label leads is settled at run time, so it is taken to lead to all of them.
    fn summary(&self, ops: &[Op], index: usize, after_labels: Summary) -> Summary {
        let next = || self.summaries[index + 1];
        let writing = |global: usize| Summary { must_write: 1 << global, ..Summary::NOTHING }.then(next());
        let reading = |global: usize| Summary { may_read_first: 1 << global, ..Summary::NOTHING }.then(next());
        match ops[index] {
            Op::Return => Summary::NOTHING,
            Op::LoadGlobal(global) => reading(global.into()),
            Op::StoreGlobal(global) => writing(global.into()),
            // Reading a word may free the texts that no cell refers to.
            Op::RecallCell | Op::InputCell(CellInput::Word) => reading(0),
            Op::StashCell => writing(0),
            Op::Label(_) => after_labels,
            Op::Push(word) if ops[index + 1] == Op::StoreIndexed => named_global(word).map_or_else(next, writing),
            Op::Call(function) => self.summaries[function.index()].then(next()),
            op => {
                let Successors { next, target } = op.successors(Pc(index as u32));
                let from = |pc: Option<Pc>| pc.map_or(Summary::NEVER_RETURNS, |pc| self.summaries[pc.index()]);
                from(next).or(from(target))
            }
        }
    }

    /// Sweeps once through the calls. Returns whether anything has changed.
    fn follow_calls(&mut self, program: &Program) -> bool {
        let mut has_changed = false;
        for (site, &op) in (0..).map(Pc).zip(&program.ops) {
            let Op::Call(function) = op else { continue };
            let live = self.at(program, &[], site.next());
            let known = self.live_on_return.entry(function).or_default();
            has_changed |= live & !*known != 0;
            *known |= live;
        }
        has_changed
    }
}

fn named_global(word: u64) -> Option<usize> {
    usize::try_from(as_whole(f64::from_bits(word))?).ok().filter(|&index| index < GLOBALS)
}
