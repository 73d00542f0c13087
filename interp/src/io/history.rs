//! Lets a run go back, to read the same input again and to print nothing twice.

use super::Streams;
use std::io::{self, ErrorKind};

pub struct History {
    /// The most input that is kept.
    most_input: usize,
    /// Where the last instruction that read began.
    read_start: usize,
    /// How many bytes the writer has been given.
    shown: u64,
}

#[derive(Clone, Copy)]
pub struct Bookmark {
    read: usize,
    printed: u64,
}

impl History {
    /// Returns the part of `bytes` that the writer has not had yet. They follow so many that were `printed`.
    pub(super) fn unseen<'b>(&mut self, printed: u64, bytes: &'b [u8]) -> &'b [u8] {
        let seen = (self.shown - printed).min(bytes.len() as u64);
        self.shown = self.shown.max(printed + bytes.len() as u64);
        &bytes[seen as usize..]
    }

    /// Makes room after all that `input` holds.
    pub(super) fn make_room(&self, input: &mut Vec<u8>, filled: usize, room: usize) -> io::Result<()> {
        if filled > self.most_input || input.try_reserve((filled + room).saturating_sub(input.len())).is_err() {
            return Err(io::Error::new(ErrorKind::OutOfMemory, "it is too long to keep for going back (--max-memory)"));
        }
        input.resize(input.len().max(filled + room), 0);
        Ok(())
    }
}

impl Streams<'_> {
    pub(crate) fn keep_history(&mut self, most_input: usize) {
        self.history = Some(History { most_input, read_start: 0, shown: 0 });
    }

    #[inline(always)]
    pub(crate) fn begin_read(&mut self) {
        if let Some(history) = &mut self.history {
            history.read_start = self.read;
        }
    }

    pub(crate) fn take_back_read(&mut self) {
        self.read = self.history.as_ref().map_or(self.read, |history| history.read_start);
    }

    /// The output must have been flushed.
    pub(crate) fn bookmark(&self) -> Bookmark {
        Bookmark { read: self.read, printed: self.printed }
    }

    /// The output must have been flushed.
    pub(crate) fn return_to(&mut self, bookmark: Bookmark) {
        self.read = bookmark.read;
        self.printed = bookmark.printed;
        self.empty_output();
    }
}
