//! Comparisons and conditionals that programs build from other things.

use crate::listing::*;
use esojit::Language::{Decimal, Magic, Mcl, Nan, Numlang};

const QUOTIENTS: [&str; 4] = ["div", "mul-high", "shift-right", "= rem"];

#[test]
fn a_quotient_that_is_only_tested_is_a_comparison() {
    compile(Mcl, "94p w $ 93p - 99p / ?_ 1o 0:_ d :").loops().lacks(&QUOTIENTS);
}

#[test]
fn so_is_one_by_a_variable_that_is_set_once() {
    compile(Mcl, "1 99p xV 94p w $ 93p - 1xv / ?_ 1o 0:_ d :").loops().lacks(&QUOTIENTS);
}

#[test]
fn a_condition_that_the_loop_drops_is_not_computed() {
    // The stack grows, so the condition cannot stay in a register.
    compile(Mcl, "0R 1 w_ r ruR r 94p - 99p / :_").loops().lacks(&QUOTIENTS).has(1, "store.word");
}

#[test]
fn a_power_that_does_nothing_is_a_test_of_the_sign() {
    compile(Mcl, "94p R 1 w_ 0 r 3m d p ? 1o % : _ r d $ R :").loops().lacks(&["call.Pow", "call.Interpret"]);
}

#[test]
fn two_bounds_on_one_value_are_one_comparison() {
    let region = compile(Numlang, "5000 50 127 40 1 & |1 65 15 |1 90 14 39 |0 + 0 & ; |0 |");
    region.loops().has(1, "compare.below-or-equal");
}

#[test]
fn a_flag_that_stands_for_else_is_not_tested() {
    // The loop's own branch, and one for the conditional.
    compile(Mcl, "94p w 1 ^ 3m ?__ 1o 00:_ ?_ 2o 0:_ d :").loops().has(2, "branch");
}

#[test]
fn a_value_that_was_not_zero_is_not_tested_again() {
    // `a or b`, where `b` prints: one branch on each, and the loop's own.
    let region = compile(Mcl, "94p w $ 3m 1^ ?_d0:_ ?__ 1o $ 5m 0:_ ?_ 2o 0:_ d :");
    region.loops().has(3, "branch");
}

#[test]
fn floats_that_a_path_has_compared_are_not_compared_again() {
    let region = compile(Numlang, "5000 50 3 38 0.5 * 1 & |1 0.5 12 20 |1 0.5 13 20 1 | ; 2 | 28 3 | ; ;");
    region.loops().has(1, "float.equal").lacks(&["float.not-equal"]);
}

#[test]
fn an_unpredictable_choice_between_floats_is_a_select() {
    let region = compile(Numlang, "5000 50 2 38 20 |0 0.25 + 28 |0 0.75 * ; 0 & ; |0 |");
    region.loops().has(1, "select").has(1, "branch");
}

#[test]
fn an_unpredictable_store_needs_no_branch() {
    let region = compile(Mcl, "94p w $ 0 xV d : 94p w $ 2m ?_ $ $ xV 0:_ d :");
    region.loops().has(1, "store.word").has(1, "branch");
}

#[test]
fn a_character_from_the_stack_is_compared_as_an_integer() {
    let pile = "0010000000 0010005000 007000001 021 0011000001 016 021 008000001 020";
    let source = format!("{pile} 007000002 021 0010000007 015 005 021 0010000009 015 005 008000002");
    compile(Magic, &source).loops().lacks(&["float.abs"]);
}

#[test]
fn a_step_that_a_sign_decides_is_a_shift() {
    let count_a_bit = "[ neg ] neg rotr [ swap ++ swap ] ".repeat(7);
    let source = format!("{{ push nan/a'0 get/char {count_a_bit} swap put/char drop [ drop }} ] stop");
    let text: Vec<u8> = (0..5000).map(|index| 64 + (index * 37 % 64) as u8).collect();
    assert!(compile_with(Nan, &source, &text).loops().count(", 63") >= 5);
}

#[test]
fn a_short_arm_stays_an_arm_beside_an_else_that_must() {
    let otherwise = "$ 5m ?_ 1o 0:_ $ 7m ?_ 2o 0:_ $ 4m ?_ 3o 0:_";
    let source = format!("94p w 1 ^ 3m ?__ r 7* 99*m R 00:_ ?_ {otherwise} 0:_ d : ro");
    compile(Mcl, &source).loops().lacks(&["select"]);
}

/// Counts the steps of Collatz's sequences.
const COLLATZ: &str = include_str!("../../benches/workloads/collatz.dec");

#[test]
fn an_equality_stands_for_a_condition_that_it_implies() {
    compile_with(Decimal, COLLATZ, b"300").innermost().has(1, "= and");
}

#[test]
fn what_both_arms_compute_needs_no_select() {
    compile_with(Decimal, COLLATZ, b"300").innermost().has(1, "select");
}

#[test]
fn a_negative_number_less_one_is_never_zero() {
    // A power does nothing if its exponent is negative, and the test after it finds out whether it has.
    let region = compile(Mcl, "94p w $ r + 79*3+9*1+* R 101rpd?_%_0:_ ?__ xtuxT 00:_?_ 0:_ d : xt o");
    region.loops().has(2, "branch");
}
