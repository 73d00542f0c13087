//! Cuts the digits of a source into instructions.

use esojit_interp::ir::Span;

pub const CODE_LENGTH: usize = 3;

pub fn significant_characters(text: &str, start: usize) -> impl Iterator<Item = (usize, char)> {
    let digits = text.as_bytes()[start..].iter().zip(start..).filter(|(byte, _)| byte.is_ascii_digit());
    digits.map(|(&byte, offset)| (offset, char::from(byte)))
}

pub fn operand_length(code: u64) -> usize {
    match code {
        1 => 7,
        2 => 10,
        7 | 8 => 6,
        _ => 0,
    }
}

#[derive(Clone, Copy)]
pub struct Cut {
    pub span: Span,
    /// The code and the operand, unless the file ends first.
    pub instruction: Option<(u64, u64)>,
}

/// The instructions from `start` on.
pub fn cuts(text: &str, start: usize) -> impl Iterator<Item = Cut> {
    let mut digits = significant_characters(text, start).peekable();
    std::iter::from_fn(move || {
        let &(start, _) = digits.peek()?;
        let mut end = start;
        let mut take = |count: usize| {
            (0..count).try_fold(0, |number, _| {
                let (offset, digit) = digits.next()?;
                end = offset + 1;
                Some(number * 10 + u64::from(digit.to_digit(10)?))
            })
        };
        let instruction = take(CODE_LENGTH).and_then(|code| Some((code, take(operand_length(code))?)));
        Some(Cut { span: Span::new(start, end), instruction })
    })
}
