//! Input and output: buffering, and the text forms of numbers.

mod format;
mod history;
mod number;
mod scan;
mod streams;

pub use format::{Format, MAX_FORMATTED};
pub(crate) use history::Bookmark;
pub use scan::Reader;
pub use streams::{Flushing, Streams};
