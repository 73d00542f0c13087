//! Numlang programs. Variable 9 holds the main loop's index, and 7 and 8 count inner loops.

use super::pieces::*;
use proptest::prelude::*;

fn literal(number: BoxedStrategy<u32>) -> Text {
    number.prop_map(|number| format!("{number}.0")).boxed()
}

pub fn constant() -> Text {
    weighted([
        (8, one_of("1, 2, 3, 0, 7, 4, 8, 5, 10.0, 255, 1000, 1 25, 3 25")),
        (2, one_of("0.5, 2.5, 0.1, 0.49999999999999994, 0 25, 1.5 25")),
        (2, one_of("2147483647, 2147483648 25, 65536, 4294967296, 94906267, 4503599627370497, 9007199254740900")),
        (1, one_of("9007199254740992, 9007199254740900 25, 9 999 29, 9 999 29 16 -, 100000000000000000000")),
    ])
}

fn expression() -> Text {
    let late = literal(late_round());
    let leaf = weighted([
        (6, constant()),
        (8, one_of("|9, |0, |1, |2, |3, |8, |7")),
        // These cross zero, or a boundary of the integers, after the loop is compiled.
        (3, fill("§ |9 -", &[&late])),
        (1, fill("|9 § - § +", &[&late, &one_of("2147483647, 9007199254740992, 2147483648 25, 0")])),
        (1, fill("|9 § 11 § *", &[&late, &constant()])),
        (1, one_of("63, 60, 61, 0 64, 1 64, |9 3 38 64, |9 2 %, |9 2 /, |9 0.5 *")),
    ]);
    let small = one_of("2, 3, 4, 7, 10.0, 1000, 3 25, 2.5, |9 5 38 1 +, 4294967311");
    let compound = |operand: &Text| {
        weighted([
            (10, fill("§ § §", &[operand, operand, &one_of("+, -, *")])),
            (5, fill("§ § §", &[operand, &small, &one_of("%, /, / 23, / 37, 38")])),
            (4, fill("§ § §", &[operand, operand, &one_of("10, 11, 12, 13, 14, 15, 19, 39, 26, 27")])),
            (3, fill("§ § §", &[operand, operand, &one_of("40, 41, 42, 63.0 40 44, 63.0 40 45")])),
            (1, fill("§ § §", &[operand, operand, &one_of("/, %, 38, 29, 44, 45, 49, / 23")])),
            // The counter keeps this rare operation from being folded.
            (1, fill("§ |9 § + 49", &[operand, operand])),
            (4, fill("§ §", &[operand, &one_of("25, 21, 23, 24, 36, 37, !, 43, 2 29, 16 *")])),
            (
                2,
                fill(
                    "§ §",
                    &[operand, &one_of("33, 34, 35, 48, 21 22, 21 1 + 31, 21 1 + 32, 33 46, 34 47, 22, 31, 46")],
                ),
            ),
        ])
    };
    (0..3).fold(leaf.clone(), |inner, _| weighted([(2, leaf.clone()), (3, compound(&inner))]))
}

/// An operation on a value at its edge. The value is there on odd rounds only, so that it cannot be folded.
fn edge_case() -> Text {
    let edges =
        one_of("0.49999999999999994, 0.49999999999999994 25, 2.5, 4503599627370497, 2147483648 25, 1 25, 9 999 29");
    let edge = fill("|9 2 38 § *", &[&edges]);
    weighted([
        (3, fill("§ 36 | § § |", &[&edge, &edge, &one_of("23, 24, 37, 21, 25, 43")])),
        (2, fill("|9 2 38 § * 1 41 |", &[&one_of("2147483648.5, 3000000000.5, 2147483649.5 25, 2147483647.5")])),
        (1, fill("§ § 1 41 § |", &[&edge, &edge, &one_of("38, %, /, 26, 27")])),
    ])
}

