//! Messages about a place in the source, with the line quoted safely.

use crate::Source;
use anstyle::{AnsiColor, Style};
use esojit_interp::ir::Span;
use std::fmt;
use unicode_width::UnicodeWidthStr;

/// How many characters of a long line are quoted on each side of the marker's start.
const CONTEXT: usize = 50;

/// A place in the source. Both numbers start at 1, and columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Location {
    /// The line.
    pub line: usize,
    /// The column.
    pub column: usize,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.line, self.column)
    }
}

/// An error's or a warning's text, or a remark on a place.
///
/// It displays as `file:line:column`, the message, and the source line with a marker. The alternate form, `{:#}`,
/// adds colour with ANSI escapes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    severity: Severity,
    message: String,
    excerpt: Option<Box<Excerpt>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Severity {
    Error,
    Warning,
    Remark,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Excerpt {
    file: String,
    location: Location,
    /// The line, split around the marked part.
    parts: [String; 3],
    /// What stands after the marker.
    label: String,
    /// The lines that follow.
    notes: Vec<String>,
}

impl Diagnostic {
    pub(crate) fn error(message: &str) -> Self {
        Self { severity: Severity::Error, message: printable(message), excerpt: None }
    }

    pub(crate) fn warning(message: &str) -> Self {
        Self { severity: Severity::Warning, ..Self::error(message) }
    }

    pub(crate) fn remark(message: &str) -> Self {
        Self { severity: Severity::Remark, ..Self::error(message) }
    }

    pub(crate) fn with_label(mut self, label: &str) -> Self {
        if let Some(excerpt) = &mut self.excerpt {
            excerpt.label = printable(label);
        }
        self
    }

    pub(crate) fn with_notes(mut self, notes: Vec<String>) -> Self {
        if let Some(excerpt) = &mut self.excerpt {
            excerpt.notes = notes;
        }
        self
    }

    pub(crate) fn at(self, source: &Source, span: Span) -> Self {
        let text = source.text();
        let span = span.range();
        let line = source.line_around(span.start);
        let earliest = text[line.start..span.start].char_indices().nth_back(CONTEXT + 10);
        let start =
            earliest.and(text[..span.start].char_indices().nth_back(CONTEXT)).map_or(line.start, |(offset, _)| offset);
        let end = text[span.start..line.end]
            .char_indices()
            .nth(CONTEXT + 10)
            .map_or(line.end, |(length, _)| span.start + length);
        let marked_end = span.end.min(end);
        let ellipsis = |is_cut: bool| if is_cut { "…" } else { "" };
        let parts = [
            format!("{}{}", ellipsis(start > line.start), printable(&text[start..span.start])),
            printable(&text[span.start..marked_end]),
            format!("{}{}", printable(&text[marked_end..end]), ellipsis(end < line.end)),
        ];
        let excerpt = Excerpt {
            file: printable(source.name()),
            location: source.locate(span.start),
            parts,
            label: String::new(),
            notes: Vec::new(),
        };
        Self { excerpt: Some(Box::new(excerpt)), ..self }
    }

    /// The cause, in plain words.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The place, if the message is about one.
    pub fn location(&self) -> Option<Location> {
        self.excerpt.as_ref().map(|excerpt| excerpt.location)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (heading, colour) = match self.severity {
            Severity::Error => ("error:", AnsiColor::Red),
            Severity::Warning => ("warning:", AnsiColor::Yellow),
            Severity::Remark => ("", AnsiColor::Cyan),
        };
        let style = if f.alternate() { colour.on_default().bold() } else { Style::new() };
        let heading = if heading.is_empty() { String::new() } else { format!("{style}{heading}{style:#} ") };
        let Some(excerpt) = &self.excerpt else { return write!(f, "{heading}{}", self.message) };
        let Excerpt { file, location, parts: [before, marked, after], label, notes } = &**excerpt;
        let line = location.line.to_string();
        let [gutter, indent] = [&line, before].map(|text| " ".repeat(text.width()));
        writeln!(f, "{file}:{location}: {heading}{}", self.message)?;
        writeln!(f, " {line} | {before}{marked}{after}")?;
        write!(f, " {gutter} | {indent}{style}{}{style:#}", "^".repeat(marked.width().max(1)))?;
        if !label.is_empty() {
            write!(f, " {label}")?;
        }
        notes.iter().try_for_each(|note| write!(f, "\n  {note}"))
    }
}

/// Escapes whatever could move a terminal's cursor or reorder its text.
pub(crate) fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\t' => safe.push(' '),
            '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                safe.extend(character.escape_unicode())
            }
            _ if character.is_control() => safe.extend(character.escape_debug()),
            _ => safe.push(character),
        }
    }
    safe
}

/// As [`printable`], and cut to `length` characters.
pub(crate) fn shortened(text: &str, length: usize) -> String {
    match text.char_indices().nth(length) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}
