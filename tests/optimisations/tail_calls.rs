//! Calls between functions that are too long together for one region.

use crate::listing::*;
use esojit::Language::Numlang;
use esojit::Options;

/// Two long functions that count their argument down, and call one another with this `ending`.
pub fn pair(ending: &str) -> String {
    let function = |own, other| format!("/{own} 16 20 1 - |0 {} 0 & .{other} {ending} ; ;", "1 + ".repeat(600));
    format!("{} {}", function(0, 1), function(1, 0))
}

fn run(functions: &str) -> Region {
    compile(Numlang, &format!("{functions} 5 50 18 300 .0 | ; |0 |"))
}

#[test]
fn a_tail_call_in_a_cycle_is_a_jump() {
    run(&pair("")).all().has(1, "link ").lacks(&["call.Region"]);
    run(&pair("28 1 20 28 ;")).all().has(1, "link ").lacks(&["call.Region"]);
}

#[test]
fn a_call_that_something_follows_is_no_jump() {
    run(&pair("1 +")).all().has(1, "call.Region").lacks(&["link "]);
}

#[test]
fn a_tail_call_outside_any_cycle_is_no_jump() {
    let long = "1.5 * 2 + ".repeat(150);
    let source = format!("/1 {long} ; /0 {long} .1 ; 5000 50 .0 |0 + 0 & ; |0 |");
    compile(Numlang, &source).all().has(1, "call.Region").lacks(&["link "]);
}

#[test]
fn a_chain_of_tail_calls_returns_straight_to_its_native_caller() {
    let region = compile(Numlang, &format!("{} 2000 50 4 38 .0 18 ; 2000 50 4 38 .0 18 ; |0 |", pair("")));
    region.loops().has(1, "call.Region");
    assert!(region.exits("link") < 500, "{}", region.exits("link"));
}

#[test]
fn a_run_that_counts_its_steps_makes_every_return() {
    let mut options = Options::default();
    options.max_steps = Some(1 << 40);
    let source = format!("{} 5 50 18 300 .0 | ;", pair(""));
    compile_under(options, Numlang, &source, b"").all().has(1, "call.Region").lacks(&["link "]);
}

#[test]
fn a_tail_call_out_of_a_small_cycle_is_no_jump() {
    let recursion = "/2 16 20 1 - 16 .2 17 .2 + 28 18 3 .0 ; ;";
    let region = compile(Numlang, &format!("{} {recursion} 12.0 .2 |", pair("")));
    assert!(region.exits("link") < 500, "{}", region.exits("link"));
}
