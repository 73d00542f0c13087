//! What is left of a source without its comments and spaces.

use crate::languages::{Emitter, is_space};
use esojit_interp::ir::Span;
use std::iter;

/// The offset after an `x]` that comes before any `x[`.
fn unopened_comment_end(text: &str, start: usize) -> Option<usize> {
    let length = text[start..].find("x]")?;
    (!text[start..start + length].contains("x[")).then_some(start + length + 2)
}

/// Block comments are removed first, so their marks count even inside a line comment, as in `a[idx]` or `max[i]`.
pub fn warn_of_accidental_comments(out: &mut Emitter) {
    let text = out.text;
    let mut offset = out.start;
    let is_in_line_comment =
        |from: usize, at: usize| text[from..at].rsplit('\n').next().is_some_and(|line| line.contains("x\\"));
    if let Some(end) = unopened_comment_end(text, offset) {
        if is_in_line_comment(offset, end) || text[..end - 2].ends_with(|before: char| before.is_alphanumeric()) {
            let message = "this `x]` has no `x[` before it, so it comments out all that came before";
            out.warn(Span::new(end - 2, end), format_args!("{message}"));
        }
        offset = end;
    }
    while let Some(open) = text[offset..].find("x[").map(|length| offset + length) {
        let end = text[open..].find("x]").map(|length| open + length + 2);
        let hidden = text[open..end.unwrap_or(text.len())].split_once('\n').map_or("", |(_, later_lines)| later_lines);
        if is_in_line_comment(offset, open) && !hidden.trim().is_empty() {
            let reach = if end.is_some() { "the next `x]`" } else { "the end of the file" };
            out.warn(Span::new(open, open + 2), format_args!("this `x[` opens a comment that runs to {reach}"));
        }
        offset = end.unwrap_or(text.len());
    }
}

fn without_block_comments(text: &str, start: usize) -> impl Iterator<Item = (usize, char)> {
    let after = move |from: usize, marker: &str| text[from..].find(marker).map(|offset| from + offset + marker.len());
    let mut offset = unopened_comment_end(text, start).unwrap_or(start);
    iter::from_fn(move || {
        while text[offset..].starts_with("x[") {
            offset = after(offset + 2, "x]").unwrap_or(text.len());
        }
        let character = text[offset..].chars().next()?;
        offset += character.len_utf8();
        Some((offset - character.len_utf8(), character))
    })
}

fn without_line_comments(characters: impl Iterator<Item = (usize, char)>) -> impl Iterator<Item = (usize, char)> {
    let mut characters = characters.peekable();
    iter::from_fn(move || match characters.next()? {
        (_, 'x') if characters.next_if(|&(_, next)| next == '\\').is_some() => {
            characters.find(|&(_, next)| next == '\n')
        }
        other => Some(other),
    })
}

pub fn significant_characters(text: &str, start: usize) -> impl Iterator<Item = (usize, char)> {
    without_line_comments(without_block_comments(text, start)).filter(|&(_, character)| !is_space(character))
}
