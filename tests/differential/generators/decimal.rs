//! Decimal programs. Memory counts the main loop down, and the stack starts with a few cells to work on.

use super::pieces::*;
use proptest::prelude::*;

fn int(number: BoxedStrategy<u32>) -> Text {
    number.prop_map(|number| format!("11{number}D")).boxed()
}

fn literal() -> Text {
    weighted([
        (6, one_of("111D, 112D, 113D, 117D, 1110D, 118D, 1133D, 11-1D, 11-4D, 111000003D, 11007D")),
        (2, one_of("112147483647D, 11-2147483648D, 1165537D")),
        (3, one_of("12065D, 12200D, 12003D, 12255D")),
    ])
}

/// Pushes one cell.
fn expression() -> Text {
    let leaf = weighted([
        (3, literal()),
        (6, one_of("62, 00D 300, 01D 300, 02D 300, 300, 62")),
        (2, fill("62 § 42D", &[&int(late_round())])),
        (1, one_of("310, 81D, 81D, 82D, 110D, 12000D")),
    ]);
    nested(leaf, 2, |operand| {
        weighted([
            (4, fill("§ § 4§D", &[operand, operand, &one_of("1, 2, 3, 6, 7, 8, 9, 10, 1, 2")])),
            (2, fill("§ § 4§D", &[operand, operand, &one_of("12, 13, 14, 15, 16, 17")])),
            (3, fill("§ § 4§D", &[operand, &literal(), &one_of("4, 5")])),
            (1, fill("§ § 4§D", &[operand, operand, &one_of("4, 5")])),
        ])
    })
}

fn simple_statement() -> Text {
    let value = expression();
    weighted([
        (6, fill("§ 301 2", &[&value])),
        // These keep the depth, and let types travel down the stack.
        (6, fill("§ §", &[&value, &one_of("00D 2, 01D 2, 02D 2, 41D, 48D")])),
        (2, fill("§ § 2", &[&one_of("13072105D, 13065000066D, 13D, 12000D, 11007D"), &one_of("301, 301 300 301 2")])),
        (
            2,
            one_of(
                "x, 7, 411D, 00D 301, 099D 301 2, 01D, 301, 02D 41D 62, 00D 300 00D 2, 62 61, 81D 300 301 2 00D 2, 018D 2 62, 05D 300 2",
            ),
        ),
        (1, one_of("311, 311 311")),
        (1, one_of("62, 2, 00D 2, 41D, 13065D 00D 2")),
    ])
}

fn statement() -> Text {
    let body = several(&simple_statement(), 1..3);
    let test = weighted([(2, one_of("62 111D 46D, 62 113D 45D")), (1, expression())]);
    let surprise = one_of("90D, 12065D 00D 2, 13065D 01D 2, 2 2, 111D, 00D, 110D 44D, 099D 300");
    weighted([
        (8, simple_statement()),
        (3, fill("§ 5 2 § 111D 5 2", &[&test, &body])),
        (2, fill("§ 5 § 5", &[&test, &body])),
        (2, fill("62 § 412D 5 2 § 111D 5 2", &[&int(late_round()), &surprise])),
        // An arm that goes back to the top by itself, and an inner loop; a label is shared by all its uses.
        (2, fill("62 113D 417D 110D 412D § 110D 413D 46D 5 2 § 62 111D 42D 61 91D 5 2", &[&test, &body])),
        (2, fill("113D 9§D 301 111D 42D 5 9§D 5 2", &[&one_of("2"), &one_of("2")])),
        (1, one_of("5, 93D, 62 112D 45D 5 2 12065D 5 301 2")),
    ])
}

pub fn program() -> Text {
    let cells =
        weighted([(5, several(&literal(), 3..5)), (1, several(&literal(), 19..22)), (1, several(&literal(), 0..2))]);
    let body = several(&statement(), 1..5);
    weighted([
        (8, fill("§ 61 § 91D § 62 111D 42D 5 61 91D 5 00D 301", &[&int(rounds()), &cells, &body])),
        // With no `0` command the depth is never taken for a constant.
        (
            2,
            fill("§ 61 § 91D § 62 111D 42D 5 61 91D 5 301", &[&int(rounds()), &cells, &body])
                .prop_map(without_cursor_moves)
                .boxed(),
        ),
    ])
}

fn without_cursor_moves(text: String) -> String {
    text.split(' ').filter(|command| !command.starts_with('0')).collect::<Vec<_>>().join(" ")
}

/// A label is declared by its first use that runs, so a jump to a later block declares it early and goes on.
pub fn large() -> Text {
    let test = fill("62 § 45D § 412D", &[&one_of("112D, 113D, 115D, 117D"), &one_of("110D, 111D")]);
    let count_down = "62 111D 42D 61 62 111D 417D 5 90D 5 2";
    let block = fill("9@hereD § § § 5 2 9@thereD 5 2", &[&statement(), &one_of(count_down), &test]);
    let cells = several(&literal(), 3..24);
    fill("§ 61 § § 9100D", &[&int((20..2000u32).boxed()), &cells, &tangle(&block, 6..24)])
}

pub fn endless() -> Text {
    let body = several(&statement(), 1..4);
    fill("110D 61 § 91D § 62 111D 41D 301 301 301 61 91D", &[&several(&literal(), 3..5), &body])
}
