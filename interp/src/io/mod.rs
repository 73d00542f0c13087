//! Input and output: buffering, and the text forms of numbers.

mod format;
mod number;
mod scan;
mod streams;

pub use format::{Format, MAX_FORMATTED};
pub use scan::Reader;
pub use streams::{Flushing, Streams};
