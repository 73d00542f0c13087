//! Sends messages to the client.
//!
//! A result goes straight to JSON text. The responses of `lsp-server` hold a tree, which is too slow to build for the
//! millions of numbers that colour a large file.

use crate::cli::framing::send;
use crate::cli::stdio::Output;
use gen_lsp_types::{MessageType, Notification, ShowMessageNotification, ShowMessageParams};
use lsp_server::{ErrorCode, RequestId};
use serde::Serialize;
use serde_json::json;
use std::io;

const VERSION: &str = "2.0";

/// Why a request has no result.
#[derive(Serialize)]
pub struct Refusal {
    code: i32,
    pub message: String,
}

impl Refusal {
    pub fn new(code: ErrorCode, message: impl Into<String>) -> Self {
        Self { code: code as i32, message: message.into() }
    }
}

pub fn reply<T: Serialize>(id: &RequestId, result: Result<T, Refusal>) -> io::Result<()> {
    #[derive(Serialize)]
    struct Success<'a, T> {
        jsonrpc: &'static str,
        id: &'a RequestId,
        result: T,
    }
    match result {
        Ok(result) => send(Output::STDOUT, &Success { jsonrpc: VERSION, id, result }),
        Err(refusal) => refuse(id, refusal),
    }
}

pub fn refuse(id: &impl Serialize, refusal: Refusal) -> io::Result<()> {
    send(Output::STDOUT, &json!({ "jsonrpc": VERSION, "id": id, "error": refusal }))
}

pub fn notify<N: Notification>(params: N::Params) -> io::Result<()> {
    send(Output::STDOUT, &json!({ "jsonrpc": VERSION, "method": N::METHOD, "params": params }))
}

pub fn warn_user(message: impl std::fmt::Display) -> io::Result<()> {
    notify::<ShowMessageNotification>(ShowMessageParams {
        kind: MessageType::Warning,
        message: format!("esojit: {message}"),
    })
}
