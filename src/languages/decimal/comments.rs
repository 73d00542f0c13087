//! Decimal's comments, and those that people write in another language's way.

use crate::languages::{Finding, is_space};
use esojit_interp::ir::Span;

/// A line is searched no further than this for a comment, since a whole program may be one line.
const REACH: usize = 200;

/// The characters that are neither a space nor in a comment, with their offsets.
pub fn significant_characters(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut in_comment = false;
    text.char_indices().filter(move |&(_, character)| {
        in_comment = character == ';' || (in_comment && character != '\n');
        !in_comment && !is_space(character)
    })
}

/// Warns if the `#` at `offset` starts a word, and prose follows it.
pub fn hash_comment(text: &str, offset: usize) -> Option<Finding> {
    let starts_a_word = text[..offset].chars().next_back().is_none_or(is_space);
    let mut rest_of_line = text[offset..].chars().take(REACH).take_while(|next| !matches!(next, '\n' | ';'));
    let is_comment = starts_a_word && rest_of_line.any(|next| next.is_alphabetic() && next != 'D');
    let message = "`#` starts no comment: its text is printed, and its digits run; a comment starts with `;`";
    is_comment.then(|| Finding::warning(Span::new(offset, offset + 1), message).with_fix(";"))
}

/// Whether `offset` lies in what was meant for such a comment.
pub fn is_in_hash_comment(text: &str, offset: usize) -> bool {
    let line_so_far = text[..offset].char_indices().rev().take(REACH).take_while(|&(_, before)| before != '\n');
    line_so_far.filter(|&(_, before)| before == '#').any(|(hash, _)| hash_comment(text, hash).is_some())
}
