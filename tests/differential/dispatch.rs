//! Dispatch loops and decision trees, whose selector now and then is not what the compiler has come to expect.

use crate::harness::{Case, Findings};
use crate::{engines, runner, setting};
use esojit::Language;
use fastrand::Rng;
use std::ops::Range;

/// How a language spells the parts of a dispatch loop. The selector is an integer that is read, or is set by a case.
struct Spelling {
    /// These two push the selector and pop into it.
    load: &'static str,
    store: &'static str,
    constant: fn(usize) -> String,
    /// These two replace their operands with a flag.
    less: &'static str,
    equal: &'static str,
    /// This pops the flag. It is given a number that is unique in the program.
    if_else: fn(usize, &str, &str) -> String,
    /// This pushes the next number of the input, and ends the program if there is none.
    read: &'static str,
    print: &'static str,
    multiply: &'static str,
    add: &'static str,
    /// These two come before and after the body of an endless loop.
    for_ever: [&'static str; 2],
}

fn mcl(random: &mut Rng) -> Spelling {
    let (load, store) = random.choice([("0xv", "0%xV"), ("r", "R"), ("x>xtx<", "x>xTx<")]).unwrap();
    Spelling {
        load,
        store,
        constant: |value| format!("{}9*{}+", value / 9, value % 9),
        less: "-99p/0%-",
        equal: "-1%?_d0:_",
        if_else: |_, then, otherwise| format!("1%?__ {then} 00:_?_ {otherwise} 0:_"),
        read: "099*- i $99*+ 1%?_d0:_ ?xh:_ %_",
        print: "o",
        multiply: "*",
        add: "+",
        for_ever: ["1w_", "1:"],
    }
}

fn numlang(random: &mut Rng) -> Spelling {
    let (load, store) = random.choice([("|0", "0 &"), ("16", "17 18")]).unwrap();
    Spelling {
        load,
        store,
        constant: |value| format!("{value}.0"),
        less: "10",
        equal: "12",
        if_else: |_, then, otherwise| format!("20 {then} 28 {otherwise} ;"),
        read: "^",
        print: "|",
        multiply: "*",
        add: "+",
        for_ever: ["0 1 30", "1 ;"],
    }
}

/// The selector is on the stack. A case cannot drop it from under the next one, so it stays there.
fn magic() -> Spelling {
    Spelling {
        load: "021",
        store: "",
        constant: |value| format!("0010{value:06}"),
        less: "014",
        equal: "015",
        if_else: |n, then, otherwise| {
            let [taken, end] = [2 * n + 10, 2 * n + 11];
            format!("008{taken:06} {otherwise} 0010000001 008{end:06} 007{taken:06} {then} 007{end:06}")
        },
        read: "003 010 008000002",
        print: "005",
        multiply: "018",
        add: "016",
        for_ever: ["007000001", "0010000001 008000001 007000002"],
    }
}

/// Its conditionals do not nest, so it has only chains.
fn decimal() -> Spelling {
    Spelling {
        load: "62",
        store: "61",
        constant: |value| format!("11{value}D"),
        less: "417D",
        equal: "412D",
        if_else: |_, then, _| format!("5 2 {then} 91D 5 2"),
        read: "81D",
        print: "301 2",
        multiply: "43D",
        add: "41D",
        for_ever: ["91D", "81D 61 91D"],
    }
}

struct Writer<'r> {
    language: Language,
    spelling: Spelling,
    random: &'r mut Rng,
    /// The selector's value for each case, in ascending order.
    values: Vec<usize>,
    conditionals: usize,
}

