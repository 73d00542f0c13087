//! Ways to look inside a program and its run.

mod dump;
mod profile;
mod trace;

pub use dump::dump;
pub use profile::Profile;
#[cfg(feature = "jit")]
pub use profile::sum_by_line;
pub use trace::Tracer;

use crate::Program;
use esojit_interp::ir::Pc;

/// An instruction's source text.
fn spelling(program: &Program, pc: Pc) -> String {
    program.language.definition().short_spelling(&program.source.text()[program.ir.span(pc).range()])
}
