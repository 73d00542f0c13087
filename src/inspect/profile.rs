//! Works out from the jumps that were taken how often each instruction ran, and sums that by line, function and loop.

use crate::diagnostic::shortened;
use crate::{Error, HotCode, HotLine, Program, Report};
use esojit_interp::analysis::{Loop, Loops};
use esojit_interp::ir::{Op, Pc};
use esojit_interp::storage::system_can_spare;
use esojit_interp::{Jump, Jumps, Machine, Trap};
use std::cmp::Reverse;
use std::collections::BTreeMap;

const LINE_WIDTH: usize = 60;
const CODE_WIDTH: usize = 40;
/// The most memory that it takes to list one line.
const BYTES_PER_LINE: usize = 512;

pub struct Profile {
    jumps: Jumps,
    /// The first instruction of the run's last stretch that did not run.
    end: Pc,
}

impl Profile {
    pub fn take(machine: &mut Machine, ending: Trap) -> Option<Self> {
        let jumps = machine.jumps.take()?;
        let has_run_last = matches!(ending, Trap::Halt(_)) && machine.op_at(machine.pc) != Ok(Op::End);
        Some(Self { jumps, end: if has_run_last { machine.pc.next() } else { machine.pc } })
    }

    /// A lack of memory for that becomes the report's error, unless it has one.
    pub fn fill_in(self, report: &mut Report, program: &Program) {
        let lines = program.source.line_count().min(program.ir.spans.len());
        if !system_can_spare(self.jumps.most_bytes() + BYTES_PER_LINE * lines) {
            if report.result.is_ok() {
                report.result = Err(Error::no_memory_for("the profile"));
            }
            return;
        }
        let jumps = self.jumps.totals();
        let counts = Counts::of(&jumps, self.end);
        report.hot_lines = hot_lines(program, &counts);
        report.hot_functions = hottest_first(hot_functions(program, &counts, &jumps));
        report.hot_loops = hottest_first(hot_loops(program, &counts, &jumps));
    }
}

/// From each of these instructions up to the next, each has run `count` times.
struct Counts(Vec<Stretch>);

struct Stretch {
    start: Pc,
    count: u64,
    steps_before: u64,
}

impl Counts {
    /// An instruction runs as often as the one before it, less the jumps from that one and plus those to itself.
    fn of(jumps: &BTreeMap<Jump, u64>, end: Pc) -> Self {
        let mut changes = BTreeMap::from([(Pc(0), 1i128)]);
        *changes.entry(end).or_default() -= 1;
        for (jump, &times) in jumps {
            *changes.entry(jump.from.next()).or_default() -= i128::from(times);
            *changes.entry(jump.to).or_default() += i128::from(times);
        }
        let mut counts = Self(Vec::new());
        let mut count = 0;
        for (start, change) in changes {
            count += change;
            let steps_before = counts.steps_before(start);
            counts.0.push(Stretch { start, count: count.max(0) as u64, steps_before });
        }
        counts
    }

    /// How many steps the instructions before `pc` have taken.
    fn steps_before(&self, pc: Pc) -> u64 {
        let stretch = self.0[..self.0.partition_point(|stretch| stretch.start <= pc)].last();
        stretch.map_or(0, |stretch| stretch.steps_before + stretch.count * u64::from(pc.0 - stretch.start.0))
    }

    fn steps_in(&self, start: Pc, end: Pc) -> u64 {
        self.steps_before(end) - self.steps_before(start)
    }
}

fn hot_lines(program: &Program, counts: &Counts) -> Vec<HotLine> {
    let length = program.ir.spans.len() as u32;
    // Code that was pushed at run time counts for the last word.
    let end_of = |pc: Pc| if pc.next().0 == length { Pc(u32::MAX) } else { pc.next() };
    sum_by_line(program, (0..length).map(Pc).map(|pc| (pc, counts.steps_in(pc, end_of(pc)))))
}

/// Sums the steps of instructions by line, hottest first.
pub fn sum_by_line(program: &Program, steps: impl IntoIterator<Item = (Pc, u64)>) -> Vec<HotLine> {
    let source = &program.source;
    let mut lines = BTreeMap::new();
    // Most instructions are on the same line as the one before.
    let mut current = (0..0, 0);
    for (pc, steps) in steps.into_iter().filter(|&(_, steps)| steps > 0) {
        let offset = program.ir.span(pc).range().start;
        if !current.0.contains(&offset) {
            current = (source.line_around(offset), source.locate(offset).line);
        }
        let (range, line) = current.clone();
        let new_line = || HotLine { line, text: shortened(source.text()[range].trim(), LINE_WIDTH), steps: 0 };
        lines.entry(line).or_insert_with(new_line).steps += steps;
    }
    let mut lines: Vec<HotLine> = lines.into_values().collect();
    lines.sort_by_key(|line| Reverse(line.steps));
    lines
}

fn hot_functions(program: &Program, counts: &Counts, jumps: &BTreeMap<Jump, u64>) -> Vec<HotCode> {
    let ir = &program.ir;
    let mut calls = BTreeMap::<Pc, u64>::new();
    for (jump, times) in jumps.iter().filter(|(jump, _)| matches!(ir.ops.get(jump.from.index()), Some(Op::Call(_)))) {
        *calls.entry(jump.to).or_default() += times;
    }
    let called = ir.functions.iter().zip(&ir.definitions).filter_map(|(code, definition)| {
        let runs = *calls.get(&code.start)?;
        Some(hot_code(program, definition.range().start, counts.steps_in(code.start, code.end), runs))
    });
    called.collect()
}

fn hot_loops(program: &Program, counts: &Counts, jumps: &BTreeMap<Jump, u64>) -> Vec<HotCode> {
    let ir = &program.ir;
    let op = |pc: Pc| ir.ops.get(pc.index()).copied();
    // Code that lives on the stack has no entry in `ops`, and makes no calls.
    let is_back_edge = |&jump: &Jump| Loops::is_back_edge(jump, op(jump.from).unwrap_or(Op::Nop));
    let loops = Loops::from_back_edges(jumps.keys().copied().filter(is_back_edge).collect());
    let describe = |&Loop { header, end, .. }: &Loop| {
        // The instruction that opens a structured loop, or its label, comes just before.
        let opener = Pc(header.0.saturating_sub(1));
        let is_opener = |op: Op| op.target() == Some(end) || matches!(op, Op::Label(_) | Op::Nop);
        let start = if op(opener).is_some_and(is_opener) { opener } else { header };
        let rounds = counts.steps_in(header, header.next());
        hot_code(program, ir.span(start).range().start, counts.steps_in(header, end), rounds)
    };
    loops.all().iter().map(describe).collect()
}

fn hot_code(program: &Program, offset: usize, steps: u64, runs: u64) -> HotCode {
    let ahead = program.source.text()[offset..].chars().take(CODE_WIDTH + 1);
    let text: String = ahead.take_while(|&character| character != '\n').collect();
    HotCode { location: program.source.locate(offset), text: shortened(text.trim_end(), CODE_WIDTH), steps, runs }
}

fn hottest_first(mut list: Vec<HotCode>) -> Vec<HotCode> {
    list.sort_by_key(|code| (Reverse(code.steps), code.location));
    list
}
