//! Compiles the hot parts of an IR program to native code. It knows no language by name.
//!
//! The interpreter fills a `profile`. When a place is hot, `tiers` picks an `bounds` around it, `translate` turns
//! that into a `graph` with the help of the optimisations in `opt`, and `native` compiles and runs it.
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

pub use backend::Listings;
pub use config::{Pass, Passes, Tuning};
pub use deopt::Cause;
pub use profile::Coverage;
pub use tiering::{Host, Jit, Ledger, RegionHistory, Settings, Stats};
