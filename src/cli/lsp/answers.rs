//! Puts what the analysis says about a document into the protocol's types.

use super::client::Client;
use super::document::Document;
use super::text::Text;
use esojit::editor::{Analysis, Completion, Finding, Symbol, SymbolKind, TokenKind};
use gen_lsp_types as lsp;
use serde::de::IgnoredAny;
use std::ops::Range;

/// The protocol's name for each kind of token. A token's type is its index here.
pub const TOKEN_TYPES: [(TokenKind, &str); 8] = [
    (TokenKind::Comment, "comment"),
    (TokenKind::Number, "number"),
    (TokenKind::Text, "string"),
    (TokenKind::Control, "keyword"),
    (TokenKind::Name, "function"),
    (TokenKind::Storage, "variable"),
    (TokenKind::Io, "macro"),
    (TokenKind::Operator, "operator"),
];

/// Longer answers would keep both the server and the editor busy.
const MOST_ITEMS: usize = 50_000;
const MOST_TOKENS: usize = 2_000_000;
/// These bound the memory for an answer and its JSON.
pub const BYTES_PER_SOURCE_BYTE: usize = 1024;
pub const MOST_BYTES: usize = 96 * MOST_TOKENS;

pub fn diagnostics(document: &Document) -> Vec<lsp::Diagnostic> {
    match document.analysis() {
        Ok(analysis) => analysis.findings().iter().map(|finding| diagnostic_of(finding, &document.text)).collect(),
        Err(error) => vec![diagnostic(lsp::Range::default(), true, error.message())],
    }
}

fn diagnostic_of(finding: &Finding, text: &Text) -> lsp::Diagnostic {
    diagnostic(text.range(finding.range.clone()), finding.is_error, &finding.message)
}

fn diagnostic(range: lsp::Range, is_error: bool, message: &str) -> lsp::Diagnostic {
    lsp::Diagnostic {
        range,
        severity: Some(if is_error { lsp::DiagnosticSeverity::Error } else { lsp::DiagnosticSeverity::Warning }),
        source: Some("esojit".into()),
        message: message.into(),
        ..Default::default()
    }
}

#[derive(Clone, Copy)]
pub struct Answers<'a> {
    pub client: Client,
    pub uri: &'a lsp::Uri,
    pub text: &'a Text,
    pub analysis: &'a Analysis,
}

