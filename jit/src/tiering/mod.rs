//! Runs a program: in native code where there is some, and in the interpreter elsewhere.
//!
//! [`dispatch`] moves between the two. The [`monitor`] watches the interpreter, and the [`policy`] makes every decision.
//! [`compilation`] turns the code that [`selection`] has marked out into a [`region`], which the [`cache`] keeps.

mod account;
mod cache;
mod compilation;
mod dispatch;
mod fragments;
mod history;
mod jit;
mod monitor;
mod policy;
mod queue;
mod region;
mod resampling;
mod selection;
mod stats;

pub use account::Ledger;
pub use history::RegionHistory;
pub use jit::{Host, Jit, Settings};
pub use stats::Stats;
