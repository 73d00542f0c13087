//! Locations in registers, bounds checks, variables and buffers.

use crate::listing::*;
use esojit::Language::{Decimal, Mcl, Nan, Numlang};

const MEMORY: [&str; 4] = ["load.word", "load.float", "store.word", "store.float"];

#[test]
fn the_stack_stays_in_registers() {
    compile(Mcl, "1 2 94p w % ^ + % d : _ o o").loops().lacks(&MEMORY);
}

#[test]
fn globals_stay_in_registers() {
    compile(Numlang, "5000 50 |0 + 0 & |1 0.5 + 1 & ; |0 | |1 |").loops().lacks(&MEMORY);
}

#[test]
fn named_variables_stay_in_registers() {
    compile(Mcl, "10xV 21xV 94p w 1 1xv 2xv + xV d : 1xv o").loops().lacks(&MEMORY);
}

#[test]
fn tape_cells_stay_in_registers() {
    compile(Mcl, "94p w xt u xT x> xt ^ + xT x< d : xt o").loops().lacks(&MEMORY);
}

#[test]
fn a_cell_of_a_tape_of_bytes_is_moved_without_a_mask() {
    compile(Mcl, "94p w xt x> xt + 28pm xT x> xt x> 28pm xT d :").loops().has(1, "= and ");
}

#[test]
fn a_counting_loop_on_bytes_needs_no_select_for_when_it_is_skipped() {
    let source = "94p w $ 9m xT xtw_ xtd28pmxT x> xt7+28pmxT x< xt:_ x> d :";
    compile(Mcl, source).loops().lacks(&["select"]);
}

#[test]
fn a_tape_is_one_of_bytes_only_until_a_wider_value_is_stored() {
    compile(Mcl, "94p w xt x> 28pm xT x> 94p ^ - 9/ xT d : x< xt o").loops().has(1, "= and ");
}

#[test]
fn a_location_that_one_arm_uses_is_loaded_before_the_loop() {
    compile(Numlang, "5000 50 3 38 20 |0 0.5 + 0 & ; ; |0 |").loops().lacks(&MEMORY);
}

#[test]
fn a_loop_that_keeps_the_depth_has_no_bounds_check() {
    let region = compile(Mcl, "94p w 1 2 3 r + + + R d : ro");
    region.loops().lacks(&["StackLimit"]);
    region.all().has(1, "StackLimit");
}

#[test]
fn a_loop_that_moves_has_one_bounds_check_an_iteration() {
    compile(Mcl, "94p w $ xT x> $ xT x> $ xT x> d :").loops().has(1, "guard");
}

#[test]
fn a_constant_depth_makes_a_roll_a_renaming() {
    compile(Mcl, "1 2 94p w @ % @ @ d : _ o").loops().lacks(&MEMORY).lacks(&["LowestBase"]);
}

#[test]
fn a_roll_of_a_deep_stack_is_one_store() {
    compile(Mcl, "99* w $ d : 94p R 1 w _ @ r d $ R :").loops().has(1, "store.word").lacks(&["call"]);
}

#[test]
fn a_shallow_stack_that_is_rolled_is_seldom_moved() {
    let region = compile(Mcl, "99* w $ d : 95p R 1 w _ @ r d $ R :");
    assert!((1..5).contains(&region.exits("buffer")), "{}", region.exits("buffer"));
}

#[test]
fn a_computed_name_is_one_access_to_memory() {
    compile(Mcl, "94p 0 xV 94p w $ $ xV d :").loops().has(1, "store.word").lacks(&["call", "load.word"]);
}

#[test]
fn scalars_stay_in_registers_across_a_computed_name() {
    let region = compile(Mcl, "10xV 95p 0 xV 94p w $ 9+ 1xv xV 1 1xv u xV d :");
    region.loops().has(1, "store.word").lacks(&["load.word"]);
}

/// The array's first element is also read by its constant name.
#[test]
fn a_scalar_stays_in_a_register_whatever_its_name() {
    for name in ["0", "1", "2"] {
        let sum = format!("{name} 0 xV 1 w_ 27pxv {name}xv 27p+xv + r+R {name} {name}xvu xV {name}xv 94p- :_");
        let region = compile(Mcl, &format!("94p w $ 27p+d 1 xV d :_ {sum} ro"));
        region.innermost().has(2, "load.word").lacks(&["store"]);
    }
}

