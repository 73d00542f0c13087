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
use crate::diagnostic::shortened;
use esojit_interp::ir::Pc;

/// The longest source text that is shown for one instruction.
const INSTRUCTION_WIDTH: usize = 20;

/// An instruction's place and source text.
fn describe(program: &Program, pc: Pc) -> (String, String) {
    let span = program.ir.span(pc).range();
    let text = (program.language.definition().spell)(&program.source.text()[span]);
    (program.locate(pc).to_string(), shortened(&text, INSTRUCTION_WIDTH))
}
