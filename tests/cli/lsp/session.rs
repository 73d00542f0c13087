//! Writes all that a client says, and reads all that the server answers.

use crate::support::*;
use serde_json::{Value, json};

pub const URI: &str = "file:///tmp/a%20b";

#[derive(Default)]
pub struct Session {
    sent: Vec<u8>,
    last_id: i32,
}

pub fn range([start_line, start, end_line, end]: [u32; 4]) -> Value {
    json!({ "start": { "line": start_line, "character": start }, "end": { "line": end_line, "character": end } })
}

impl Session {
    pub fn new(params: Value) -> Self {
        Self::default().request("initialize", params).notify("initialized", json!({}))
    }

    pub fn with(language: &str, text: &str) -> Self {
        Self::new(json!({ "capabilities": {} })).open(language, text)
    }

    pub fn raw(mut self, bytes: impl AsRef<[u8]>) -> Self {
        self.sent.extend(bytes.as_ref());
        self
    }

    pub fn framed(self, body: impl AsRef<[u8]>) -> Self {
        self.raw(format!("Content-Length: {}\r\n\r\n", body.as_ref().len())).raw(body)
    }

    pub fn notify(self, method: &str, params: Value) -> Self {
        self.framed(json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string())
    }

    pub fn request(mut self, method: &str, params: Value) -> Self {
        self.last_id += 1;
        let request = json!({ "jsonrpc": "2.0", "id": self.last_id, "method": method, "params": params });
        self.framed(request.to_string())
    }

    pub fn open(self, language: &str, text: &str) -> Self {
        let document = json!({ "uri": URI, "languageId": language, "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }))
    }

    pub fn edit(self, place: [u32; 4], text: &str) -> Self {
        self.change(json!({ "range": range(place), "text": text }))
    }

    pub fn change(self, change: Value) -> Self {
        let params = json!({ "textDocument": { "uri": URI, "version": 2 }, "contentChanges": [change] });
        self.notify("textDocument/didChange", params)
    }

    pub fn ask(self, method: &str, mut params: Value) -> Self {
        params["textDocument"] = json!({ "uri": URI });
        self.request(&format!("textDocument/{method}"), params)
    }

    pub fn ask_at(self, method: &str, line: u32, character: u32) -> Self {
        let context = json!({ "includeDeclaration": true });
        self.ask(method, json!({ "position": { "line": line, "character": character }, "context": context }))
    }

    pub fn bytes(self) -> Vec<u8> {
        self.sent
    }

    /// Ends the session in good order, and returns the messages from before that.
    #[track_caller]
    pub fn messages(self) -> Vec<Value> {
        let ran = esojit(["lsp"]).feed(self.request("shutdown", Value::Null).notify("exit", Value::Null).sent);
        assert!(ran.status == 0 && ran.stderr.is_empty(), "{ran:?}");
        let mut messages = Vec::new();
        let mut rest = &ran.stdout[..];
        while let Some((header, after)) = rest.split_once("\r\n\r\n") {
            let (body, after) = after.split_at(header.strip_prefix("Content-Length: ").unwrap().parse().unwrap());
            messages.push(serde_json::from_str::<Value>(body).unwrap());
            rest = after;
        }
        assert_eq!((messages.pop().unwrap().get("result"), rest), (Some(&Value::Null), ""));
        messages
    }

    /// The result of the last request.
    #[track_caller]
    pub fn result(self) -> Value {
        let last = self.messages().pop().unwrap();
        last.get("result").unwrap_or_else(|| panic!("{last}")).clone()
    }

    /// Each list that has been published.
    #[track_caller]
    pub fn diagnostics(self) -> Vec<Value> {
        self.messages().iter().filter_map(|message| message["params"].get("diagnostics")).cloned().collect()
    }
}