#[test]
fn globals_that_an_index_may_hit_are_updated_by_selects() {
    let region = compile(Numlang, "5000 50 16 3 38 & |0 |1 + 7 38 5 & ; |5 |");
    region.loops().lacks(&["load.float", "load.word"]).has(2, "select");
}

/// Adds to a list that starts at variable 10, and sums its last nine values after each.
fn growing_list() -> String {
    let sum = "9 w 9 1xv 2xv - 2 2xv u xV + xv r+R d :_";
    let fill = "9 w $ 9 % + 1 xV d :_";
    format!("{fill} 1 9 xV 2 0 xV 93p w 1 1xvu xV 9 1xv + 1xv xV 2 0 xV {sum} d : ro")
}

#[test]
fn an_array_that_grows_while_it_is_read_needs_no_test_for_unset_names() {
    let region = compile(Mcl, &growing_list());
    region.loops().has(1, "store.byte").lacks(&["load.byte"]);
    assert!(region.exits("sparse") + region.exits("segment") < 300);
}

#[test]
fn scattered_names_are_searched_for_inline() {
    let region = compile(Mcl, "95p w $ 99*m u 99p* 99p* ^ xV d :");
    assert!(region.loops().count("finite Search") > 0);
}

#[test]
fn a_search_has_a_call_only_if_it_often_finds_nothing() {
    let calls = |name| compile(Mcl, &format!("95p w {name} u 99p* 99p* ^ xV d :")).loops().count("call");
    assert_eq!([calls("$ 9m"), calls("$")], [0, 1]);
}

#[test]
fn the_queue_needs_no_call() {
    compile(Mcl, "1Q 2Q 94p w q u Q d : qo").loops().has(1, "load.word").has(1, "store.word").lacks(&["call"]);
}

#[test]
fn bytes_go_in_and_out_without_a_call() {
    let text = "a".repeat(5000);
    for (language, source) in [(Mcl, "I w O 0 I ? %_ : :"), (Nan, "{ get/char put/char drop dup } ")] {
        let source = source.replace("drop dup }", &format!("{} [ drop }} ] stop", "[ neg ] neg rotr ".repeat(7)));
        let region = compile_with(language, &source, text.as_bytes());
        region.loops().has(1, "load.byte").has(1, "store.byte").lacks(&["call"]);
    }
}

#[test]
fn short_text_is_stored_as_words() {
    compile(Numlang, "5000 50 18 \"twelve bytes\" ;").loops().has(2, "store.word").lacks(&["call"]);
}

#[test]
fn cell_types_and_the_cursor_are_known_at_compile_time() {
    let region = compile(Decimal, "115000D 61 110D 91D 62 41D 62 111D 42D 5 61 91D 5 00D 301");
    region.loops().lacks(&MEMORY).lacks(&["shift", "Cursor", "ConditionalOpen", "call"]);
}

#[test]
fn a_variable_that_is_written_before_it_is_read_is_not_loaded() {
    let region = compile(Numlang, "5000 50 3 * 1 & |1 |0 + 1000 % 0 & ; |0 |");
    // The loop's index on the stack, and variable 0.
    region.all().has(2, "load.float");
}

#[test]
fn what_only_an_exit_needs_is_not_computed_in_the_loop() {
    compile(Mcl, "95p w $ 99p * ^ 7m R _ d :").all().lacks(&["387420489"]);
}

#[test]
fn a_dead_global_is_never_stored() {
    // Variables 1 and 2 are parameters, and 3 is a temporary.
    let region = compile(Numlang, "/1 1 & 2 & |1 |2 * 3 & |3 |3 + ; 5000 50 0.5 .1 |0 + 0 & ; |0 |");
    region.loops().lacks(&MEMORY);
}

#[test]
fn arrays_cost_the_same_wherever_they_lie() {
    for name in ["9+", "0%-", "99p 3* +"] {
        let region = compile(Mcl, &format!("94p w $ {name} 1 xV d : 94p w $ {name} xv r+R d : ro"));
        region.loops().has(1, "load.word").lacks(&["call", "Search", "load.byte", "xor", "view-bound"]);
    }
}

