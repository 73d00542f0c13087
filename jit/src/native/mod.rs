//! From a graph to machine code, and into and out of that code. All `unsafe` is in this module.

mod backend;
mod compiler;
mod context;
pub mod helpers;
mod lower;

pub use backend::{Compiled, Failure, Job};
pub use compiler::Compiler;
pub use context::{Context, Field, NativeCode};
