//! Programs that aim at one guard of the compiler each: a value walks up to the boundary that it tests, and over.

use crate::regressions::check;
use esojit::Language::{Decimal, Magic, Mcl, Nan, Numlang};

#[test]
fn a_computed_name_walks_past_the_end_of_the_array() {
    // Stores to the names from 0 to 728, then sums them.
    check(Mcl, "0 1w_ $$xV u $93p- :_ w d $xv r+R : ro", b"", "265356");
}

#[test]
fn a_load_walks_past_the_end_of_the_array() {
    // An unset variable leaves its name, so this sums the names from 0 to 728.
    check(Mcl, "0 1w_ $ 44*$* - 99p / ? _ $$xV 0 :_ $xv r+R u $93p- :_ ro", b"", "265356");
}

#[test]
fn a_remainder_meets_a_divisor_of_zero_late() {
    check(Numlang, "\"a\" 1000 50 9 & 7.5 600 |9 - 0.25 * % 0 & ; \"b\"", b"", "a");
    check(Numlang, "\"a\" 1000 50 9 & 7 25 600 |9 - % 0 & ; \"b\"", b"", "a");
}

#[test]
fn a_computed_jump_with_many_targets_goes_just_off_the_stack() {
    // The program has 45 words. Each input byte is an index to jump to, and those from 2 to 41 lead back to the jump.
    let source = format!("get/char }} {} push nan/x'0 }}", "] ".repeat(40));
    let common: Vec<u8> = (2..42).cycle().take(4000).collect();
    for last in [44, 45, 46, 255] {
        check(Nan, &source, &[&common[..], &[last]].concat(), "");
    }
}

#[test]
fn a_second_entry_to_a_loop_bypasses_the_check_before_it() {
    // The loop's first half makes the stack grow, and the jump goes to its second.
    let deep = "0010000001 ".repeat(300) + &"020 ".repeat(300);
    let source = format!("003 020 021 008000002 007000001 {deep} 007000002 0011000001 016 021 008000001 005");
    check(Magic, &source, b"3", "0.0");
}

#[test]
fn a_loop_in_closed_form_grows_the_stack_as_its_rounds_would() {
    // The main loop piles up 251 values, so only the counting loop's body goes past the first 256 cells.
    let rounds = "99*3*7+ w $ 2m xT xtw_ 123456789_________ xtd28pmxT xt:_ $ d : o";
    check(Mcl, rounds, b"", "0");
}

#[test]
fn the_greater_or_lesser_of_two_zeros_is_the_second() {
    // The first is 0 and the second −0, on odd rounds only.
    let zeros = "|9 2 38 1 - 0.5 * 16 25";
    check(Numlang, &format!("500 50 9 & {zeros} 27 0 & {zeros} 26 1 & ; |0 | |1 |"), b"", "-0\n-0\n");
}

#[test]
fn a_loop_that_copies_a_cell_has_no_closed_form() {
    check(Mcl, "x> 7xT x< 93p w $ 9m u xT xtw_ x> xt x> xT x<x< xtd28pmxT xt:_ d : x>x> xto", b"", "7");
}

#[test]
fn a_scalar_that_the_loop_writes_comes_to_lie_in_its_array() {
    // Each element is the one before plus 1, and variable 100 is reset in every round. In the last of 81 runs the array
    // starts at 90 and not at 108, so the count starts again there.
    let fill = "8 99*3* xV 1 w_ 8xv 9+ 0 xV 8 8xv d xV 8xv :_";
    let count = "8 0 xV 1 w_ 5xv 8xv u + 5xv 8xv + xv u xV 55*4* 0 xV 8 8xv u xV 45* 8xv - :_";
    let source = format!("{fill} 99* w 5 ^ d ?_2: 9* 99*9+ + xV {count} d : 99*9+ 45* + xv o");
    check(Mcl, &source, b"", "10");
}

#[test]
fn a_global_is_read_only_after_some_calls_of_the_function_that_sets_it() {
    check(Numlang, "/1 |2 | ; /2 0.5 * 2 & ; 999 50 .2 ; .1 999 50 .2 ; 7 2 & .1", b"", "499\n7\n");
    // The inner call is not inlined, and only one of its callers reads the variable.
    check(Numlang, "/1 16 20 1 - .1 28 |9 2 & ; ; 999 50 9 & 9 .1 18 |9 998 12 20 3 .1 18 |2 | ; ;", b"", "998\n");
}

