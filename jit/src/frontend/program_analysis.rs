//! The analyses of the whole program. They run once, and serve every region.

use super::machine::Axis;
use crate::config::{Pass, Tuning};
use esojit_interp::analysis::{Globals, Liveness, TailCalls, byte_tape};
use esojit_interp::ir::{Op, Pc, Program};

pub struct ProgramAnalysis {
    pub wraps_tape_cells: bool,
    liveness: Option<Liveness>,
    tail_calls: TailCalls,
    /// Whether any instruction counts from the bottom of the stack.
    pub addresses_bottom: bool,
    /// The axes that any instruction moves.
    pub(super) used_axes: [bool; Axis::COUNT],
    /// About how many interpreter steps the analyses took.
    pub work: usize,
}

impl ProgramAnalysis {
    pub fn of(program: &Program) -> Self {
        let (liveness, liveness_work) = Liveness::find(program);
        Self {
            wraps_tape_cells: byte_tape::wraps_tape_cells(program),
            liveness,
            tail_calls: TailCalls::of(program),
            addresses_bottom: program.addresses_bottom(),
            used_axes: used_axes(program),
            work: liveness_work + byte_tape::work(program) + program.ops.len(),
        }
    }

    /// The tail calls that native code may make by a jump. Their returns are skipped, so a run that `counts` its steps or
    /// its jumps has none.
    #[inline]
    pub fn jumping_calls(&self, tuning: &Tuning, counts: bool) -> Option<&TailCalls> {
        (tuning.passes.has(Pass::TailCalls) && !counts && !self.tail_calls.is_empty()).then_some(&self.tail_calls)
    }

    /// The globals that are certain to be written before they are read, from `pc` on.
    pub fn dead_globals(&self, program: &Program, inline_stack: &[Pc], pc: Pc) -> Globals {
        self.liveness.as_ref().map_or(0, |liveness| !liveness.at(program, inline_stack, pc))
    }
}

fn used_axes(program: &Program) -> [bool; Axis::COUNT] {
    let mut used = [false; Axis::COUNT];
    let axis_of = |op: &Op| match op {
        Op::Call(_) => Axis::Calls,
        Op::RepeatStart(_) => Axis::Loops,
        Op::TapeLeft | Op::TapeRight => Axis::Tape,
        Op::Enqueue | Op::Dequeue => Axis::Queue,
        _ => Axis::Data,
    };
    program.ops.iter().map(axis_of).chain([Axis::Data]).for_each(|axis| used[axis as usize] = true);
    used
}
