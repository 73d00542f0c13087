//! Sends responses and events to the client, from either thread.

use super::requests::Request;
use crate::cli::framing;
use crate::cli::stdio::Output;
use encoding_rs::{Decoder, UTF_8};
use serde_json::{Value, json};
use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};

/// A response's body, or why there is none.
pub type Answer = Result<Value, String>;

fn send(mut message: Value) -> io::Result<()> {
    static LAST_NUMBER: Mutex<u64> = Mutex::new(0);
    let mut number = LAST_NUMBER.lock().unwrap_or_else(PoisonError::into_inner);
    *number += 1;
    message["seq"] = (*number).into();
    framing::send(Output::STDOUT, &message)
}

pub fn respond(request: &Request, answer: Answer) -> io::Result<()> {
    let Request { seq, command, .. } = request;
    let mut response = json!({ "type": "response", "request_seq": seq, "command": command, "success": answer.is_ok() });
    match answer {
        Ok(Value::Null) => {}
        Ok(body) => response["body"] = body,
        Err(message) => response["message"] = message.into(),
    }
    send(response)
}

pub fn announce(event: &str, body: Value) -> io::Result<()> {
    send(json!({ "type": "event", "event": event, "body": body }))
}

pub fn show(category: &str, text: &str) -> io::Result<()> {
    announce("output", json!({ "category": category, "output": text }))
}

/// The program's output, as events. They hold whole characters, though a program may print any bytes in any pieces.
pub struct ProgramOutput(Decoder);

impl Default for ProgramOutput {
    fn default() -> Self {
        Self(UTF_8.new_decoder_without_bom_handling())
    }
}

impl Write for ProgramOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut text = String::with_capacity(self.0.max_utf8_buffer_length(bytes.len()).unwrap_or(0));
        let (_, taken, _) = self.0.decode_to_string(bytes, &mut text, false);
        if !text.is_empty() {
            show("stdout", &text)?;
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
