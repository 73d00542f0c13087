//! Cuts Numlang source into tokens.

use super::table::TABLE;
use crate::languages::emitter::{Parsed, syntax_error, try_push};
use crate::languages::instruction::with_name;
use crate::languages::{Finding, is_space};
use esojit_interp::arith::{FloatOp, FloatUnary, Truth};
use esojit_interp::io::{Format, Reader};
use esojit_interp::ir::{Op, Span};

pub enum Token<'s> {
    /// Something that means the same wherever it stands.
    Op(Op),
    Integer(&'s str),
    Text(Vec<u8>),
    Slash,
    Dot,
    Semicolon,
}

/// Pushes the number that a literal spells.
pub fn push(literal: &str) -> Op {
    Op::Push(literal.parse::<f64>().unwrap_or_default().to_bits())
}

#[derive(Clone)]
pub struct Tokens<'s> {
    text: &'s str,
    offset: usize,
    /// Where the latest token starts.
    start: usize,
}

const CURLY_QUOTES: [char; 8] = ['“', '”', '„', '‟', '‘', '’', '«', '»'];

impl<'s> Tokens<'s> {
    pub fn new(text: &'s str, offset: usize) -> Self {
        Self { text, offset, start: offset }
    }

    fn rest(&self) -> &'s str {
        &self.text[self.offset..]
    }

    fn since(&self, start: usize) -> Span {
        Span::new(start, self.offset)
    }

    fn character(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|character| self.offset += character.len_utf8())
    }

    /// Takes up to `most` characters that are `wanted`.
    fn take(&mut self, most: usize, wanted: impl Fn(char) -> bool) -> &'s str {
        let rest = self.rest();
        let length = rest.chars().take(most).take_while(|&character| wanted(character)).map(char::len_utf8).sum();
        self.offset += length;
        &rest[..length]
    }

    fn digits(&mut self, most: usize, radix: u32) -> &'s str {
        self.take(most, |character| character.is_digit(radix))
    }

    pub fn next(&mut self) -> Parsed<Option<(Token<'s>, Span)>> {
        self.take(usize::MAX, is_space);
        while self.rest().starts_with('#') {
            self.take(usize::MAX, |character| character != '\n');
            self.take(usize::MAX, is_space);
        }
        let start = self.offset;
        self.start = start;
        let Some(first) = self.character() else { return Ok(None) };
        let token = match first {
            '0'..='9' => self.number(start),
            '"' => Token::Text(self.string(start)?),
            '/' => Token::Slash,
            '.' => Token::Dot,
            ';' => Token::Semicolon,
            '|' => Token::Op(
                self.digits(2, 10).parse().map_or(Op::Print { format: Format::General, keep: false }, Op::LoadGlobal),
            ),
            '^' => Token::Op(Op::Read(Reader::Float)),
            '&' => Token::Op(Op::StoreIndexed),
            '*' | '`' => Token::Op(Op::Float(FloatOp::Mul)),
            '+' => Token::Op(Op::Float(FloatOp::Add)),
            '-' => Token::Op(Op::Float(FloatOp::Sub)),
            '%' => Token::Op(Op::Float(FloatOp::Rem)),
            '~' => Token::Op(Op::Print { format: Format::FloatByte, keep: false }),
            '!' => Token::Op(Op::FloatUnary(FloatUnary::IsFalse(Truth::NonZero))),
            other => return Err(self.unexpected(other).into()),
        };
        Ok(Some((token, self.since(start))))
    }

    /// Moves on from the token that has just given an error, and returns its span.
    pub fn skip_bad_token(&mut self) -> Span {
        let token = &self.text[self.start..];
        if token.starts_with('"') {
            let mut is_escaped = true;
            let is_last = |&(_, character): &(usize, char)| {
                let is_last = character == '\n' || (character == '"' && !is_escaped);
                is_escaped = character == '\\' && !is_escaped;
                is_last
            };
            let last = token.char_indices().find(is_last);
            self.offset =
                self.start + last.map_or(token.len(), |(offset, character)| offset + usize::from(character == '"'));
        }
        self.since(self.start)
    }

    /// People write an instruction's name for its code, and word processors swap plain characters for others.
    fn unexpected(&mut self, character: char) -> Finding {
        if character.is_alphabetic() {
            self.take(usize::MAX, |character| character.is_alphabetic());
        } else if "<>=".contains(character) {
            self.take(1, |character| character == '=');
        }
        let span = self.since(self.start);
        let named = with_name(TABLE, &self.text[span.range()]).filter(|instruction| instruction.operand.is_empty());
        let (hint, fix) = match character {
            _ if let Some(named) = named => (format!(": {} is written `{}`", named.name, named.code), Some(named.code)),
            _ if CURLY_QUOTES.contains(&character) => {
                (": this is a curly quote, and a string needs straight ones, `\"`".into(), Some("\""))
            }
            '−' | '‐'..='―' => {
                (": this is a typographic minus or dash, and subtraction needs the plain `-`".into(), Some("-"))
            }
            '\x1b' => (": this starts a terminal's colour code".into(), None),
            '×' => (": multiplication is `*`".into(), Some("*")),
            '÷' => (": division is `/`".into(), Some("/")),
            _ => (String::new(), None),
        };
        let message = format!("unexpected character `{character}` (U+{:04X}){hint}", u32::from(character));
        Finding { fix: fix.map(String::from), ..Finding::error(span, message) }
    }

    fn number(&mut self, start: usize) -> Token<'s> {
        self.digits(usize::MAX, 10);
        if !matches!(self.rest().as_bytes(), [b'.', b'0'..=b'9', ..]) {
            return Token::Integer(&self.text[start..self.offset]);
        }
        self.character();
        self.digits(usize::MAX, 10);
        Token::Op(push(&self.text[start..self.offset]))
    }

    fn string(&mut self, start: usize) -> Parsed<Vec<u8>> {
        let mut bytes = Vec::new();
        loop {
            let plain = self.take(usize::MAX, |character| !matches!(character, '"' | '\\' | '\n'));
            plain.bytes().try_for_each(|byte| try_push(&mut bytes, byte))?;
            let span = self.since(start);
            match self.character() {
                Some('"') => return Ok(bytes),
                Some('\\') => try_push(&mut bytes, self.escape()?)?,
                _ if self.text[span.range()].contains(CURLY_QUOTES) => {
                    return syntax_error(span, "unclosed string: a curly quote does not close it; use a straight `\"`");
                }
                _ => return syntax_error(span, "unclosed string: it needs a `\"` before the end of the line"),
            }
        }
    }

    fn escape(&mut self) -> Parsed<u8> {
        let start = self.offset - 1;
        let byte = match self.digits(3, 8) {
            "" => match self.take(1, |character| character != '\n') {
                "x" => {
                    u8::from_str_radix(self.digits(2, 16), 16).map_err(|_| "`\\x` needs one or two hexadecimal digits")
                }
                "n" => Ok(b'\n'),
                "t" => Ok(b'\t'),
                "r" => Ok(b'\r'),
                "a" => Ok(0x07),
                "b" => Ok(0x08),
                "v" => Ok(0x0b),
                "f" => Ok(0x0c),
                same @ ("\\" | "\"" | "'") => Ok(same.as_bytes()[0]),
                _ => Err("a backslash is written `\\\\`"),
            },
            octal => u8::from_str_radix(octal, 8).map_err(|_| "octal escapes go up to `\\377`"),
        };
        byte.or_else(|hint| syntax_error(self.since(start), format!("bad escape: {hint}")))
    }
}
