//! Reads numbers, characters and lines from the input.

use super::Streams;
use super::number::{LARGEST_EXPONENT, decimal_float, hex_float};
use crate::storage::Budget;
use crate::{Fault, Trap};
use encoding_rs::{UTF_16BE, UTF_16LE};
use strum::{IntoStaticStr, VariantNames};

/// What [`Op::Read`](crate::ir::Op::Read) takes from the input and pushes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum Reader {
    /// Whitespace, then a signed integer.
    Integer,
    /// A UTF-8 character.
    CodePoint,
    /// A float, as C's `scanf("%lf")` takes it.
    Float,
    /// A line. Pushes the float that it spells and 1.0, or else 0.0.
    FloatLine,
    /// A line. Pushes its characters last to first and 1.0, or at the end of input 0.0.
    TextLine,
    /// A byte as a NaN's payload; 0 at the end of input.
    NanByte,
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

impl Streams<'_> {
    fn skip_while(&mut self, wanted: impl Fn(u8) -> bool) -> Result<(), Trap> {
        while self.next_if(&wanted)?.is_some() {}
        Ok(())
    }

    /// Consumes `text`, in either case, if all of it comes next.
    fn take(&mut self, text: &[u8]) -> Result<bool, Trap> {
        for (ahead, expected) in text.iter().enumerate() {
            if !self.peek(ahead)?.is_some_and(|byte| byte.eq_ignore_ascii_case(expected)) {
                return Ok(false);
            }
        }
        self.read += text.len();
        Ok(true)
    }

    /// Editors and shells put a byte-order mark at the start of a file of numbers. Only a program that starts by
    /// reading a number takes it for one.
    fn skip_byte_order_mark(&mut self) -> Result<(), Trap> {
        if self.consumed() != 0 || self.take("\u{feff}".as_bytes())? {
            return Ok(());
        }
        if self.take(b"\xff\xfe")? {
            self.decode_rest(UTF_16LE);
        } else if self.take(b"\xfe\xff")? {
            self.decode_rest(UTF_16BE);
        }
        Ok(())
    }

    fn skip_to_number(&mut self, is_blank: impl Fn(u8) -> bool) -> Result<(), Trap> {
        self.skip_byte_order_mark()?;
        self.skip_while(is_blank)
    }

    /// Folds the digits of a signed integer with `step`, and consumes nothing if there is none.
    fn signed_digits(&mut self, step: impl Fn(i64, i64) -> i64) -> Result<Option<i64>, Trap> {
        let first = self.peek(0)?;
        let sign_length = usize::from(matches!(first, Some(b'+' | b'-')));
        if !self.peek(sign_length)?.is_some_and(|byte| byte.is_ascii_digit()) {
            return Ok(None);
        }
        self.read += sign_length;
        let mut value = 0;
        while let Some(digit) = self.next_if(|byte| byte.is_ascii_digit())? {
            value = step(value, i64::from(digit - b'0'));
        }
        Ok(Some(if first == Some(b'-') { value.wrapping_neg() } else { value }))
    }

    fn wrapping_integer(&mut self) -> Result<Option<i64>, Trap> {
        self.signed_digits(|value, digit| value.wrapping_mul(10).wrapping_add(digit))
    }

    pub(crate) fn scan_integer(&mut self) -> Result<i64, Trap> {
        self.skip_to_number(is_space)?;
        Ok(self.wrapping_integer()?.ok_or(Fault::NoNumber)?)
    }

    /// Consumes a line and returns the integer that it starts with, or 0.
    pub(crate) fn scan_line_integer(&mut self) -> Result<i64, Trap> {
        let ends_line = |byte| matches!(byte, b'\r' | b'\n');
        self.skip_to_number(|byte| is_space(byte) && !ends_line(byte))?;
        let value = self.wrapping_integer()?;
        self.skip_while(|byte| !ends_line(byte))?;
        self.take(b"\r")?;
        self.take(b"\n")?;
        Ok(value.unwrap_or(0))
    }

    /// Reads what lies between the next whitespace and the one after it into `word`.
    pub(crate) fn scan_word(&mut self, word: &mut Vec<u8>, budget: &mut Budget) -> Result<(), Trap> {
        self.skip_to_number(is_space)?;
        word.clear();
        self.collect(|byte| !is_space(byte), word, budget)
    }

    /// A broken sequence reads as one U+FFFD, as far as it could have been the start of a character.
    pub(crate) fn scan_character(&mut self) -> Result<char, Trap> {
        let mut bytes = [0; 4];
        for length in 1..=bytes.len() {
            let Some(byte) = self.peek(length - 1)? else {
                self.read += length - 1;
                return if length == 1 { Err(Fault::EndOfInput.into()) } else { Ok(char::REPLACEMENT_CHARACTER) };
            };
            bytes[length - 1] = byte;
            match str::from_utf8(&bytes[..length]).map_err(|error| error.error_len()) {
                Ok(text) => {
                    self.read += length;
                    return Ok(text.chars().next().unwrap_or_default());
                }
                Err(Some(broken)) => {
                    self.read += broken;
                    break;
                }
                Err(None) => {}
            }
        }
        Ok(char::REPLACEMENT_CHARACTER)
    }

    /// Reads a line into `line`, without its ending. Returns false at the end of input.
    pub(crate) fn scan_line(&mut self, line: &mut Vec<u8>, budget: &mut Budget) -> Result<bool, Trap> {
        line.clear();
        while self.peek(0)?.is_some_and(|byte| byte != b'\n') {
            let buffered = &self.input[self.read..self.filled];
            let length = memchr::memchr(b'\n', buffered).unwrap_or(buffered.len());
            budget.push_bytes(line, &buffered[..length])?;
            self.read += length;
        }
        let has_ending = self.next_byte()?.is_some();
        if has_ending && line.last() == Some(&b'\r') {
            line.pop();
        }
        Ok(has_ending || !line.is_empty())
    }

    pub(crate) fn scan_float_line(&mut self, line: &mut Vec<u8>, budget: &mut Budget) -> Result<Option<f64>, Trap> {
        self.skip_byte_order_mark()?;
        self.scan_line(line, budget)?;
        Ok(super::number::python_float(line))
    }

    fn collect(&mut self, wanted: impl Fn(u8) -> bool, text: &mut Vec<u8>, budget: &mut Budget) -> Result<(), Trap> {
        while let Some(byte) = self.next_if(&wanted)? {
            budget.push_byte(text, byte)?;
        }
        Ok(())
    }

    pub(crate) fn scan_float(&mut self, text: &mut Vec<u8>, budget: &mut Budget) -> Result<f64, Trap> {
        self.skip_to_number(is_space)?;
        let sign = self.next_if(|byte| matches!(byte, b'+' | b'-'))?;
        let magnitude = if self.take(b"inf")? {
            // `scanf` cannot put back the start of the longer word.
            if self.take(b"i")? && !self.take(b"nity")? {
                return Err(Fault::NoNumber.into());
            }
            f64::INFINITY
        } else if self.take(b"nan")? {
            f64::NAN
        } else {
            self.scan_finite(text, budget)?
        };
        Ok(if sign == Some(b'-') { -magnitude } else { magnitude })
    }

    fn scan_finite(&mut self, text: &mut Vec<u8>, budget: &mut Budget) -> Result<f64, Trap> {
        let hexadecimal = self.take(b"0x")?;
        let is_digit = |byte: u8| if hexadecimal { byte.is_ascii_hexdigit() } else { byte.is_ascii_digit() };
        text.clear();
        self.collect(is_digit, text, budget)?;
        if self.take(b".")? {
            budget.push_byte(text, b'.')?;
            self.collect(is_digit, text, budget)?;
        }
        match text[..] {
            // The 0 of the prefix is then the number.
            [b'.'] if hexadecimal => return Ok(0.0),
            [] | [b'.'] => return Err(Fault::NoNumber.into()),
            _ => {}
        }
        let mut exponent = 0;
        if self.take(if hexadecimal { b"p" } else { b"e" })? {
            match self.signed_digits(|value, digit| (value * 10 + digit).min(LARGEST_EXPONENT))? {
                Some(value) => exponent = value,
                // `scanf` cannot put back the start of an exponent that has no digits.
                None => drop(self.next_if(|byte| matches!(byte, b'+' | b'-'))?),
            }
        }
        Ok(if hexadecimal { hex_float(text, exponent) } else { decimal_float(text, exponent) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::AtomicBool;

    fn scan_all<T>(mut input: &[u8], mut scan: impl FnMut(&mut Streams) -> Result<T, Trap>) -> Vec<T> {
        let mut output = Vec::new();
        let interrupt = AtomicBool::new(false);
        let mut streams = Streams::new(&mut input, &mut output, Default::default(), 16, &interrupt);
        std::iter::from_fn(|| scan(&mut streams).ok()).collect()
    }

    #[test]
    fn floats_are_read_as_scanf_reads_them() {
        let input = "\u{feff}1.5-2e1 .5\r\n5. 0X1.8p1 -INFINITY 7e+ 8 . 9";
        let floats = scan_all(input.as_bytes(), |streams| streams.scan_float(&mut Vec::new(), &mut Budget::of(999)));
        assert_eq!(floats, [1.5, -20.0, 0.5, 5.0, 3.0, f64::NEG_INFINITY, 7.0, 8.0]);
    }

    #[test]
    fn what_scanf_cannot_put_back_decides_as_it_does_there() {
        let floats = |input: &str| {
            scan_all(input.as_bytes(), |streams| streams.scan_float(&mut Vec::new(), &mut Budget::of(999)))
        };
        for input in ["infi 1", "infinit 1", "INFIN", "0x 1", "in"] {
            assert_eq!(floats(input), [], "{input}");
        }
        assert_eq!(floats("inf1 0x. 2 0x.p1"), [f64::INFINITY, 1.0, 0.0, 2.0, 0.0]);
    }

    #[test]
    fn a_utf16_character_that_is_cut_off_is_replaced() {
        for input in [&b"\xff\xfe7\0a"[..], b"\xff\xfe7\0\x3d\xd8", b"\xfe\xff\x007\xd8\x3d\xde"] {
            let read = scan_all(input, |streams| match streams.consumed() {
                0 => streams.scan_integer(),
                _ => streams.scan_character().map(|character| u32::from(character).into()),
            });
            assert_eq!(read, [7, 0xfffd]);
        }
    }

    #[test]
    fn broken_characters_are_replaced_as_the_standard_library_does() {
        let input = b"a\xc3\xa9\xff\xe2\x82b\xed\xa0\x80\xf0\x9f\x98";
        let text: String = scan_all(input, |streams| streams.scan_character()).into_iter().collect();
        assert_eq!(text, String::from_utf8_lossy(input));
    }
}
