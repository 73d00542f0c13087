//! Turns a finished graph into machine code. This is the only module that knows Cranelift's IR.

mod lower;
mod module;
mod worker;

pub use module::{Compiled, Failure, Job, Listings};
pub use worker::{Threading, Worker};
