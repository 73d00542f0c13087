//! Puts the library's analysis of a source into the page's terms.

use crate::offsets::Offsets;
use esojit::editor::Analysis;
use esojit::{Error, Instruction, Language, Location};
use serde_json::{Value, json};
use std::ops::Range;

/// The page asks only about what it shows, so more than this many are never needed.
const MOST_DECORATIONS: usize = 10_000;

pub struct Document {
    analysis: Analysis,
    offsets: Offsets,
}

impl Document {
    pub fn new(language: Language, text: &str, quirks: bool) -> Result<Self, Error> {
        let analysis = Analysis::new(language, text, quirks)?;
        Ok(Self { offsets: Offsets::of(analysis.text()), analysis })
    }

    /// Adds a range to the fields.
    fn placed(&self, range: Range<usize>, mut fields: Value) -> Value {
        fields["from"] = self.offsets.to_units(range.start).into();
        fields["to"] = self.offsets.to_units(range.end).into();
        fields
    }

    pub fn findings(&self) -> Value {
        let findings = self.analysis.findings().iter().map(|finding| {
            self.placed(
                finding.range.clone(),
                json!({ "isError": finding.is_error, "message": finding.message, "fix": finding.fix }),
            )
        });
        findings.collect()
    }

    pub fn decorations(&self, units: Range<usize>) -> Value {
        let range = self.offsets.to_bytes(units.start)..self.offsets.to_bytes(units.end);
        let tokens = self.analysis.tokens(range.clone()).take(MOST_DECORATIONS);
        let tokens =
            tokens.map(|token| self.placed(token.range, json!({ "kind": format!("{:?}", token.kind).to_lowercase() })));
        let hints = self.analysis.hints(range).take(MOST_DECORATIONS);
        let hints = hints.map(|hint| self.placed(hint.range, json!({ "title": hint.title })));
        json!({ "tokens": tokens.collect::<Value>(), "hints": hints.collect::<Value>() })
    }

    pub fn hover(&self, units: usize) -> Value {
        self.gloss_at(self.offsets.to_bytes(units)).unwrap_or_default()
    }

    fn gloss_at(&self, offset: usize) -> Option<Value> {
        let gloss = self.analysis.hover(offset)?;
        Some(self.placed(
            gloss.range,
            json!({ "title": gloss.title, "instruction": describe_instruction(gloss.instruction) }),
        ))
    }

    pub fn completions(&self, units: usize) -> Value {
        let completions = self.analysis.completions(self.offsets.to_bytes(units)).into_iter().map(|completion| {
            let instruction = describe_instruction(completion.instruction);
            self.placed(completion.range, json!({ "text": completion.text, "instruction": instruction }))
        });
        completions.collect()
    }

    /// The instruction that starts at a location, or else the character there.
    pub fn site(&self, Location { line, column, .. }: Location) -> Value {
        let text = self.analysis.text();
        // A run does not count a byte-order mark among its columns.
        let code = text.trim_start_matches('\u{feff}');
        let line_start =
            text.len() - code.len() + code.split_inclusive('\n').take(line - 1).map(str::len).sum::<usize>();
        let line_start = line_start.min(text.len());
        let start = line_start + text[line_start..].chars().take(column - 1).map(char::len_utf8).sum::<usize>();
        let own = self.analysis.hover(start).filter(|gloss| gloss.range.start == start);
        let fallback = || self.placed(start..text.ceil_char_boundary(start + 1), json!({}));
        let mut site = own.and_then(|_| self.gloss_at(start)).unwrap_or_else(fallback);
        site["line"] = line.into();
        site["column"] = column.into();
        site
    }
}

pub fn describe_instruction(instruction: &Instruction) -> Value {
    let Instruction { code, name, effect, description, .. } = instruction;
    json!({ "code": code, "form": instruction.form(), "name": name, "effect": effect, "description": description })
}
