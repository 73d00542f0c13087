//! The analysis of induction variables.
//!
//! The front end uses it for the ranges of counters. Safepoint hoisting, range-check elimination and
//! strength reduction use it on the finished graph.

mod basic;
mod counted_loop;
mod derived;
mod exit_test;

pub use basic::InductionVariable;
pub use counted_loop::{CountedLoop, MAX_ITERATIONS};
pub use derived::{MAX_STRIDE, Stride, Strides, emit};
