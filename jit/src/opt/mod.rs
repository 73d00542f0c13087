//! Optimisations that need only the graph. Those that need to know about the stack are in [`crate::translate`].
//!
//! [`simplify`], [`compare`] and [`select`] work while the graph is built. The others are passes over a whole one.

pub mod compare;
pub mod division;
pub mod hoist;
pub mod numbering;
pub mod polls;
pub mod saves;
pub mod select;
pub mod simplify;
#[cfg(test)]
mod tests;
