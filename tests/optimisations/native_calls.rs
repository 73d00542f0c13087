//! What passes between a native function and its caller, and what does not touch memory on the way.

use crate::listing::*;
use esojit::Language::Numlang;

/// A path that never runs, and makes its function too long to be inlined or to be in a small cycle.
fn ballast() -> String {
    format!("0 20 {} ;", "1 18 ".repeat(400))
}

/// The region of the last function, which is recursive.
fn function(body: &str, call: &str) -> Region {
    compile(Numlang, &format!("/0 {} {body} ; {call} |", ballast()))
}

/// The region of a loop that calls a function.
fn caller(callee: &str, body: &str) -> Region {
    compile(Numlang, &format!("/0 {} {callee} ; 300 50 {body} |0 + 0 & ; 5000 50 {body} |0 + 0 & ; |0 |", ballast()))
}

#[test]
fn whole_arguments_and_results_stay_integers_in_registers() {
    let region = function("16 2 15 20 16 1 - .0 17 2 - .0 + ;", "20.0 .0");
    region.usual().has(2, "call.Region").lacks(&["float", "store.word", "load.word"]);
    assert!(region.exits("link") < 100, "{}", region.exits("link"));
}

#[test]
fn fractions_are_passed_in_registers_too() {
    let region = function("16 2 15 20 16 1.25 - .0 17 2 - .0 + ;", "20.0 .0");
    region.usual().has(2, "call.Region").lacks(&["store.float", "load.float"]);
    assert_eq!(region.exits("range") + region.exits("type"), 0);
}

#[test]
fn six_arguments_and_three_results_are_passed_in_registers() {
    // The one store and the one load are those of a global.
    caller("+ + + + + 16 16", "16 16 16 16 16 .0 + +").loops().has(1, "store.float").has(1, "load.float");
}

#[test]
fn a_cell_that_the_callee_cannot_reach_stays_in_the_caller() {
    let stores = |callee| caller(callee, "16 3 * 16 7 + .0 + +").loops().count("store.float");
    // Each loop also stores a global.
    assert_eq!(["1 +", "|1 20 1 + ;", "|1 64 +"].map(stores), [1, 2, 3]);
}

#[test]
fn an_argument_that_is_only_read_stays_in_the_caller_too() {
    // The one load is that of a global.
    caller("1 64 1 64 *", "16 1 + .0 + +").loops().has(1, "store.float").has(1, "load.float");
}

#[test]
fn a_function_with_no_known_effect_is_still_called_natively() {
    let region = caller("|1 20 16 ;", ".0");
    region.loops().has(1, "call.Region");
    assert!(region.exits("link") < 400, "{}", region.exits("link"));
}

#[test]
fn an_argument_that_stops_being_whole_costs_few_exits() {
    let region = caller("3 *", "16 1000 11 20 0.5 + ; .0");
    let failures = region.exits("range") + region.exits("type");
    assert!((1..1000).contains(&failures), "{failures}");
}

#[test]
fn a_self_tail_call_is_a_loop() {
    let region = compile(Numlang, "/0 16 20 1 - 17 3 + 17 .0 ; ; 0 5000 .0 18 |");
    region.loops().lacks(&["call.Region", "link "]);
}

#[test]
fn a_cell_that_only_some_paths_take_is_not_a_result() {
    // The loop's index is the only cell, and is never negative.
    let region = caller("16 0 10 20 17 ;", ".0");
    region.loops().has(1, "call.Region");
    assert_eq!(region.exits("underflow"), 0);
}
