//! Magic Number: only the digits count, and they are cut into three-digit codes with fixed operands.

mod digits;
mod table;
mod warnings;

use super::emitter::{Parsed, try_insert, try_push};
use super::outline::Role;
use super::{Definition, Emitter};
use crate::{Store, view};
use digits::{CODE_LENGTH, Cut, cuts, operand_length, significant_characters};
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
    instructions: table::TABLE,
    identify: table::identify,
    describe_fault: |fault, _| fault.to_string(),
    likely_cause: |_, _, _, _| None,
    quirky_echo: |_| None,
    warn_of_portability: |_| {},
    code_in: |text| Box::new(significant_characters(text, 0)),
    line_comment: None,
    stores: &[Store::Stack],
    show_state: view::stack,
};

const TRUTH: Truth = Truth::Tolerant;

fn parse(out: &mut Emitter) -> Parsed {
    let short_operand = out.wants_warnings().then(|| warnings::first_short_operand(out.text, out.start)).flatten();
    emit_instructions(out)?;
    if let Some(warning) = short_operand {
        // Every other warning would be about the digits that it has garbled.
        out.start_warnings();
        out.report(warning);
        out.is_garbled = true;
    }
    Ok(())
}

fn emit_instructions(out: &mut Emitter) -> Parsed {
    let mut labels = FxHashMap::<u64, Pc>::default();
    let mut jumps = Vec::new();
    for Cut { span, instruction } in cuts(out.text, out.start) {
        let op = match instruction {
            None => {
                warn_of_cut_instruction(out, span);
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
                out.note_name(span, Role::Label, label)?;
                if try_insert(&mut labels, label, out.here().next())?.is_some() {
                    out.warn(span, format_args!("duplicate label {label:06}: only the last one counts"));
                }
                Op::Nop
            }
            Some((8, label)) => {
                out.note_name(span, Role::Use, label)?;
                try_push(&mut jumps, (out.here(), label))?;
                Op::Drop
            }
            Some((code, _)) => match simple(code) {
                Some(op) => op,
                None => {
                    out.warn(span, format_args!("unknown code {code:03} is skipped; is there a digit in a comment?"));
                    out.note_word(span, Some(Op::Nop))?;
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

fn warn_of_cut_instruction(out: &mut Emitter, span: Span) {
    let digits: String = significant_characters(out.text, span.range().start).map(|(_, digit)| digit).collect();
    let code = digits.get(..CODE_LENGTH).and_then(|code| code.parse().ok());
    let lack = match CODE_LENGTH + code.map_or(0, operand_length) - digits.len() {
        1 => "a digit".into(),
        missing => format!("{missing} digits"),
    };
    out.warn(
        span,
        format_args!("this instruction is cut short by the end of the file: it lacks {lack}, and does nothing"),
    );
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
