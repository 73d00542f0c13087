//! What a front end has to say about a piece of the source.

use esojit_interp::ir::Span;
use std::ops::Range;

/// A syntax error or a likely mistake.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The bytes of the text that it is about.
    pub range: Range<usize>,
    /// Whether it keeps the program from running.
    pub is_error: bool,
    /// The cause, in plain words.
    pub message: String,
    /// What to write in place of the range, if the cure is certain.
    pub fix: Option<String>,
}

impl Finding {
    pub(crate) fn warning(span: Span, message: impl Into<String>) -> Self {
        Self { range: span.range(), is_error: false, message: message.into(), fix: None }
    }

    pub(crate) fn error(span: Span, message: impl Into<String>) -> Self {
        Self { is_error: true, ..Self::warning(span, message) }
    }

    pub(crate) fn with_fix(self, fix: impl Into<String>) -> Self {
        Self { fix: Some(fix.into()), ..self }
    }

    pub(crate) fn span(&self) -> Span {
        Span::new(self.range.start, self.range.end)
    }
}
