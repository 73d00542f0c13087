//! The abstract machine: the state of the real one, as far as that is known at compile time.
//!
//! Its [`State`] says which *locations* (stack cells, globals and so on) are cached in SSA values, and in what
//! representation. An instruction changes that state and emits only what is left to do, so `swap` emits nothing at all.
//! The machine follows one path at a time, and knows nothing of where paths lead.
//!
//! [`AbstractMachine`] itself can only emit, guard and branch. The public modules build on that, in this order:
//! [`speculation`], [`bounds`], [`locations`], [`eviction`], [`counting`], [`triggers`], [`faults`], [`links`],
//! [`boxes`] and [`native_calls`]. An instruction reaches them all through a [`Step`].

mod abstract_machine;
pub mod bounds;
pub mod boxes;
mod checks;
mod conditions;
pub mod counting;
mod edge;
pub mod eviction;
pub mod faults;
mod guards;
pub mod links;
mod location;
pub mod locations;
pub mod native_calls;
mod operand;
mod outcomes;
mod paths;
pub mod speculation;
mod state;
mod step;
pub mod triggers;
mod views;

pub use abstract_machine::AbstractMachine;
pub use edge::{Edge, Ended, Flow};
pub use location::{Axis, Location, NameSet, Position};
pub use operand::{CHAR, INT, Operand, Repr};
pub use state::{Slot, State};
pub use step::Step;
