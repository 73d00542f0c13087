//! Programs that are hard on a compiler, for the tests of its costs and for the benchmark of them.
//!
//! Each reads how many iterations to run.

use esojit::Language::{self, Decimal, Magic, Mcl, Numlang};

pub struct Shape {
    pub name: &'static str,
    pub language: Language,
    pub source: String,
}

fn row(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| part(index) + " ").collect()
}

fn numlang_loop(body: &str, functions: &str) -> String {
    format!("0 ^ 50 99 & {body} ; | |0 | {functions}")
}

fn decimal_loop(cells: usize, body: &str) -> String {
    format!("81D 61 {} 91D {body} 62 111D 42D 5 61 91D 5 301", "111D ".repeat(cells))
}

fn increment_all() -> String {
    row(99, |name| format!("|{name} 1 + {name}.0 &"))
}

pub fn many_exits(prints: usize) -> String {
    numlang_loop(&(increment_all() + &"\"x\" ".repeat(prints)), "")
}

/// The function is too long to be inlined.
pub fn row_of_long_calls(calls: usize) -> String {
    numlang_loop(&".0 ".repeat(calls), &format!("/0 {} ;", "1 + ".repeat(400)))
}

/// Each iteration moves every value one variable down, and feeds in one of another kind.
pub fn shift(variables: usize, fed: &str) -> String {
    let clear = row(variables + 1, |name| format!("0 {name}.0 &"));
    let moves = row(variables, |name| format!("|{} {name}.0 &", name + 1));
    numlang_loop(&format!("{clear} 2 50 {fed} {moves} {variables}.0 & ;"), "")
}

pub fn many_branches(count: usize) -> String {
    let branch = |n: usize| format!("|99 {} 38 20 |{} 1 + {}.0 & ;", 2 + n % 7, n * 37 % 99, n * 61 % 99);
    numlang_loop(&row(count, branch), "")
}

pub fn many_calls(count: usize) -> String {
    numlang_loop(&".0 ".repeat(count), "/0 1 + ;")
}

/// Each function is called once in an iteration, and has a short loop of its own.
pub fn many_handlers(count: usize) -> String {
    let calls = row(count, |n| format!(".{n}"));
    numlang_loop(&calls, &row(count, |n| format!("/{n} 3 50 |{0} + {0}.0 & ; ;", n % 99)))
}

/// Each iteration calls one of many small functions, which a tree of comparisons picks.
pub fn handler_tree(count: usize) -> String {
    fn tree(handlers: std::ops::Range<usize>) -> String {
        let middle = handlers.start.midpoint(handlers.end);
        if handlers.len() == 1 {
            return format!(".{middle}");
        }
        format!("|98 {middle}.0 10 20 {} 28 {} ;", tree(handlers.start..middle), tree(middle..handlers.end))
    }
    let pick = format!("|98 7919 * 1 + {count}.0 38 98 &");
    numlang_loop(&format!("{pick} {}", tree(0..count)), &row(count, |n| format!("/{n} |0 {n}.0 + 9973 38 0 & ;")))
}

pub fn large_frame(count: usize) -> String {
    let sums = row(count, |n| format!("|1 {n}.5 * |2 + 2 &"));
    let differences = row(count, |n| format!("|1 {n}.5 * |3 - 3 &"));
    numlang_loop(&format!("|99 0.25 + 1 & {sums} {differences}"), "")
}

pub fn end_of_input() -> String {
    decimal_loop(1, &"310 2 ".repeat(8))
}

fn call_tree() -> String {
    let function = |n: usize| {
        format!("/{n} {n}.0 & |{n} 3 38 20 |{n} .{0} 28 |{n} 1 + .{0} ; |{n} 7 + .{1} + 1000 % ;", n + 1, n + 9)
    };
    numlang_loop("|99 .1 +", &(row(29, |n| function(n + 1)) + &row(9, |n| format!("/{} 1 + ;", n + 30))))
}

/// Each function counts its argument down, and calls two others. A deep call spreads evenly over them all.
pub fn call_cycle(count: usize, depth: usize) -> String {
    let function = |n: usize| {
        let [first, second] = [n + 1, 7 * n + 3].map(|callee| callee % count);
        format!("/{n} 16 20 1 - 16 .{first} 17 .{second} + {n}.0 + 1009 % ; ;")
    };
    numlang_loop(&format!("{depth}.0 .0 +"), &row(count, function))
}

fn magic_labels() -> String {
    let block = |n: usize| format!("007{n:06} 021 0010{:06} 022 008{:06} 021 020", 1_000 + n, n + 2);
    format!("003 020 007999999 {} 007000900 007000901 0011000001 016 021 008999999", row(900, block))
}

pub fn all() -> Vec<Shape> {
    let shape = |name, language, source| Shape { name, language, source };
    let library_calls = increment_all() + &row(600, |n| format!("|{} 33 18", n % 99));
    let late_ways = row(200, |n| format!("|99 {}.0 11 20 |{} 1.5 * 0 & ;", n * n * 3, n % 99));
    let far_cursor = "02D 41D 111D 03D 2 111D ".repeat(4);
    vec![
        shape("many exits", Numlang, many_exits(2000)),
        shape("many branches", Numlang, many_branches(1000)),
        shape("some branches", Numlang, many_branches(60)),
        shape("many loops", Numlang, numlang_loop(&row(1000, |n| format!("2 50 |{0} + {0}.0 & ;", n % 99)), "")),
        shape("many calls", Numlang, many_calls(3000)),
        shape("many handlers", Numlang, many_handlers(1000)),
        shape("handler tree", Numlang, handler_tree(4001)),
        shape("long calls", Numlang, row_of_long_calls(80)),
        shape("call tree", Numlang, call_tree()),
        shape("small call cycle", Numlang, call_cycle(60, 6)),
        shape("large call cycle", Numlang, call_cycle(400, 6)),
        shape("library calls", Numlang, numlang_loop(&library_calls, "")),
        shape("large frame", Numlang, large_frame(1200)),
        shape("shift", Numlang, shift(63, "1 +")),
        shape("late ways", Numlang, numlang_loop(&late_ways, "")),
        shape("long loop", Mcl, format!("i w {} d : ro", row(4000, |n| format!("r3*{}+$7m?u:+R", 1 + n % 9)))),
        shape("loops in a row", Mcl, format!("i R {}", "r w $ 7m Q q _ d : _ ".repeat(500))),
        shape("nested loops", Mcl, format!("i w {} xtuxT {} d :", "1w".repeat(400), "d:_".repeat(400))),
        shape("end of input", Decimal, end_of_input()),
        shape("far cursor", Decimal, decimal_loop(40, &far_cursor)),
        shape("many labels", Magic, magic_labels()),
    ]
}
