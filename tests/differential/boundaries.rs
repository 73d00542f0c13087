//! Programs that aim at one guard of the compiler each: a value walks up to the boundary that it tests, and over.

use crate::regressions::check;
use esojit::Language::{Magic, Mcl, Nan, Numlang};

/// The one value that the array of variables cannot hold.
const MASK: &str = "0 4 9*8+ 9*8+ 9*5+ 9*1+ 9*8+ 9*1+ 9* 9* 9*8+ -";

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
fn the_mask_is_stored_late_under_a_constant_name_and_a_computed_one() {
    // It is stored in the last round only.
    for name in ["3", "$ 2m 2+"] {
        let source = format!("30xV 20xV 93p w $ d ?_1: 1%- {MASK} * R {name} r xV d : 3xv o");
        check(Mcl, &source, b"", "-1935088955");
    }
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
