//! Drives a machine: with the compiler in a build that has one, and otherwise in the interpreter alone.

#[cfg(not(feature = "jit"))]
mod plain;
#[cfg(feature = "jit")]
mod tiered;

#[cfg(not(feature = "jit"))]
pub use plain::{Runner, Setup, explain};
#[cfg(feature = "jit")]
pub use tiered::{Runner, Setup, explain};
