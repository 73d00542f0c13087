//! `esojit lsp`: puts the library's [analysis](esojit::editor) into the terms of the Language Server Protocol.
//!
//! One thread takes the messages in order, so every answer is about the latest text.

mod answers;
mod client;
mod document;
mod outbox;
mod server;
mod text;

use super::console::{FAILURE, Status, fail, is_closed_pipe};
use super::framing::Inbox;
use super::stdio::Input;
use lsp_server::{ErrorCode, Message};
use outbox::{Refusal, refuse};
use serde_json::Value;
use server::Server;
use std::io::{self, ErrorKind};

/// The protocol asks for status 1 if the client leaves without a `shutdown`.
pub fn serve() -> Status {
    let mut server = Server::default();
    match take_messages(&mut server) {
        Err(error) if error.kind() != ErrorKind::UnexpectedEof && !is_closed_pipe(&error) => {
            Err(fail(FAILURE, format_args!("cannot talk to the editor: {error}")))
        }
        _ => Ok(if server.is_shut_down() { 0 } else { FAILURE }),
    }
}

fn take_messages(server: &mut Server) -> io::Result<()> {
    let mut inbox = Inbox::new(Input::default());
    loop {
        match inbox.receive()?.map(decode) {
            Ok(Ok(Message::Notification(notification))) if notification.method == "exit" => return Ok(()),
            Ok(Ok(Message::Notification(notification))) => server.take_notification(notification)?,
            Ok(Ok(Message::Request(request))) => server.answer(request)?,
            Ok(Ok(Message::Response(_))) => {}
            Ok(Err(id)) => refuse(&id, Refusal::new(ErrorCode::InvalidRequest, "this is no JSON-RPC message"))?,
            Err(cause) => refuse(&Value::Null, Refusal::new(ErrorCode::ParseError, cause))?,
        }
        if !inbox.has_more() {
            server.publish_diagnostics()?;
        }
    }
}

/// If the JSON is no message, this returns the id to refuse it under.
fn decode(json: Value) -> Result<Message, Value> {
    let id = json.get("id").cloned().unwrap_or_default();
    let is_object = json.is_object();
    match serde_json::from_value(json) {
        // A request whose id is of the wrong type looks like a notification.
        Ok(Message::Notification(_)) if !id.is_null() => Err(id),
        Ok(message) if is_object => Ok(message),
        _ => Err(id),
    }
}
