//! What moves out of a loop.

use crate::listing::*;
use esojit::Language::{Mcl, Numlang};

/// Sets the variables from 9 to 6570.
const FILL: &str = "94p w $ 9+ 1 xV d : 9 1 xV";

/// Runs `body` with variable 1 from 0 up to `end`, which is code.
fn counted(body: &str, end: &str) -> String {
    format!("1 0 xV 1 w_ {body} 1 1xv u xV {end} 1xv - :_")
}

#[test]
fn an_invariant_is_computed_before_the_loop() {
    compile_with(Mcl, "i R 94p w r r * 9+ ^ + xT d : xto", b"5").loops().lacks(&["mul"]);
}

#[test]
fn what_is_spelled_twice_is_computed_once() {
    compile(Mcl, "94p w $ $ * xT $ 9m ?_ $ $ * o 0:_ d :").loops().has(2, "= mul ");
}

#[test]
fn a_counter_with_a_constant_limit_needs_no_check_and_no_safepoint() {
    let source = format!("{FILL} {} ro", counted("1xv 9+ xv r+R", "94p"));
    compile(Mcl, &source).loops().lacks(&["guard", "load.flag"]).has(1, "load.word");
}

#[test]
fn a_nest_of_short_loops_over_a_size_that_is_set_once_needs_no_check() {
    let inner = counted("2xv 3xv * 1xv + 9+ xv r+R", "3xv");
    let source = format!("{FILL} 3 i xV 93p w 2 0 xV 1 w_ {inner} 2 2xv u xV 2xv 3xv - :_ d : ro");
    compile_with(Mcl, &source, b"2").loops().lacks(&["compare.below"]).has(1, "load.word");
}

#[test]
fn a_range_that_is_known_only_at_run_time_is_checked_before_the_loop() {
    let inner = counted("1xv 2xv + xv r+R", "2xv 4*");
    let source = format!("{FILL} 2 9 xV 1 w_ {inner} 2 2xv u xV 2xv 93p - :_ ro");
    compile(Mcl, &source).innermost().lacks(&["guard", "load.flag"]).has(1, "load.word");
}

#[test]
fn a_short_loop_checks_only_the_two_ends_of_its_range() {
    let inner = counted("1xv r + xv xt + xT", "3xv");
    let region = compile_with(Mcl, &format!("{FILL} {READ_WIDTH} 93p w $ 9+ R {inner} d : xto"), b"4");
    region.innermost().lacks(&["guard", "load.flag"]);
    // Two more guards are the safepoints of the two loops, and one bounds the count.
    region.loops().has(5, "guard");
}

/// Reads variable 3. The text sets it twice, so it is not taken for a constant.
const READ_WIDTH: &str = "3 0 xV 3 i xV";

/// Adds up each column of a square array, whose width is read from the input.
fn column_sums(element: &str) -> String {
    let inner = counted(&format!("{element} 2xv + 9+ xv r+R"), "3xv");
    format!("{FILL} {READ_WIDTH} 2 0 xV 1 w_ {inner} 2 2xv u xV 2xv 3xv - :_ ro")
}

#[test]
fn a_stride_that_is_known_only_at_run_time_needs_no_check() {
    for element in ["1xv 3xv *", "3xv 1xv *", "3xv d 1xv - 3xv *", "1xv 3xv * 1xv +"] {
        let innermost = compile_with(Mcl, &column_sums(element), b"60").innermost();
        innermost.lacks(&["guard", "load.flag"]).has(1, "load.word");
    }
}

#[test]
fn an_address_that_keeps_its_check_is_not_multiplied_twice() {
    let inner = counted("1xv 3xv * 9+ xv r+R", "3xv");
    let source = format!("{FILL} {READ_WIDTH} 93p w {inner} d : ro");
    compile_with(Mcl, &source, b"2").innermost().has(1, "= mul ");
}

#[test]
fn a_square_of_the_counter_is_no_induction_variable() {
    compile_with(Mcl, &column_sums("1xv 1xv *"), b"60").innermost().has(1, "guard");
}

#[test]
fn the_index_of_a_repeat_loop_and_its_copy_are_one_counter() {
    let region = compile(Numlang, "99 50 0.5 * ; 300 50 18 99 50 64 |0 + 0 & ; ; |0 |");
    region.innermost().lacks(&["guard"]);
}

#[test]
fn a_range_that_the_loop_never_covers_is_given_up() {
    // The count says 6561 more than the array has, but the loop leaves by another test.
    let inner = "1 0 xV 1 w_ 1xv 9+ xv r+R 1 1xv u xV 1xv 99* - ?_ 2xv 1xv - : :_";
    let region = compile(Mcl, &format!("{FILL} 93p w 2 ^ 94p + xV {inner} d : ro"));
    assert!(region.exits("span") < 1000);
}

