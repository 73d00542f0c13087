//! Compiles the hot parts of a stack IR program to native code. It knows no language by name.
//!
//! | Module | Job |
//! | --- | --- |
//! | `tiering` | Runs the program, and decides what to compile and when |
//! | `profile` | Records what the interpreter has seen |
//! | `compile` | Takes a region through the front end and the passes |
//! | `frontend` | Translates stack IR into SSA form |
//! | `ssa` | Defines that form, with its analyses and its verifier |
//! | `opt` | Holds the passes |
//! | `deopt` | Describes how native code returns to the interpreter |
//! | `backend` | Lowers SSA form to Cranelift, and links the code |
//! | `runtime` | Calls native code, and is called by it |
//! | `abi` | Lays out the data that native code and the runtime share |
//! | `config` | Holds the switches and the limits |
//!
//! This crate is internal to `esojit` and promises no stable interface.

#![deny(unsafe_code, clippy::undocumented_unsafe_blocks)]

mod abi;
mod backend;
mod compile;
mod config;
mod deopt;
mod frontend;
mod opt;
mod profile;
mod runtime;
mod ssa;
mod tiering;

pub use backend::{Listings, Threading};
pub use config::{Pass, Passes, Tuning};
pub use deopt::Cause;
pub use profile::Coverage;
pub use tiering::{Host, Jit, Ledger, RegionHistory, Settings, Stats};
