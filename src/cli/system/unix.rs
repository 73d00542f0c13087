//! Signals, standard streams and the use of resources on Linux, macOS and the like.

#![allow(unsafe_code)]

use super::{Stream, Usage};
use crate::cli::signals::{self, Response};
use libc::{SIGALRM, SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU, SIGXFSZ};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::stdio::{stderr, stdin, stdout};
use rustix::termios::{OptionalActions, Termios, tcgetattr, tcsetattr};
use signal_hook::low_level;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// Leads the signals that ask for the end to [`signals`], but for those that the process was told to ignore.
pub fn catch_signals() {
    for number in [SIGHUP, SIGINT, SIGTERM, SIGXCPU, SIGVTALRM, SIGUSR1, SIGUSR2] {
        if !is_ignored(number) {
            handle(number, move || on_signal(number));
        }
    }
    static HEEDS_ALARMS: AtomicBool = AtomicBool::new(false);
    let was_ignored = is_ignored(SIGALRM);
    handle(SIGALRM, || match signals::caught() {
        Some(number) if signals::is_stalled() => signals::end_by(number),
        Some(_) => ring_in_a_second(),
        None if HEEDS_ALARMS.load(Ordering::SeqCst) => on_signal(SIGALRM),
        None => {}
    });
    // The watch for a stall needs the signal. If the parent had blocked it, that is all that it does.
    let was_blocked = unblock(SIGALRM) == Some(true);
    HEEDS_ALARMS.store(!was_ignored && !was_blocked, Ordering::SeqCst);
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

/// Returns whether the signal was blocked, or `None` if the system refuses.
pub fn unblock(number: i32) -> Option<bool> {
    // SAFETY: the sets are plain data, and outlive the calls.
    unsafe {
        let [mut set, mut before]: [libc::sigset_t; 2] = std::mem::zeroed();
        libc::sigemptyset(&raw mut set);
        libc::sigaddset(&raw mut set, number);
        let is_granted = libc::pthread_sigmask(libc::SIG_UNBLOCK, &raw const set, &raw mut before) == 0;
        is_granted.then(|| libc::sigismember(&raw const before, number) == 1)
    }
}

/// Where a handler cannot be installed, the signal ends the process at once, as it would have anyway.
fn handle(number: i32, action: impl Fn() + Send + Sync + 'static) {
    // SAFETY: the actions use only atomics and calls that are safe in a handler.
    _ = unsafe { low_level::register(number, action) };
}

fn on_signal(number: i32) {
    match signals::catch(number) {
        Response::End => signals::end_by(number),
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
    low_level::exit(status_after(signal) as i32)
}

/// The exit status that a shell shows for a process that the signal has ended.
pub fn status_after(signal: i32) -> u32 {
    128 + signal.unsigned_abs()
}

/// This is safe to call from a signal handler.
pub fn usage() -> Usage {
    // SAFETY: the structure is plain data, and the call only fills it in.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::getrusage(libc::RUSAGE_SELF, &raw mut usage) == 0).then_some(usage)
    };
    let seconds =
        |time: libc::timeval| Duration::from_secs(time.tv_sec as u64) + Duration::from_micros(time.tv_usec as u64);
    let unit = if cfg!(target_vendor = "apple") { 1 } else { 1024 };
    Usage {
        cpu_seconds: usage.map(|usage| (seconds(usage.ru_utime) + seconds(usage.ru_stime)).as_secs_f64()),
        peak_memory_bytes: own_peak_memory().or(usage.map(|usage| usage.ru_maxrss as u64 * unit)),
    }
}

/// On Linux, the figure of `getrusage` includes what the parent had when it started this process.
fn own_peak_memory() -> Option<u64> {
    let mut status = [0; 4096];
    let length = File::open("/proc/self/status").ok()?.read(&mut status).ok()?;
    let line = status[..length].split(|&byte| byte == b'\n').find_map(|line| line.strip_prefix(b"VmHWM:"))?;
    let kibibytes: u64 = str::from_utf8(line).ok()?.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024)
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

/// Has the terminal's present modes put back if a signal ends the process, which it may do while a line is being edited.
pub fn guard_terminal_modes() {
    static MODES: OnceLock<Termios> = OnceLock::new();
    if let Ok(modes) = tcgetattr(stdin()) {
        MODES.get_or_init(|| modes);
    }
    signals::before_the_end(|_| {
        if let Some(modes) = MODES.get() {
            _ = tcsetattr(stdin(), OptionalActions::Now, modes);
        }
    });
}

pub fn create_executable(path: &Path) -> io::Result<File> {
    File::options().write(true).create_new(true).mode(0o777).open(path)
}
