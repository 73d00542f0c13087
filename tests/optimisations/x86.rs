//! What is spelled in a particular way for x86-64's sake.

use esojit::Language::{self, Mcl, Numlang};
use esojit::testing::{Setup, observe};
use esojit::{Options, Program};

fn assembly(language: Language, source: &str) -> String {
    let mut options = Options::default();
    options.jit_threshold = Some(100);
    options.jit_sync = true;
    options.emit_asm = true;
    let run = observe(&Program::parse(language, source).unwrap(), b"", &options, Setup::default());
    assert!(run.stats.native_entries > 0, "nothing was compiled");
    run.log
}

#[test]
fn a_float_is_compared_with_a_constant_by_its_bits() {
    let code = assembly(Numlang, "5000 50 0.5 + 1 & |1 0 12 |1 7.5 13 + |0 + 0 & ; |0 |");
    assert!(code.contains("addsd") && !code.contains("setnp") && !code.contains("setp"), "{code}");
}

#[test]
fn a_counter_is_stepped_in_place() {
    let code = assembly(Mcl, "94p w $ r+R d : ro");
    assert!(code.contains("subq $0x1,"), "{code}");
}

#[test]
fn the_low_byte_is_taken_by_a_move() {
    let code = assembly(Mcl, "94p w $ $ * 28pm r+R d : ro");
    assert!(code.contains("movzb") && !code.contains("$0xff,"), "{code}");
}

#[test]
fn a_product_with_a_flag_is_a_mask() {
    for product in ["$ 2m r*", "r ^ 2m *"] {
        let code = assembly(Mcl, &format!("94p w {product} ^ + R d : ro"));
        assert!(code.contains("negq") && !code.contains("imul"), "{code}");
    }
}

#[test]
fn a_float_constant_is_an_operand_in_memory() {
    let code = assembly(Numlang, "5000 50 0.5 + 1.25 * 42.5 15 20 |0 1 + 0 & ; ; |0 |");
    for instruction in ["addsd", "mulsd", "ucomisd"] {
        assert!(code.lines().any(|line| line.contains(instruction) && line.contains("(%rip)")), "{code}");
    }
}

/// The loop's branch never combines two flags, which would take an `or` or an `and` of registers.
#[test]
fn each_condition_that_the_usual_path_needs_has_a_branch() {
    let combines = |test: &str| {
        let code = assembly(Numlang, &format!("5000 50 1 & {test} 20 |1 | ; ;"));
        code.lines().any(|line| line.trim_start().starts_with("orl %") || line.trim_start().starts_with("andl %"))
    };
    assert!(!combines("|1 7 38 0 12 |1 9 38 0 12 19"));
    assert!(combines("|1 7 38 0 13 |1 9 38 0 13 19"));
}
