//! The analyses of the whole program. They run once, and serve every region.

use esojit_interp::analysis::DeadGlobals;
use esojit_interp::analysis::Loops;
use esojit_interp::analysis::constants;
use esojit_interp::ir::Program;
use rustc_hash::FxHashSet;

pub struct ProgramAnalysis {
    /// The variables or globals that the text sets only once.
    pub set_once: FxHashSet<i64>,
    pub wraps_tape_cells: bool,
    pub dead: Option<DeadGlobals>,
    /// Whether any instruction counts from the bottom of the stack.
    pub addresses_bottom: bool,
    /// About how many interpreter steps the analyses took.
    pub work: usize,
}

impl ProgramAnalysis {
    /// A run that counts its steps can be stopped at any of them, and has its whole state there.
    pub fn of(program: &Program, loops: &Loops, counts_steps: bool) -> Self {
        let (dead, liveness_work) = if counts_steps { (None, 0) } else { DeadGlobals::find(program) };
        Self {
            set_once: constants::set_once(program, loops),
            wraps_tape_cells: constants::wraps_tape_cells(program),
            dead,
            addresses_bottom: program.addresses_bottom(),
            work: liveness_work + constants::work(program) + program.ops.len() / 2,
        }
    }
}
