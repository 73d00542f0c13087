//! Offers an instruction's code in place of its name.

use super::Analysis;
use crate::Instruction;
use crate::languages::is_space;
use esojit_interp::ir::Op;
use std::ops::Range;

/// No instruction has a longer name.
const LONGEST_NAME: usize = 16;

/// An instruction that may be written at a place.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Completion {
    /// What has been typed of a name so far. It may be empty.
    pub range: Range<usize>,
    /// The instruction, whose name is to be matched against that.
    pub instruction: &'static Instruction,
    /// What to write in place of the range.
    pub text: String,
}

pub fn completions(analysis: &Analysis, offset: usize) -> Vec<Completion> {
    let Some(range) = name_being_typed(analysis, offset) else { return Vec::new() };
    let follows_code = analysis.text()[..range.start].ends_with(|before| !is_space(before));
    let completion = |instruction: &'static Instruction| {
        // Digits could join the word before them.
        let needs_space = follows_code && instruction.code.starts_with(|first: char| first.is_ascii_digit());
        let text = [if needs_space { " " } else { "" }, instruction.code].concat();
        Completion { range: range.clone(), instruction, text }
    };
    analysis.language.instructions().iter().filter(|instruction| !instruction.code.is_empty()).map(completion).collect()
}

fn name_being_typed(analysis: &Analysis, offset: usize) -> Option<Range<usize>> {
    if is_in_string(analysis, offset) || is_in_line_comment(analysis, offset) {
        return None;
    }
    let before = &analysis.text()[..offset];
    let instructions = analysis.language.instructions();
    // Code needs no spaces, so a name may start straight after other letters.
    let starts_a_name = |&start: &usize| {
        let typed = &before.as_bytes()[start..];
        let mut name_starts =
            instructions.iter().filter_map(|instruction| instruction.name.as_bytes().get(..typed.len()));
        name_starts.any(|name_start| name_start.eq_ignore_ascii_case(typed))
    };
    let start = (offset.saturating_sub(LONGEST_NAME)..offset).find(starts_a_name);
    let start_of_letters = || before.trim_end_matches(|last: char| last.is_ascii_alphabetic()).len();
    Some(start.unwrap_or_else(start_of_letters)..offset)
}

fn is_in_string(analysis: &Analysis, offset: usize) -> bool {
    analysis.words_in(offset.saturating_sub(1)..offset).iter().any(|word| {
        let is_quoted = analysis.glossary().text_of(word).starts_with('"');
        let is_closed_later = matches!(word.op, Some(Op::PrintText(_))) && offset < word.span.range().end;
        is_quoted && (word.op.is_none() || is_closed_later)
    })
}

fn is_in_line_comment(analysis: &Analysis, offset: usize) -> bool {
    let gap_start = analysis.words_in(0..offset).last().map_or(0, |word| word.span.range().end.min(offset));
    let line = analysis.text()[gap_start..offset].rsplit('\n').next().unwrap_or_default();
    analysis.language.definition().line_comment.is_some_and(|mark| line.contains(mark))
}
