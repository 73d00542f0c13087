//! The compiler's own SSA form, which lies between the stack IR and Cranelift's IR.
//!
//! It exists for two reasons. The front end translates a region several times, so building a graph must be cheap. And
//! every integer carries [`Facts`], which Cranelift's IR cannot express.
//!
//! Values are 64-bit integers or floats. A comparison gives the integer 0 or 1.

mod assertions;
mod block;
mod builder;
mod cfg;
mod choice;
mod dead_code;
mod effects;
mod entities;
mod facts;
mod fold;
mod graph;
mod helper;
pub mod induction;
mod loops;
mod node;
mod print;
mod refinement;
#[cfg(test)]
pub mod samples;
mod size;
mod verify;

pub use assertions::add_assertions;
pub use block::{BlockData, Finite, RARE, Statement, Terminator};
pub use builder::{Builder, ProgramPoint};
pub use cfg::Cfg;
pub use dead_code::LiveValues;
pub use effects::Effects;
pub use entities::{Block, Type, Value};
pub use facts::Facts;
pub use graph::Graph;
pub use helper::{Helper, Interpreted};
pub use loops::{Loop, loop_depths};
pub use node::{Access, Binary, Buffer, Comparison, FloatBinary, FloatComparison, FloatUnary, Node};
pub use size::{rough_size, size};
pub use verify::verify;
