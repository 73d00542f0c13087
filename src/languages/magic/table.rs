//! Magic Number's instructions, for people.

use super::digits::significant_characters;
use crate::languages::instruction::{Instruction, Table, row, with_code};
use esojit_interp::ir::Op;

#[rustfmt::skip]
pub const TABLE: Table = &[
    row("001", "push", "-- n",
        "Pushes an integer of six digits. The sign digit `s` is 1 for a negative one. Zero is always +0.0.")
        .with_operand(" s dddddd"),
    row("002", "push-float", "-- x",
        "Pushes the mantissa `mmmmmm` times 10 to the power `ee`. `d` is the exponent's sign digit, and `s` the \
        mantissa's.")
        .with_operand(" d ee s mmmmmm"),
    row("003", "read", "-- x? ok",
        "Reads a line. If it is a float, pushes it and then 1.0. Otherwise, or at the end of input, pushes only \
        0.0."),
    row("004", "read-line", "-- … ok",
        "Reads a line, and pushes its code points from last to first, and then 1.0. At the end of input, pushes \
        only 0.0."),
    row("005", "print", "a --", "Prints `a` as a float, with no newline."),
    row("006", "print-char", "a --",
        "Truncates `a` toward zero, and prints that code point as UTF-8. Prints nothing if it is not a Unicode \
        scalar value."),
    row("007", "label", "--",
        "Marks a place to jump to. All labels are known before the run, and of duplicates the last counts.")
        .with_operand(" dddddd"),
    row("008", "jump-if", "a --",
        "Goes on after the label, if `a` is true and the label exists.")
        .with_operand(" dddddd"),
    row("009", "bool", "a -- a!=0", "Tests whether `a` is true."),
    row("010", "not", "a -- !a", "Tests whether `a` is not true."),
    row("011", "and", "a b -- a&&b", "Tests whether both are true."),
    row("012", "or", "a b -- a||b", "Tests whether either is true."),
    row("013", "<", "a b -- b<a", "Tests whether the top is less than the value under it."),
    row("014", ">", "a b -- b>a", "Tests whether the top is greater than the value under it."),
    row("015", "==", "a b -- b==a", "Tests whether they differ by less than 0.0001."),
    row("016", "add", "a b -- b+a", "Adds."),
    row("017", "sub", "a b -- b-a", "Subtracts the value under the top from the top."),
    row("018", "mul", "a b -- b*a", "Multiplies."),
    row("019", "div", "a b -- b/a",
        "Divides the top by the value under it. If `a` is zero, both are consumed and nothing is pushed."),
    row("020", "drop", "a --", "Removes the top."),
    row("021", "dup", "a -- a a", "Pushes a copy of the top."),
    row("022", "mod", "a b -- b%a",
        "Truncates both, and gives the remainder with the sign of `a`, exact at any magnitude; a zero result is \
        +0.0. If `a` truncates to zero or either is not finite, both are consumed and nothing is pushed."),
];

pub fn identify(op: Op, text: &str) -> Option<&'static Instruction> {
    let code: String = significant_characters(text, 0).take(3).map(|(_, digit)| digit).collect();
    // Any other instruction that does nothing is malformed.
    with_code(TABLE, &code).filter(|instruction| op != Op::Nop || instruction.name == "label")
}
