//! Keeps input to give it again, and output to compare with. Past a megabyte, both go to temporary files.

use std::io::{self, Read, Seek, Write};
use std::time::{Duration, Instant};
use tempfile::{SpooledTempFile, spooled_tempfile};

const IN_MEMORY: usize = 1 << 20;

/// Its errors say that they are its own, and not those of the stream that it keeps.
struct Spool(SpooledTempFile);

#[derive(Debug, thiserror::Error)]
#[error("cannot use a temporary file in {}: {}", std::env::temp_dir().display(), .0)]
pub struct SpoolError(io::Error);

impl SpoolError {
    fn wrap(error: io::Error) -> io::Error {
        io::Error::other(Self(error))
    }

    pub fn is(error: &io::Error) -> bool {
        error.get_ref().is_some_and(|cause| cause.is::<Self>())
    }
}

impl Spool {
    fn new() -> Self {
        Self(spooled_tempfile(IN_MEMORY))
    }

    fn rewind(&mut self) -> io::Result<()> {
        self.0.rewind().map_err(SpoolError::wrap)
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all(bytes).map_err(SpoolError::wrap)
    }
}

impl Read for Spool {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(SpoolError::wrap)
    }
}

/// Gives every run the same input, and takes from `source` only when a run asks for more than any before it.
pub struct Replay<R> {
    source: Option<R>,
    spool: Spool,
    pub time_spent: Duration,
}

impl<R: Read> Replay<R> {
    pub fn new(source: R) -> Self {
        Self { source: Some(source), spool: Spool::new(), time_spent: Duration::ZERO }
    }

    pub fn rewind(&mut self) -> io::Result<()> {
        self.time_spent = Duration::ZERO;
        self.spool.rewind()
    }

    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let replayed = self.spool.read(buffer)?;
        let Some(source) = self.source.as_mut().filter(|_| replayed == 0) else { return Ok(replayed) };
        let fresh = source.read(buffer)?;
        if fresh == 0 {
            // A terminal would give more after the end, and the runs must not differ.
            self.source = None;
        }
        self.spool.write_all(&buffer[..fresh]).map(|()| fresh)
    }
}

impl<R: Read> Read for Replay<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = Instant::now();
        let result = self.fill(buffer);
        self.time_spent += start.elapsed();
        result
    }
}

/// The first place where an output departs from the first run's. `None` stands for the end of an output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Difference {
    pub offset: u64,
    pub expected: Option<u8>,
    pub found: Option<u8>,
}

/// Records the first run's output, and holds each later one against it.
pub struct Recording {
    spool: Spool,
    /// Whether the first run was cut short; `None` while it is under way.
    is_partial: Option<bool>,
    length: u64,
    difference: Option<Difference>,
    expected: Vec<u8>,
    pub time_spent: Duration,
}

impl Default for Recording {
    fn default() -> Self {
        let spool = Spool::new();
        Self { spool, is_partial: None, length: 0, difference: None, expected: Vec::new(), time_spent: Duration::ZERO }
    }
}

impl Recording {
    pub fn rewind(&mut self) -> io::Result<()> {
        self.length = 0;
        self.difference = None;
        self.time_spent = Duration::ZERO;
        self.spool.rewind()
    }

    /// Ends a run's output, and returns its length and where it differs. One that is cut short may be a prefix.
    pub fn finish(&mut self, is_partial: bool) -> io::Result<(u64, Option<Difference>)> {
        self.is_partial.get_or_insert(is_partial);
        let mut next = [0];
        if self.difference.is_none() && !is_partial && self.spool.read(&mut next)? == 1 {
            self.difference = Some(Difference { offset: self.length, expected: Some(next[0]), found: None });
        }
        Ok((self.length, self.difference))
    }

    fn check(&mut self, bytes: &[u8], is_partial: bool) -> io::Result<()> {
        self.expected.clear();
        (&mut self.spool).take(bytes.len() as u64).read_to_end(&mut self.expected)?;
        let compared = if is_partial { &bytes[..self.expected.len()] } else { bytes };
        if self.difference.is_none() && compared != self.expected {
            let index = bytes.iter().zip(&self.expected).take_while(|(found, expected)| found == expected).count();
            let expected = self.expected.get(index).copied();
            let found = bytes.get(index).copied();
            self.difference = Some(Difference { offset: self.length + index as u64, expected, found });
        }
        Ok(())
    }
}

impl Write for Recording {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let start = Instant::now();
        match self.is_partial {
            None => self.spool.write_all(bytes)?,
            Some(is_partial) => self.check(bytes, is_partial)?,
        }
        self.length += bytes.len() as u64;
        self.time_spent += start.elapsed();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn difference(runs: [(&str, bool); 2]) -> Option<(u64, Option<u8>, Option<u8>)> {
        let mut recording = Recording::default();
        let [_, second] = runs.map(|(output, is_partial)| {
            recording.rewind().unwrap();
            output.as_bytes().chunks(2).for_each(|chunk| recording.write_all(chunk).unwrap());
            recording.finish(is_partial).unwrap().1
        });
        second.map(|Difference { offset, expected, found }| (offset, expected, found))
    }

    #[test]
    fn finds_the_first_differing_byte_or_end() {
        assert_eq!(difference([("hello", false), ("hello", false)]), None);
        assert_eq!(difference([("hello", false), ("helps", false)]), Some((3, Some(b'l'), Some(b'p'))));
        assert_eq!(difference([("hello", false), ("hel", false)]), Some((3, Some(b'l'), None)));
        assert_eq!(difference([("hel", false), ("hello", false)]), Some((3, None, Some(b'l'))));
    }

    #[test]
    fn an_output_that_was_cut_short_need_only_be_a_prefix() {
        assert_eq!(difference([("hel", true), ("hello", false)]), None);
        assert_eq!(difference([("hello", false), ("hel", true)]), None);
        assert_eq!(difference([("hex", true), ("hello", true)]), Some((2, Some(b'x'), Some(b'l'))));
    }
}
