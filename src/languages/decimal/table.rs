//! Decimal's commands, for people. An effect shows the cells at the DSI and below it, and what is pushed.

use super::significant_characters;
use crate::languages::instruction::{Instruction, Table, row, with_code, with_name};
use esojit_interp::ir::Op;

#[rustfmt::skip]
pub const TABLE: Table = &[
    row("", "text", "--", "A character that is no command is printed.").with_operand("other characters"),
    row("0", "select", "--", "Sets the DSI to `n`.").with_operand("nD"),
    row("11", "push-int", "-- n", "Pushes the INT `n`, which may start with `-`.").with_operand("nD"),
    row("12", "push-char", "-- c", "Pushes the CHAR whose code is `n`.").with_operand("nD"),
    row("13", "push-string", "-- s",
        "Pushes a STRING, which has three digits for each byte, and may be empty.")
        .with_operand("nnn…D"),
    row("2", "drop", "a --",
        "Removes the cell at the DSI and closes the gap. The DSI goes down by one, but not below 0. With no cell \
        there, nothing happens."),
    row("300", "dup", "a -- a a", "Pushes a copy of the cell at the DSI."),
    row("301", "print", "a -- a", "Prints the cell at the DSI."),
    row("310", "read-char", "-- c", "Pushes an input byte as a CHAR, or 255 at the end of input."),
    row("311", "echo", "--", "Prints an input byte, or 255 at the end of input."),
    row("41D", "add", "a b -- a+b", "Adds."),
    row("42D", "sub", "a b -- a-b", "Subtracts."),
    row("43D", "mul", "a b -- a*b", "Multiplies."),
    row("44D", "div", "a b -- a/b", "Divides and truncates, as C does. The smallest INT divided by −1 wraps."),
    row("45D", "mod", "a b -- a%b", "Gives the remainder, with the sign of `a`."),
    row("46D", "bit-and", "a b -- a&b", "Gives the bits that both have."),
    row("47D", "bit-or", "a b -- a|b", "Gives the bits that either has."),
    row("48D", "bit-xor", "a b -- a^b", "Gives the bits in which they differ."),
    row("49D", "shift-left", "a b -- a<<b", "Shifts `a` by `b` modulo 32."),
    row("410D", "shift-right", "a b -- a>>b", "Shifts `a` by `b` modulo 32, and keeps the sign."),
    row("412D", "==", "a b -- a==b", "Tests whether they are equal."),
    row("413D", "!=", "a b -- a!=b", "Tests whether they differ."),
    row("414D", ">=", "a b -- a>=b", "Tests whether `a` is at least `b`."),
    row("415D", "<=", "a b -- a<=b", "Tests whether `a` is at most `b`."),
    row("416D", ">", "a b -- a>b", "Tests whether `a` is greater than `b`."),
    row("417D", "<", "a b -- a<b", "Tests whether `a` is less than `b`."),
    row("5", "if", "a -- a",
        "Skips to after the next `5`, unless the cell at the DSI is true. If a conditional is open, it only closes \
        that."),
    row("61", "store", "a --", "Moves the cell at the DSI into memory. The cell is removed as by `2`."),
    row("62", "load", "-- a", "Pushes a copy of memory."),
    row("7", "nop", "--", "Does nothing."),
    row("81D", "read", "-- n",
        "Reads a line with its ending. Pushes the INT that it starts with, after any spaces and with any sign, or \
        0 if there is none."),
    row("82D", "random", "-- n", "Pushes a random INT from 0 to 2147483647."),
    row("9", "label", "--",
        "The first of these that runs declares label `n` just after itself. Any later one jumps there.")
        .with_operand("nD"),
    row("90D", "halt", "--", "Ends the program."),
];

pub fn identify(op: Op, text: &str) -> Option<&'static Instruction> {
    let mut digits = significant_characters(text).map(|(_, digit)| digit).take_while(char::is_ascii_digit);
    let code: String = match op {
        Op::PrintText(_) => return with_name(TABLE, "text"),
        Op::SetCursor(_) | Op::Label(_) => digits.take(1).collect(),
        Op::PushCell(_) => digits.take(2).collect(),
        Op::Halt => "90D".into(),
        // The number that picks the operation may have leading zeros.
        _ if text.starts_with(['4', '8']) => {
            let family = digits.next();
            family.into_iter().chain(digits.skip_while(|&digit| digit == '0').take(3)).chain(['D']).collect()
        }
        _ => digits.collect(),
    };
    with_code(TABLE, &code)
}
