//! The layout of the data that native code and the runtime share.

pub mod array_view;
mod field;
pub mod frontier;

pub use field::{CELL, Field, word_offset};
