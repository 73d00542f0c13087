//! Signals, standard streams and executables on Linux, macOS and the like.

#![allow(unsafe_code)]

use super::Stream;
use crate::cli::signals::{self, Response};
use libc::{SIGALRM, SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU, SIGXFSZ};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::stdio::{stderr, stdin, stdout};
use signal_hook::low_level;
use std::fs::File;
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::Duration;

/// Leads the signals that ask for the end to [`signals`], but for those that the process was told to ignore.
pub fn catch_signals() {
    for number in [SIGHUP, SIGINT, SIGTERM, SIGXCPU, SIGVTALRM, SIGUSR1, SIGUSR2] {
        if !is_ignored(number) {
            handle(number, move || on_signal(number));
        }
    }
    let heeds_alarms = !is_ignored(SIGALRM);
    handle(SIGALRM, move || match signals::caught() {
        Some(number) if signals::is_stalled() => end_by(number),
        Some(_) => ring_in_a_second(),
        None if heeds_alarms => on_signal(SIGALRM),
        None => {}
    });
    // A file size limit is then a write error, like a full disk.
    handle(SIGXFSZ, || {});
}

fn is_ignored(number: i32) -> bool {
    // SAFETY: the structure is plain data, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(number, std::ptr::null(), &raw mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Where a handler cannot be installed, the signal ends the process at once, as it would have anyway.
fn handle(number: i32, action: impl Fn() + Send + Sync + 'static) {
    // SAFETY: the actions use only atomics and calls that are safe in a handler.
    _ = unsafe { low_level::register(number, action) };
}

fn on_signal(number: i32) {
    match signals::catch(number) {
        Response::End => end_by(number),
        Response::Watch => ring_in_a_second(),
        Response::Nothing => {}
    }
}

fn ring_in_a_second() {
    // SAFETY: it takes no pointer.
    unsafe { libc::alarm(1) };
}

pub fn end_by(signal: i32) -> ! {
    // The first process of a container is immune to its own signals.
    if std::process::id() != 1 {
        _ = low_level::emulate_default_handler(signal);
    }
    low_level::exit(128 + signal)
}

/// Whether a read would return at once, after waiting up to `tick` for that. `None` if the system cannot tell, as macOS
/// cannot for a terminal.
pub fn has_input(tick: Duration) -> Option<bool> {
    let mut wanted = [PollFd::from_borrowed_fd(stdin(), PollFlags::IN)];
    match poll(&mut wanted, Timespec::try_from(tick).ok().as_ref()) {
        Ok(0) | Err(Errno::INTR) => Some(false),
        Ok(_) if !wanted[0].revents().contains(PollFlags::NVAL) => Some(true),
        _ => None,
    }
}

pub fn read(buffer: &mut [u8]) -> io::Result<usize> {
    Ok(rustix::io::read(stdin(), buffer)?)
}

/// Waits until some is taken, even if another process has left the stream non-blocking.
pub fn write(stream: Stream, bytes: &[u8]) -> io::Result<usize> {
    let fd = match stream {
        Stream::Output => stdout(),
        Stream::Error => stderr(),
    };
    loop {
        match rustix::io::write(fd, bytes) {
            Err(Errno::AGAIN) => drop(poll(&mut [PollFd::from_borrowed_fd(fd, PollFlags::OUT)], None)),
            Err(Errno::INTR) => {}
            result => return Ok(result?),
        }
    }
}

pub fn create_executable(path: &Path) -> io::Result<File> {
    File::options().write(true).create_new(true).mode(0o777).open(path)
}

pub fn add_section(executable: Vec<u8>, name: &str, data: Vec<u8>, result: &mut Vec<u8>) -> Result<(), libsui::Error> {
    if cfg!(target_vendor = "apple") {
        libsui::Macho::from(executable)?.write_section(name, data)?.build_and_sign(result)
    } else {
        libsui::Elf::new(&executable).append(name, &data, result)
    }
}
