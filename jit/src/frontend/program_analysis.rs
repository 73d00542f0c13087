//! The analyses of the whole program. They run once, and serve every region.

use super::machine::Axis;
use crate::abi::Convention;
use crate::config::Tuning;
use crate::profile::Profile;
use esojit_interp::analysis::{
    Globals, KnownDepths, Liveness, StackEffects, TailCalls, byte_tape, length, set_once, stack_effects,
};
use esojit_interp::ir::{Op, Pc, Program};
use rustc_hash::FxHashSet;

/// More functions, or more instructions in them, are not analysed. That would take more memory than a compilation makes sure of.
const MAX_FUNCTIONS: usize = 40_000;
const MAX_FUNCTION_OPS: usize = 500_000;

pub struct ProgramAnalysis {
    /// The variables or globals that the text sets only once.
    pub set_once: FxHashSet<i64>,
    pub wraps_tape_cells: bool,
    liveness: Option<Liveness>,
    pub(super) tail_calls: TailCalls,
    /// There is one for each function, or else none.
    conventions: Vec<Convention>,
    pub(super) known_depths: KnownDepths,
    /// Whether any instruction counts from the bottom of the stack.
    pub addresses_bottom: bool,
    /// The axes that any instruction moves.
    pub(super) used_axes: [bool; Axis::COUNT],
    /// About how many interpreter steps the analyses took.
    pub work: usize,
}

impl ProgramAnalysis {
    pub fn of(program: &Program, profile: &Profile, tuning: &Tuning) -> Self {
        let (liveness, liveness_work) = Liveness::find(program);
        // In a small cycle's region, a loop header may load and store cells that the function never uses.
        let is_in_small_cycle = |pc| profile.call_cycles().at(pc, program).is_some_and(|cycle| tuning.is_small(cycle));
        let function_ops: usize = program.functions.iter().map(length).sum();
        let is_modest = program.functions.len() <= MAX_FUNCTIONS && function_ops <= MAX_FUNCTION_OPS;
        let StackEffects { effects, known_depths, work: effects_work } =
            if is_modest { stack_effects(program, is_in_small_cycle) } else { StackEffects::default() };
        Self {
            set_once: set_once::names(program, profile.loops()),
            wraps_tape_cells: byte_tape::wraps_tape_cells(program),
            liveness,
            tail_calls: if is_modest { TailCalls::of(program) } else { TailCalls::default() },
            conventions: effects.into_iter().map(|effect| effect.map(Convention::of).unwrap_or_default()).collect(),
            known_depths,
            addresses_bottom: program.addresses_bottom(),
            used_axes: used_axes(program),
            work: liveness_work + effects_work + set_once::work(program) + byte_tape::work(program) + program.ops.len(),
        }
    }

    /// How the function that holds `pc` is called.
    pub fn convention(&self, program: &Program, pc: Pc) -> Convention {
        program.function_index(pc).map_or_else(Convention::default, |index| self.convention_of(index))
    }

    /// How the function with this index is called.
    #[inline]
    pub fn convention_of(&self, function: usize) -> Convention {
        self.conventions.get(function).copied().unwrap_or_default()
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
