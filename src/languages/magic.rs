//! Magic Number: only the digits count, and they are cut into three-digit codes with fixed operands.

use super::emitter::{Parsed, try_insert, try_push};
use super::{Definition, Emitter};
use crate::{Store, view};
use esojit_interp::arith::{FloatOp, FloatUnary, Truth};
use esojit_interp::io::{Format, Reader};
use esojit_interp::ir::{CellKind, OnFault, Op, Pc, Rules, Span, Test};
use rustc_hash::FxHashMap;

pub const DEFINITION: Definition = Definition {
    name: "magic",
    extension: "magic",
    title: "Magic Number",
    designer: "Daniel Ostrowski",
    rules: Rules { cells: CellKind::Float, on_fault: OnFault::Consume, bounded_stack: false },
    parse,
    describe_fault: |fault, _| fault.to_string(),
    quirky_echo: |_| None,
    warn_of_quirks: |_| {},
    spell: |text| text.chars().filter(char::is_ascii_digit).collect(),
    stores: &[Store::Stack],
    show_state: view::stack,
};

const TRUTH: Truth = Truth::Tolerant;

struct Digits<I> {
    rest: I,
    /// The offset after the last digit taken.
    end: usize,
}

impl<I: Iterator<Item = (usize, char)>> Digits<I> {
    /// The number that the next `count` digits spell; `None` if the file ends first.
    fn take(&mut self, count: usize) -> Option<u64> {
        (0..count).try_fold(0, |number, _| {
            let (offset, digit) = self.rest.next()?;
            self.end = offset + 1;
            Some(number * 10 + u64::from(digit.to_digit(10)?))
        })
    }
}

fn parse(out: &mut Emitter) -> Parsed {
    let mut digits =
        Digits { rest: out.characters().filter(|(_, character)| character.is_ascii_digit()).peekable(), end: 0 };
    let (mut labels, mut jumps) = (FxHashMap::<u64, Pc>::default(), Vec::new());
    while let Some(&(start, _)) = digits.rest.peek() {
        let instruction = digits.take(3).and_then(|code| Some((code, digits.take(operand_length(code))?)));
        let span = Span::new(start, digits.end);
        let op = match instruction {
            None => {
                out.warn(span, format_args!("this instruction is cut short by the end of the file, and does nothing"));
                Op::Nop
            }
            Some((code @ (1 | 2), operand)) => literal(code, operand).map_or_else(
                || {
                    out.warn(span, format_args!("a sign digit is neither 0 nor 1, so this instruction does nothing"));
                    Op::Nop
                },
                |value| Op::Push(value.to_bits()),
            ),
            Some((7, label)) => {
                if try_insert(&mut labels, label, out.here().next())?.is_some() {
                    out.warn(span, format_args!("duplicate label {label:06}: only the last one counts"));
                }
                Op::Nop
            }
            Some((8, label)) => try_push(&mut jumps, (out.here(), label)).map(|()| Op::Drop)?,
            Some((code, _)) => match simple(code) {
                Some(op) => op,
                None => {
                    out.warn(span, format_args!("unknown code {code:03} is skipped; is there a digit in a comment?"));
                    continue;
                }
            },
        };
        out.emit(op, span)?;
    }
    for (jump, label) in jumps {
        match labels.get(&label) {
            Some(&target) => out.program.ops[jump.index()] = Op::Branch { test: Test::Pop(TRUTH), when: true, target },
            None => {
                out.warn(out.program.span(jump), format_args!("missing label {label:06}: this jump is never taken"))
            }
        }
    }
    out.end()
}

fn operand_length(code: u64) -> usize {
    match code {
        1 => 7,
        2 => 10,
        7 | 8 => 6,
        _ => 0,
    }
}

/// The operand is `s mmmmmm` for code 1, and `d ee s mmmmmm` for code 2.
fn literal(code: u64, operand: u64) -> Option<f64> {
    let digits = |place: u32, count: u32| operand / 10u64.pow(place) % 10u64.pow(count);
    let mantissa = digits(0, 6);
    let sign = digits(6, 1);
    let exponent = digits(7, 2);
    let exponent_sign = digits(9, 1);
    let magnitude = match exponent_sign {
        _ if code == 1 => mantissa as f64,
        0 => format!("{mantissa}e{exponent}").parse().ok()?,
        1 => mantissa as f64 * format!("1e-{exponent}").parse::<f64>().ok()?,
        _ => return None,
    };
    (sign <= 1).then_some(if sign == 1 && mantissa != 0 { -magnitude } else { magnitude })
}

/// The language's first operand is the top of the stack, which is the IR's second.
fn simple(code: u64) -> Option<Op> {
    Some(match code {
        3 => Op::Read(Reader::FloatLine),
        4 => Op::Read(Reader::TextLine),
        5 => Op::Print { format: Format::Shortest, keep: false },
        6 => Op::Print { format: Format::FloatCodePoint, keep: false },
        9 => Op::FloatUnary(FloatUnary::IsTrue(TRUTH)),
        10 => Op::FloatUnary(FloatUnary::IsFalse(TRUTH)),
        11 => Op::Float(FloatOp::Both(TRUTH)),
        12 => Op::Float(FloatOp::Either(TRUTH)),
        13 => Op::Float(FloatOp::Greater),
        14 => Op::Float(FloatOp::Less),
        15 => Op::Float(FloatOp::Near),
        16 => Op::Float(FloatOp::Add),
        17 => Op::Float(FloatOp::ReverseSub),
        18 => Op::Float(FloatOp::Mul),
        19 => Op::Float(FloatOp::ReverseDiv),
        20 => Op::Drop,
        21 => Op::Dup,
        22 => Op::Float(FloatOp::ReverseFloorMod),
        _ => return None,
    })
}
