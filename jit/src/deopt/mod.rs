//! Deoptimisation: how native code hands the run back to the interpreter, and what the compiler learns from that.

mod cause;
mod counts;
mod frame_state;
mod pending;
mod remat;
mod table;

pub use cause::Cause;
pub use counts::{DeoptCounts, DeoptSite};
pub use frame_state::{Encoding, FrameState, Target, Write};
pub use pending::{LoopEntry, PendingExit, PendingExits};
pub use remat::{Remat, RematId, RematTable};
pub use table::{ExitTable, SideExit};