/// Arithmetic modulo 2^32 as programs spell it, with constants that are right or nearly so.
fn modular_arithmetic() -> Text {
    let word = one_of("|9 987654321 * 4294967296 % 2147483648 -, |9 77777777 * 2147483648 %, |9 31.0 44, |0 1 41");
    let modulus = weighted([(4, one_of("4294967296")), (1, one_of("4294967295, 2147483648, 8589934592"))]);
    let limit = weighted([(4, one_of("2147483647")), (1, one_of("2147483648, 2147483646, 4294967295"))]);
    let sum = fill("§ § §", &[&word, &word, &one_of("+, -, + 5 +, + 2147483648 +")]);
    let wrapped = fill("§ 16 § 11 20 § - ; 16 § 43 10 20 § + ;", &[&sum, &limit, &modulus, &limit, &modulus]);
    let unsigned = fill("§ 2147483648 + § 21 + 16 4294967295 11 20 § - ;", &[&word, &word, &modulus]);
    let shifts = one_of(
        "7 44 17 25.0 45 127 40, 1 44 17 31.0 45 1 40, 31.0 44 17 1 45 2147483647 40, 16.0 44 17 16.0 45 65535 40, \
         7 44 17 24.0 45 127 40, 7 44 17 25.0 45 255 40, 7 44 17 25.0 45, 7 44 17 1 42 25.0 45 127 40",
    );
    let operand = weighted([(1, word.clone()), (1, fill("§ § 42", &[&wrapped, &word]))]);
    let rotated = fill("§ 16 § §", &[&operand, &shifts, &one_of("41, 42, +")]);
    fill("§ 16 | 0 &", &[&weighted([(2, wrapped), (1, unsigned), (3, rotated)])])
}

/// Its index reads down the stack or up it, or writes along the variables. Late on, it may go too far.
fn counted_loop() -> Text {
    let count = weighted([(3, one_of("9, 11.0, 12.0")), (1, fill("|9 § 11 99 * 9 +", &[&literal(late_round())]))]);
    let body = one_of(
        "|8 64 |0 + 0 &, 63 |8 - 1 - 64 |1 + 1 &, |8 |8 1 + * 2 / |2 + 2 &, |9 |8 20.0 + &, |8 9 |8 - 50.0 + &, \
         |0 4 / |8 0.125 / + 0 &, |8 16 + 64 3 &",
    );
    fill("12.0 50 1 + ; § 50 8 & § ; 12.0 50 18 18 ;", &[&count, &body])
}

/// The same few comparisons of two floats come inside and after arms that have made them, and in a loop that changes one.
fn repeated_comparisons() -> Text {
    let float = one_of("|9 3 38 0.5 *, |9 2 38 0.5 -, |9 4 38 0.5 * 25, |9 5 38 999 * 9 17 29 16 - 0.5 +");
    let relation = one_of("10, 11, 12, 13, 14, 15");
    let comparison = fill("§ §", &[&one_of("|4 |5, |4 |5, |5 |4, |4 0.5, |4 0.5 - |5"), &relation]);
    let test = weighted([
        (4, comparison.clone()),
        (1, one_of("|4, |4 !")),
        (1, fill("§ § §", &[&comparison, &comparison, &one_of("19, 39")])),
    ]);
    let use_of_test = weighted([
        (4, fill("§ |", &[&test])),
        (1, fill("2 50 18 § | |4 0.5 + 4 & ;", &[&test])),
        (1, one_of("|5 4 &, |4 |5 4 & 5 &")),
    ]);
    let arms = nested(use_of_test, 2, |inner| fill("§ 20 § 28 § ; §", &[&test, inner, inner, inner]));
    fill("§ 4 & § 5 & § 20 § 28 § ; § |", &[&float, &float, &test, &arms, &arms, &test])
}

