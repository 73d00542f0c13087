//! Each optimisation happens: a few lines of source, and what must be true of the graph. No clock is involved.

mod arithmetic;
mod comparisons;
mod control;
mod counts;
mod dispatch;
mod listing;
mod loops;
mod native_calls;
mod storage;
mod switches;
mod tail_calls;
mod triggers;
#[cfg(target_arch = "x86_64")]
mod x86;
