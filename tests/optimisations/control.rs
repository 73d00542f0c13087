//! Branches, loops and calls.

use crate::listing::*;
use esojit::Language::{Mcl, Numlang};

#[test]
fn a_short_unpredictable_branch_is_a_select() {
    let region = compile(Numlang, "5000 50 2 38 20 |0 3 + 28 |0 2 * 1000 % ; 0 & ; |0 |");
    region.loops().has(1, "select").has(1, "branch");
}

#[test]
fn a_conditional_increment_adds_the_condition() {
    compile(Mcl, "94p w $ 3m ?_ r u R 0:_ d : ro").loops().lacks(&["select"]).has(1, "branch");
}

#[test]
fn a_predictable_branch_stays_a_branch() {
    let region = compile(Numlang, "5000 50 50.0 38 20 |0 3 + 28 |0 7 * 1000 % 5 + ; 0 & ; |0 |");
    region.loops().lacks(&["select"]).has(2, "branch");
}

#[test]
fn an_edge_that_was_never_taken_is_not_compiled() {
    compile(Numlang, "5000 50 |1 10 20 |0 33 0 & ; ; |0 |").all().lacks(&["call.FloatUnary"]);
}

#[test]
fn a_test_that_an_earlier_one_settles_is_dropped() {
    let region = compile(Mcl, "94p w $ 3m ? 1o ? 2o : : _ d :");
    region.loops().has(2, "branch");
}

#[test]
fn a_small_function_leaves_no_trace() {
    let region = compile(Numlang, "/1 3 * .2 ; /2 1 + ; 5000 50 .1 .2 |0 + 0 & ; |0 |");
    region.loops().lacks(&["store", "load.word", "CallsLimit"]).has(1, "branch");
}

#[test]
fn recursion_stays_in_native_code() {
    let region = compile(Numlang, "/0 16 2 15 20 16 1 - .0 17 2 - .0 + ; ; 20.0 .0 |");
    region.loops().lacks(&["call", "leave"]);
}

#[test]
fn a_result_stays_in_a_register_through_a_tail_calls_return() {
    let ackermann = "/0 1 64 20 16 20 1 64 17 1 - .0 28 18 1 ; 17 1 - 17 .0 28 17 18 1 + ; ;";
    let region = compile(Numlang, &format!("{ackermann} 3 4 .0 |"));
    // The first argument, which waits on the stack during the inner call.
    region.loops().has(1, "load.float");
}

#[test]
fn what_a_result_is_added_to_stays_in_a_register_where_the_call_was_inlined() {
    let loops = compile(Numlang, "/0 16 2 15 20 16 1 - .0 17 2 - .0 + ; ; 20.0 .0 |").loops();
    let loaded: Vec<_> = loops.statements_with("load.float").map(|load| load.split_once(" = ").unwrap().0).collect();
    let mut addends = loops.statements_with("float.add").flat_map(|sum| sum.split([' ', ',']));
    assert!(loops.count("float.add") > 0 && !addends.any(|addend| loaded.contains(&addend)), "{loops:?}");
}

#[test]
fn a_return_does_not_check_for_its_callers_cells() {
    let loops = compile(Numlang, "/0 16 2 15 20 16 1 - .0 17 2 - .0 + ; ; 20.0 .0 |").loops();
    let is_lower_bound = |test: &&String| test.contains("less-or-equal 2, ") || test.contains("less-or-equal 1, ");
    assert_eq!(loops.statements_with("= compare").filter(is_lower_bound).count(), 0, "{loops:?}");
}

/// A recursion with two calls, the first of which has this `argument`. Each copy of its last case has a multiplication, by a
/// variable that is set twice so as not to be a constant.
pub fn two_calls(argument: &str) -> String {
    format!("/0 16 0 11 20 {argument} .0 17 1 - .0 + 28 |0 * ; ; 0.5 0 & 0.25 0 & 300 50 18 7 .0 | ;")
}

