//! All that differs between operating systems. Each file has the same functions.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod native;

pub use native::*;

#[derive(Clone, Copy)]
pub enum Stream {
    Output,
    Error,
}
