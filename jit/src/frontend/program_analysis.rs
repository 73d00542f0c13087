//! The analyses of the whole program. They run once, and serve every region.

use esojit_interp::analysis::{Globals, Liveness, byte_tape};
use esojit_interp::ir::{Pc, Program};

pub struct ProgramAnalysis {
    pub wraps_tape_cells: bool,
    liveness: Option<Liveness>,
    /// Whether any instruction counts from the bottom of the stack.
    pub addresses_bottom: bool,
    /// About how many interpreter steps the analyses took.
    pub work: usize,
}

impl ProgramAnalysis {
    pub fn of(program: &Program) -> Self {
        let (liveness, liveness_work) = Liveness::find(program);
        Self {
            wraps_tape_cells: byte_tape::wraps_tape_cells(program),
            liveness,
            addresses_bottom: program.addresses_bottom(),
            work: liveness_work + byte_tape::work(program) + program.ops.len() / 2,
        }
    }

    /// The globals that are certain to be written before they are read, from `pc` on.
    pub fn dead_globals(&self, program: &Program, inline_stack: &[Pc], pc: Pc) -> Globals {
        self.liveness.as_ref().map_or(0, |liveness| !liveness.at(program, inline_stack, pc))
    }
}