#[test]
fn a_call_that_ends_the_recursion_has_nothing_inlined_into_it() {
    let copies = |argument| compile(Numlang, &two_calls(argument)).all().count("float.mul");
    let [with_leaf, balanced] = ["16 99 -", "16 1 -"].map(copies);
    assert!(with_leaf > 7 && with_leaf * 2 < balanced, "{with_leaf} and {balanced} copies");
}

#[test]
fn a_sum_that_is_returned_is_added_up_as_a_float() {
    let triangle =
        |ending| compile(Numlang, &format!("/0 16 20 16 1 - .0 1 40 + {ending} ; ; 9 50 18 500 .0 | ;")).loops();
    triangle("").lacks(&["wrap32"]);
    assert!(triangle("1 +").count("wrap32") > 0);
}

#[test]
fn a_loop_that_counts_a_cell_down_is_a_multiplication() {
    let region = compile(Mcl, "94p w $ 9m xT xtw_ xtd28pmxT x> xt7+28pmxT x< xt:_ d : x> xt o");
    assert_eq!(region.depth(), 1);
}

#[test]
fn nested_loops_are_one_region() {
    assert_eq!(compile(Numlang, "3000 50 18 3 50 |0 + 0 & ; ; |0 |").depth(), 2);
}

#[test]
fn a_loop_has_one_safepoint_however_many_edges_lead_back() {
    compile(Numlang, "5000 16 30 16 3 38 20 1 | 1 - 28 2 | 2 - ; 0 27 16 ; 18").loops().has(1, "load.flag");
}

#[test]
fn an_underflow_that_has_been_seen_is_a_branch() {
    // The stack is empty at the `+` in every other round.
    let region = compile(Mcl, "94p R 1 w _ r 2m ? 1 : + _ _ r d $ R :");
    assert_eq!(region.exits("underflow"), 0);
}

#[test]
fn an_underflow_that_ends_the_run_is_never_a_branch() {
    compile(Numlang, "1 1 5000 50 18 + 16 2 % ; |").loops().has(1, "branch");
}

/// Looks for the least of 729 numbers in no order, so many times, with its name in variable 3.
fn searches_for_the_least(times: &str) -> String {
    let fill = "93p w $ 9+ ^ $ * 75p * 95p u m xV d : _";
    let search = "3 9u xV 93p w $ 9+ xv 3xv xv - 99p / ?_ 3 ^ 9+ xV 0:_ d : _";
    format!("{fill} {times} w {search} 3xv r+R d : ro")
}

#[test]
fn a_rare_choice_of_what_to_read_next_is_a_branch() {
    compile(Mcl, &searches_for_the_least("9")).innermost().lacks(&["select"]);
}

#[test]
fn a_select_becomes_a_branch_once_its_condition_has_settled() {
    // The test holds in every other round until the register is 9, and in all of them after that.
    let inner = "93p w $ 2m 9* r + 9 / ?_ 1 1xv 3* u 99p m xV 0:_ d : _";
    let outer = |rounds| format!("1 0 xV {rounds} w {inner} 9R d : 1xv o");
    assert_eq!(compile(Mcl, &outer("1")).innermost().count("select"), 1);
    compile(Mcl, &outer("99*")).innermost().lacks(&["select"]);
}

#[test]
fn a_long_function_is_a_native_call() {
    let source = format!("/0 {} ; 5000 50 .0 |0 + 0 & ; |0 |", "1.5 * 2 + ".repeat(150));
    let region = compile(Numlang, &source);
    region.loops().has(1, "call.Region").lacks(&["float.mul"]);
    assert!(region.exits("link") < 300);
}

#[test]
fn deep_native_calls_go_on_from_the_runtime() {
    let source = format!("/0 16 20 1 - .0 {} ; ; 3 50 18 300000 .0 | ;", "1 + ".repeat(600));
    let region = compile(Numlang, &source);
    assert!(region.exits("link") < 10_000, "{}", region.exits("link"));
}

