//! What a signal, or Ctrl-C, does to the command. All here is safe to call from a signal handler.
//!
//! As a rule the process ends at once. A run asks for time to write out its output first, and gets it for as long as
//! the readers keep taking some. That is the one rule for giving up on a stream.

use super::system;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU32, AtomicU64};
use std::sync::{Arc, OnceLock};

const SECONDS_OF_GRACE: u32 = 2;

pub const CTRL_C: i32 = 2;

static INTERRUPT: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static ALARM: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static LAST_ACT: OnceLock<fn(i32)> = OnceLock::new();
static IS_DEFERRED: AtomicBool = AtomicBool::new(false);
static CTRL_C_PAUSES: AtomicBool = AtomicBool::new(false);
static CAUGHT: AtomicI32 = AtomicI32::new(0);
static WRITES_BEGUN: AtomicU64 = AtomicU64::new(0);
static WRITES_ENDED: AtomicU64 = AtomicU64::new(0);

/// From now on a signal only raises the flag that this returns. The caller must see to the end, if one is [`caught`].
pub fn defer() -> Arc<AtomicBool> {
    let flag = Arc::clone(INTERRUPT.get_or_init(Arc::default));
    IS_DEFERRED.store(true, SeqCst);
    flag
}

pub fn stop_deferring() {
    IS_DEFERRED.store(false, SeqCst);
}

/// From now on Ctrl-C raises the flag and does no more.
pub fn pause_on_ctrl_c() {
    CTRL_C_PAUSES.store(true, SeqCst);
}

/// Returns the flag for the next run's [`esojit::Options::alarm`].
pub fn reset_alarm() -> Arc<AtomicBool> {
    let flag = Arc::clone(ALARM.get_or_init(Arc::default));
    flag.store(false, SeqCst);
    flag.fetch_or(caught().is_some(), SeqCst);
    flag
}

pub fn raise_alarm() {
    if let Some(flag) = ALARM.get() {
        flag.store(true, SeqCst);
    }
}

/// Has `act` called with the signal that ends the process. It must be safe to call from a handler.
pub fn before_the_end(act: fn(i32)) {
    LAST_ACT.get_or_init(|| act);
}

pub fn end_by(signal: i32) -> ! {
    if let Some(act) = LAST_ACT.get() {
        act(signal);
    }
    system::end_by(signal)
}

/// The number of the first signal.
pub fn caught() -> Option<i32> {
    Some(CAUGHT.load(SeqCst)).filter(|&number| number != 0)
}

/// What the handler is to do.
pub enum Response {
    End,
    /// Start to look whether the process [`is_stalled`].
    Watch,
    Nothing,
}

pub fn catch(number: i32) -> Response {
    let pauses = number == CTRL_C && CTRL_C_PAUSES.load(SeqCst);
    let is_first = !pauses && CAUGHT.compare_exchange(0, number, SeqCst, SeqCst).is_ok();
    if let Some(flag) = INTERRUPT.get() {
        flag.store(true, SeqCst);
    }
    raise_alarm();
    match (pauses, IS_DEFERRED.load(SeqCst)) {
        (false, false) => Response::End,
        _ if is_first => Response::Watch,
        _ => Response::Nothing,
    }
}

/// Every write to a standard stream goes through here.
pub fn watched<T>(write: impl FnOnce() -> T) -> T {
    WRITES_BEGUN.fetch_add(1, SeqCst);
    let result = write();
    WRITES_ENDED.fetch_add(1, SeqCst);
    result
}

pub fn is_writing() -> bool {
    WRITES_BEGUN.load(SeqCst) > WRITES_ENDED.load(SeqCst)
}

/// To be called once a second after a signal has been caught. Says whether it is time to give up.
pub fn is_stalled() -> bool {
    static LAST_ENDED: AtomicU64 = AtomicU64::new(u64::MAX);
    static IDLE_SECONDS: AtomicU32 = AtomicU32::new(0);
    let ended = WRITES_ENDED.load(SeqCst);
    let has_progressed = LAST_ENDED.swap(ended, SeqCst) != ended;
    let idle_before = if has_progressed { 0 } else { IDLE_SECONDS.load(SeqCst) };
    let idle_seconds = if is_writing() { idle_before + 1 } else { 0 };
    IDLE_SECONDS.store(idle_seconds, SeqCst);
    idle_seconds >= SECONDS_OF_GRACE
}
