//! deopt

mod exits;
mod frame_state;

pub use exits::*;
pub use frame_state::*;
