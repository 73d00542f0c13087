//! NaN's instructions, for people.

use super::decode::instruction_name;
use super::words::value;
use crate::languages::instruction::{Instruction, Table, row, with_code};
use esojit_interp::ir::Op;

#[rustfmt::skip]
pub const TABLE: Table = &[
    row("*", "mul", "a b -- a", "Multiplies, which leaves the deeper NaN with its quiet bit (bit 51) set."),
    row("**", "pow", "a b -- b", "Raises to a power, which leaves the top NaN with its quiet bit set."),
    row("+", "add", "a b -- a", "Adds, which leaves the deeper NaN with its quiet bit set."),
    row("++", "increment", "a -- a+1", "Adds 1, as to an unsigned integer."),
    row("-", "sub", "a b -- b", "Subtracts, which leaves the top NaN with its quiet bit set."),
    row("--", "decrement", "a -- a-1", "Subtracts 1, as from an unsigned integer."),
    row("/", "div", "a b -- b", "Divides, which leaves the top NaN with its quiet bit set."),
    row("[", "if-signed", "a -- a",
        "Jumps to the matching `]` if the top is unsigned. Matching counts `[` and `]` over every word up to the \
        top of the stack as it is now, operands and data included. With no match, that is `NpI`."),
    row("]", "end", "--", "Does nothing but match a `[`."),
    row("drop", "drop", "a --", "Removes the top."),
    row("dup", "dup", "a -- a a", "Pushes a copy of the top."),
    row("get/char", "get/char", "-- c", "Pushes an input byte, nannified, or a nannified 0 at the end of input."),
    row("neg", "neg", "a -- -a", "Flips the sign bit."),
    row("push", "push", "-- a", "Pushes the next word, and skips it.").with_operand(" WORD"),
    row("put", "put", "--", "Prints `nan` and a newline."),
    row("put/all", "put/all", "--", "Prints `[nan, nan, …]`, with an entry for each word on the stack, and a newline."),
    row("put/bits", "put/bits", "a -- a", "Prints the top as 64 binary digits, and a newline."),
    row("put/char", "put/char", "a -- a", "Prints the top's low byte."),
    row("rotl", "rotl", "a -- rotl(a)", "Rotates all 64 bits left by one."),
    row("rotr", "rotr", "a -- rotr(a)", "Rotates all 64 bits right by one."),
    row("stop", "stop", "--", "Ends the program."),
    row("swap", "swap", "a b -- b a", "Exchanges the top two words."),
    row("{", "mark", "-- place", "Pushes its own index, nannified."),
    row("}", "jump", "place --",
        "Denannifies the top, and jumps there. The sign bit survives, so a signed word gives `NiB`."),
];

/// An instruction is known by its word alone. An outline has each word that is mere data as a push of that word.
pub fn identify(op: Op, text: &str) -> Option<&'static Instruction> {
    let name = instruction_name(value(text).ok()?)?;
    with_code(TABLE, name).filter(|_| !matches!(op, Op::Push(_)))
}