pub fn statement() -> Text {
    let value = expression();
    let variable = one_of("0, 1, 2, 3");
    let surprise = weighted([
        (3, fill("§ § &", &[&constant(), &variable])),
        // A computed index hides from the text that a global is set again.
        (2, fill("§ |9 |9 - § + &", &[&constant(), &one_of("1, 2")])),
        (2, one_of("18, 1, 0.5 +, 25, 18 18 18 18, 1 0 / |, |9 62, 1 100 &, 99 64, ^ 0 &")),
    ]);
    let leaf = weighted([
        (12, fill("§ § &", &[&value, &variable])),
        (6, fill("§ |", &[&value])),
        (2, edge_case()),
        (2, counted_loop()),
        (2, modular_arithmetic()),
        (2, repeated_comparisons()),
        (4, fill("§ §", &[&value, &one_of("+, *, -, 17 18, 17 0 &, + 1000 %")])),
        (2, fill("§ § &", &[&value, &one_of("|9 4 38, |9 50.0 38 20.0 +, |9 420 10 40.0 *, |9 2 38 5 * 1 +")])),
        (3, fill("|9 § 12 20 § ;", &[&literal(late_round()), &surprise])),
        (2, one_of("|0 3 * 1 + 0 &, |1 2 / 1 &, |2 1 + 2 &, |3 25 3 &, |0 |1 + |0 1 & 0 &")),
        (2, one_of("17, 16 |, 16 ~, |9 ~, \"ab\", \"\", ^ 1 &, |9 2 38 20 |9 28 18 ;, |9, 2 64 +")),
        (1, one_of("\"a text that is too long to be stored inline and so is printed by the interpreter\\n\"")),
        (4, fill("|9 § 38 .§ § &", &[&one_of("2, 4, 7"), &one_of("0, 1, 2"), &variable])),
    ]);
    nested(leaf, 2, |inner| {
        let body = several(inner, 1..3);
        let test = weighted([(2, one_of("|9 2 %, |9 3 38, |9 4 40, |0 2 %")), (1, value.clone())]);
        weighted([
            (3, fill("§ 20 § 28 § ;", &[&test, &body, &body])),
            (2, fill("§ 20 § ;", &[&test, &body])),
            (1, fill("§ 20 § 28 § 20 § 28 § ; ;", &[&test, inner, &test, inner, inner])),
            (2, fill("§ 50 8 & § ;", &[&one_of("3, |9 4 38, 2.5, |9 3 38 1 -"), &body])),
            (1, fill("|9 3 38 7 & |7 30 § |7 1 - 7 & |7 0 11 ;", &[&body])),
            (1, fill("|9 5 38 50 § ; |9 5 38 50 18 + ;", &[&body])),
        ])
    })
}

/// Takes a small number and leaves a number.
pub fn function() -> Text {
    let callee = one_of("0, 1, 2");
    let effect = weighted([(2, one_of(", 16 |, |2 1 + 2 &")), (1, fill("§ 3 &", &[&expression()]))]);
    weighted([
        (2, fill("§ § +", &[&effect, &expression()])),
        (2, fill("16 0 11 20 § 1 - .§ § + ;", &[&effect, &callee, &constant()])),
        (2, fill("16 2 15 20 16 1 - .§ § 17 2 - .§ + ;", &[&callee, &effect, &callee])),
        // This one keeps its argument in a global, which it saves on the stack.
        (1, fill("|1 17 1 & |1 0 11 20 |1 1 - .§ § |1 + 28 |1 ; 17 1 &", &[&callee, &effect])),
        (1, fill("16 3 26 50 .§ + ; §", &[&callee, &effect])),
        (1, (100..120usize).prop_map(|length| "1 + ".repeat(length)).boxed()),
    ])
}

pub fn program() -> Text {
    let values = several(&constant(), 3..6);
    let body = several(&statement(), 1..6);
    let function = function();
    let rounds = literal(rounds());
    // What is not read at the end may be dead long before.
    let last_reads = one_of(", |1 | |2 | |3 | |7 | |8 | |25 | |55 |, |3 |, |8 | |1 |");
    let main = weighted([
        (4, fill("§ 50 9 & § ;", &[&rounds, &body])),
        (2, fill("1 30 § |9 1 + 9 & |9 § 10 ;", &[&body, &rounds])),
        (1, fill("/3 |9 § 10 20 § |9 1 + 9 & .3 |0 1 + 0 & ; ; .3", &[&rounds, &body])),
    ]);
    fill(
        "§ 1 & § 2 & § § /0 § ; /1 § ; /2 § ; |0 | §",
        &[&constant(), &constant(), &values, &main, &function, &function, &function, &last_reads],
    )
    // Half of the programs end with a status of their own.
    .prop_map(|text| if text.len() % 2 == 0 { text + " |9 62" } else { text })
    .boxed()
}

pub fn endless() -> Text {
    let function = function();
    fill(
        "§ 1 & § 2 & § 1 30 § |0 | |9 1000 * | |9 1 + 9 & 1 ; /0 § ; /1 § ; /2 § ;",
        &[
            &constant(),
            &constant(),
            &several(&constant(), 3..6),
            &several(&statement(), 1..4),
            &function,
            &function,
            &function,
        ],
    )
}
