//! Finds an operand that is a digit short. It takes the first digit of the next code, which garbles all that follows.

use super::digits::{CODE_LENGTH, Cut, cuts, operand_length, significant_characters};
use crate::languages::Finding;
use esojit_interp::ir::Span;
use std::collections::VecDeque;

/// Garbled digits may happen to spell a few instructions before they show.
const MOST_LOOKED_BACK: usize = 5;
/// Where no space shows the end of an operand, this many instructions after it must make sense.
const CONFIRMING: usize = 4;
const LAST_CODE: u64 = 22;

pub fn first_short_operand(text: &str, start: usize) -> Option<Finding> {
    let mut recent = VecDeque::<Cut>::new();
    for cut in cuts(text, start) {
        if !is_known(&cut) {
            let suspects = recent.iter().rev().filter_map(|&suspect| ShortOperand::of(text, suspect));
            let likeliest = suspects.min_by_key(|short| !short.ends_at_a_gap);
            if let Some(short) = likeliest {
                return Some(short.warning());
            }
            recent.clear();
        }
        if recent.len() == MOST_LOOKED_BACK {
            recent.pop_front();
        }
        recent.push_back(cut);
    }
    None
}

fn is_known(cut: &Cut) -> bool {
    matches!(cut.instruction, Some((1..=LAST_CODE, _)))
}

struct ShortOperand {
    /// The instruction as it was meant.
    span: Span,
    code: u64,
    ends_at_a_gap: bool,
}

impl ShortOperand {
    /// Tries whether the rest makes sense if the instruction's last digit starts the next one.
    fn of(text: &str, cut: Cut) -> Option<Self> {
        let (code, _) = cut.instruction.filter(|&(code, _)| operand_length(code) > 0)?;
        let range = cut.span.range();
        let taken = range.end - 1;
        let (last, _) = significant_characters(&text[..taken], range.start).last()?;
        let ends_at_a_gap = last + 1 < taken;
        let splits_a_group = text.as_bytes().get(range.end).is_some_and(u8::is_ascii_digit);
        let makes_sense =
            || cuts(text, taken).take(if ends_at_a_gap { 1 } else { CONFIRMING }).all(|cut| is_known(&cut));
        (splits_a_group && makes_sense()).then(|| Self { span: Span::new(range.start, last + 1), code, ends_at_a_gap })
    }

    fn warning(&self) -> Finding {
        let what = if self.code <= 2 { "literal" } else { "label" };
        let needed = operand_length(self.code);
        let message = format!(
            "this {what} is a digit short: `{:0CODE_LENGTH$}` needs {needed} digits after it, and has {}, so it takes \
            the first digit of the next code",
            self.code,
            needed - 1
        );
        Finding::warning(self.span, message)
    }
}
