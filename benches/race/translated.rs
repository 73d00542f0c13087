//! Writes large MCL programs in the style of a translation from a tape language, each with its twin in C.
//!
//! A program is a long row of deeply nested loops over byte cells, repeated as often as its input says. It reaches
//! its cells by runs of tape moves, and copies and multiplies by counting cells down.

use std::fmt::Write;

const MAX_DEPTH: usize = 40;
/// The tape: a counter for each depth, cells that hold 1, 2 and 3, a scratch cell, the data, then a row of marks.
const COUNTS: usize = MAX_DEPTH;
const SCRATCH: usize = COUNTS + 3;
const DATA: std::ops::Range<usize> = SCRATCH + 1..SCRATCH + 17;
const MARKS: usize = DATA.end;
const MARK_STRIDE: usize = 9;
const MARK_COUNT: usize = 24;
const PRINTED: std::ops::Range<usize> = DATA.start..MARKS + 2 * MARK_STRIDE;
/// The most that a statement is repeated within one round.
const MAX_REPEATS: u32 = 12;
/// The C twin is cut into functions at about this many characters of MCL, or gcc would take hours.
const PART_CHARACTERS: usize = 10_000;

pub struct Pair {
    pub mcl: String,
    pub c: String,
}

struct Writer {
    pair: Pair,
    random: fastrand::Rng,
    head: usize,
}

pub fn generate(characters: usize) -> Pair {
    let pair = Pair { mcl: "i R\n".into(), c: "#include <stdio.h>\ntypedef unsigned char cell;\n".into() };
    let mut writer = Writer { pair, random: fastrand::Rng::with_seed(characters as u64), head: 0 };
    writer.part("start", |writer| {
        (1..=3).for_each(|count| writer.add(COUNTS + count - 1, count as u8));
        (1..=MARK_COUNT).for_each(|mark| writer.add(MARKS + mark * MARK_STRIDE, 1));
    });
    writer.pair.mcl += "r w _\n";
    let mut calls = String::new();
    while writer.pair.mcl.len() < characters {
        let name = format!("part{}", calls.len());
        let end = writer.pair.mcl.len() + PART_CHARACTERS;
        writer.part(&name, |writer| writer.statements(0, 1, end));
        write!(calls, "p = {name}(p); ").unwrap();
    }
    let Pair { mut mcl, mut c } = writer.pair;
    mcl += &format!("r d $ R : _\n{}{}", "x>".repeat(PRINTED.start), "xt o 48* O x>".repeat(PRINTED.len()));
    write!(c, "int main(void) {{ static cell tape[1024]; cell *p = start(tape); long n; if (scanf(\"%ld\", &n) != 1) return 1;").unwrap();
    writeln!(
        c,
        "for (; n; n--) {{ {calls}}} for (int i = {}; i < {}; i++) printf(\"%d \", p[i]); }}",
        PRINTED.start, PRINTED.end
    )
    .unwrap();
    Pair { mcl, c }
}

impl Writer {
    fn emit(&mut self, mcl: &str, c: &str) {
        self.pair.mcl += mcl;
        self.pair.c += c;
    }

    fn part(&mut self, name: &str, body: impl FnOnce(&mut Self)) {
        self.emit("", &format!("__attribute__((noinline)) static cell *{name}(cell *p) {{\n"));
        body(self);
        self.go(0);
        self.emit("\n", "return p; }\n");
    }

    fn shift(&mut self, by: isize) {
        self.emit(&if by < 0 { "x<" } else { "x>" }.repeat(by.unsigned_abs()), &format!("p += {by};"));
    }

    fn go(&mut self, cell: usize) {
        self.shift(cell as isize - self.head as isize);
        self.head = cell;
    }

    fn add(&mut self, cell: usize, amount: u8) {
        self.go(cell);
        let change = match amount {
            1 => "u".into(),
            255 => "d".into(),
            _ => format!("{}9*{}+9*{}++", amount / 81, amount / 9 % 9, amount % 9),
        };
        self.emit(&format!("xt{change}44*$*mxT"), &format!("*p += {amount};"));
    }

    fn repeat_while_nonzero(&mut self, body: impl FnOnce(&mut Self)) {
        self.emit("xtw_", "while (*p) {");
        body(self);
        self.emit("xt:_\n", "}\n");
    }

    /// Runs `body` as often as `cell` says, and leaves it at zero.
    fn count_down(&mut self, cell: usize, body: impl FnOnce(&mut Self)) {
        self.go(cell);
        self.repeat_while_nonzero(|writer| {
            body(writer);
            writer.add(cell, 255);
        });
    }

    /// Writes statements until the MCL is `end` long. They run `repeats` times a round.
    fn statements(&mut self, depth: usize, repeats: u32, end: usize) {
        while self.pair.mcl.len() < end {
            let cell = self.random.usize(DATA);
            let amount = self.random.u8(1..);
            let inner_end = self.pair.mcl.len() + (end - self.pair.mcl.len()) * self.random.usize(60..100) / 100;
            match self.random.u8(..20) {
                0..6 => self.add(cell, amount),
                6..9 => self.add_multiple(COUNTS + 2, cell, amount),
                9..12 => self.walk(amount),
                _ if depth == MAX_DEPTH => self.add(cell, amount),
                12 if repeats == 1 => self.if_odd(cell, depth, inner_end.min(self.pair.mcl.len() + 400)),
                _ => {
                    let count =
                        if self.random.u8(..3) == 0 { self.random.u32(1..=(MAX_REPEATS / repeats).min(3)) } else { 1 };
                    // Counts come from the tape, as in a real program, so that no compiler can fold the loops away.
                    self.add_multiple(COUNTS + count as usize - 1, depth, 1);
                    self.count_down(depth, |writer| writer.statements(depth + 1, repeats * count, inner_end));
                }
            }
        }
    }

    /// Adds `from` times `factor` to `to`, and restores `from`.
    fn add_multiple(&mut self, from: usize, to: usize, factor: u8) {
        self.count_down(from, |writer| {
            [(SCRATCH, 1), (to, factor)].into_iter().for_each(|(to, amount)| writer.add(to, amount))
        });
        self.count_down(SCRATCH, |writer| writer.add(from, 1));
    }

    /// Runs to the last mark, changing a cell after each, and back.
    fn walk(&mut self, amount: u8) {
        let stride = MARK_STRIDE as isize;
        let first = MARKS + MARK_STRIDE;
        let changed = first + self.random.usize(1..MARK_STRIDE);
        self.go(first);
        self.repeat_while_nonzero(|writer| {
            writer.add(changed, amount);
            writer.go(first + MARK_STRIDE);
        });
        self.shift(-stride);
        self.repeat_while_nonzero(|writer| writer.shift(-stride));
        self.head = MARKS;
    }

    /// Adding 128 for each unit of the cell leaves a flag that is set if it is odd.
    fn if_odd(&mut self, cell: usize, depth: usize, end: usize) {
        self.add_multiple(cell, depth, 128);
        self.go(depth);
        self.repeat_while_nonzero(|writer| {
            writer.statements(depth + 1, 1, end);
            writer.add(depth, 128);
        });
    }
}
