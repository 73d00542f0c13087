//! The layout of the data that native code and the runtime share.

mod array_view;
pub mod boxing;
mod field;
mod linkage;

pub use array_view::{ArrayView, ViewBounds, ViewWord, gap_between, intersection};
pub use field::{ARGUMENT_WORDS, CELL, FIXED_WORDS, Field, RESULT_WORDS, word_offset};
pub use linkage::{Convention, EntryPoint, HIDDEN_ADDRESS, MAX_ARGUMENTS, Outcome};
