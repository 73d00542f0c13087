//! Numlang functions that are called natively, with every shape of stack effect, and with values that do not stay as the
//! compiler has seen them.

use crate::check_numlang_sources;
use crate::regressions::check;
use esojit::Language;
use fastrand::Rng;
use proptest::prelude::*;

/// Variable 1 counts the calls, and variable 2 is how much deeper they may go.
const COUNT_CALL: &str = "|1 1 + 1 &";

/// Each changes the top cell to something that no box of a small integer holds.
const SURPRISES: &[&str] = &[
    "0.5 +",
    "25",
    "0 * 25",
    "2147483647 +",
    "1125899906842620 +",
    "1125899906842620 + 25",
    "9007199254740000 +",
    "18 10.0 400 29",
    "18 10.0 400 29 16 -",
    "18 10.0 400 29 16 - 25",
    "18 0.5 1074 29",
];

/// Each leaves native code, or ends the run, with calls under way.
const EVENTS: &[&str] = &["|1 |", "63 |", "1 0 / 18", "3 62", "900 64 18", "\"a\"", "63 1 - 64 |", "700 50 1 + ;"];

/// With so much ballast a function is too long to be inlined, or for its cycle to be small.
const NOT_INLINED: usize = 410;
const NOT_SMALL: usize = 610;

/// Code that never runs.
pub fn ballast(length: usize) -> String {
    format!("0 20 1 {} 18 ;", "!".repeat(length))
}

#[derive(Clone, Copy)]
struct Shape {
    /// The function reads this many cells, and takes some of them.
    reads: usize,
    takes: usize,
    leaves: usize,
}

struct Generator {
    random: Rng,
    shapes: Vec<Shape>,
}

impl Generator {
    fn pick<'t>(&mut self, texts: &[&'t str]) -> &'t str {
        texts[self.random.usize(..texts.len())]
    }

    /// Runs `code` at one call, at every few, or from some call on.
    fn sometimes(&mut self, code: &str) -> String {
        let call = self.random.u32(70..900);
        match self.random.u8(..3) {
            0 => format!("|1 {call} 12 20 {code} ;"),
            1 => format!("|1 {call} 38 ! 20 {code} ;"),
            _ => format!("|1 {call} 11 20 {code} ;"),
        }
    }

    /// Pushes one value, and may read any of `cells`.
    fn value(&mut self, cells: usize) -> String {
        let below = self.random.usize(..cells.max(1));
        let source = match self.random.u8(..24) {
            _ if cells == 0 => "|1".to_owned(),
            0 => format!("|1 {cells}.0 38 64"),
            1..4 => "|3".to_owned(),
            4..6 => format!("{below}.0"),
            _ => format!("{below}.0 64"),
        };
        let change = self.pick(&["", "", "1 +", "3 * 1009 %", "16 3 &"]);
        let surprise = self.pick(SURPRISES);
        let surprise = if self.random.u8(..8) == 0 { self.sometimes(surprise) } else { String::new() };
        format!("{source} {change} {surprise}")
    }

    fn values(&mut self, count: usize, cells: usize) -> String {
        (0..count).map(|pushed| self.value(cells + pushed) + " ").collect()
    }

    /// Calls a function with new arguments, and sums all that is left of them into one cell.
    fn call(&mut self, callee: usize, cells: usize) -> String {
        let Shape { reads, takes, leaves } = self.shapes[callee];
        let pushed = if self.random.bool() { reads } else { takes.max(reads.saturating_sub(cells)) };
        let arguments = self.values(pushed, cells + 1);
        format!("1 {arguments} .{} {} 9973 %", 100 + callee, "+ ".repeat(pushed - takes + leaves))
    }

    /// Leaves the depth as it is.
    fn statement(&mut self, function: usize, cells: usize) -> String {
        let callee = self.random.usize(..self.shapes.len());
        let event = self.pick(EVENTS);
        let deeper = |call| format!("|2 20 |2 1 - 2 & {call} |2 1 + 2 & ;");
        match self.random.u8(..12) {
            0 => self.sometimes(event),
            1 => deeper(format!("2 50 {} + 4 & ;", self.call(callee, cells + 1))),
            2 => "|1 5 38 20 1 ; |1 5 38 20 18 ;".to_owned(),
            3 => "4 .1 |4 + 4 &".to_owned(),
            _ if callee < function => format!("|2 20 {} |4 + 4 & ;", self.call(callee, cells)),
            _ => deeper(format!("{} |4 + 4 &", self.call(callee, cells))),
        }
    }

    fn function(&mut self, index: usize) -> String {
        let Shape { reads, takes, leaves } = self.shapes[index];
        let ballast = ballast([0, NOT_INLINED, NOT_SMALL][self.random.usize(..3)]);
        let kept = self.random.usize(..3);
        let temporaries = self.values(kept, reads);
        let statements: Vec<String> =
            (0..self.random.usize(1..3)).map(|_| self.statement(index, reads + kept)).collect();
        let saves: String =
            (0..leaves).map(|result| format!("{} {}.0 & ", self.value(reads + kept), 70 + result)).collect();
        let drops = "|5 + 5 & ".repeat(kept + takes);
        let results: String = (0..leaves).map(|result| format!("|{} ", 70 + result)).collect();
        let body = format!("{temporaries} {} {saves} {drops} {results}", statements.join(" "));
        format!("/{} {COUNT_CALL} {ballast} {body} {} ;\n", 100 + index, self.tail_call(index))
    }

    /// A call that fits on top of the function's results.
    fn tail_call(&mut self, function: usize) -> String {
        let callee = self.random.usize(..self.shapes.len());
        let [ours, theirs] = [function, callee].map(|index| self.shapes[index]);
        let fits = theirs.takes == theirs.leaves && theirs.reads <= ours.reads - ours.takes + ours.leaves;
        if fits { format!("|1 3 38 |2 ! 39 20 .{} ;", 100 + callee) } else { String::new() }
    }

    fn program(seed: u64) -> String {
        let mut random = Rng::with_seed(seed);
        let count = random.usize(1..6);
        let mut shape = |_| {
            let reads = random.usize(..9);
            let takes = if random.bool() { reads } else { random.usize(..=reads) };
            Shape { reads, takes, leaves: if random.bool() { takes } else { random.usize(..5) } }
        };
        let shapes = (0..count).map(&mut shape).collect();
        let mut generator = Self { random, shapes };
        let functions: String = (0..count).map(|index| generator.function(index)).collect();
        let small_cycle = "/1 16 20 1 - 16 .1 + ; ;";
        let call = generator.call(count - 1, 1);
        format!("{functions} {small_cycle} 2 2 & 150 50 {call} + |0 + 0 & ; |0 | |1 | |3 | |4 | |5 |")
    }
}

