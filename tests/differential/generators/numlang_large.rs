//! Numlang programs with all 100 variables, and dozens of functions and call sites.
//!
//! Variable 9 holds the main loop's index. Functions from 100 on take one number and leave one.

use super::numlang;
use super::pieces::*;
use proptest::collection::vec;
use proptest::prelude::*;

fn variable() -> Text {
    weighted([(3, number(10..100, |index| index.to_string())), (2, number(10..16, |index| index.to_string()))])
}

/// `@n` calls the function `n` further on, which is the last if there is none.
fn call() -> Text {
    weighted([
        (3, number(1..4, |distance| format!("@{distance}"))),
        (1, number(4..40, |distance| format!("@{distance}"))),
    ])
}

fn expression() -> Text {
    let leaf = weighted([(12, fill("|§", &[&variable()])), (4, one_of("|9, 1, 2, 7, 100")), (1, numlang::constant())]);
    nested(leaf, 2, |operand| {
        weighted([
            (4, fill("§ § §", &[operand, operand, &one_of("+, -, +, 10, 12, 26, 19, 39")])),
            (2, fill("§ §", &[operand, &one_of("7 38, 1000 %, 4 / 23, 100 / 23, 3 * 1009 %, 0.5 *, 21")])),
            (3, fill("§ §", &[operand, &call()])),
        ])
    })
}

fn statement() -> Text {
    let value = expression();
    let shift = |count| (10..10 + count).map(|index| format!("|{} {index}.0 & ", index + 1)).collect();
    let leaf = weighted([
        (24, fill("§ §.0 &", &[&value, &variable()])),
        (3, fill("§ |9 § 38 §.0 + &", &[&value, &one_of("3, 7, 80"), &one_of("10, 13, 20")])),
        (3, fill("§ |", &[&value])),
        (1, number(2..89, shift)),
    ]);
    nested(leaf, 2, |inner| {
        let body = several(inner, 1..3);
        let test = weighted([(2, one_of("|9 2 38, |9 7 38 0 12, |9 40.0 11")), (1, fill("§ 5 11", &[&value]))]);
        weighted([
            (2, fill("§ 20 § 28 § ;", &[&test, &body, &body])),
            (2, fill("§ 20 § ;", &[&test, &body])),
            (1, fill("§ 50 §.0 & § ;", &[&one_of("2, |9 3 38"), &variable(), &body])),
        ])
    })
}

/// The argument goes to a variable, is read by PICK, or is saved across a call by the caller.
fn function() -> Text {
    let value = expression();
    weighted([
        (4, fill("§.0 & §", &[&variable(), &value])),
        (2, fill("§.0 & § §", &[&variable(), &statement(), &value])),
        (2, fill("§ 1 64 + 17 18", &[&value])),
        (1, fill("|10 17 10.0 & § 17 10.0 &", &[&value])),
        (1, fill("4 38 21 16 20 1 - @0 § + ;", &[&value])),
        (1, fill("§ § +", &[&number(95..110, |length| "1 + ".repeat(length as usize)), &value])),
    ])
}

fn link(text: &str, own: usize, last: usize) -> String {
    let resolve = |word: &str| match word.strip_prefix('@') {
        Some(distance) => format!(".{}", (own + distance.parse::<usize>().unwrap()).min(last)),
        None => word.to_owned(),
    };
    text.split(' ').map(resolve).collect::<Vec<_>>().join(" ")
}

pub fn program() -> Text {
    let calls = fill("|9 § |", &[&several(&call(), 1..40)]);
    let body = several(&weighted([(10, statement()), (1, calls), (1, numlang::statement())]), 3..16);
    let rounds = weighted([(2, number(3..60, |count| count.to_string())), (1, one_of("450"))]);
    let small = numlang::function();
    let main = fill("1 2 3 4 §.0 50 9 & § ; |10 | /0 § ; /1 § ; /2 § ;", &[&rounds, &body, &small, &small, &small]);
    let assemble = |(main, functions): (String, Vec<String>)| {
        let last = 100 + functions.len();
        let definitions = functions.iter().zip(100..).map(|(body, own)| format!("/{own} {} ; ", link(body, own, last)));
        format!("{} {} /{last} 1 + ;", link(&main, 99, last), definitions.collect::<String>())
    };
    (main, vec(function(), 2..36)).prop_map(assemble).boxed()
}
