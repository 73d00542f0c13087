//! The standard streams, unbuffered, and never stuck for good in a system call.

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fd::BorrowedFd;
use rustix::io::Errno;
use std::io::{self, ErrorKind, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// How long a wait lasts before the run gets a chance to stop.
const TICK: Timespec = Timespec { tv_sec: 0, tv_nsec: 20_000_000 };
/// How many ticks a reader that takes nothing is waited for, once a signal has asked for the end.
const TICKS_OF_GRACE: u32 = 100;
/// A pipe that reports room takes this much without blocking.
const ATOMIC_WRITE: usize = 4096;

fn is_ready(fd: BorrowedFd, wanted: PollFlags) -> bool {
    // Any other error will show in the call that follows.
    !matches!(poll(&mut [PollFd::new(&fd, wanted)], Some(&TICK)), Ok(0) | Err(Errno::INTR))
}

/// Standard input. While it waits it gives `Interrupted`, which every caller retries unless it is time to stop.
pub struct Input;

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let fd = rustix::stdio::stdin();
        match is_ready(fd, PollFlags::IN).then(|| rustix::io::read(fd, buffer)) {
            None | Some(Err(Errno::AGAIN)) => Err(ErrorKind::Interrupted.into()),
            Some(result) => Ok(result?),
        }
    }
}

/// Standard output or standard error, which may have been left non-blocking by another process.
pub struct Output {
    fd: BorrowedFd<'static>,
    signalled: Option<Arc<AtomicBool>>,
}

impl Output {
    pub fn stdout(signalled: Option<Arc<AtomicBool>>) -> Self {
        Self { fd: rustix::stdio::stdout(), signalled }
    }

    pub fn stderr(signalled: Option<Arc<AtomicBool>>) -> Self {
        Self { fd: rustix::stdio::stderr(), signalled }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut idle_ticks = 0;
        while idle_ticks < TICKS_OF_GRACE {
            let is_ready = is_ready(self.fd, PollFlags::OUT);
            let is_ending = self.signalled.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed));
            let length = if is_ending { bytes.len().min(ATOMIC_WRITE) } else { bytes.len() };
            match is_ready.then(|| rustix::io::write(self.fd, &bytes[..length])) {
                None | Some(Err(Errno::AGAIN | Errno::INTR)) => idle_ticks += u32::from(is_ending),
                Some(result) => return Ok(result?),
            }
        }
        Err(ErrorKind::TimedOut.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
