//! Compiles the hot parts of an IR program to native code. It knows no language by name.
//!
//! The interpreter fills a `profile`. When a place is hot, `tiers` picks an `extent` around it, `translate` turns
//! that into a `graph` with the help of the optimisations in `opt`, and `native` compiles and runs it.
//!
//! This crate is internal to `esojit` and promises no stable interface.

#![deny(unsafe_code, clippy::undocumented_unsafe_blocks)]

mod constants;
mod coverage;
mod dead;
mod exit;

mod field;
mod frontier;
mod graph;

mod native;
mod opt;
mod outlook;
mod passes;
mod profile;

mod snapshot;
mod tally;

mod tiers;
mod translate;
mod tuning;
mod window;

pub use coverage::Coverage;
pub use exit::Cause;

pub use native::Listings;
pub use passes::{Pass, Passes};
pub use tiers::{Host, Jit, Ledger, RegionHistory, Settings, Stats};
pub use tuning::Tuning;
