//! What native code needs while it runs: its memory, its context and its helpers.
//!
//! All of the crate's `unsafe` is here, except where the backend vouches for the code that it has made.

mod array_views;
mod buffers;
mod calls;
mod code_memory;
mod context;
mod entry_table;
pub mod helpers;

pub use code_memory::{CodeMemory, discard_fetched_instructions};
pub use context::{Context, NativeCode};
pub use entry_table::{Entry, EntryTable};
