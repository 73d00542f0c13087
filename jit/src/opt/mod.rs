//! Optimisations that need only the graph. Those that need to know about the stack are in [`crate::translate`].
//!
//! [`simplify`], [`compare`], [`choice`] and [`select`] work while the graph is built. The others are passes over a whole one.

pub mod choice;
pub mod compare;
mod counting;
pub mod division;
mod hoist;
mod induction;
pub mod layout;
pub mod loops;
pub mod meeting;
pub mod numbering;
mod polls;
mod recurrence;
pub mod saves;
pub mod select;
pub mod simplify;
mod spans;
mod stepping;
#[cfg(test)]
mod tests;
mod twins;
