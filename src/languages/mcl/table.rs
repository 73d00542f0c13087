//! MCL's commands, for people.

use super::DEFINITION;
use crate::languages::instruction::{Instruction, Table, row, with_code, with_name};
use esojit_interp::ir::Op;

#[rustfmt::skip]
pub const TABLE: Table = &[
    row("", "push", "-- n", "Pushes the digit.").with_operand("0 to 9"),
    row("$", "dup", "a -- a a", "Pushes a copy of the top."),
    row("%", "swap", "a b -- b a", "Exchanges the top two values."),
    row("*", "mul", "a b -- a*b", "Multiplies."),
    row("+", "add", "a b -- a+b", "Adds."),
    row("-", "sub", "a b -- a-b", "Subtracts."),
    row("/", "div", "a b -- a/b", "Divides and rounds down, as Draft 1 says. Does nothing if `b` is 0."),
    row(":", "end", "--", "Closes a `?` or a `w`. For a `w` it tests the top again."),
    row("?", "if", "a -- a", "Runs the commands up to its `:` once, if the top is not 0."),
    row("@", "roll", "… a -- a …", "Moves the top to the bottom of the stack, in constant time."),
    row("I", "read-char", "-- c",
        "Reads one UTF-8 character and pushes its code point, or U+FFFD for bytes that are not UTF-8. Does nothing \
        at the end of input."),
    row("O", "print-char", "a --", "Prints the code point as UTF-8. Does nothing if it is not a Unicode scalar value."),
    row("Q", "enqueue", "a --", "Moves the top to the back of the queue."),
    row("R", "set-register", "a --", "Moves the top into the register."),
    row("^", "over", "a b -- a b a", "Pushes a copy of the value under the top."),
    row("_", "drop", "a --", "Removes the top."),
    row("d", "decrement", "a -- a-1", "Subtracts 1."),
    row("i", "read", "-- n",
        "Skips whitespace, and reads an integer with an optional sign. If none comes next, only the whitespace is \
        consumed."),
    row("m", "mod", "a b -- a%b",
        "Gives the remainder that matches `/`, with the sign of `b`. Does nothing if `b` is 0."),
    row("o", "print", "a --", "Prints `a` in decimal, with nothing after it."),
    row("p", "pow", "a b -- a**b", "Raises `a` to the power `b`; 0 to the 0 is 1. Does nothing if `b` is negative."),
    row("q", "dequeue", "-- a", "Moves the front of the queue to the stack. Does nothing if the queue is empty."),
    row("r", "get-register", "-- a", "Pushes the register's value."),
    row("u", "increment", "a -- a+1", "Adds 1."),
    row("w", "while", "a -- a", "Runs the commands up to its `:` while the top is not 0."),
    row("x<", "tape-left", "--", "Moves the tape's pointer back. Does nothing at the first cell."),
    row("x>", "tape-right", "--", "Moves the tape's pointer on."),
    row("xT", "set-tape", "a --", "Moves the top into the tape's current cell."),
    row("xV", "store", "name a --", "Sets the variable with that name to `a`."),
    row("xh", "halt", "--", "Ends the program."),
    row("xt", "get-tape", "-- a", "Pushes the tape's current cell."),
    row("xv", "load", "name -- a",
        "Replaces the top with the variable that it names. Does nothing if that was never set."),
];

pub fn identify(op: Op, text: &str) -> Option<&'static Instruction> {
    match op {
        Op::Push(_) => with_name(TABLE, "push"),
        // The end of a loop that is never closed has the text of its start.
        Op::Branch { when: true, .. } => with_name(TABLE, "end"),
        _ => with_code(TABLE, &DEFINITION.short_spelling(text)),
    }
}