#[test]
fn a_short_chain_of_unpredictable_branches_is_selects() {
    let region =
        compile(Numlang, "5000 50 3 38 16 0 12 20 18 |0 5 + 28 1 12 20 |0 3 + 28 |0 2 * ; ; 1000 % 0 & ; |0 |");
    region.loops().has(2, "select").has(1, "branch");
}

#[test]
fn inlined_recursion_leaves_room_for_the_functions_that_it_calls() {
    let leaf = format!("/1 |0 {} 1000 % 0 & ;", "3 + ".repeat(40));
    let recursion = "/0 .1 16 0 11 20 16 1 - .0 .1 16 2 - .0 .1 16 3 - .0 .1 16 4 - .0 .1 ; 18 ;";
    compile(Numlang, &format!("{leaf} {recursion} 17.0 .0 |0 |")).all().lacks(&["call.Region"]);
}

#[test]
fn recursion_stays_in_one_region_however_long_its_other_callees_are() {
    let report = format!("/1 {} ;", "|0 | ".repeat(3000));
    let recursion = "/0 16 0 10 20 .1 ; 16 2 15 20 16 1 - .0 17 2 - .0 + ; ;";
    compile(Numlang, &format!("{report} {recursion} 20.0 .0 |")).loops().lacks(&["call"]);
}

const MULTIPLY: &str = "|0 0.7 * 1 + 0 &";

/// A ring of functions, each of which does some `work` and calls the next two.
fn ring(functions: usize, work: &str) -> Region {
    let name = |index: usize| 100 + index % functions;
    let function = |index| {
        let [own, next, second] = [0, 1, 2].map(|distance| name(index + distance));
        format!("/{own} 16 20 {work} 1 - 16 .{next} 17 .{second} + ; ; ")
    };
    compile(Numlang, &format!("{} 12.0 .100 | |0 |", (0..functions).map(function).collect::<String>()))
}

#[test]
fn the_functions_of_a_small_cycle_share_what_they_may_inline() {
    let [few, many] = [3, 15].map(|functions| ring(functions, MULTIPLY).all());
    few.lacks(&["call.Region"]);
    many.lacks(&["call.Region"]);
    let [few, many] = [few, many].map(|code| code.count("float.mul"));
    assert!(few > 4 * 3 && many <= 3 * 15, "{few} and {many} copies");
}

#[test]
fn a_function_inlines_a_little_of_a_cycle_of_any_size() {
    for functions in [100, 1000] {
        let copies = ring(functions, MULTIPLY).all().count("float.mul");
        assert!((3..=7).contains(&copies), "{copies} of {functions}");
    }
}

#[test]
fn a_function_with_a_loop_is_not_inlined_round_a_large_cycle() {
    ring(100, &format!("1 50 18 {MULTIPLY} ;")).all().has(1, "float.mul");
}

#[test]
fn a_loop_that_recurses_is_compiled_with_its_function() {
    let region = compile(Numlang, "/0 16 0 11 20 200 50 20.0 38 ! 20 16 1 - .0 ; |0 1 + 0 & ; ; 18 ; 4 .0 |0 |");
    assert_eq!(region.name(), "numlang_line1_col4_region0");
}

#[test]
fn a_whole_global_stays_an_integer_when_it_is_restored_from_the_stack() {
    let search = "/0 |1 17 1 & |1 0 11 20 |1 1 - .0 |1 2 38 20 |1 3 - .0 ; |1 2 - .0 |1 7 * |0 + 1000 % 0 & ; 1 & ;";
    compile(Numlang, &format!("{search} 14.0 .0 |0 |")).loops().lacks(&["float.mul"]);
}

#[test]
fn a_large_region_prunes_as_a_small_one_does() {
    let source = format!("5000 50 |1 10 20 |0 33 0 & ; {} ; |0 |", "|0 1.5 + 0 & ".repeat(200));
    compile(Numlang, &source).all().lacks(&["call.FloatUnary"]);
}
