//! JSON messages that each follow a `Content-Length` header, as editors exchange them.
//!
//! The reader of `lsp-server` gives up at the first malformed message, and aborts if a header claims too much.
//! This one finds the next header and goes on.

use super::signals;
use super::system::has_room;
use memchr::{memchr, memchr_iter};
use serde::Serialize;
use serde_json::Value;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};

const LENGTH_HEADER: &str = "content-length:";
/// This holds the largest source, even if many of its characters are escaped.
const LONGEST_MESSAGE: usize = 4 * esojit::Source::MAX_BYTES;
/// What is left of a broken message may stand before a header, so only the end of a long line is kept.
const LONGEST_HEADER: usize = 256;
const BUFFER_BYTES: usize = 64 << 10;
/// Decoding holds several copies of each string at once, and several nodes for each value.
const COPIES_WHILE_DECODING: usize = 8;
const BYTES_PER_VALUE: usize = 256;

/// A message, or what is wrong with it.
pub type Received = Result<Value, String>;

pub struct Inbox<R>(BufReader<R>);

impl<R: Read> Inbox<R> {
    pub fn new(input: R) -> Self {
        Self(BufReader::with_capacity(BUFFER_BYTES, input))
    }

    /// Whether some of another message has arrived already.
    pub fn has_more(&self) -> bool {
        !self.0.buffer().is_empty()
    }

    /// The end of the input, and a signal, give [`ErrorKind::UnexpectedEof`].
    pub fn receive(&mut self) -> io::Result<Received> {
        let claim = self.read_headers()?;
        let Some(length) = claim.parse().ok().filter(|&length| length <= LONGEST_MESSAGE) else {
            return Ok(Err(format!("Content-Length must be a number up to {LONGEST_MESSAGE}, but is {claim:?}")));
        };
        let message = self.read_body(length)?.filter(|body| has_room_to_decode(body));
        Ok(match message {
            Some(body) => serde_json::from_str(&String::from_utf8_lossy(&body))
                .map_err(|error| format!("the message is not JSON: {error}")),
            None => Err(format!("the system refused the memory for a message of {length} bytes")),
        })
    }

    /// Skips to the empty line after a `Content-Length`, and returns that header's value.
    fn read_headers(&mut self) -> io::Result<String> {
        let mut claim = None;
        loop {
            let line = self.read_end_of_line()?.to_ascii_lowercase();
            if let Some((_, value)) = line.rsplit_once(LENGTH_HEADER) {
                claim = Some(value.trim().to_owned());
            } else if let Some(claim) = claim.take_if(|_| line.trim().is_empty()) {
                return Ok(claim);
            }
        }
    }

    fn read_end_of_line(&mut self) -> io::Result<String> {
        let mut line = Vec::new();
        while line.last() != Some(&b'\n') {
            let bytes = self.wait_for_bytes()?;
            let count = memchr(b'\n', bytes).map_or(bytes.len(), |newline| newline + 1);
            line.extend_from_slice(&bytes[..count]);
            line.drain(..line.len().saturating_sub(LONGEST_HEADER));
            self.0.consume(count);
        }
        Ok(String::from_utf8_lossy(&line).into())
    }

    /// A body that there is no room for is skipped.
    fn read_body(&mut self, mut unread: usize) -> io::Result<Option<Vec<u8>>> {
        let mut body = Vec::new();
        let is_kept = has_room(2 * unread) && body.try_reserve_exact(unread).is_ok();
        while unread > 0 {
            let bytes = self.wait_for_bytes()?;
            let count = bytes.len().min(unread);
            if is_kept {
                body.extend_from_slice(&bytes[..count]);
            }
            self.0.consume(count);
            unread -= count;
        }
        Ok(is_kept.then_some(body))
    }

    fn wait_for_bytes(&mut self) -> io::Result<&[u8]> {
        while signals::caught().is_none() {
            match self.0.fill_buf() {
                Ok([]) => break,
                Ok(_) => return Ok(self.0.buffer()),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Err(ErrorKind::UnexpectedEof.into())
    }
}

fn has_room_to_decode(body: &[u8]) -> bool {
    let values = memchr_iter(b',', body).count();
    has_room(values.saturating_mul(BYTES_PER_VALUE).saturating_add(COPIES_WHILE_DECODING * body.len()))
}

pub fn send(mut output: impl Write, message: &impl Serialize) -> io::Result<()> {
    let body = serde_json::to_vec(message)?;
    output.write_all(format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes())?;
    output.write_all(&body)
}
