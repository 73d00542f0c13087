//! What a signal, or Ctrl-C, does to the command. All here is safe to call from a signal handler.
//!
//! As a rule the process ends at once. A run asks for time to write out its output first, and gets it for as long as
//! the readers keep taking some. That is the one rule for giving up on a stream.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU32, AtomicU64};
use std::sync::{Arc, OnceLock};

const SECONDS_OF_GRACE: u32 = 2;

/// Set once a run has asked for time.
static INTERRUPT: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static CAUGHT: AtomicI32 = AtomicI32::new(0);
static WRITES_BEGUN: AtomicU64 = AtomicU64::new(0);
static WRITES_ENDED: AtomicU64 = AtomicU64::new(0);

/// From now on a signal only raises the flag that this returns. The caller must see to the end, if one is [`caught`].
pub fn defer() -> Arc<AtomicBool> {
    Arc::clone(INTERRUPT.get_or_init(Arc::default))
}

/// The number of the first signal.
pub fn caught() -> Option<i32> {
    Some(CAUGHT.load(SeqCst)).filter(|&number| number != 0)
}

/// Returns whether the end has been deferred.
pub fn catch(number: i32) -> bool {
    _ = CAUGHT.compare_exchange(0, number, SeqCst, SeqCst);
    INTERRUPT.get().inspect(|flag| flag.store(true, SeqCst)).is_some()
}

/// Every write to a standard stream goes through here.
pub fn watched<T>(write: impl FnOnce() -> T) -> T {
    WRITES_BEGUN.fetch_add(1, SeqCst);
    let result = write();
    WRITES_ENDED.fetch_add(1, SeqCst);
    result
}

/// To be called once a second after a signal has been caught. Says whether it is time to give up.
pub fn is_stalled() -> bool {
    static LAST_ENDED: AtomicU64 = AtomicU64::new(u64::MAX);
    static IDLE_SECONDS: AtomicU32 = AtomicU32::new(0);
    let ended = WRITES_ENDED.load(SeqCst);
    let has_progressed = LAST_ENDED.swap(ended, SeqCst) != ended;
    let is_waiting = WRITES_BEGUN.load(SeqCst) > ended;
    let idle_before = if has_progressed { 0 } else { IDLE_SECONDS.load(SeqCst) };
    let idle_seconds = if is_waiting { idle_before + 1 } else { 0 };
    IDLE_SECONDS.store(idle_seconds, SeqCst);
    idle_seconds >= SECONDS_OF_GRACE
}
