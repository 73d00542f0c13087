//! MCL programs of counted loops over arrays, as in sums and dynamic programming. The compiler checks their spans
//! beforehand and hands elements from round to round, so late on a loop runs too far, or an array meets a scalar.
//!
//! Variable 7 counts the main loop down, 8 is the index, 4 the length, 2 a stride, and 5 and 6 are the bases of two arrays.

use super::mcl_memory::{any_of, spell};
use super::pieces::*;
use proptest::prelude::*;

fn element() -> Text {
    let base = weighted([(4, one_of("5xv, 6xv")), (2, any_of(&[100, 150]))]);
    let index = weighted([
        (6, one_of("8xv +, 8xv u +, 8xv d +")),
        (1, one_of("8xv 2* +, 8xv -, 8xv 2+ +, 7xv 3m +")),
        (2, one_of("8xv 2xv * +, 2xv 8xv d * -, 8xv 2xv * 8xv - +, 4xv 8xv - 2xv * +, 8xv 2xv * 2xv * 2* +")),
    ]);
    fill("§ §", &[&base, &index])
}

/// Uses two elements several times each. They may be one, or a scalar.
fn conditional_update(operand: &Text) -> Text {
    let shapes = one_of(
        "A xv B xv - 99p / ?_ A xv R A B xv xV B r xV 0:_, \
         A xv B xv + 2m ?_ A V xV 0:_ A xv r+R, \
         1 A xv V + 2m ?__ A B xv xV 00:_ ?_ A V xV 0:_, \
         1 A xv B xv + 3m ?__ A V xV 00:_ ?_ B V xV 0:_, \
         1 A xv 8xv + 2m ?__ B V xV A 1 xV 00:_ ?_ A B xv u xV 0:_, \
         A xv R B V xV A xv 2m ?_ A r u xV 0:_ B xv A xv + R, \
         A V xV 3 r xV 99*9*2+ 8xv xV A xv r+R",
    );
    let spell_out = |(shape, a, b, value): (String, String, String, String)| {
        let words = shape.split(' ').map(|word| match word {
            "A" => &a,
            "B" => &b,
            "V" => &value,
            _ => word,
        });
        words.collect::<Vec<_>>().join(" ")
    };
    (shapes, element(), element(), operand.clone()).prop_map(spell_out).boxed()
}

fn statement() -> Text {
    let operand = weighted([(5, fill("§ xv", &[&element()])), (2, one_of("8xv, r, 3xv, 7xv, 99*9*2+ xv"))]);
    let value = fill("§ § §", &[&operand, &operand, &one_of("+, -, + 99p m")]);
    let recurrence = one_of(
        "5xv 8xv u + 5xv 8xv + xv, 5xv 8xv + 5xv 8xv d + xv, 6xv 8xv - 6xv 8xv - u xv, 5xv 8xv + 6xv 8xv d + xv, \
         6xv 8xv d + 6xv 8xv + xv, 5xv 8xv 2* + 5xv 8xv 2* + 2- xv",
    );
    weighted([
        (4, conditional_update(&operand)),
        (5, fill("§ § + xV", &[&recurrence, &operand])),
        (3, fill("§ § xV", &[&element(), &value])),
        (2, fill("§ r + R", &[&value])),
        (1, fill("§ § xV", &[&any_of(&[3, 105, 160, 731]), &value])),
        (1, fill("8xv § - ?_ § § xV 0:_", &[&number(0..20, spell), &element(), &value])),
    ])
}

fn counted_loop() -> Text {
    let body = several(&statement(), 1..3);
    let length = weighted([(3, one_of("4xv")), (2, number(3..30, spell))]);
    weighted([
        (3, fill("8 0 xV 1 w_ § 8 8xv u xV § 8xv - :_", &[&body, &length])),
        (2, fill("8 1 xV 1 w_ § 8 8xv u xV 8xv § - 288*2-p / :_", &[&body, &length])),
        (2, fill("8 § xV 1 w_ § 8 8xv d xV 8xv :_", &[&length, &body])),
        (1, fill("8 0 xV 1 w_ § 8 8xv u xV 1 8xv u § u / ?_d0:_ :_", &[&body, &length])),
        (1, fill("8 0 xV 1 w_ § 8 8xv u xV 8xv § - d 99p / :_", &[&body, &length])),
        (1, fill("8 § xV 1 w_ § 8 8xv d xV 3xv 3m 8xv - 99p / :_", &[&length, &body])),
        // It may leave before the count is up.
        (1, fill("8 0 xV 1 w_ § 8 8xv u xV § 8xv - 8xv 7xv - * :_", &[&body, &length])),
    ])
}

pub fn program() -> Text {
    let base = any_of(&[100, 150, 110, 720, -40, 1_000_000, 1_000_000_000]);
    let late_base = any_of(&[100, 101, 150, 190, 0, 1, -12, 715, 1_000_050, i64::MAX - 9, i64::MIN + 10]);
    let surprise = weighted([
        (3, fill("§ § xV", &[&one_of("5, 6"), &late_base])),
        (2, fill("4 § xV", &[&any_of(&[1, 2, 61, 62, 90, 200])])),
        // A computed name hides from the text that a variable is set again.
        (3, fill("r r - § + § xV", &[&one_of("2, 4, 5, 6"), &any_of(&[3, 20, 110])])),
        // A huge stride wraps round, and may be back within the array in the last round.
        (2, fill("2 § xV", &[&any_of(&[0, -1, 3, -7, 40, 1 << 61, 1 << 62, -(1 << 62), (1 << 62) + 1, i64::MAX])])),
        (1, fill("4 § xV", &[&any_of(&[0, -1, -2, i64::MAX, i64::MAX - 1, -i64::MAX])])),
    ]);
    let change = weighted([
        (3, fill("1 7xv § - ?_d0:_ ? § :_", &[&number(1..12, spell), &surprise])),
        (1, one_of("5 6xv 6 5xv xV xV, 5 5xv u xV, 4 4xv u xV")),
    ]);
    // A step of 2 leaves gaps.
    let set_around = fill(
        "8 88* 2* xV 1 w_ 5xv 8xv + 88* - 8xv xV 6xv 8xv + 88* - 1 xV 8xv 99* + 2 xV 8 8xv § xV 8xv :_",
        &[&one_of("d, d, d, d, 2-")],
    );
    let print = "8 88* 2* xV 1 w_ 5xv 8xv + 88* - xv 6xv 8xv + 88* - xv + r 3* + R 8 8xv d xV 8xv :_ ro".to_owned();
    fill(
        "3 1 xV 99*9*2+ 5 xV 2 § xV 4 § xV 5 § xV 6 § xV § 7 § xV 1 w_ § § 7 7xv d xV 7xv :_ §",
        &[
            &any_of(&[1, 2, -1]),
            &number(3..30, spell),
            &base,
            &base,
            &set_around,
            &number(12..40, spell),
            &several(&change, 0..3),
            &several(&counted_loop(), 1..3),
            &Just(print).boxed(),
        ],
    )
}
