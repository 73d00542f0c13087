//! The first exchange: what the client asks for, and what the server offers.

use super::answers::TOKEN_TYPES;
use super::text::Encoding;
use serde_json::{Value, json};

#[derive(Clone, Copy, Default)]
pub struct Client {
    pub encoding: Encoding,
    pub quirks: bool,
    pub shows_markdown: bool,
    pub takes_document_symbols: bool,
}

impl Client {
    /// It reads only the fields that matter, so that an oddity in any other does no harm.
    pub fn new(params: &Value) -> Self {
        let is_set = |path| params.pointer(path).and_then(Value::as_bool).unwrap_or(false);
        let list = |path| params.pointer(path).and_then(Value::as_array);
        let mut encodings = list("/capabilities/general/positionEncodings").into_iter().flatten();
        let formats = list("/capabilities/textDocument/hover/contentFormat");
        Self {
            encoding: encodings.find_map(|name| serde_json::from_value(name.clone()).ok()).unwrap_or_default(),
            quirks: is_set("/initializationOptions/quirks"),
            shows_markdown: formats.is_none_or(|formats| formats.contains(&"markdown".into())),
            takes_document_symbols: is_set(
                "/capabilities/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport",
            ),
        }
    }

    /// The result of `initialize`.
    pub fn offer(self) -> Value {
        json!({
            "serverInfo": { "name": "esojit", "version": env!("CARGO_PKG_VERSION") },
            "capabilities": {
                "positionEncoding": self.encoding,
                "textDocumentSync": { "openClose": true, "change": gen_lsp_types::TextDocumentSyncKind::Incremental },
                "codeActionProvider": { "codeActionKinds": ["quickfix"] },
                "completionProvider": {},
                "definitionProvider": true,
                "documentSymbolProvider": true,
                "foldingRangeProvider": true,
                "hoverProvider": true,
                "inlayHintProvider": true,
                "referencesProvider": true,
                "semanticTokensProvider": {
                    "legend": { "tokenTypes": TOKEN_TYPES.map(|(_, name)| name), "tokenModifiers": [] },
                    "full": true,
                    "range": true,
                },
            },
        })
    }
}
