//! Folding, narrowing and division.

use crate::listing::*;
use esojit::Language::{Decimal, Magic, Mcl, Nan, Numlang};

const DIVISIONS: [&str; 4] = ["= div ", "= rem ", "unsigned-div", "unsigned-rem"];

#[test]
fn constants_that_are_built_from_digits_are_folded() {
    compile(Mcl, "94p w r 99*9*u + R d : ro").loops().has(1, ", 730").lacks(&["mul"]);
}

#[test]
fn a_row_of_increments_is_one_addition() {
    compile(Mcl, "94p w r uuuuuuu R d : ro").loops().has(1, ", 7").has(2, "= add");
}

#[test]
fn a_small_multiple_is_a_shift_and_an_addition() {
    compile(Mcl, "1R 94p w r 5* R d : ro").loops().lacks(&["mul"]);
}

#[test]
fn a_small_power_is_multiplied_out_and_a_power_of_two_is_a_shift() {
    compile(Mcl, "94p w $ 3p r+R 2^ 8m p r+R d : ro").loops().has(2, "mul").has(1, "shift-left").lacks(&["call"]);
}

#[test]
fn division_by_a_power_of_two_is_a_shift_or_a_mask() {
    compile(Mcl, "94p w r 8/ r 4m + ^ - R d : ro").loops().lacks(&DIVISIONS).lacks(&["mul"]);
}

#[test]
fn a_small_dividend_is_multiplied_by_a_reciprocal() {
    compile(Mcl, "94p w $ 7m r+R d : ro").loops().lacks(&DIVISIONS);
}

#[test]
fn a_natural_dividend_needs_no_fix_up() {
    compile(Mcl, "94p w 99p 9* 9* ^ m r+R d : ro").loops().has(1, "unsigned-rem").lacks(&["select"]);
}

#[test]
fn whole_floats_are_integers() {
    let region = compile(Numlang, "5000 50 3 * |0 + 1000 % 0 & ; |0 |");
    region.loops().lacks(&["float", "call"]);
    compile(Magic, "0010005000 007000001 0011000001 016 021 008000001").loops().lacks(&["float"]);
}

#[test]
fn the_floor_of_a_quotient_is_an_integer_division() {
    compile(Numlang, "5000 50 7 / 23 |0 + 0 & ; |0 |").loops().lacks(&["float"]);
}

#[test]
fn an_exact_halving_is_a_shift() {
    compile(Numlang, "5000 50 |0 + 2 * 2 / 0 & ; |0 |").loops().lacks(&["float"]).lacks(&DIVISIONS);
}

#[test]
fn ranges_remove_overflow_guards() {
    compile(Numlang, "5000 50 255 40 16 * 3 + 0 & ; |0 |").loops().lacks(&["guard"]);
}

#[test]
fn a_square_needs_no_library() {
    compile(Numlang, "5000 50 0.5 + 2 29 |0 + 0 & ; |0 |").loops().has(1, "float.mul").lacks(&["call"]);
}

#[test]
fn a_whole_number_from_a_table_is_decoded_with_integer_instructions() {
    let region = compile(Numlang, "1 2 0 5000 50 18 |0 64 0 & ; |0 |");
    region.loops().lacks(&["float-to-int"]);
}

#[test]
fn known_bits_prove_that_a_word_is_still_a_nan() {
    let source = format!("{{ get/char ++ ++ put/char {} [ drop }} ] stop", "[ neg ] neg rotr ".repeat(7));
    let region = compile_with(Nan, &source, "a".repeat(5000).as_bytes());
    // A sign that is set by a branch and two flips is one `or`.
    region.loops().lacks(&["select", "shift-left"]).has(1, "branch");
}

#[test]
fn a_factor_that_is_set_once_is_a_constant() {
    compile_with(Mcl, "1 i xV 94p w $ 1xv * r+R d : ro", b"1").loops().lacks(&["mul"]);
    compile_with(Numlang, "/0 ^ 1 & 5000 50 |1 * |0 + 0 & ; ; .0 |0 |", b"1").loops().lacks(&["mul"]);
}