#[test]
fn what_each_iteration_would_write_back_is_written_before_the_loop() {
    let region = compile(Numlang, "300 50 0.5 * 16 16 99 50 2 38 64 |0 + 0 & ; 18 18 18 ; |0 |");
    region.innermost().lacks(&["store"]);
}

#[test]
fn an_element_with_a_constant_name_is_not_carried_through_the_loop() {
    let inner = counted("1xv 9+ 1xv xV", "99*");
    let region = compile(Mcl, &format!("{FILL} 93p w 9 9xv u xV {inner} 9xv r+R d : ro"));
    region.innermost().lacks(&["load.word"]).has(1, "store.word");
}

#[test]
fn a_check_that_both_arms_pass_serves_for_what_follows() {
    compile(Mcl, "94p w $ 3m ?_ 1o 0:_ $ $ $ d :").loops().has(1, "compare.less-or-equal");
}

#[test]
fn an_arrays_base_is_added_to_its_address_before_the_loop() {
    let inner = counted("1xv 2xv + xv r+R", "2xv 4*");
    let source = format!("{FILL} 2 9 xV 1 w_ {inner} 2 2xv u xV 2xv 93p - :_ ro");
    // The step, the address, and the total.
    compile(Mcl, &source).innermost().has(3, "= add ");
}

#[test]
fn a_walk_along_the_tape_steps_once_and_first() {
    let innermost = compile(Mcl, "93p w x> $ xT d : xt w_ 1xT x< xt :").innermost();
    let step = innermost.statements_with("").next().unwrap();
    let (next, sum) = step.split_once(" = ").unwrap();
    assert!(sum.starts_with("add ") && sum.ends_with(", -1"), "{innermost:?}");
    innermost.has(1, &format!("({next})")).has(1, &format!("compare.less-or-equal 0, {next}"));
}

#[test]
fn a_closed_form_that_is_skipped_may_reach_beyond_the_start_of_the_tape() {
    let add_to_third_left = "xtw_ xtd28pmxT x<x<x< xtuxT x>x>x> xt:_";
    let source = format!("94p R r w_ x>x>x> r 9m u xT 3 w {add_to_third_left} x< d :_ r d $R :");
    assert_eq!(compile(Mcl, &source).depth(), 2);
}

const INCREMENT: &str = "x> xtu28pmxT x< ";

#[test]
fn a_region_on_bytes_checks_the_start_of_the_tape_only_on_the_edge_that_goes_there() {
    let far_left = "r 99p / ? x<x<x< xtu28pmxT x>x>x> : _ r 2m ? x<x< xt o x>x> : _";
    let region = compile(Mcl, &format!("x>x> 94p R r w_ {INCREMENT} {far_left} r d $R :"));
    assert_eq!(region.exits("underflow"), 0);
}

#[test]
fn a_region_on_bytes_has_a_closed_form_for_a_loop_that_was_always_skipped() {
    let source = format!("94p w {INCREMENT} xtw_ xtd28pmxT xt:_ d :");
    assert_eq!(compile(Mcl, &source).depth(), 1);
}

#[test]
fn a_long_inner_loop_keeps_its_bytes_in_registers() {
    let inner = "99* xT xtw_ x>x> xt xt * u 28pm xT x<x< xtd28pmxT xt:_";
    let region = compile(Mcl, &format!("93p w {INCREMENT} {inner} d :"));
    assert_eq!(region.depth(), 2);
    region.innermost().lacks(&["load.word", "store.word"]);
}

#[test]
fn a_loop_is_counted_however_it_spells_its_test() {
    for test in ["1xv 3xv - 99p /", "1 1xv u 3xv u / ?_d0:_", "1xv 3xv - d 99p /"] {
        let inner = format!("1 0 xV 1 w_ 1xv 2xv + xv r+R 1 1xv u xV {test} :_");
        let source = format!("{FILL} 2 9 xV 1 w_ 3 2xv 4* xV {inner} 2 2xv u xV 2xv 93p - :_ ro");
        compile(Mcl, &source).innermost().lacks(&["guard", "load.flag"]).has(1, "load.word");
    }
}

#[test]
fn a_loop_up_to_and_including_a_bound_is_counted() {
    let inner = "0 1 & |1 |2 14 30 |1 |0 + 0 & |1 1 + 1 & |1 |2 14 ;";
    compile(Numlang, &format!("300 50 2 & {inner} ; |0 |")).innermost().lacks(&["load.flag"]);
}

#[test]
fn a_rare_edge_lies_out_of_line() {
    let region = compile(Mcl, "94p w 1^ 55*m ?_d0:_ ?_ 1o 0:_ d :");
    assert_eq!(region.loops().count("cold"), 1);
}

#[test]
fn only_a_long_program_reports_its_iterations_for_credit() {
    let long_iterations = format!("94p w {} d :", "$ r 3* + R ".repeat(20));
    compile(Mcl, &long_iterations).loops().lacks(&["SavedSteps"]);
    compile(Mcl, &("1_".repeat(1000) + &long_iterations)).loops().has(1, "store.field SavedSteps");
}
