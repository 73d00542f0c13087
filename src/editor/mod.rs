//! What an editor shows of a source: its mistakes, its colours, the meaning of each instruction, and its structure.
//!
//! It works on half-typed text, and knows no protocol. Every place is a byte offset into [`Analysis::text`].
//!
//! ```
//! use esojit::{Language, editor::Analysis};
//!
//! let analysis = Analysis::new(Language::Numlang, "|0 15 %", false)?;
//! assert_eq!(analysis.hover(3).unwrap().instruction.effect, "a b -- a>=b");
//! assert_eq!(analysis.findings()[0].fix.as_deref(), Some("15.0"));
//! # Ok::<(), esojit::Error>(())
//! ```

mod completion;
mod glossary;
mod structure;
mod tokens;

pub use crate::languages::Finding;
pub use completion::Completion;
pub(crate) use glossary::Glossary;
pub use structure::{Symbol, SymbolKind};
pub use tokens::{Token, TokenKind};

use crate::diagnostic::printable;
use crate::languages::Survey;
use crate::languages::outline::Word;
use crate::{Error, Instruction, Language, Source};
use esojit_interp::storage::system_can_spare;
use std::ops::Range;

/// One version of a source, read through once. Make a new one after each edit.
#[derive(Debug)]
pub struct Analysis {
    language: Language,
    source: Source,
    survey: Survey,
}

/// An instruction at a place in the source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Gloss {
    /// Where it is.
    pub range: Range<usize>,
    /// Its row in the language's table.
    pub instruction: &'static Instruction,
    /// Its name, with the value of any operand: `push 72.0`.
    pub title: String,
}

impl Analysis {
    /// Reads the text, as [`Program::parse_with_quirks`](crate::Program::parse_with_quirks) would if `quirks` is set.
    ///
    /// # Errors
    /// If the text is too large, or the system refuses the memory. A syntax error is only a [`Finding`].
    pub fn new(language: Language, text: &str, quirks: bool) -> Result<Self, Error> {
        let no_memory = || Error::no_memory_for("the analysis of the source");
        if !system_can_spare(4 * text.len()) {
            return Err(no_memory());
        }
        let source = Source::with_marks(text);
        source.check_size()?;
        let mut survey = language.definition().survey(&source, quirks).ok_or_else(no_memory)?;
        survey.findings.iter_mut().for_each(|finding| finding.message = printable(&finding.message));
        Ok(Self { language, source, survey })
    }

    /// The text as it was given, but with every line ending as one LF, and without a closing Ctrl-Z.
    pub fn text(&self) -> &str {
        self.source.text()
    }

    /// The syntax errors and the warnings, in source order. There are at most 1000 of each.
    pub fn findings(&self) -> &[Finding] {
        &self.survey.findings
    }

    /// The instruction at an offset, or else the one that ends there.
    pub fn hover(&self, offset: usize) -> Option<Gloss> {
        self.glossary().gloss(self.word_at(offset)?)
    }

    /// The instructions in a range whose text does not say what they are.
    pub fn hints(&self, range: Range<usize>) -> impl Iterator<Item = Gloss> {
        let glossary = self.glossary();
        let cryptic = self.words_in(range).iter().filter(move |word| glossary.is_cryptic(word));
        cryptic.filter_map(move |word| glossary.gloss(word))
    }

    /// The pieces of a range to colour, in order. None crosses the end of a line, and the outermost may reach beyond it.
    pub fn tokens(&self, range: Range<usize>) -> impl Iterator<Item = Token> {
        tokens::in_range(self, range)
    }

    /// The instructions that may be written at an offset. There are none in a line comment or a string.
    pub fn completions(&self, offset: usize) -> Vec<Completion> {
        completion::completions(self, self.text().floor_char_boundary(offset))
    }

    /// Where the function or the label at an offset is defined.
    pub fn definition(&self, offset: usize) -> Option<Range<usize>> {
        structure::definition(self, offset)
    }

    /// Every place that names the function or the label at an offset, with its definition.
    pub fn references(&self, offset: usize) -> impl Iterator<Item = Range<usize>> {
        structure::namesakes(self, offset).map(|name| name.span.range())
    }

    /// The functions and the labels. A program with neither has its outermost blocks instead.
    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        structure::symbols(self)
    }

    /// Each block from its first word to the end of its body, in order. They nest.
    pub fn folds(&self) -> impl Iterator<Item = Range<usize>> {
        structure::folds(self)
    }

    fn glossary(&self) -> Glossary<'_> {
        Glossary { definition: self.language.definition(), text: self.text(), survey: &self.survey }
    }

    /// The indexes of the words that overlap a range.
    fn indexes_in(&self, range: Range<usize>) -> Range<usize> {
        let words = &self.survey.outline.words;
        let first = words.partition_point(|word| word.span.range().end <= range.start);
        first..first + words[first..].partition_point(|word| word.span.range().start < range.end)
    }

    fn words_in(&self, range: Range<usize>) -> &[Word] {
        &self.survey.outline.words[self.indexes_in(range)]
    }

    fn word_at(&self, offset: usize) -> Option<&Word> {
        self.words_in(offset.saturating_sub(1)..offset.saturating_add(1)).last()
    }
}