#[test]
fn native_calls_are_the_same_in_every_engine() {
    check_numlang_sources(6, any::<u64>().no_shrink().prop_map(Generator::program));
}

#[test]
fn a_hot_function_is_called_with_too_few_cells() {
    let source = format!("/0 {} + + ; 999 50 1 2 .0 0 & ; |0 | 1 2 .0 |", ballast(NOT_INLINED));
    check(Language::Numlang, &source, b"", "1001\n");
}

#[test]
fn a_tail_call_changes_an_argument_that_its_callee_only_reads() {
    let ballast = ballast(NOT_SMALL);
    let reads = format!("/0 {ballast} 0 & 1 & 2 & 16 |3 + 3 & |2 |1 |0 16 20 1 - .0 ; ;");
    let changes = format!("/1 {ballast} 0 & 1 & 2 & 1 + |2 |1 |0 .0 ;");
    check(
        Language::Numlang,
        &format!("{reads} {changes} 0 999 50 1 2 .1 18 18 18 ; | |3 1000 / |"),
        b"",
        "999\n1498.5\n",
    );
}

/// Defines small cycles with so much ballast, and calls each. They use up a region's room for other functions.
fn crowd(lengths: &[usize]) -> [String; 2] {
    let define = |(name, &length)| format!("/{name} {} 16 20 1 - .{name} ; ;", ballast(length));
    let call = |(name, _)| format!("|9 7 + .{name} 18 ");
    [(100..).zip(lengths).map(define).collect(), (100..).zip(lengths).map(call).collect()]
}

/// The loop inlines the sum's first levels, and then calls the sum's own region from a site that this region has code for.
#[test]
fn a_small_cycle_is_called_natively_from_within_itself() {
    // In a cramped engine only the short ones are small.
    let [functions, calls] = crowd(&[[483; 8].as_slice(), &[4; 4]].concat());
    for (event, expected) in [("", "44955\n"), ("1 |1 700 - / 18", "")] {
        let sum = format!("/0 {event} 16 20 16 1 - .0 + ; ;");
        let source = format!("{functions} {sum} 999 50 1 & {calls} 9 .0 |0 + 0 & ; |0 |");
        check(Language::Numlang, &source, b"", expected);
    }
}

/// The second function is inlined into the first, whose region then has no room for the code that a real call returns to.
#[test]
fn a_region_has_no_code_for_a_return_address_that_it_has_pushed() {
    let [functions, calls] = crowd(&[556; 7]);
    // The calls are made by way of a third function, since the first may inline only if it has few of its own.
    let first = format!("/0 .2 16 20 1 - {} .1 ; ; /2 {calls} ;", ballast(NOT_INLINED));
    let source = format!("{functions} {first} /1 .0 2 + ; 300 50 18 5 .0 |0 + 0 & ; |0 |");
    check(Language::Numlang, &source, b"", "3000\n");
}

#[test]
fn a_program_with_too_many_functions_to_analyse_passes_its_arguments_in_memory() {
    let idle: String = (100..50_000).map(|name| format!("/{name} ; ")).collect();
    let source = format!("{idle} /0 {} + ; 0 999 50 .0 ; |", ballast(NOT_INLINED));
    check(Language::Numlang, &source, b"", "498501\n");
}
