//! The buffers between a program and its reader and writer.

use super::history::History;
use super::{Format, MAX_FORMATTED};
use crate::{Limit, Trap};
use encoding_rs::{Decoder, Encoding};
use std::io::{self, ErrorKind, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering};

/// When output leaves the buffer, besides when that is full, before a read and at the end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flushing {
    /// The writer is flushed at each newline.
    pub lines: bool,
    /// The writer is given each print at once, but is not flushed for it.
    pub prints: bool,
}

/// Native code works on the buffers directly, so they are public.
pub struct Streams<'a> {
    reader: &'a mut dyn Read,
    writer: &'a mut dyn Write,
    pub interrupt: &'a AtomicBool,
    buffer_size: usize,
    /// `input[read..filled]` is yet to be read.
    pub input: Vec<u8>,
    pub read: usize,
    pub filled: usize,
    pub input_ended: bool,
    /// Set once the input has turned out to be UTF-16, with the bytes that it has yet to decode.
    decoder: Option<(Decoder, Vec<u8>)>,
    was_decoded: bool,
    /// How many bytes came before `input[0]`.
    input_offset: usize,
    /// `output[first_pending..written]` is yet to be given to the writer.
    pub output: Vec<u8>,
    first_pending: usize,
    pub written: usize,
    /// While `written` is below this, [`MAX_FORMATTED`] bytes can be appended with no flush and no other check.
    /// It is 0 where each print must be looked at.
    pub output_limit: usize,
    /// How many bytes came before the pending ones, and the most that there may be in all.
    pub(super) printed: u64,
    max_output: u64,
    flushing: Flushing,
    /// Whether the writer has been given bytes since it was last flushed.
    is_unflushed: bool,
    pub(super) history: Option<History>,
    /// Whether an interrupt has come in the middle of a read, and not between two instructions.
    pub(crate) was_read_interrupted: bool,
    /// The cause of [`Trap::Io`].
    pub read_error: Option<io::Error>,
    pub write_error: Option<io::Error>,
}

impl<'a> Streams<'a> {
    pub fn new(
        reader: &'a mut dyn Read,
        writer: &'a mut dyn Write,
        flushing: Flushing,
        buffer_size: usize,
        interrupt: &'a AtomicBool,
    ) -> Self {
        Self {
            reader,
            writer,
            interrupt,
            buffer_size,
            input: Vec::new(),
            read: 0,
            filled: 0,
            input_ended: false,
            decoder: None,
            was_decoded: false,
            history: None,
            was_read_interrupted: false,
            input_offset: 0,
            output: vec![0; buffer_size + MAX_FORMATTED],
            first_pending: 0,
            written: 0,
            output_limit: if flushing.lines || flushing.prints { 0 } else { buffer_size },
            printed: 0,
            max_output: u64::MAX,
            flushing,
            is_unflushed: false,
            read_error: None,
            write_error: None,
        }
    }

    #[inline(always)]
    pub fn check_interrupt(&self) -> Result<(), Trap> {
        if self.interrupt.load(Ordering::Relaxed) { Err(Trap::Interrupted) } else { Ok(()) }
    }

    /// How many bytes the program has read.
    pub fn consumed(&self) -> usize {
        self.input_offset + self.read
    }

    /// How many bytes the program has printed.
    pub fn output_length(&self) -> u64 {
        self.printed + (self.written - self.first_pending) as u64
    }

    /// Whether the program has read all that there was.
    pub fn is_exhausted(&self) -> bool {
        self.input_ended && self.read == self.filled
    }

    /// The byte that lies `ahead` of the next, which may be only a few.
    #[inline(always)]
    pub fn peek(&mut self, ahead: usize) -> Result<Option<u8>, Trap> {
        while self.read + ahead >= self.filled {
            if self.input_ended {
                return Ok(None);
            }
            self.refill()?;
        }
        Ok(Some(self.input[self.read + ahead]))
    }

    /// Consumes the next byte if it is `wanted`.
    #[inline(always)]
    pub fn next_if(&mut self, wanted: impl FnOnce(u8) -> bool) -> Result<Option<u8>, Trap> {
        let byte = self.peek(0)?.filter(|&byte| wanted(byte));
        self.read += usize::from(byte.is_some());
        Ok(byte)
    }

    #[inline(always)]
    pub fn next_byte(&mut self) -> Result<Option<u8>, Trap> {
        self.next_if(|_| true)
    }

    /// Turns the rest of the input into UTF-8 as it is read.
    pub(crate) fn decode_rest(&mut self, encoding: &'static Encoding) {
        // A run that has gone back meets the mark again.
        if std::mem::replace(&mut self.was_decoded, true) {
            return;
        }
        let undecoded = self.input[self.read..self.filled].to_vec();
        self.filled = self.read;
        self.decoder = Some((encoding.new_decoder_without_bom_handling(), undecoded));
    }

