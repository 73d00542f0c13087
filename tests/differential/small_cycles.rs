//! Numlang functions that call themselves by jumps. Which call carries the recursion on changes late in the run, and the
//! code after a call reaches for cells that only some callers have.

use crate::check_numlang_sources;
use crate::generators::pieces::*;

/// Turns a copy of the argument into the next one. Variable 1 is the round.
fn next_argument() -> Text {
    weighted([
        (3, one_of("1 -, 2 -, 1.5 -")),
        (3, one_of("99 -, 18 0")),
        (2, one_of("|1 60.0 10 99 * 1 + -, |1 60.0 11 99 * 1 + -, |1 16.0 38 0 11 99 * 2 + -")),
    ])
}

/// Leaves the depth as it is. Where it reads below the function's own cells, they may not be there.
fn work() -> Text {
    let read = fill("§ 64 |2 + 2 &", &[&one_of("0, 1, 1, 2, 3")]);
    weighted([
        (3, one_of(", 16 2.5 10 20 |3 1 + 3 & ;, 16 0 11 20 16 3 & ;")),
        (2, read.clone()),
        (3, fill("§ 20 § ;", &[&one_of("|1 2 38, |1 80.0 11, 16 3 11"), &read])),
        (1, one_of("17 17, |1 2 38 20 17 17 ;")),
    ])
}

fn program() -> Text {
    let call = fill("16 § .§ § |4 + 4 &", &[&next_argument(), &one_of("0, 0, 1"), &work()]);
    let function = fill("16 0 11 20 § ; §", &[&several(&call, 1..3), &work()]);
    // The cells under the first argument run out one by one.
    let dig = one_of(", |1 90.0 11 20 18 ;, |1 70.0 11 |1 9 38 ! 39 20 18 ;");
    fill(
        "/0 § ; /1 § ; 1 2 3 4 120 50 1 & § |1 4 38 3 + .0 |5 + 5 & ; |2 | |3 | |4 | |5 |",
        &[&function, &function, &dig],
    )
}

#[test]
fn small_cycles_are_the_same_in_every_engine() {
    check_numlang_sources(8, program());
}
