//! The layout of the data that native code and the runtime share.

mod array_view;
mod field;
mod linkage;

pub use array_view::{ArrayView, ViewBounds, ViewWord, gap_between, intersection};
pub use field::{CELL, Field, word_offset};
pub use linkage::{EntryPoint, Outcome};
