//! runtime

mod buffers;
mod code_memory;
mod context;
pub mod helpers;

pub use code_memory::{CodeMemory, discard_fetched_instructions};
pub use context::{Context, NativeCode};
