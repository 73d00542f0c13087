//! backend

mod lower;
mod module;
mod worker;

pub use module::{Compiled, Failure, Job, Listings};
pub use worker::Worker;
