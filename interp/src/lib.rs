//! The stack IR, the machine that it runs on, and the interpreter that defines its meaning.
//!
//! This crate is internal to `esojit` and promises no stable interface.

#![forbid(unsafe_code)]

pub mod analysis;
pub mod arith;
mod checkpoint;
mod code;
mod cursor;
mod execute;
pub mod io;
pub mod ir;
mod jumps;
mod machine;
mod run;
mod sizes;
pub mod storage;
mod trap;
pub mod triggers;

pub use checkpoint::Checkpoint;
pub use code::Code;
pub use jumps::{Jump, Jumps, Link, Trail};
pub use machine::{Config, Machine, State};
pub use run::{Observer, Unobserved};
pub use sizes::Sizes;
pub use trap::{Fault, Limit, Trap};
