//! Dispatch loops and decision trees.

use crate::listing::*;
use esojit::Language::{Decimal, Mcl, Numlang};

/// A tree of Numlang comparisons that runs `leaf` for the value that `load` pushes.
fn tree(load: &str, values: std::ops::Range<usize>, leaf: &dyn Fn(usize) -> String) -> String {
    let middle = values.start.midpoint(values.end);
    if values.len() == 1 {
        return leaf(middle);
    }
    format!(
        "{load} {middle}.0 10 20 {} 28 {} ;",
        tree(load, values.start..middle, leaf),
        tree(load, middle..values.end, leaf)
    )
}

/// Eight cases in a cycle, of which the last counts variable 1 down and then stops.
fn cycle(last: &str) -> String {
    let case = |n| if n < 8 { format!("|2 {n}.5 + 2 & {} 0 &", n + 1) } else { format!("|1 1 - 16 1 & {last} 0 &") };
    format!("5000 1 & 1 0 & 1 30 {} |0 ; |2 |", tree("|0", 1..9, &case))
}

#[test]
fn a_constant_selector_goes_straight_to_its_case() {
    compile(Numlang, &cycle("20 1 28 0 ;")).innermost().lacks(&["switch", "branch"]).has(7, "float.add");
}

#[test]
fn a_selector_that_is_computed_from_a_condition_is_a_branch() {
    compile(Numlang, &cycle("0 11")).innermost().lacks(&["switch"]).has(1, "branch").has(7, "float.add");
}

#[test]
fn a_chain_is_threaded_whatever_holds_its_selector() {
    for (load, store) in [("0xv", "0%xV"), ("x>xtx<", "x>xTx<")] {
        let case = |n: usize| if n < 8 { format!("{} {store}", n + 1) } else { format!("rd$R ?_1: {store}") };
        let chain: String = (1..=8).map(|n| format!("{load} {n}- 1%?_d0:_ ?_ {} 0:_ ", case(n))).collect();
        let region = compile(Mcl, &format!("94pR 1 {store} 1w_ {chain} {load} :"));
        region.innermost().lacks(&["switch", "branch"]);
    }
    let chain: String = (1..8).map(|n| format!("62 11{n}D 412D 5 2 11{}D 61 91D 5 2 ", n + 1)).collect();
    let source = format!("115000D 111D 61 91D {chain} 111D 42D 111D 61 5 91D 5");
    compile(Decimal, &source).innermost().lacks(&["switch"]).has(1, "branch");
}

#[test]
fn an_unknown_selector_is_a_jump_table() {
    let source = format!("5000 50 9 38 0 & {} ;", tree("|0", 0..9, &|n| format!("\"{n}\"")));
    compile(Numlang, &source).loops().has(1, "switch").has(1, "branch");
}

#[test]
fn a_tree_that_picks_a_variable_is_a_load() {
    let source = format!("/0 {} ; 5000 50 60.0 38 .0 |99 + 99 & ; |99 |", tree("16", 0..60, &|n| format!("18 |{n}")));
    compile(Numlang, &source).loops().lacks(&["switch", "call"]).has(1, "load.float").has(1, "branch");
}

#[test]
fn a_tree_that_picks_a_constant_is_a_load() {
    let source = format!("5000 50 9 38 {} |1 + 1 & ; |1 |", tree("16", 0..9, &|n| format!("18 {}.0", n * n)));
    compile(Numlang, &source).loops().lacks(&["switch", "float"]).has(1, "load.word").has(1, "branch");
}

#[test]
fn tests_of_a_remainder_are_no_tree() {
    let tests: String = (2..9).map(|n| format!("|0 {n} 38 ! 20 \"{n}\" 28 ")).collect();
    compile(Numlang, &format!("5000 50 0 & {tests} {} ;", "; ".repeat(7))).all().lacks(&["switch"]);
}
