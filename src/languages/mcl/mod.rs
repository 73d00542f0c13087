//! Manother Coding Language: one-character commands, extended by runs of `x`.

mod comments;
mod table;

use super::emitter::{Parsed, try_push};
use super::{Characters, Definition, Emitter};
use crate::{Store, view};
use comments::{significant_characters, warn_of_accidental_comments};
use esojit_interp::arith::IntOp;
use esojit_interp::io::{Format, Reader};
use esojit_interp::ir::{CellKind, OnFault, Op, Pc, Rules, Span, Test};
use esojit_interp::{Fault, Machine};
use std::iter;

pub const DEFINITION: Definition = Definition {
    name: "mcl",
    extension: "mcl",
    title: "Manother Coding Language, Working Draft 2",
    designer: "schas002",
    rules: Rules { cells: CellKind::Int, on_fault: OnFault::Skip, bounded_stack: false },
    parse,
    instructions: table::TABLE,
    identify: table::identify,
    describe_fault,
    likely_cause: |_, _, _, _| None,
    quirky_echo: |_| None,
    warn_of_portability: |_| {},
    code_in,
    line_comment: Some("x\\"),
    stores: &[Store::Stack, Store::Register, Store::Variables, Store::Queue, Store::Tape],
    show_state,
};

/// The register is global 0.
const REGISTER: u8 = 0;

/// Two characters hold no comment, though by themselves they may look like one's mark.
fn code_in(text: &str) -> Characters<'_> {
    if text.len() <= 2 { Box::new(text.char_indices()) } else { Box::new(significant_characters(text, 0)) }
}

/// Each command's number of `x`s, the character after them, and its span.
fn commands(text: &str, start: usize) -> impl Iterator<Item = (usize, char, Span)> {
    let mut characters = significant_characters(text, start).peekable();
    iter::from_fn(move || {
        let mut last = characters.next()?;
        let mut prefix = 0;
        let start = last.0;
        if last.1 == 'x' {
            prefix = 1;
            while let Some(next) = characters.next_if(|&(_, next)| next == 'x') {
                last = next;
                prefix += 1;
            }
            last = characters.by_ref().take(prefix).last().unwrap_or(last);
        }
        Some((prefix, last.1, Span::new(start, last.0 + last.1.len_utf8())))
    })
}

fn branch(when: bool, target: Pc) -> Op {
    Op::Branch { test: Test::NonZero, when, target }
}

fn parse(out: &mut Emitter) -> Parsed {
    // The test that opens each structure, and whether it is a loop.
    let mut open = Vec::<(Pc, bool)>::new();
    if out.wants_warnings() {
        warn_of_accidental_comments(out);
    }
    for (prefix, character, span) in commands(out.text, out.start) {
        match (prefix, character) {
            (0, '?' | 'w') => try_push(&mut open, (out.emit(branch(false, Pc(0)), span)?, character == 'w'))?,
            (0, ':') if let Some(structure) = open.pop() => close(out, structure, span)?,
            (0, ':') => {
                out.warn(span, format_args!("unbalanced `:`: it closes nothing"));
                out.emit(Op::Nop, span)?;
            }
            _ => {
                let op = simple(prefix, character);
                if op.is_none() && out.wants_warnings() {
                    let command = DEFINITION.short_spelling(&out.text[span.range()]);
                    out.warn(span, format_args!("unknown command `{command}` does nothing"));
                }
                out.emit(op.unwrap_or(Op::Nop), span)?;
            }
        }
    }
    while let Some(structure) = open.pop() {
        let span = out.program.span(structure.0);
        out.warn(span, format_args!("unbalanced: no `:` closes this, so it runs to the end of the file"));
        close(out, structure, span)?;
    }
    out.end()
}

fn close(out: &mut Emitter, (test, is_loop): (Pc, bool), span: Span) -> Parsed {
    let header = out.program.span(test);
    if is_loop {
        out.emit(branch(true, test.next()), span)?;
    } else if span != header {
        out.note_word(span, Some(Op::Nop))?;
    }
    out.land(test);
    out.note_block(header, span)
}

fn simple(prefix: usize, character: char) -> Option<Op> {
    Some(match (prefix, character) {
        (0, '0'..='9') => Op::Push(character.to_digit(10)?.into()),
        (0, '_') => Op::Drop,
        (0, 'u') => Op::AddConstant(1),
        (0, 'd') => Op::AddConstant(-1),
        (0, '+') => Op::Int(IntOp::Add),
        (0, '-') => Op::Int(IntOp::Sub),
        (0, '*') => Op::Int(IntOp::Mul),
        (0, '/') => Op::Int(IntOp::FloorDiv),
        (0, 'm') => Op::Int(IntOp::FloorMod),
        (0, 'p') => Op::Int(IntOp::Pow),
        (0, '$') => Op::Dup,
        (0, '%') => Op::Swap,
        (0, '^') => Op::Over,
        (0, '@') => Op::RotateToBottom,
        (0, 'r') => Op::LoadGlobal(REGISTER),
        (0, 'R') => Op::StoreGlobal(REGISTER),
        (0, 'Q') => Op::Enqueue,
        (0, 'q') => Op::Dequeue,
        (0, 'i') => Op::Read(Reader::Integer),
        (0, 'I') => Op::Read(Reader::CodePoint),
        (0, 'o') => Op::Print { format: Format::Integer, keep: false },
        (0, 'O') => Op::Print { format: Format::CodePoint, keep: false },
        (1, 'V') => Op::StoreVariable,
        (1, 'v') => Op::LoadVariable,
        (1, '>') => Op::TapeRight,
        (1, '<') => Op::TapeLeft,
        (1, 't') => Op::LoadTape,
        (1, 'T') => Op::StoreTape,
        (1, 'h') => Op::Halt,
        _ => return None,
    })
}

fn describe_fault(fault: Fault, machine: &Machine) -> String {
    match (fault, machine.stack.values()) {
        (Fault::UnsetVariable, [.., name]) => format!("variable {} was never set", *name as i64),
        _ => fault.to_string(),
    }
}

fn show_state(machine: &Machine) -> String {
    let Machine { queue, tape, .. } = machine;
    let register = machine.globals[usize::from(REGISTER)] as i64;
    let front = view::list(machine, queue.values().take(view::SHOWN));
    let behind =
        queue.length.checked_sub(view::SHOWN + 1).map_or(String::new(), |more| format!(", … {} more", more + 1));
    // The tape's length is an accident of its growth, so it is shown as if it had no end.
    let cells = (tape.head().saturating_sub(2)..=tape.head() + 2).map(|index| {
        let cell = tape.cells().get(index).map_or(0, |&cell| cell as i64);
        if index == tape.head() { format!("({cell})") } else { cell.to_string() }
    });
    let stack = view::stack(machine);
    let cells = cells.collect::<Vec<_>>().join(" ");
    format!("{stack}  register {register}  queue [{front}{behind}]  tape at {}: {cells}", tape.head())
}
