//! What can be learned of a program from its stack IR, for the compiler and for the tools.

pub mod byte_tape;
mod call_cycles;
mod constant_operands;
mod dataflow;
mod length;
mod liveness;
mod loops;
pub mod set_once;
mod stack_effects;
mod tail_calls;
pub mod underflow;

pub use call_cycles::{CallCycle, CallCycles};
pub use length::{length, length_with_calls};
pub use liveness::{Globals, Liveness};
pub use loops::{Loop, Loops};
pub use stack_effects::{KnownDepths, StackEffect, StackEffects, stack_effects};
pub use tail_calls::TailCalls;
