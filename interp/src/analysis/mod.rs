//! What can be learned of a program from its stack IR, for the compiler and for the tools.

mod loops;

pub use loops::{Loop, Loops};