#[test]
fn a_factor_that_may_be_set_again_is_no_constant() {
    let sum = "94p w $ 1xv * r+R d :_";
    for source in [format!("1 i xV {sum} 1 2 xV"), format!("1 w 1 i xV {sum} d :"), format!("1 0 xV i $ xV {sum}")] {
        compile_with(Mcl, &source, b"1").loops().has(1, "= mul ");
    }
    let function = "/0 ^ 1 & 5000 50 |1 * |0 + 0 & ; ;";
    compile_with(Numlang, &format!("{function} .0 |0 0 12 20 .0 ;"), b"1").loops().has(1, "mul");
}

#[test]
fn a_divisor_that_has_always_been_the_same_is_speculated_to_be() {
    compile_with(Mcl, "i xT 94p w $ $ * xt m r+R d : ro", b"1000").loops().lacks(&DIVISIONS).lacks(&["floor"]);
}

#[test]
fn a_float_is_halved_by_a_multiplication() {
    compile(Numlang, "5000 50 0.5 + 2 / |0 + 0 & ; |0 |").loops().lacks(&["float.div"]);
    compile(Numlang, "5000 50 0.5 + 3 / |0 + 0 & ; |0 |").loops().has(1, "float.div");
}

#[test]
fn a_triangular_number_needs_no_check_that_it_is_whole() {
    compile(Numlang, "5000 50 16 1 + * 2 / 0 & ; |0 |").loops().lacks(&["= and", "float"]);
}

#[test]
fn a_large_total_of_loaded_values_stays_a_float() {
    let region = compile(Numlang, "500 50 1 + ; 3000000000 400 50 18 + ; |");
    region.loops().lacks(&["float-to-int"]);
}

#[test]
fn the_root_of_zero_is_no_fault() {
    assert_eq!(compile(Numlang, "5000 50 2 38 22 0 & ; |0 |").exits("fault"), 0);
}

#[test]
fn the_floor_of_a_half_is_a_shift() {
    compile(Numlang, "5000 50 2 / 23 |0 + 0 & ; |0 |").loops().lacks(&["float"]);
}

#[test]
fn a_quotient_that_only_an_exit_needs_is_not_computed_in_the_loop() {
    compile(Numlang, "5000 50 0.5 + 7 / 0 & ; |0 |").loops().lacks(&["float.div"]);
}

#[test]
fn a_small_whole_float_is_narrowed_without_a_conversion() {
    let region = compile(Numlang, "500 50 1 + ; 400 50 18 |0 1 + 0 & |0 * 7 % 1 & ; |1 |");
    region.all().lacks(&["float-to-int"]);
    region.loops().has(1, "load.float");
}

#[test]
fn a_chain_of_sums_and_products_wraps_once() {
    let wraps = |chain: String| {
        compile(Decimal, &format!("111D 61 115000D 91D 62 {chain} 61 111D 42D 5 91D 5 62 301")).loops().count("wrap32")
    };
    let [short, long] = [1, 3].map(|links| wraps("11999D 43D 117D 41D ".repeat(links)));
    assert_eq!([short, long], [2, 2]);
}

#[test]
fn a_fraction_modulo_a_power_of_two_needs_no_call() {
    compile(Numlang, "0.1 5000 50 18 997.3 * 0.123 - 4 % ; |").loops().lacks(&["call"]).has(1, "float.truncate");
}

#[test]
fn a_sum_that_tests_bring_back_into_32_bits_is_wrapped() {
    let signed = "16 2147483647 11 20 4294967296 - ; 16 2147483648 25 10 20 4294967296 + ;";
    let source = format!("5000 50 18 |0 16 + {signed} 1234567891 42 0 & ; |0 |");
    compile(Numlang, &source).loops().lacks(&["select"]).has(1, "wrap32").has(1, "branch");
    let unsigned = "16 4294967295 11 20 4294967296 - ;";
    let source = format!("5000 50 7654321 * 4294967296 % 2147483648 + {unsigned} |0 + 1000 % 0 & ; |0 |");
    compile(Numlang, &source).loops().lacks(&["select"]).has(1, "branch");
}

#[test]
fn two_shifts_and_a_mask_are_a_rotation() {
    let rotations = |right: &str, mask: &str| {
        let source = format!("5000 50 |0 42 16 7 44 17 {right} 45 {mask} 40 41 0 & ; |0 |");
        compile(Numlang, &source).loops().count("rotate-left32")
    };
    assert_eq!([rotations("25.0", "127"), rotations("24.0", "127"), rotations("25.0", "63.0")], [1, 0, 0]);
}
