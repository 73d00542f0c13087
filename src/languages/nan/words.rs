//! Reads the source into words, and tells the two meanings of `--` apart.

use super::decode::{CLOSE, MARK, OPEN, PUSH, PUT_TEXT, decode, instruction_name, symbol};
use super::warnings::{suggesting, warn_of_what_cannot_run};
use crate::languages::emitter::{Parsed, try_push};
use crate::languages::{Emitter, Finding, is_space};
use esojit_interp::arith::nan::ZERO;
use esojit_interp::ir::{Image, Op, Span};

pub fn parse(out: &mut Emitter) -> Parsed {
    let text = out.text;
    let mut words = Vec::new();
    let mut decrements = Vec::new();
    let mut has_comments = false;
    for line in text[out.start..].split('\n') {
        let code = if out.quirks { line.split("--").next().unwrap_or(line) } else { line };
        let mut rest = code.split(is_space).filter(|word| !word.is_empty());
        while let Some(word) = rest.next() {
            let start = word.as_ptr().addr() - text.as_ptr().addr();
            let span = Span::new(start, start + word.len());
            if word == "--" && is_all_code(rest.clone()) {
                try_push(&mut decrements, span)?;
            } else if word.starts_with("--") {
                has_comments = true;
                break;
            }
            let value = match value(word) {
                Ok(value) => value,
                Err(message) => out.recover(suggesting(Finding::error(span, message), word)).map(|()| ZERO)?,
            };
            try_push(&mut words, value)?;
            try_push(&mut out.program.spans, span)?;
        }
    }
    for span in decrements.into_iter().filter(|_| has_comments) {
        out.warn(span, format_args!("this `--` is the decrement, though the file also uses `--` for comments"));
    }
    if out.wants_warnings() || out.outline.is_some() {
        note_words(out, &words)?;
        let brackets = pair_brackets(out, &words)?;
        if !out.is_garbled {
            warn_of_what_cannot_run(out, &words, &brackets)?;
        }
    }
    out.intern(PUT_TEXT)?;
    let decode = if out.quirks { decode::<true> } else { decode::<false> };
    out.program.image = Some(Image { words, decode, name: instruction_name });
    Ok(())
}

/// Whether the words up to the next `--` read as code rather than as prose.
fn is_all_code<'a>(words: impl Iterator<Item = &'a str>) -> bool {
    let mut is_operand = false;
    words.take_while(|word| !word.starts_with("--")).all(|word| {
        let word_value = value(word).ok();
        let was_operand = is_operand;
        is_operand = !was_operand && word_value == Some(PUSH);
        was_operand || word_value.and_then(instruction_name).is_some() || matches!(numeral(word), Some(Ok(_)))
    })
}

pub fn value(word: &str) -> Result<u64, &'static str> {
    numeral(word).unwrap_or_else(|| {
        symbol(word).ok_or(if word.chars().all(|character| character.is_ascii_graphic()) {
            "NvS: not a valid symbol: a symbol has at most eight characters"
        } else {
            "NvS: not a valid symbol: a symbol has only ASCII letters, digits and punctuation"
        })
    })
}

/// `None` if the word is not meant for a numeral.
fn numeral(word: &str) -> Option<Result<u64, &'static str>> {
    let (rest, nan_bits) = word.strip_prefix("nan/").map_or((word, 0), |rest| (rest, ZERO));
    let in_radix = |digits: &str, bits: u32| {
        digits.chars().try_fold(0, |value: u64, digit| Some(value << bits | u64::from(digit.to_digit(1 << bits)?)))
    };
    let value = match rest.split_once('\'')? {
        ("b", digits) => in_radix(digits, 1).ok_or("NvN: not a valid numeral: binary digits are 0 and 1"),
        ("x", digits) => {
            in_radix(digits, 4).ok_or("NvN: not a valid numeral: hexadecimal digits are 0 to 9 and a to f")
        }
        ("a", characters) => Ok(characters.bytes().fold(0, |value, byte| value << 8 | u64::from(byte))),
        _ if nan_bits != 0 => Err("NvN: not a valid numeral: after `nan/` comes `b'`, `x'` or `a'`"),
        _ => return None,
    };
    Some(value.map(|value| value | nan_bits))
}

/// Each word's index, and whether it is the operand of a `push` when the source is read from the top.
pub fn with_roles(words: &[u64]) -> impl Iterator<Item = (usize, bool)> {
    let mut follows_push = false;
    words.iter().enumerate().map(move |(index, &word)| {
        let is_operand = follows_push;
        follows_push = !is_operand && word == PUSH;
        (index, is_operand)
    })
}

fn note_words(out: &mut Emitter, words: &[u64]) -> Parsed {
    with_roles(words).try_for_each(|(index, is_operand)| {
        let op = match words[index] {
            word if is_operand || instruction_name(word).is_none() => Op::Push(word),
            MARK | OPEN => Op::Nop,
            _ => decode::<false>(words, index, false).map_or(Op::Nop, |decoded| decoded.op),
        };
        out.note_word(out.program.spans[index], Some(op))
    })
}

/// Gives the index of each `[` that has a `]`, with the index of that, in order.
fn pair_brackets(out: &mut Emitter, words: &[u64]) -> Parsed<Vec<(usize, usize)>> {
    let mut open = Vec::new();
    let mut pairs = Vec::new();
    for (index, &word) in words.iter().enumerate() {
        match word {
            OPEN => try_push(&mut open, index)?,
            CLOSE if let Some(opener) = open.pop() => {
                try_push(&mut pairs, (opener, index))?;
                out.note_block(out.program.spans[opener], out.program.spans[index])?;
            }
            _ => {}
        }
    }
    for opener in open {
        let message = "unpaired `[`: unless a `]` is pushed at run time, skipping from here is error NpI";
        out.warn(out.program.spans[opener], format_args!("{message}"));
    }
    pairs.sort_unstable();
    Ok(pairs)
}
