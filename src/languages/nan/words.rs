//! Reads the source into words, and tells the two meanings of `--` apart.

use super::instructions::{CLOSE, OPEN, PUSH, PUT_TEXT, decode, instruction_name, symbol};
use crate::languages::emitter::{Parsed, syntax_error, try_push};
use crate::languages::{Emitter, is_space};
use esojit_interp::arith::nan::ZERO;
use esojit_interp::ir::{Image, Span};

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
            try_push(&mut words, value(word).or_else(|message| syntax_error(span, message))?)?;
            try_push(&mut out.program.spans, span)?;
        }
    }
    for span in decrements.into_iter().filter(|_| has_comments) {
        out.warn(span, format_args!("this `--` is the decrement, though the file also uses `--` for comments"));
    }
    if out.wants_warnings() {
        warn_of_unpaired_brackets(out, &words)?;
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

fn value(word: &str) -> Result<u64, &'static str> {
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

fn warn_of_unpaired_brackets(out: &mut Emitter, words: &[u64]) -> Parsed {
    let mut open = Vec::new();
    for (&word, &span) in words.iter().zip(&out.program.spans) {
        match word {
            OPEN => try_push(&mut open, span)?,
            CLOSE => drop(open.pop()),
            _ => {}
        }
    }
    for span in open {
        out.warn(
            span,
            format_args!("unpaired `[`: unless a `]` is pushed at run time, skipping from here is error NpI"),
        );
    }
    Ok(())
}
