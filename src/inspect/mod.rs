//! Ways to look inside a program and its run.

mod dump;
mod explain;
mod profile;
mod trace;

pub use dump::dump;
pub use explain::explain;
pub use profile::Profile;
#[cfg(feature = "jit")]
pub use profile::sum_by_line;
pub use trace::Tracer;
