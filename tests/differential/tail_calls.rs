//! Numlang functions that pass control to one another, mostly by tail calls. Each counts its argument down, so a chain of
//! calls ends.

use crate::check_numlang_sources;
use crate::generators::pieces::*;

/// Variable 1 counts the calls. Some of these leave native code, or end the run, far down a chain.
fn work() -> Text {
    weighted([
        (12, one_of("|2 1 + 2 &, |2 3 * 1009 % 2 &, 16 |3 + 3 &, 2 50 |3 + 3 & ;")),
        (4, number(1..60, |length| format!("|2 {} 2 &", "1 + ".repeat(length as usize)))),
        (2, one_of("|1 97 38 0 12 20 |2 | ;, |1 2000 11 20 |2 0.5 + 2 & ;")),
        (1, one_of("1 |1 2500 - / 18, |1 3000 11 20 18 18 ;, |1 1500 11 20 16 ;")),
    ])
}

/// Some calls only look like tail calls, and some tail calls follow a real one.
fn call() -> Text {
    let leaf = weighted([
        (12, one_of(".@there, .@there, .@here")),
        (3, one_of(".@there 1 +, .@there |4 1 + 4 &, .@there 0 20 ;, 1 50 18 .@there ;")),
        (2, one_of("0 .@there 18 .@there, 2 38 .@here 18 0 .@there, .0, .1")),
    ]);
    let test = one_of("|1 2 38, |1 3 38, |1 7 38, |1 1000 10");
    nested(leaf, 2, |arm| fill("§ 20 § 28 § ;", &[&test, arm, arm]))
}

fn program() -> Text {
    let function = fill("/@here 16 0 11 20 1 - |1 1 + 1 & § § ; ;", &[&work(), &call()]);
    let functions = weighted([(2, tangle(&function, 2..6)), (1, tangle(&function, 45..70))]);
    let start = one_of(".100, .0, .101 .1, 3 38 .2");
    let runs = one_of("400 50 7 38, 60.0 50 3 *, 5 50 18 900");
    let callers = one_of("/0 .100 ; /1 .101 1 + ; /2 16 0 11 20 1 - 16 .2 17 .2 + 28 18 9 .100 ; ;");
    fill("§ § § § |5 + 5 & ; |1 | |2 | |3 | |4 | |5 |", &[&callers, &functions, &runs, &start])
}

#[test]
fn chains_of_tail_calls_are_the_same_in_every_engine() {
    check_numlang_sources(12, program());
}
