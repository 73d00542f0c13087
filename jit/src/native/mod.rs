//! From a graph to machine code, and into and out of that code. All `unsafe` is in this module.

mod backend;
mod buffers;
mod code_memory;
mod compiler;
mod context;

mod helpers;
mod lower;

pub use backend::{Compiled, Failure, Job, Listings};
pub use compiler::Compiler;
pub use context::{Context, NativeCode};
