//! All that differs between operating systems. `unix.rs` and `windows.rs` have the same functions.

#[cfg(target_os = "linux")]
mod alarm;
#[cfg(target_os = "linux")]
mod huge_pages;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod native;

#[cfg(target_os = "linux")]
pub use alarm::Alarm;
pub use native::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Stream {
    Output,
    Error,
}

/// What the process has taken so far, on all of its threads, as far as the system will say.
#[derive(serde::Serialize)]
pub struct Usage {
    pub cpu_seconds: Option<f64>,
    pub peak_memory_bytes: Option<u64>,
}

/// Whether the system would grant `bytes` more right now. An allocation that fails would abort.
pub fn has_room(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let is_granted = probe.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(probe);
    is_granted
}

/// For a helper that only moves bytes. The usual stack would use up the room that has been checked for.
pub fn small_thread(name: &str) -> std::thread::Builder {
    std::thread::Builder::new().name(name.into()).stack_size(128 << 10)
}

/// Other systems leave a timeout to the library's thread.
#[cfg(not(target_os = "linux"))]
pub enum Alarm {}

#[cfg(not(target_os = "linux"))]
impl Alarm {
    pub fn after(_: std::time::Duration) -> Option<Self> {
        None
    }
}
