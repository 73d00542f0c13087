//! The standard streams, unbuffered. All that the command reads from them or writes to them goes through here.

use super::signals;
use super::system::{self, Stream};
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Read, Write};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

/// How long a wait for input lasts before the run gets a chance to stop.
const TICK: Duration = Duration::from_millis(20);
/// A write of no more than this shows that even a slow reader is still there.
pub const SMALL_WRITE: usize = 1024;

static BYTES_ON_STANDARD_OUTPUT: AtomicU64 = AtomicU64::new(0);
/// Whether standard output has begun a line and not ended it.
static IS_IN_A_LINE: AtomicBool = AtomicBool::new(false);
/// The width of the status line that the terminal shows, or 0.
static STATUS_WIDTH: AtomicUsize = AtomicUsize::new(0);

/// Standard input. While it waits it gives `Interrupted`, which every caller retries unless it is time to stop.
#[derive(Default)]
pub struct Input {
    relay: Option<Relay>,
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        clear_status();
        let result = match &mut self.relay {
            Some(relay) => relay.read(buffer),
            None => match system::has_input(TICK) {
                Some(true) => system::read(buffer),
                Some(false) => Err(ErrorKind::Interrupted.into()),
                None => self.relay.insert(Relay::start(system::read)?).read(buffer),
            },
        };
        result
            .map_err(|error| if error.kind() == ErrorKind::WouldBlock { ErrorKind::Interrupted.into() } else { error })
    }
}

/// A pipe or a device is read as [`Input`] is.
pub fn from_file(mut file: File) -> io::Result<Box<dyn Read>> {
    if file.metadata()?.is_file() {
        return Ok(Box::new(file));
    }
    Ok(Box::new(Input { relay: Some(Relay::start(move |buffer| file.read(buffer))?) }))
}

/// Leaves a read that may block to another thread, which takes no more than it is asked for.
struct Relay {
    requests: Sender<usize>,
    results: Receiver<io::Result<Vec<u8>>>,
    is_waiting: bool,
    unread: VecDeque<u8>,
}

impl Relay {
    fn start(mut read: impl FnMut(&mut [u8]) -> io::Result<usize> + Send + 'static) -> io::Result<Self> {
        let (requests, wanted) = channel();
        let (answers, results) = channel();
        let answer = move |length| {
            let mut bytes = vec![0; length];
            let result = read(&mut bytes).map(|count| bytes.truncate(count));
            answers.send(result.map(|()| bytes))
        };
        system::small_thread("esojit input").spawn(move || wanted.iter().try_for_each(answer))?;
        Ok(Self { requests, results, is_waiting: false, unread: VecDeque::new() })
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unread.is_empty() {
            if !std::mem::replace(&mut self.is_waiting, true) {
                self.requests.send(buffer.len()).map_err(io::Error::other)?;
            }
            let result = self.results.recv_timeout(TICK).map_err(|_| ErrorKind::Interrupted)?;
            self.is_waiting = false;
            self.unread = result?.into();
        }
        self.unread.read(buffer)
    }
}

/// A write waits for its reader for as long as it takes, unless a [signal](signals) has asked for the end.
#[derive(Clone, Copy)]
pub struct Output(Stream);

impl Output {
    pub const STDOUT: Self = Self(Stream::Output);
    pub const STDERR: Self = Self(Stream::Error);
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if STATUS_WIDTH.load(Relaxed) > 0 && (self.0 == Stream::Error || shares_a_terminal()) {
            clear_status();
        }
        if self.0 == Stream::Error && IS_IN_A_LINE.load(Relaxed) && shares_a_terminal() {
            end_line(Stream::Error)?;
        }
        let length = if signals::caught().is_some() { bytes.len().min(SMALL_WRITE) } else { bytes.len() };
        let count = signals::watched(|| system::write(self.0, &bytes[..length]))?;
        if let (Stream::Output, Some(&last)) = (self.0, bytes[..count].last()) {
            BYTES_ON_STANDARD_OUTPUT.fetch_add(count as u64, Relaxed);
            IS_IN_A_LINE.store(last != b'\n', Relaxed);
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A message would then go on in the program's last line.
fn shares_a_terminal() -> bool {
    static SHARES: LazyLock<bool> = LazyLock::new(|| io::stdout().is_terminal() && io::stderr().is_terminal());
    *SHARES
}

/// Writes a newline to `stream`, if standard output has left a line unfinished.
pub fn end_line(stream: Stream) -> io::Result<()> {
    if IS_IN_A_LINE.swap(false, Relaxed) { Output(stream).write_all(b"\n") } else { Ok(()) }
}

/// Shows a short line of ASCII on standard error, which must be a terminal, until anything else is written or read.
pub fn show_status(line: &str) {
    _ = { Output::STDERR }.write_all(format!("{line}\r").as_bytes());
    STATUS_WIDTH.store(line.len(), Relaxed);
}

pub fn clear_status() {
    if let width @ 1.. = STATUS_WIDTH.swap(0, Relaxed) {
        _ = { Output::STDERR }.write_all(format!("{:width$}\r", "").as_bytes());
    }
}

pub fn bytes_on_standard_output() -> u64 {
    BYTES_ON_STANDARD_OUTPUT.load(Relaxed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_relayed_read_can_be_given_up_and_loses_nothing() {
        let (mut reader, mut writer) = io::pipe().unwrap();
        let mut relay = Relay::start(move |buffer| reader.read(buffer)).unwrap();
        assert_eq!(relay.read(&mut [0; 8]).unwrap_err().kind(), ErrorKind::Interrupted);
        writer.write_all(b"a longer line").unwrap();
        drop(writer);
        let mut input = Input { relay: Some(relay) };
        let mut first = [0; 2];
        input.read_exact(&mut first).unwrap();
        assert_eq!((&first, &*io::read_to_string(input).unwrap()), (b"a ", "longer line"));
    }
}