#[test]
fn an_array_with_gaps_costs_one_test_more() {
    let region = compile(Mcl, "94p w $ 2* 99p - 1 xV d : 94p w $ 2* 99p - xv r+R d : ro");
    region.loops().has(1, "load.word").has(1, "load.byte").has(1, "guard");
    region.all().lacks(&["view-bound"]);
}

#[test]
fn an_access_that_moves_between_far_arrays_is_followed() {
    let sum = "93p w $ r + xv xt + xT d :_";
    let region = compile(Mcl, &format!("93p w $ 99p + 1 xV $ 99p - 2 xV d : 99pR 99* w {sum} 0r-R d : xto"));
    region.innermost().has(1, "load.word").lacks(&["call", "Search", "load.byte"]);
}

#[test]
fn an_array_on_the_stack_is_read_by_its_index_alone() {
    let sum = "0 1 & 1 30 0.5 63 |1 - 1 - 64 * |0 + 0 & |1 1 + 1 & |1 99 10 ;";
    let region = compile(Numlang, &format!("99 50 0.5 + ; 300 50 18 {sum} ; |0 |"));
    region.innermost().has(1, "load.float").lacks(&["store", "sub", "guard"]);
}

#[test]
fn a_known_depth_needs_no_bounds_check() {
    compile(Mcl, "1 2 94p w @ % @ @ $ $ + _ d : _ o").all().lacks(&["StackLimit"]);
}

/// Sets the variables from 9 to 6570 to numbers in no order.
const SHUFFLED: &str = "9 0 xV 94p w $ 9+ ^ $ * 75p * 99*u m xV d : _";

#[test]
fn a_store_that_is_not_chosen_writes_back_what_was_read() {
    let source = format!("{SHUFFLED} 94p w $ 9+ xv 2m ?_ $ 9+ 7 xV 0:_ d :");
    let body = compile(Mcl, &source).loops();
    let store = body.statements_with("store.word").next().unwrap();
    let stored = store.rsplit_once(", ").unwrap().1;
    assert!(body.statements_with("select").all(|select| select.starts_with(&format!("{stored} ="))), "{body:?}");
    body.has(1, "select");
}

#[test]
fn neighbouring_rows_share_a_product() {
    let source = format!("{SHUFFLED} 93p w r 99*m R r u 7* 9+ xv r 2+ 7* 9+ xv + r+R d : ro");
    compile(Mcl, &source).loops().has(1, ", 7").lacks(&[", 14"]);
}

#[test]
fn a_loop_that_reads_numbers_keeps_its_depth() {
    let region = compile_with(Mcl, "94p w i r+R d : ro", "12 ".repeat(7000).as_bytes());
    region.loops().lacks(&["StackLimit"]);
}

#[test]
fn readings_that_often_fail_are_not_speculated_to_go_well() {
    let region = compile_with(Mcl, "95p R 1 w_ 7 i o I _ r d $ R :", "12x,".repeat(30_000).as_bytes());
    assert!((1..5000).contains(&region.exits("depth")), "{}", region.exits("depth"));
}

#[test]
fn a_loop_that_reads_a_byte_in_each_iteration_needs_no_safepoint() {
    let text = "a".repeat(5000) + "\0";
    compile_with(Mcl, "I w r+R I : ro", text.as_bytes()).loops().lacks(&["load.flag"]);
}

#[test]
fn a_loop_that_reads_in_only_some_iterations_is_given_a_safepoint() {
    let text = "a".repeat(5000) + "\0";
    compile_with(Mcl, "1 w r u $R 2m ?__ I 0:_ : ro", text.as_bytes()).loops().has(1, "load.flag");
}

#[test]
fn a_memory_cell_that_only_moves_cells_is_never_stored() {
    let text = "ab ".repeat(2000);
    let source =
        "110D 110D 91D 2 110D 310 41D 1132D 413D 5 00D 61 62 00D 61 62 110D 5 2 110D 310 41D 11255D 413D 5 91D 5";
    compile_with(Decimal, source, text.as_bytes()).all().lacks(&["Globals"]);
}
