//! Cuts a source into pieces to colour. A piece's kind follows from its operation, whatever the language.

use super::{Analysis, Glossary};
use crate::languages::is_space;
use crate::languages::outline::Word;
use esojit_interp::ir::Op;
use std::collections::VecDeque;
use std::ops::Range;

/// A piece of one line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Token {
    /// Where it is.
    pub range: Range<usize>,
    /// What it is.
    pub kind: TokenKind,
}

/// What a [`Token`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TokenKind {
    /// Text that does nothing.
    Comment,
    /// A literal, or a word that is data.
    Number,
    /// Text that is printed.
    Text,
    /// An instruction that steers the run.
    Control,
    /// A function or a label, where it is defined or used.
    Name,
    /// An instruction that uses a variable, the register, the queue or the tape.
    Storage,
    /// An instruction that reads or prints.
    Io,
    /// Any other instruction.
    Operator,
}

pub fn in_range(analysis: &Analysis, range: Range<usize>) -> impl Iterator<Item = Token> {
    let glossary = analysis.glossary();
    let words = &analysis.survey.outline.words;
    let indexes = analysis.indexes_in(range.clone());
    let mut gap_start = words[..indexes.start].last().map_or(0, |word| word.span.range().end);
    let last_gap_end = words.get(indexes.end).map_or(glossary.text.len(), |word| word.span.range().start);
    let mut rest = words[indexes].iter().map(Some).chain([None]);
    let mut pieces = Pieces { text: glossary.text, ready: VecDeque::new() };
    let all = std::iter::from_fn(move || {
        // The last piece is held back, since the next may join it.
        while pieces.ready.len() < 2
            && let Some(word) = rest.next()
        {
            pieces.add_comment(gap_start..word.map_or(last_gap_end, |word| word.span.range().start));
            if let Some(word) = word {
                pieces.add_word(glossary, word);
                gap_start = word.span.range().end;
            }
        }
        pieces.ready.pop_front()
    });
    all.filter(move |token| token.range.end > range.start && token.range.start < range.end)
}

struct Pieces<'t> {
    text: &'t str,
    ready: VecDeque<Token>,
}

impl Pieces<'_> {
    fn add(&mut self, range: Range<usize>, kind: TokenKind) {
        match self.ready.back_mut() {
            Some(last) if last.kind == kind && last.range.end == range.start => last.range.end = range.end,
            _ => self.ready.push_back(Token { range, kind }),
        }
    }

    fn add_comment(&mut self, gap: Range<usize>) {
        if gap.is_empty() || &self.text[gap.clone()] == " " {
            return;
        }
        let mut start = gap.start;
        for line in self.text[gap].split('\n') {
            let trimmed = line.trim_start_matches(is_space);
            let comment_start = start + line.len() - trimmed.len();
            if !trimmed.is_empty() {
                self.add(comment_start..comment_start + trimmed.trim_end_matches(is_space).len(), TokenKind::Comment);
            }
            start += line.len() + 1;
        }
    }

    /// Comments and line endings may stand inside an instruction.
    fn add_word(&mut self, glossary: Glossary, word: &Word) {
        let Some(kind) = kind_of(glossary, word) else { return };
        let range = word.span.range();
        let text = glossary.text_of(word);
        if text.len() <= 2 || text.bytes().all(|byte| byte.is_ascii_digit()) {
            return self.add(range, kind);
        }
        let mut gap_start = range.start;
        for (offset, character) in (glossary.definition.code_in)(text) {
            let start = range.start + offset;
            self.add_comment(gap_start..start);
            gap_start = start + character.len_utf8();
            self.add(start..gap_start, kind);
        }
    }
}

/// A syntax error has no kind.
fn kind_of(glossary: Glossary, word: &Word) -> Option<TokenKind> {
    use Op::*;
    let has_name = || glossary.survey.outline.name_in(word).is_some();
    Some(match word.op? {
        Call(_) | Label(_) => TokenKind::Name,
        Nop | Drop | Branch { .. } if has_name() => TokenKind::Name,
        Nop if glossary.instruction(word).is_none() => TokenKind::Comment,
        Nop | Jump(_) | Branch { .. } | JumpToWord | Conditional { .. } => TokenKind::Control,
        RepeatStart(_) | RepeatNext(_) | Return | Exit | Halt => TokenKind::Control,
        Push(_) | PushCell(_) => TokenKind::Number,
        PrintText(_) if glossary.survey.program.image.is_none() => TokenKind::Text,
        LoadGlobal(_) | StoreGlobal(_) | StoreIndexed | LoadVariable | StoreVariable => TokenKind::Storage,
        Enqueue | Dequeue | TapeLeft | TapeRight | LoadTape | StoreTape => TokenKind::Storage,
        SetCursor(_) | StashCell | RecallCell => TokenKind::Storage,
        op if op.reads_input() || op.prints() => TokenKind::Io,
        _ => TokenKind::Operator,
    })
}