    #[cold]
    fn refill(&mut self) -> Result<(), Trap> {
        // A prompt must be seen before its answer is awaited.
        self.flush()?;
        self.check_interrupt().inspect_err(|_| self.was_read_interrupted = true)?;
        match self.make_room().and_then(|()| self.read_more()) {
            Ok(None) => self.input_ended = true,
            Ok(Some(count)) => self.filled += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => {
                self.read_error = Some(error);
                return Err(Trap::Io);
            }
        }
        Ok(())
    }

    fn make_room(&mut self) -> io::Result<()> {
        if let Some(history) = &self.history {
            return history.make_room(&mut self.input, self.filled, self.buffer_size);
        }
        self.input.resize(self.buffer_size, 0);
        self.input.copy_within(self.read..self.filled, 0);
        self.input_offset += self.read;
        self.filled -= self.read;
        self.read = 0;
        Ok(())
    }

    /// Returns how many bytes it put after `filled`; `None` at the end of input.
    fn read_more(&mut self) -> io::Result<Option<usize>> {
        let room = &mut self.input[self.filled..];
        let mut read =
            |room: &mut [u8]| self.reader.read(room).map(|count| (count > 0).then_some(count.min(room.len())));
        let Some((decoder, undecoded)) = &mut self.decoder else { return read(room) };
        if undecoded.is_empty() {
            let Some(count) = read(room)? else {
                // What is left of a character becomes U+FFFD.
                let (_, _, written, _) = decoder.decode_to_utf8(&[], room, true);
                self.decoder = None;
                self.filled += written;
                return Ok(None);
            };
            undecoded.extend(&room[..count]);
        }
        let (_, taken, written, _) = decoder.decode_to_utf8(undecoded, room, false);
        undecoded.drain(..taken);
        Ok(Some(written))
    }

    /// This comes before the first print.
    pub(crate) fn limit_output(&mut self, max_output: u64) {
        self.max_output = max_output;
        self.empty_output();
    }

    /// How many more bytes may follow those that the writer has been given.
    fn allowance(&self) -> usize {
        usize::try_from(self.max_output - self.printed).unwrap_or(usize::MAX)
    }

    /// Near the limit on output, only the end of the buffer is used, so that it fills before the limit can be passed.
    /// Neither engine then needs a check of its own for that.
    pub(super) fn empty_output(&mut self) {
        let room = self.allowance().saturating_sub(MAX_FORMATTED);
        self.first_pending = self.buffer_size.saturating_sub(room);
        self.written = self.first_pending;
    }

    /// Appends what `fill` writes, and says it wrote.
    #[inline(always)]
    fn append(&mut self, fill: impl FnOnce(&mut [u8; MAX_FORMATTED]) -> Result<usize, Trap>) -> Result<(), Trap> {
        if self.written >= self.buffer_size {
            self.flush()?;
            // A run that can go back must be able to go on too, and so finishes the instruction.
            if self.history.is_none() {
                self.check_interrupt()?;
            }
        }
        let start = self.written;
        let room = self.output[start..].first_chunk_mut().expect("the buffer has room past its size");
        self.written += fill(room)?;
        if self.written > self.output_limit { self.pass_on(start) } else { Ok(()) }
    }

    /// Sees to a print that begins at `start` in the buffer.
    #[cold]
    fn pass_on(&mut self, start: usize) -> Result<(), Trap> {
        if self.written - self.first_pending > self.allowance() {
            self.written = self.first_pending + self.allowance();
            return Err(Limit::Output.into());
        }
        if self.flushing.lines && self.output[start..self.written].contains(&b'\n') {
            return self.flush();
        }
        if self.flushing.prints { self.write_pending().map_err(|error| self.fail_to_write(error)) } else { Ok(()) }
    }

    #[inline(always)]
    pub fn print(&mut self, format: Format, word: u64) -> Result<(), Trap> {
        self.append(|room| Ok(format.write(word, room)?))
    }

    pub fn print_bytes(&mut self, bytes: &[u8]) -> Result<(), Trap> {
        bytes.chunks(MAX_FORMATTED).try_for_each(|chunk| {
            self.append(|room| {
                room[..chunk.len()].copy_from_slice(chunk);
                Ok(chunk.len())
            })
        })
    }

    fn write_pending(&mut self) -> io::Result<()> {
        self.is_unflushed = true;
        let pending = self.first_pending..self.written;
        let before = self.printed;
        self.printed += pending.len() as u64;
        self.empty_output();
        let pending = &self.output[pending];
        self.writer.write_all(self.history.as_mut().map_or(pending, |history| history.unseen(before, pending)))
    }

    #[cold]
    pub fn flush(&mut self) -> Result<(), Trap> {
        if self.written == self.first_pending && !self.is_unflushed {
            return Ok(());
        }
        self.write_and_flush().map_err(|error| self.fail_to_write(error))
    }

    fn write_and_flush(&mut self) -> io::Result<()> {
        let mut result = self.write_pending().and_then(|()| self.writer.flush());
        while result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Interrupted) {
            result = self.writer.flush();
        }
        self.is_unflushed = false;
        result
    }

    fn fail_to_write(&mut self, error: io::Error) -> Trap {
        self.write_error = Some(error);
        Trap::Io
    }
}
