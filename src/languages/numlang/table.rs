//! Numlang's instructions, for people.

use crate::languages::instruction::{Instruction, Table, row, with_code, with_name};
use crate::languages::significant;
use esojit_interp::arith::FloatOp;
use esojit_interp::ir::Op;

#[rustfmt::skip]
pub const TABLE: Table = &[
    row("", "push", "-- n",
        "Pushes a number: a float such as `15.0`, or an integer that is no opcode.")
        .with_operand("n"),
    row("!", "not", "a -- !a", "Tests whether `a` is 0."),
    row("\"", "text", "--", "Prints the text.").with_operand("…\""),
    row("%", "mod", "a b -- a%b", "Gives the remainder, as C's `fmod` does. Fails with `Modulo by zero`."),
    row("&", "store", "a n --", "Sets variable `int(n)` to `a`. Fails with `Variable index out of range`."),
    row("*", "mul", "a b -- a*b", "Multiplies."),
    row("+", "add", "a b -- a+b", "Adds."),
    row("-", "sub", "a b -- a-b", "Subtracts."),
    row(".", "call", "… -- …", "Calls function `n`, which may be defined later, and may recurse.").with_operand("n"),
    row("/", "div", "a b -- a/b",
        "Divides, inside a block or before anything but an integer. Fails with `Division by zero`."),
    row("/", "define", "--", "Outside every block, defines function `n` as the code up to its `;`.").with_operand("n"),
    row("10", "<", "a b -- a<b", "Tests whether `a` is less than `b`."),
    row("11", ">", "a b -- a>b", "Tests whether `a` is greater than `b`."),
    row("12", "==", "a b -- a==b", "Tests whether they are equal."),
    row("13", "!=", "a b -- a!=b", "Tests whether they differ."),
    row("14", "<=", "a b -- a<=b", "Tests whether `a` is at most `b`."),
    row("15", ">=", "a b -- a>=b", "Tests whether `a` is at least `b`."),
    row("16", "dup", "a -- a a", "Pushes a copy of the top."),
    row("17", "swap", "a b -- b a", "Exchanges the top two values."),
    row("18", "drop", "a --", "Removes the top."),
    row("19", "or", "a b -- a||b", "Tests whether either is not 0."),
    row("20", "if", "a --", "Runs the code up to its `28` or its `;`, if `a` is not 0."),
    row("21", "abs", "a -- abs(a)", "Gives the magnitude."),
    row("22", "sqrt", "a -- sqrt(a)", "Gives the square root. Fails with `SQRT of negative`."),
    row("23", "floor", "a -- floor(a)", "Rounds down."),
    row("24", "ceil", "a -- ceil(a)", "Rounds up."),
    row("25", "negate", "a -- -a", "Changes the sign."),
    row("26", "min", "a b -- min(a,b)", "Gives `a < b ? a : b`."),
    row("27", "max", "a b -- max(a,b)", "Gives `a > b ? a : b`."),
    row("28", "else", "--",
        "Starts the part of a `20` that runs if its operand is 0. Only the first `28` directly in the block does \
        so; any other pushes 28."),
    row("29", "pow", "a b -- a**b", "Raises `a` to the power `b`."),
    row("30", "while", "a --", "Runs the code up to its `;` while `a` is not 0. The `;` pops the next `a`."),
    row("31", "ln", "a -- ln(a)", "Gives the natural logarithm. Fails with `LOG of non-positive`."),
    row("32", "log10", "a -- log10(a)", "Gives the logarithm to base 10. Fails with `LOG10 of non-positive`."),
    row("33", "sin", "a -- sin(a)", "Gives the sine of an angle in radians."),
    row("34", "cos", "a -- cos(a)", "Gives the cosine of an angle in radians."),
    row("35", "tan", "a -- tan(a)", "Gives the tangent of an angle in radians."),
    row("36", "round", "a -- round(a)", "Rounds to the nearest integer, and a half away from zero."),
    row("37", "trunc", "a -- trunc(a)", "Rounds toward zero."),
    row("38", "imod", "a b -- a%b",
        "Gives `int(a) % int(b)` as C does; −2147483648 by −1 gives 0. Fails with `IMOD by zero`."),
    row("39", "and", "a b -- a&&b", "Tests whether neither is 0."),
    row("40", "bit-and", "a b -- a&b", "Gives the bits that both `int(a)` and `int(b)` have."),
    row("41", "bit-or", "a b -- a|b", "Gives the bits that `int(a)` or `int(b)` has."),
    row("42", "bit-xor", "a b -- a^b", "Gives the bits in which `int(a)` and `int(b)` differ."),
    row("43", "bit-not", "a -- ~a", "Flips the bits of `int(a)`."),
    row("44", "shift-left", "a b -- a<<b",
        "Shifts `int(a)` by `int(b)` modulo 32. Fails with `BSHL shift out of range` for a count outside 0 to 63."),
    row("45", "shift-right", "a b -- a>>b",
        "Shifts `int(a)` by `int(b)` modulo 32, and keeps the sign. Fails with `BSHR shift out of range` for a \
        count outside 0 to 63."),
    row("46", "asin", "a -- asin(a)", "Gives the arcsine. Fails with `ASIN domain error`."),
    row("47", "acos", "a -- acos(a)", "Gives the arccosine. Fails with `ACOS domain error`."),
    row("48", "atan", "a -- atan(a)", "Gives the arctangent."),
    row("49", "atan2", "y x -- atan2(y,x)", "Gives the angle of the point at `x` and `y`."),
    row("50", "repeat", "n -- i", "Runs the code up to its `;` `int(n)` times, and pushes 0, 1, 2, … before each."),
    row("60", "random", "-- x", "Pushes a random float that is at least 0 and less than 1."),
    row("61", "time", "-- t", "Pushes the Unix time in whole seconds."),
    row("62", "exit", "a --", "Ends the program with status `int(a)` modulo 256."),
    row("63", "depth", "-- n", "Pushes the depth of the stack."),
    row("64", "pick", "n -- a",
        "Pushes a copy of the value `int(n)` places down, where 0 is the top once `n` is popped. Fails with `PICK \
        index out of range`."),
    row(";", "end", "--",
        "Closes a block or a function. For a `30` it pops the next test, and for a `50` it pushes the next index."),
    row("^", "read", "-- x", "Reads a float, as C's `scanf(\"%lf\")` does. Fails if no number comes next."),
    row("|", "print", "a --", "Prints `a` as C's `%g` does, and then a newline. Every NaN prints as `nan`."),
    row("|", "load", "-- a",
        "Pushes variable `n`, which is one or two digits straight after the bar.")
        .with_operand("n"),
    row("~", "print-char", "a --", "Prints the low byte of `int(a)`."),
];

pub fn identify(op: Op, text: &str) -> Option<&'static Instruction> {
    let name = match op {
        Op::Push(_) => "push",
        Op::PrintText(_) => "text",
        Op::LoadGlobal(_) => "load",
        Op::Call(_) => "call",
        Op::Float(FloatOp::Mul) => "mul",
        // The end of a block that is never closed has the text of its start.
        Op::Return | Op::RepeatNext(_) | Op::Branch { when: true, .. } => "end",
        Op::Nop if text.starts_with('/') => "define",
        _ => return with_code(TABLE, significant(text)),
    };
    with_name(TABLE, name)
}
