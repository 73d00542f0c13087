//! Translates stack IR into SSA form, by abstract interpretation.
//!
//! | Folder | What it knows | What it may touch |
//! | --- | --- | --- |
//! | [`machine`] | Which words of the machine are in SSA values; bounds checks, guards and side exits | The graph |
//! | [`ops`] | What each instruction means | One [`Step`](machine::Step) of the machine |
//! | [`decision_trees`] | What a series of tests of one value means | The machine |
//! | [`control`] | The region's shape: blocks, merges, loops and calls | All of those |

mod control;
mod decision_trees;
mod entry_state;
mod machine;
mod metadata;
mod ops;
mod program_analysis;
mod request;

pub use control::translate;
pub use entry_state::EntryState;
pub use metadata::Metadata;
pub use program_analysis::ProgramAnalysis;
pub use request::{Bailout, Linking, Request, Speculation, Translation};
