//! Programs on which the engines once differed, or would with a fault that no generated program finds.

use crate::engines::Engines;
use crate::harness::{Case, Findings};
use esojit::{Language, Options, Program};
use std::io::sink;

/// Every engine must agree, and give `expected`.
pub fn check(language: Language, source: &str, input: &[u8], expected: &str) {
    let case = Case {
        strict: false,
        language,
        source: source.into(),
        input: input.into(),
        quirks: false,
        max_steps: 5_000_000,
        max_memory: 1 << 30,
    };
    case.check(Engines::All, &mut Findings::default()).unwrap();
    let mut output = Vec::new();
    _ = Program::parse(language, source).unwrap().run(input, &mut output, &Options::default());
    assert_eq!(String::from_utf8_lossy(&output), expected);
}

#[test]
fn a_product_that_wraps_to_zero_is_not_whole() {
    check(Language::Numlang, "500 50 1 + 4294967296 * 16 * 0 & ; |0 |", b"", "4.61169e+24\n");
}

#[test]
fn a_loop_whose_interpreted_instruction_may_move_the_stack_settles() {
    let source = "113D 61 111D 111D 111D 91D 62 112D 45D 5 2 12065D 5 301 2 111D 00D 2 62 111D 42D 5 61 91D 5 00D 301";
    check(Language::Decimal, source, b"", "A0A1");
}

#[test]
fn a_row_of_loops_with_constant_counts_settles() {
    check(Language::Numlang, &format!("500 50 18 {} ; |0 |", "3 50 |0 + 0 & ; ".repeat(80)), b"", "120000\n");
}

#[test]
fn a_loop_too_long_for_one_region_runs_as_linked_pieces() {
    // The conditional spans a cut, and its last body runs for the first time when the pieces are in place.
    let padding = "x>x<".repeat(17_000);
    let late = "r 9/ ? _ _ 0 0 : _ ? xtuxT : _";
    let source = format!("i R r w _ {padding} r 2m ? {padding} xt r + xT : _ 1 {late} r d $R : xt o");
    check(Language::Mcl, &source, b"60", "908");

    let program = Program::parse(Language::Mcl, &*source).unwrap();
    let mut options = Options::default();
    options.jit_threshold = Some(5);
    options.jit_sync = true;
    let stats = program.run_and_report(&b"100000"[..], sink(), sink(), &options).stats;
    assert!(stats.regions_compiled > 2 && stats.native_entries < 100, "{stats:?}");
}

#[test]
fn a_return_into_the_middle_of_a_region_brings_its_own_constants() {
    let source = "1 1 & 1 2 & 1 1 1 /3 |9 5.0 10 20 |9 3 38 20 1 |8 4294967311 / 1 40 + 0 & \
        |9 2 % 20 1 0 & 28 |9 7 38 .0 0 & ; 28 1 0 & ; |9 1 + 9 & \
        .3 |0 1 + 0 & ; ; .3 /0 16 0 11 20 1 - .0 1 + ; ; |0 |";
    check(Language::Numlang, source, b"", "9\n");
}

#[test]
fn a_threaded_jump_removes_the_cell_at_the_cursor_and_not_the_top() {
    // Each case leaves 7 and 8 on the count, with the cursor on the 7, which the head of the loop removes.
    let case = |n: usize| format!("62 11{n}D 412D 5 2 301 2 11{}D 61 117D 118D 01D 91D 5 2 ", n + 1);
    let cases: String = (1..8).map(case).collect();
    let source = format!("11300D 111D 61 117D 118D 01D 91D 2 {cases} 2 111D 42D 111D 61 5 117D 118D 01D 91D 5");
    check(Language::Decimal, &source, b"", &"8".repeat(7 * 300));
}
