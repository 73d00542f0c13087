//! Decimal: digit commands on a stack of typed cells. Its DSI is the IR's cursor, and its memory is global 0.

mod comments;
mod portability;
mod table;

use super::emitter::{ParseError, Parsed, ensure_room, syntax_error, try_insert};
use super::outline::Role;
use super::{Definition, Emitter, significant};
use crate::{Store, view};
use comments::{hash_comment, is_in_hash_comment, significant_characters};
use esojit_interp::arith::{Cell, CellOp};
use esojit_interp::ir::{CellInput, CellKind, LabelId, OnFault, Op, Pc, Rules, Span};
use esojit_interp::{Fault, Machine};
use rustc_hash::FxHashMap;

pub const DEFINITION: Definition = Definition {
    name: "decimal",
    extension: "dec",
    title: "Decimal (09D)",
    designer: "aaronryank",
    rules: Rules { cells: CellKind::Tagged, on_fault: OnFault::Fail, bounded_stack: false },
    parse,
    instructions: table::TABLE,
    identify: table::identify,
    describe_fault,
    likely_cause: |_, _, _, _| None,
    quirky_echo: |_| None,
    warn_of_portability: portability::warn_of_quirks,
    code_in: |text| Box::new(significant_characters(text)),
    line_comment: Some(";"),
    stores: &[Store::Stack, Store::Register],
    show_state,
};

struct Parser<'e, 's> {
    out: &'e mut Emitter<'s>,
    /// How far the text has been read.
    offset: usize,
    /// The command so far.
    span: Span,
    labels: FxHashMap<String, LabelId>,
    last_conditional: Option<Pc>,
    /// Read from the top, every other `5` opens a conditional.
    open_conditional: Option<Span>,
}

fn parse(out: &mut Emitter) -> Parsed {
    let offset = out.start;
    let mut parser = Parser {
        out,
        offset,
        span: Span::default(),
        labels: FxHashMap::default(),
        last_conditional: None,
        open_conditional: None,
    };
    while let Some((start, _)) = parser.peek() {
        parser.span = Span::new(start, start);
        match parser.command() {
            Ok(Some(op)) => drop(parser.out.emit(op, parser.span)?),
            Ok(None) => {}
            Err(error) => parser.recover(error)?,
        }
    }
    let Parser { out, labels, last_conditional, open_conditional, .. } = parser;
    open_conditional.map_or(Ok(()), |header| out.note_block(header, header))?;
    last_conditional.into_iter().for_each(|conditional| out.land(conditional));
    out.program.label_count = labels.len();
    out.end()
}

impl Parser<'_, '_> {
    fn peek(&self) -> Option<(usize, char)> {
        let (skipped, character) = significant_characters(&self.out.text[self.offset..]).next()?;
        Some((self.offset + skipped, character))
    }

    fn next(&mut self) -> Option<char> {
        let (offset, character) = self.peek()?;
        self.read_to(offset + character.len_utf8());
        Some(character)
    }

    fn read_to(&mut self, offset: usize) {
        self.offset = offset;
        self.span.end = offset as u32;
    }

    /// Goes on after the digits that may be the rest of the bad command.
    fn recover(&mut self, mut error: ParseError) -> Parsed {
        let text = self.out.text;
        if let ParseError::Syntax(error) = &mut error
            && is_in_hash_comment(text, self.span.range().start)
        {
            error.message += "; `#` starts no comment, but `;` does";
        }
        self.out.recover(error)?;
        if !text[..self.offset].ends_with('D') {
            let rest = text[self.offset..].trim_start_matches(|next: char| next.is_ascii_digit());
            self.read_to(text.len() - rest.len());
        }
        self.out.note_word(self.span, None)
    }

    /// An error at the character that was just read.
    fn unexpected<T>(&self, character: char, expected: &str) -> Parsed<T> {
        let end = self.span.range().end;
        syntax_error(Span::new(end - character.len_utf8(), end), format!("expected {expected}, found `{character}`"))
    }

    fn one_of(&mut self, digits: &str, expected: &str) -> Parsed<char> {
        match self.next() {
            Some(character) if digits.contains(character) => Ok(character),
            Some(character) => self.unexpected(character, expected),
            None => syntax_error(self.span, format!("the file ends inside this command; expected {expected}")),
        }
    }

    /// The digits up to the closing `D`.
    fn digits(&mut self) -> Parsed<String> {
        let mut digits = String::new();
        loop {
            match self.next() {
                None | Some('D') => return Ok(digits),
                Some(digit @ '0'..='9') => {
                    if digits.len() == digits.capacity() {
                        // This covers the string's doubling, and the bytes that it may spell.
                        ensure_room(3 * digits.len())?;
                    }
                    digits.push(digit);
                }
                Some(other) => return self.unexpected(other, "a digit or the closing `D`"),
            }
        }
    }

    fn number(&mut self) -> Parsed<String> {
        let digits = self.digits()?;
        if digits.is_empty() { syntax_error(self.span, "this command's number has no digits") } else { Ok(digits) }
    }

    fn small_number(&mut self) -> Parsed<u64> {
        Ok(self.number()?.parse().unwrap_or(u64::MAX))
    }

    fn unknown(&mut self) -> Op {
        self.out.warn(self.span, format_args!("unknown operation: this command does nothing"));
        Op::Nop
    }

