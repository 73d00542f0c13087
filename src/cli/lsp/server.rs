//! The state of a session, and which message goes where.

use super::answers::{self, Answers, BYTES_PER_SOURCE_BYTE, MOST_BYTES};
use super::client::Client;
use super::document::Document;
use super::outbox::{Refusal, notify, refuse, reply, warn_user};
use crate::cli::system::has_room;
use gen_lsp_types::{
    DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams, PublishDiagnosticsNotification,
    PublishDiagnosticsParams, Uri,
};
use lsp_server::{ErrorCode, Notification, Request};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::collections::HashMap;
use std::io;

/// In a larger document, edits that come in a burst are analysed together.
const LARGE_DOCUMENT: usize = 100_000;

#[derive(Clone, Copy, Default, PartialEq)]
enum Phase {
    #[default]
    Starting,
    Serving,
    ShutDown,
}

#[derive(Default)]
pub struct Server {
    phase: Phase,
    client: Client,
    documents: HashMap<Uri, Document>,
    /// The document whose diagnostics are out of date.
    unpublished: Option<Uri>,
}

impl Server {
    pub fn is_shut_down(&self) -> bool {
        self.phase == Phase::ShutDown
    }

    pub fn answer(&mut self, request: Request) -> io::Result<()> {
        self.publish_diagnostics()?;
        let id = &request.id;
        match (self.phase, request.method.as_str()) {
            (Phase::Starting, "initialize") => {
                self.phase = Phase::Serving;
                self.client = Client::new(&request.params);
                reply(id, Ok(self.client.offer()))
            }
            (Phase::Starting, _) => {
                refuse(id, Refusal::new(ErrorCode::ServerNotInitialized, "`initialize` comes first"))
            }
            (Phase::ShutDown, _) => {
                refuse(id, Refusal::new(ErrorCode::InvalidRequest, "only `exit` follows `shutdown`"))
            }
            (_, "initialize") => refuse(id, Refusal::new(ErrorCode::InvalidRequest, "`initialize` comes only once")),
            (_, "shutdown") => {
                self.phase = Phase::ShutDown;
                reply(id, Ok(()))
            }
            (_, "textDocument/codeAction") => self.answer_with(request, Answers::quick_fixes),
            (_, "textDocument/completion") => self.answer_with(request, Answers::completions),
            (_, "textDocument/definition") => self.answer_with(request, Answers::definition),
            (_, "textDocument/documentSymbol") => self.answer_with(request, Answers::symbols),
            (_, "textDocument/foldingRange") => self.answer_with(request, Answers::folds),
            (_, "textDocument/hover") => self.answer_with(request, Answers::hover),
            (_, "textDocument/inlayHint") => self.answer_with(request, Answers::hints),
            (_, "textDocument/references") => self.answer_with(request, Answers::references),
            (_, "textDocument/semanticTokens/full") => self.answer_with(request, Answers::all_tokens),
            (_, "textDocument/semanticTokens/range") => self.answer_with(request, Answers::tokens_in_range),
            (_, method) => {
                refuse(id, Refusal::new(ErrorCode::MethodNotFound, format!("there is no method {method:?}")))
            }
        }
    }

    fn answer_with<'a, P: DeserializeOwned, R: Serialize>(
        &'a self,
        Request { id, params, .. }: Request,
        answer: fn(Answers<'a>, P) -> R,
    ) -> io::Result<()> {
        let answers = self.answers_about(&params);
        let result = decode(params).and_then(|params| Ok(answers?.map(|answers| answer(answers, params))));
        reply(&id, result)
    }

    /// There is nothing to say about a document that is not open.
    fn answers_about(&self, params: &Value) -> Result<Option<Answers<'_>>, Refusal> {
        let uri = Uri(params["textDocument"]["uri"].as_str().unwrap_or_default().into());
        let Some((uri, document)) = self.documents.get_key_value(&uri) else { return Ok(None) };
        let analysis = document.analysis().map_err(|error| Refusal::new(ErrorCode::RequestFailed, error.message()))?;
        if !has_room(analysis.text().len().saturating_mul(BYTES_PER_SOURCE_BYTE).min(MOST_BYTES)) {
            return Err(Refusal::new(ErrorCode::RequestFailed, "the system refused the memory for the answer"));
        }
        Ok(Some(Answers { client: self.client, uri, text: &document.text, analysis }))
    }

    pub fn take_notification(&mut self, Notification { method, params }: Notification) -> io::Result<()> {
        let outcome = match (self.phase, method.as_str()) {
            (Phase::Serving, "textDocument/didOpen") => decode(params).map(|params| self.open(params)),
            (Phase::Serving, "textDocument/didChange") => decode(params).map(|params| self.edit(params)),
            (Phase::Serving, "textDocument/didClose") => {
                decode(params).map(|params: DidCloseTextDocumentParams| self.close(params.text_document.uri))
            }
            _ => return Ok(()),
        };
        outcome.unwrap_or_else(|refusal| warn_user(format_args!("`{method}` was ignored: {}", refusal.message)))
    }

    fn open(&mut self, DidOpenTextDocumentParams { text_document: item }: DidOpenTextDocumentParams) -> io::Result<()> {
        let Some(document) = Document::open(&item, self.client) else {
            return warn_user(format_args!("cannot tell the language of {}", item.uri.0));
        };
        self.documents.insert(item.uri.clone(), document);
        self.note_change(item.uri)
    }

    fn edit(&mut self, params: DidChangeTextDocumentParams) -> io::Result<()> {
        let uri = params.text_document.text_document_identifier.uri;
        let Some(document) = self.documents.get_mut(&uri) else { return Ok(()) };
        if document.edit(params.text_document.version, params.content_changes) {
            return self.note_change(uri);
        }
        warn_user(format_args!("the system refused the memory to follow {}; open it again", uri.0))?;
        self.close(uri)
    }

    fn close(&mut self, uri: Uri) -> io::Result<()> {
        self.documents.remove(&uri);
        self.note_change(uri)
    }

    fn note_change(&mut self, uri: Uri) -> io::Result<()> {
        if self.unpublished.as_ref() != Some(&uri) {
            self.publish_diagnostics()?;
        }
        let is_large = self.documents.get(&uri).is_some_and(|document| document.text.as_str().len() > LARGE_DOCUMENT);
        self.unpublished = Some(uri);
        if is_large { Ok(()) } else { self.publish_diagnostics() }
    }

    /// A document that has been closed has none.
    pub fn publish_diagnostics(&mut self) -> io::Result<()> {
        let Some(uri) = self.unpublished.take() else { return Ok(()) };
        let document = self.documents.get(&uri);
        let version = document.map(|document| document.version);
        let diagnostics = document.map(answers::diagnostics).unwrap_or_default();
        notify::<PublishDiagnosticsNotification>(PublishDiagnosticsParams { uri, version, diagnostics })
    }
}

fn decode<P: DeserializeOwned>(params: Value) -> Result<P, Refusal> {
    serde_json::from_value(params).map_err(|error| Refusal::new(ErrorCode::InvalidParams, error.to_string()))
}