impl Answers<'_> {
    pub fn quick_fixes(self, params: lsp::CodeActionParams) -> Vec<lsp::CodeAction> {
        if params.context.only.is_some_and(|kinds| !kinds.contains(&lsp::CodeActionKind::QuickFix)) {
            return Vec::new();
        }
        let wanted = self.text.offsets(params.range);
        let is_touched = |finding: &&Finding| finding.range.start <= wanted.end && wanted.start <= finding.range.end;
        self.analysis.findings().iter().filter(is_touched).filter_map(|finding| self.quick_fix(finding)).collect()
    }

    fn quick_fix(self, finding: &Finding) -> Option<lsp::CodeAction> {
        let fix = finding.fix.as_ref()?;
        let changes = [(self.uri.clone(), vec![self.edit(finding.range.clone(), fix.clone())])];
        Some(lsp::CodeAction {
            title: format!("Replace with `{fix}`"),
            kind: Some(lsp::CodeActionKind::QuickFix),
            diagnostics: Some(vec![diagnostic_of(finding, self.text)]),
            is_preferred: Some(true),
            edit: Some(lsp::WorkspaceEdit { changes: Some(changes.into()), ..Default::default() }),
            ..Default::default()
        })
    }

    pub fn completions(self, params: lsp::TextDocumentPositionParams) -> Vec<lsp::CompletionItem> {
        let item = |Completion { range, instruction, text, .. }| lsp::CompletionItem {
            label: instruction.name.into(),
            kind: Some(lsp::CompletionItemKind::Operator),
            detail: Some(format!("{}  ({})", instruction.form(), instruction.effect)),
            documentation: Some(self.markup(instruction.description.into()).into()),
            text_edit: Some(self.edit(range, text).into()),
            ..Default::default()
        };
        self.analysis.completions(self.text.offset(params.position)).into_iter().map(item).collect()
    }

    pub fn hover(self, params: lsp::TextDocumentPositionParams) -> Option<lsp::Hover> {
        let gloss = self.analysis.hover(self.text.offset(params.position))?;
        let instruction = gloss.instruction;
        let text = format!("`{}` (`{}`)\n\n{}", gloss.title, instruction.effect, instruction.description);
        Some(lsp::Hover { contents: self.markup(text).into(), range: Some(self.text.range(gloss.range)) })
    }

    pub fn hints(self, params: lsp::InlayHintParams) -> Vec<lsp::InlayHint> {
        let glosses = self.analysis.hints(self.text.offsets(params.range)).take(MOST_ITEMS);
        let hints = glosses.map(|gloss| lsp::InlayHint {
            position: self.text.position(gloss.range.end),
            label: gloss.title.into(),
            padding_left: Some(true),
            padding_right: None,
            kind: None,
            text_edits: None,
            tooltip: None,
            data: None,
        });
        hints.collect()
    }

    pub fn definition(self, params: lsp::TextDocumentPositionParams) -> Option<lsp::Location> {
        self.analysis.definition(self.text.offset(params.position)).map(|range| self.location(range))
    }

    pub fn references(self, params: lsp::ReferenceParams) -> Vec<lsp::Location> {
        let offset = self.text.offset(params.text_document_position_params.position);
        let left_out = self.analysis.definition(offset).filter(|_| !params.context.include_declaration);
        let ranges = self.analysis.references(offset).filter(|range| Some(range) != left_out.as_ref());
        ranges.take(MOST_ITEMS).map(|range| self.location(range)).collect()
    }

    pub fn symbols(self, _: IgnoredAny) -> lsp::DocumentSymbolResponse {
        let symbols = self.analysis.symbols().take(MOST_ITEMS);
        if self.client.takes_document_symbols {
            symbols.map(|symbol| self.document_symbol(symbol)).collect::<Vec<_>>().into()
        } else {
            symbols.map(|symbol| self.symbol_information(symbol)).collect::<Vec<_>>().into()
        }
    }

    fn document_symbol(self, Symbol { name, kind, header, range, .. }: Symbol) -> lsp::DocumentSymbol {
        let [header, range] = [header, range].map(|offsets| self.text.range(offsets));
        lsp::DocumentSymbol::new(name, None, symbol_kind(kind), None, None, range, header, None)
    }

    fn symbol_information(self, Symbol { name, kind, range, .. }: Symbol) -> lsp::SymbolInformation {
        let base = lsp::BaseSymbolInformation::new(name, symbol_kind(kind), None, None);
        lsp::SymbolInformation::new(None, self.location(range), base)
    }

    /// Editors fold whole lines, and keep one fold for the line that it starts on.
    pub fn folds(self, _: IgnoredAny) -> Vec<lsp::FoldingRange> {
        let mut last_start_line = None;
        let folds = self.analysis.folds().filter_map(|offsets| {
            let lsp::Range { start, end } = self.text.range(offsets);
            let is_wanted = start.line < end.line && last_start_line.replace(start.line) != Some(start.line);
            is_wanted.then(|| lsp::FoldingRange { start_line: start.line, end_line: end.line, ..Default::default() })
        });
        folds.take(MOST_ITEMS).collect()
    }

    pub fn all_tokens(self, _: IgnoredAny) -> lsp::SemanticTokens {
        self.tokens(0..self.analysis.text().len())
    }

    pub fn tokens_in_range(self, params: lsp::SemanticTokensRangeParams) -> lsp::SemanticTokens {
        self.tokens(self.text.offsets(params.range))
    }

    /// Each token's place is given relative to the one before it.
    fn tokens(self, offsets: Range<usize>) -> lsp::SemanticTokens {
        let mut last_start = lsp::Position::default();
        let tokens = self.analysis.tokens(offsets).take(MOST_TOKENS).filter_map(|token| {
            let token_type = TOKEN_TYPES.iter().position(|&(kind, _)| kind == token.kind)? as u32;
            let lsp::Range { start, end } = self.text.range(token.range);
            let before = std::mem::replace(&mut last_start, start);
            Some(lsp::SemanticToken {
                delta_line: start.line - before.line,
                delta_start: start.character - if start.line == before.line { before.character } else { 0 },
                length: end.character - start.character,
                token_type,
                token_modifiers_bitset: 0,
            })
        });
        lsp::SemanticTokens { result_id: None, data: tokens.collect() }
    }

    fn edit(self, offsets: Range<usize>, new_text: String) -> lsp::TextEdit {
        lsp::TextEdit { range: self.text.range(offsets), new_text }
    }

    fn location(self, offsets: Range<usize>) -> lsp::Location {
        lsp::Location { uri: self.uri.clone(), range: self.text.range(offsets) }
    }

    fn markup(self, value: String) -> lsp::MarkupContent {
        let kind = if self.client.shows_markdown { lsp::MarkupKind::Markdown } else { lsp::MarkupKind::PlainText };
        lsp::MarkupContent { kind, value }
    }
}

fn symbol_kind(kind: SymbolKind) -> lsp::SymbolKind {
    match kind {
        SymbolKind::Function => lsp::SymbolKind::Function,
        SymbolKind::Label => lsp::SymbolKind::Key,
        _ => lsp::SymbolKind::Namespace,
    }
}
