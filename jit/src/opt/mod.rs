//! Optimisations that need only the graph. Those that need to know about the stack are in [`crate::translate`].

mod division;
pub mod saves;
pub mod select;
pub mod simplify;
#[cfg(test)]
mod tests;
