//! Turns a timeout into a raised flag, which both engines poll.

use crate::Options;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::{Duration, Instant};

/// How often the caller's interrupt flag is passed on while a timeout is running.
const RELAY_INTERVAL: Duration = Duration::from_millis(10);

pub fn was_interrupted(options: &Options) -> bool {
    options.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
}

/// Calls `run` with the one flag that says to stop. The caller's flag may serve other runs, so a timeout never sets it.
pub fn with_stop_flag<T>(options: &Options, run: impl FnOnce(&AtomicBool) -> T) -> io::Result<T> {
    let flag = &AtomicBool::new(false);
    let Some(timeout) = options.timeout else { return Ok(run(options.interrupt.as_deref().unwrap_or(flag))) };
    if let Some(alarm) = &options.alarm {
        return Ok(run(alarm));
    }
    let (still_running, ended) = channel::<()>();
    let start = Instant::now();
    let watch = move || {
        while let Some(left) = timeout.checked_sub(start.elapsed()).filter(|_| !was_interrupted(options)) {
            if ended.recv_timeout(left.min(RELAY_INTERVAL)) == Err(RecvTimeoutError::Disconnected) {
                return;
            }
        }
        flag.store(true, Ordering::Relaxed);
    };
    thread::scope(|scope| {
        thread::Builder::new().name("esojit timer".into()).spawn_scoped(scope, watch)?;
        let _dropped_at_the_end = still_running;
        Ok(run(flag))
    })
}