    fn command(&mut self) -> Parsed<Option<Op>> {
        let skip_zero = self.out.quirks;
        Ok(Some(match self.next().unwrap_or('D') {
            '0' => Op::SetCursor(self.small_number()?.min(Op::MAX_CURSOR)),
            '1' => Op::PushCell(self.literal()?),
            '2' => Op::RemoveCell,
            '3' => match (self.one_of("01", "an I/O digit, 0 or 1")?, self.one_of("01", "an I/O digit, 0 or 1")?) {
                ('0', '0') => Op::CopyCell,
                ('0', _) => Op::PrintCell { skip_zero },
                (_, '0') => Op::InputCell(CellInput::Byte),
                _ => Op::EchoByte { skip_zero },
            },
            '4' => arithmetic(self.small_number()?).map_or_else(|| self.unknown(), Op::Cell),
            '5' => self.conditional()?,
            '6' => match self.one_of("0123456789", "a digit")? {
                '1' => Op::StashCell,
                '2' => Op::RecallCell,
                _ => self.unknown(),
            },
            '7' => Op::Nop,
            '8' => match self.small_number()? {
                1 => Op::InputCell(if self.out.quirks { CellInput::Word } else { CellInput::Line }),
                2 => Op::InputCell(CellInput::Random),
                _ => self.unknown(),
            },
            '9' => self.label()?,
            'D' => return Ok(None),
            _ if self.out.quirks => return Ok(None),
            stray => self.text(stray)?,
        }))
    }

    fn text(&mut self, character: char) -> Parsed<Op> {
        if character == '#'
            && self.out.wants_warnings()
            && let Some(warning) = hash_comment(self.out.text, self.span.range().start)
        {
            self.out.report(warning);
        }
        self.out.intern(character.encode_utf8(&mut [0; 4]).as_bytes()).map(Op::PrintText)
    }

    /// A false test goes on after the next `5`, so each one settles the target of the one before.
    fn conditional(&mut self) -> Parsed<Op> {
        let here = self.out.here();
        if let Some(previous) = self.last_conditional.replace(here) {
            self.out.set_target(previous, here.next());
        }
        match self.open_conditional.take() {
            Some(header) => self.out.note_block(header, self.span)?,
            None => self.open_conditional = Some(self.span),
        }
        Ok(Op::Conditional { opens: !self.out.quirks, otherwise: here })
    }

    fn label(&mut self) -> Parsed<Op> {
        let digits = self.number()?;
        let name = significant(&digits);
        if name.is_empty() {
            return Ok(Op::Halt);
        }
        let known = self.labels.get(name).copied();
        self.out.note_name(self.span, if known.is_some() { Role::Use } else { Role::Label }, name)?;
        if let Some(label) = known {
            return Ok(Op::Label(label));
        }
        let label = LabelId(self.labels.len() as u32);
        self.out.ensure_room_for_copies(name.len())?;
        try_insert(&mut self.labels, name.to_owned(), label).map(|_| Op::Label(label))
    }

    /// All up to the `D` belongs to it, spaces and `;` too.
    fn int_as_text(&mut self) -> Parsed<Cell> {
        let rest = &self.out.text[self.offset..];
        let text = rest.split('D').next().unwrap_or_default();
        self.read_to(self.offset + rest.len().min(text.len() + 1));
        let (cell, is_plain) = Cell::spelled(text.as_bytes());
        let printed = text.split('\0').next().unwrap_or_default();
        Ok(if is_plain { cell } else { cell.printed_as(self.out.intern(printed.as_bytes())?) })
    }

    fn literal(&mut self) -> Parsed<Cell> {
        match self.one_of("123", "a type: 1 for INT, 2 for CHAR or 3 for STRING")? {
            '1' if self.out.quirks => self.int_as_text(),
            '1' => {
                let is_negative = matches!(self.peek(), Some((_, '-'))) && self.next().is_some();
                let value = wrapping_value(self.number()?.as_bytes());
                Ok(Cell::int(if is_negative { value.wrapping_neg() } else { value }))
            }
            '2' => Ok(Cell::char(wrapping_value(self.number()?.as_bytes()) as u8)),
            _ => {
                let digits = self.digits()?;
                let quirks = self.out.quirks;
                if !digits.len().is_multiple_of(3) {
                    return syntax_error(
                        self.span,
                        "a STRING's digits must come in groups of three, one for each byte",
                    );
                }
                let bytes = digits.as_bytes().chunks(3).map(|group| wrapping_value(group) as u8);
                let printed: Vec<u8> = bytes.take_while(|&byte| byte != 0 || !quirks).collect();
                Ok(Cell::text(self.out.intern(&printed)?))
            }
        }
    }
}

fn wrapping_value(digits: &[u8]) -> i32 {
    digits.iter().fold(0i32, |value, digit| value.wrapping_mul(10).wrapping_add((digit - b'0').into()))
}

fn arithmetic(number: u64) -> Option<CellOp> {
    use CellOp::*;
    match number {
        1..=10 => Some([Add, Sub, Mul, Div, Rem, And, Or, Xor, ShiftLeft, ShiftRight][number as usize - 1]),
        12..=17 => Some([Equal, NotEqual, GreaterOrEqual, LessOrEqual, Greater, Less][number as usize - 12]),
        _ => None,
    }
}

fn describe_fault(fault: Fault, machine: &Machine) -> String {
    match (fault, machine.stack.depth()) {
        (Fault::MissingOperand, 0) => format!("{fault}, but the stack is empty"),
        (Fault::MissingOperand, depth) => {
            format!("{fault}, but the DSI is {} and the last cell is {}", machine.cursor, depth - 1)
        }
        _ => fault.to_string(),
    }
}

fn show_state(machine: &Machine) -> String {
    let memory = view::live_cell(machine, machine.globals[0]);
    let conditional = if machine.conditional_open { "  in a conditional" } else { "" };
    format!("{}  DSI {}  memory {memory}{conditional}", view::stack(machine), machine.cursor)
}
