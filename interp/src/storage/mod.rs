//! All that a program can grow.
//!
//! Storage grows only in the interpreter, and only when an instruction finds it full. Native code leaves instead,
//! so both engines draw on the [`Budget`] in the same order and reach its end at the same instruction.

mod budget;
mod queue;
mod segment;
mod stack;
mod table;
mod tape;
mod texts;
mod variables;

pub use budget::{Budget, system_can_spare, system_has_room};
pub use queue::Queue;
pub use segment::Segment;
pub use stack::Stack;
pub use table::Table;
pub use tape::Tape;
pub use texts::Texts;
pub use variables::Variables;
