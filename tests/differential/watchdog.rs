//! Turns a run that never ends into a failure.
//!
//! It counts this process's time on a processor and not the clock's, so the machine's load does not matter.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// The other tests' threads count too, and emulation is slow.
const PROCESSOR_SECONDS: i64 = 300;

#[cfg(unix)]
fn processor_seconds() -> i64 {
    rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime).tv_sec
}

#[cfg(windows)]
fn processor_seconds() -> i64 {
    use windows_sys::Win32::System::Threading::{GetCurrentProcess, GetProcessTimes};
    let [mut created, mut exited, mut kernel, mut user] = Default::default();
    // SAFETY: the four times outlive the call.
    unsafe { GetProcessTimes(GetCurrentProcess(), &raw mut created, &raw mut exited, &raw mut kernel, &raw mut user) };
    (i64::from(user.dwHighDateTime) << 32 | i64::from(user.dwLowDateTime)) / 10_000_000
}

/// Calls `run` with a flag that is raised if it takes far too long.
pub fn watched<T>(run: impl FnOnce(&Arc<AtomicBool>) -> T) -> T {
    let interrupt = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&interrupt);
    let (_running, ended) = channel::<()>();
    let deadline = processor_seconds() + PROCESSOR_SECONDS;
    std::thread::spawn(move || {
        while ended.recv_timeout(Duration::from_secs(1)) == Err(RecvTimeoutError::Timeout) {
            flag.store(processor_seconds() > deadline, Ordering::Relaxed);
        }
    });
    run(&interrupt)
}