impl Writer<'_> {
    fn if_else(&mut self, then: &str, otherwise: &str) -> String {
        self.conditionals += 1;
        (self.spelling.if_else)(self.conditionals, then, otherwise)
    }

    fn any_value(&mut self) -> String {
        (self.spelling.constant)(self.values[self.random.usize(..self.values.len())])
    }

    /// Prints the case's number and picks the next one. Only a case that reads can go back, so the program ends.
    fn case(&mut self, index: usize) -> String {
        let Spelling { constant, read, less, multiply, add, print, store, .. } = self.spelling;
        let later = self.values[self.random.usize(index..self.values.len())];
        let flag = format!("{read} {} {less}", self.any_value());
        let next = match self.random.u8(..6) {
            0..3 if later != self.values[index] => constant(later),
            3 if self.language != Language::Decimal => {
                let arms = [self.any_value(), self.any_value()];
                format!("{flag} {}", self.if_else(&arms[0], &arms[1]))
            }
            4 => format!("{flag} {} {multiply} {} {add}", constant(self.random.usize(1..4)), self.any_value()),
            _ => read.into(),
        };
        format!("{} {print} {next} {store}", constant(index))
    }

    fn test(&self, comparison: &str, index: usize) -> String {
        format!("{} {} {comparison}", self.spelling.load, (self.spelling.constant)(self.values[index]))
    }

    fn tree(&mut self, cases: Range<usize>, leaf: &mut dyn FnMut(&mut Self, usize) -> String) -> String {
        if cases.len() == 1 {
            return leaf(self, cases.start);
        }
        let middle = self.random.usize(cases.start + 1..cases.end);
        let arms = [self.tree(cases.start..middle, leaf), self.tree(middle..cases.end, leaf)];
        format!("{} {}\n", self.test(self.spelling.less, middle), self.if_else(&arms[0], &arms[1]))
    }

    fn chain(&mut self) -> String {
        let count = self.values.len();
        let link = |index| {
            let case = self.case(index);
            format!("{} {}\n", self.test(self.spelling.equal, index), self.if_else(&case, ""))
        };
        let chain: String = (0..count).map(link).collect();
        // A value that matches no case would otherwise stay for ever.
        let Spelling { read, store, .. } = self.spelling;
        if self.language == Language::Decimal || self.random.bool() { chain } else { format!("{chain} {read} {store}") }
    }

    /// A tree that picks a constant or one of Numlang's variables, for each number of the input.
    fn lookup(&mut self) -> String {
        let picks_variables = self.language == Language::Numlang && self.random.bool();
        let mut leaf = |writer: &mut Self, index: usize| match writer.random.u8(..30) {
            0 if writer.language == Language::Numlang => "0.5".into(),
            1.. if picks_variables => format!("|{}", writer.values[index] + 1),
            _ => writer.any_value(),
        };
        let tree = self.tree(0..self.values.len(), &mut leaf);
        let Spelling { read, store, print, .. } = self.spelling;
        let update = if picks_variables { format!("16 1 + {} &", self.any_value()) } else { String::new() };
        format!("{read} {store} {tree} {update} {print}")
    }
}

pub fn generate(seed: u64) -> Case {
    let random = &mut Rng::with_seed(seed);
    let language = random.choice([Language::Mcl, Language::Numlang, Language::Magic, Language::Decimal]).unwrap();
    let spelling = match language {
        Language::Mcl => mcl(random),
        Language::Numlang => numlang(random),
        Language::Magic => magic(),
        _ => decimal(),
    };
    let first = random.usize(..3);
    let stride = if random.u8(..4) == 0 { 3 } else { 1 };
    let values: Vec<usize> = (0..random.usize(4..14)).map(|index| first + stride * index).collect();
    let surprises = ["-1", "2.5", "-0", "77", "4294967297", "9007199254740993"];
    let number = |line: usize| match random.usize(..60) {
        0 if line > 100 => random.choice(surprises).unwrap().to_owned(),
        // Some cases are cold at first.
        _ => values[random.usize(..values.len().min(3 + line / 20))].to_string(),
    };
    let input = (0..400).map(number).collect::<Vec<_>>().join("\n").into_bytes();

    let mut writer = Writer { language, spelling, random, values, conditionals: 0 };
    let body = match writer.random.u8(..3) {
        0 if language != Language::Decimal => writer.tree(0..writer.values.len(), &mut Writer::case),
        1 if language != Language::Decimal => writer.lookup(),
        _ => writer.chain(),
    };
    let Spelling { store, for_ever: [start, end], .. } = writer.spelling;
    let source = format!("{0} {0} {store} {start}\n{body} {end}", writer.any_value());
    let max_steps = if writer.random.bool() { 40_000 } else { writer.random.u64(..9000) };
    Case { language, source, input, quirks: false, strict: false, max_steps, max_memory: 1 << 30 }
}

#[test]
fn decision_trees_survive_any_selector() {
    let first_seed = u64::from(setting("ESOJIT_SEED").unwrap_or(1)) << 32;
    let mut findings = Findings::default();
    for case in (first_seed..).take(runner(3).config().cases as usize).map(generate) {
        case.check(engines(), &mut findings).unwrap_or_else(|fault| panic!("{fault}\n{case:?}"));
    }
    assert!(
        findings.runs_with_trees * 4 > findings.native_runs,
        "{} of {}",
        findings.runs_with_trees,
        findings.native_runs
    );
}