#[test]
fn a_divisor_at_the_end_of_the_powers_of_two_has_no_reciprocal() {
    check(Numlang, "999 50 1 + 2 1074 25 29 * 2 1074 25 29 / 0 & ; |0 |", b"", "999\n");
}

#[test]
fn a_second_way_into_a_function_bypasses_the_check_before_the_first() {
    // In a cramped run the functions are too long to be inlined, and the loops of the first need more room.
    let padding = "1 18 ".repeat(7);
    let source = format!("^ 20 .1 28 .2 ; /1 2 50 18 2 50 | ; ; {padding} ; /2 {padding} .1 ;");
    check(Numlang, &source, b"0", "0\n1\n0\n1\n");
}

#[test]
fn an_operation_on_cells_finds_only_its_right_operand() {
    check(Decimal, "111D 41D 301", b"", "");
    // Each round adds up the top two cells, until one is left.
    check(Decimal, &format!("{} 301 91D 41D 91D", "111D ".repeat(600)), b"", "1");
}

#[test]
fn a_stride_wraps_round_to_the_array_by_the_last_round() {
    // Each of 81 runs adds up 17 elements, which are all 1. In the last the stride becomes 2^62, so only every fourth name
    // is set, and the others stand for themselves: four times 2^62 + 2^63 + 3 * 2^62 + 3 * 9, which wraps to 108.
    let fill = "8 99* xV 1 w_ 8xv 8+ 1 xV 8 8xv d xV 8xv :_";
    let sum = "8 0 xV 1 w_ 8xv 2xv * 9+ xv r+R 8 8xv u xV 98+ 8xv - :_";
    let source = format!("{fill} 2 1 xV 99* w 1 ^ d ?_d0:_ ?_ 2 288*2-p xV 0:_ {sum} d : ro");
    check(Mcl, &source, b"", &(80 * 17 + 5 + 108).to_string());
}

#[test]
fn a_stride_turns_negative_late() {
    // A remainder is speculated to have a dividend that is not negative, which in the last run holds only in the first round.
    let sum = "8 0 xV 1 w_ 8xv 2xv * 3xv + 7m r+R 8 8xv u xV 98+ 8xv - :_";
    let source = format!("2 7 xV 3 0 xV 99* w 1 ^ d ?_d0:_ ?_ 2 07- xV 0:_ {sum} 3 3xv u 2m xV d : ro");
    check(Mcl, &source, b"", &(40 * 17).to_string());
}

#[test]
fn a_power_of_two_wraps_to_zero_at_the_width_of_a_word() {
    // The exponents go round from 63 to 65. The count is of the powers that are not 0.
    check(Mcl, "93p w 2 ^ 3m 79* + p ?_ ruR 0:_ d : ro", b"", "243");
}

#[test]
fn a_logarithm_meets_zero_late() {
    for logarithm in ["31", "32"] {
        check(Numlang, &format!("\"a\" 1000 50 9 & 999 |9 - 0.5 * {logarithm} 0 & ; \"b\""), b"", "a");
    }
}

#[test]
fn a_float_that_is_whole_is_negated() {
    check(Numlang, "1000 50 1 + 0.5 * 2 * 25 |0 + 0 & ; |0 |", b"", "-500500\n");
}

#[test]
fn a_dispatch_loop_is_entered_with_the_cursor_below_its_selector() {
    // The last case reads a number into the cell below the selector, and points at it. The first test then sees that.
    let cases = ["90D", "u 2 113D", "v 2 114D", "w 2 2 81D 112D 01D"];
    let chain: String = (1..).zip(cases).map(|(n, case)| format!("300 11{n}D 412D 5 2 {case} 91D 5 2 ")).collect();
    let input = "7\n".repeat(499) + "1\n";
    check(Decimal, &format!("110D 110D 112D 91D {chain}"), input.as_bytes(), &"uvw".repeat(500));
}

#[test]
fn what_is_set_once_is_set_again_late_by_a_computed_name() {
    // The factor goes from 2 to 3 for the last 99 of 729 rounds.
    check(Mcl, "1 2 xV 93p w 1xv r+R 1 ^ 9u2p - ?_d0:_ ? xt 1 + 3 xV :_ d : ro", b"", "1557");
    check(Numlang, "2 1 & 729 50 9 & |0 |1 + 0 & |9 629 12 20 3 |8 1 + & ; ; |0 |", b"", "1557\n");
}
