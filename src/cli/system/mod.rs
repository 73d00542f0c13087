//! All that differs between operating systems. `unix.rs` and `windows.rs` have the same functions.

#[cfg(target_os = "linux")]
mod huge_pages;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod native;

pub use native::*;

#[derive(Clone, Copy)]
pub enum Stream {
    Output,
    Error,
}
