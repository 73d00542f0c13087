//! The passes over a graph, one to a file. [`compile`](crate::compile) runs them in order.
//!
//! The exception is [`if_conversion`], which the front end calls at each join. Optimisations that need to know about the
//! stack are in the [front end](crate::frontend).

pub mod block_layout;
pub mod division;
pub mod gvn;
pub mod if_conversion;
pub mod licm;
pub mod range_checks;
pub mod safepoints;
pub mod spills;
pub mod strength_reduction;
#[cfg(test)]
mod tests;
