//! Decision trees: code that does nothing but test one value, the *selector*, again and again. A chain of tests is such a
//! tree too.
//!
//! Compilers that target a language without `goto` find their next block with one, and programs in a language without arrays
//! find a variable. No pattern of instructions is recognised here. The [`evaluator`] runs the tests on each value that the
//! selector may have, with the interpreter's own arithmetic, and so sees only what they mean.
//! [`analysis`] sums that up, and [`effect`] carries it out on the abstract machine.

mod analysis;
pub mod effect;
mod evaluator;
mod walk;

pub use analysis::{DecisionTrees, DispatchLoop, Lookup, Results, Route, Tree};
pub use evaluator::{Effect, Start, Term};
