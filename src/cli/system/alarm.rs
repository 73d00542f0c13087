//! A timer that needs no thread, since a judge's sandbox may refuse those.
//!
//! It has a signal of its own. SIGALRM and its timer may belong to the parent, which can set them before it starts esojit.

#![allow(unsafe_code)]

use super::native::unblock;
use crate::cli::signals;
use std::ptr::null_mut;
use std::sync::LazyLock;
use std::time::Duration;

/// [Raises the alarm](signals::raise_alarm) when its time is up, unless it has been dropped by then.
pub struct Alarm(libc::timer_t);

/// The alarm's signal, once it has a handler.
static SIGNAL: LazyLock<Option<i32>> = LazyLock::new(|| {
    let signal = libc::SIGRTMIN();
    // SAFETY: the action uses only atomics.
    unsafe { signal_hook::low_level::register(signal, signals::raise_alarm) }.ok()?;
    unblock(signal).map(|_| signal)
});

impl Alarm {
    /// `None` if the system refuses.
    pub fn after(time: Duration) -> Option<Self> {
        // SAFETY: both structures are plain data, for which zeros are valid.
        let (mut event, mut setting): (libc::sigevent, libc::itimerspec) = unsafe { std::mem::zeroed() };
        event.sigev_notify = libc::SIGEV_SIGNAL;
        event.sigev_signo = (*SIGNAL)?;
        // A time of zero would switch the timer off.
        let time = time.clamp(Duration::from_nanos(1), Duration::from_secs(i32::MAX as u64));
        setting.it_value.tv_sec = time.as_secs() as _;
        setting.it_value.tv_nsec = time.subsec_nanos() as _;
        let mut timer = null_mut();
        // SAFETY: the structures outlive the calls, and the timer is set only once it exists.
        unsafe {
            let alarm = (libc::timer_create(libc::CLOCK_MONOTONIC, &raw mut event, &raw mut timer) == 0)
                .then(|| Self(timer))?;
            (libc::timer_settime(alarm.0, 0, &raw const setting, null_mut()) == 0).then_some(alarm)
        }
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        // SAFETY: the timer exists, and nothing else has it.
        unsafe { libc::timer_delete(self.0) };
    }
}
