//! The compiler's settings: a switch for each optimisation, and the limits that tests lower.
//!
//! Native code is correct with any set of optimisations switched off. The differential tests hold it to that, and the
//! benchmark uses the switches to measure what each one buys.
//!
//! Lower limits let small programs reach what only large ones would. Users get the defaults. A constant that no test
//! needs to change stands beside its use.

use esojit_interp::analysis::CallCycle;
use std::fmt;
use strum::{EnumString, IntoStaticStr, VariantArray};

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Pass {
    // These work while the stack IR is translated.
    BranchPruning,
    Inlining,
    LeafCalls,
    KnownDepths,
    TailCalls,
    JumpThreading,
    KnownComparisons,
    DispatchThreading,
    JumpTables,
    Lookups,
    IfConversion,
    IntegerNarrowing,
    ConstantVariables,
    CounterRanges,
    DeadStores,
    GrowingArrays,
    ByteTape,
    ClosedForms,
    // These work as each node is built.
    Algebra,
    Comparisons,
    Selects,
    // These work on the finished graph.
    Gvn,
    DivisionByConstants,
    Licm,
    SafepointHoisting,
    RangeCheckElimination,
    StrengthReduction,
    Rematerialisation,
    BlockLayout,

    // This one works in the interpreter.
    Resampling,
}

impl Pass {
    pub const ALL: &[Self] = Self::VARIANTS;

    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// The set of passes that are switched on. By default all are.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Passes {
    /// This has a bit for each pass.
    disabled: u64,
}

impl Passes {
    pub fn without(disabled: impl IntoIterator<Item = Pass>) -> Self {
        Self { disabled: disabled.into_iter().fold(0, |bits, pass| bits | 1 << pass as u32) }
    }

    #[inline]
    pub fn has(self, pass: Pass) -> bool {
        self.disabled & 1 << pass as u32 == 0
    }
}

impl fmt::Debug for Passes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("all but ")?;
        f.debug_list().entries(Pass::ALL.iter().filter(|&&pass| !self.has(pass))).finish()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    pub passes: Passes,

    // These govern tiering. `tiering::policy` explains the terms.
    /// The hotness at which the policy first considers a site.
    pub threshold: u32,
    /// A site needs this much more hotness for each of its instructions, which gives the profile time to fill.
    pub hotness_per_op: u64,
    pub initial_credit: u64,
    /// Every one of the first this many steps of a run is profiled.
    pub warmup_steps: u64,
    /// The interpreter runs in slices of this many steps.
    pub slice_steps: u64,
    /// How many steps a sample of a region's branches takes.
    pub sampled_steps: u64,
    /// Every iteration of a loop with this many instructions is noticed, whether or not it is profiled.
    pub long_loop_ops: u32,
    /// A site becomes generic code once it has been compiled again this often for failed speculation.
    pub deoptimisations_until_generic: u32,
    /// This simulates a slow backend, whose results are collected after exactly this many pauses of the interpreter.
    pub lag: Option<u32>,
    /// Whether to ask the system for memory before each compilation.
    pub probes_memory: bool,
    /// The most memory for the metadata of all regions.
    pub metadata_bytes: usize,

    // These limit the size of a region.
    /// The most instructions in a region, not counting its callees. Cranelift's time grows faster than a function's
    /// size.
    pub region_ops: usize,
    /// The size of the largest graph. A region that would be larger is split.
    pub region_size: usize,
    /// Loops that run into one another carry nothing in a region of this many instructions.
    pub tangled_ops: usize,
    /// The most instructions that a region takes in from the functions that it calls.
    pub called_ops: usize,
    /// The length of the longest function that is inlined.
    pub inline_ops: usize,
    /// A call that is not inlined costs as much to compile as this many instructions.
    pub call_ops: usize,
    /// The most instructions that are inlined into one region.
    pub inline_budget: usize,
    /// How deep inlined calls nest.
    pub inline_depth: usize,
    /// The most targets that are remembered for a computed jump.
    pub jump_targets: usize,

    // These govern translation.
    /// The most locations of any one kind that are cached in SSA values.
    pub max_cache_size: usize,
    /// The most cells that an instruction may rearrange by renaming them, rather than in memory.
    pub renamed_cells: i64,
    /// The most globals that a store to a computed index updates by selects.
    pub aliased_selects: usize,
    /// How often a branch must have taken one edge for the other to be pruned. A leaf call must have run as often.
    pub min_runs_to_prune: u32,
    /// A value that more exits than this need is spilled once, where it is defined.
    pub max_repeated_spills: usize,

    // These bound the front end's search for a fixed point, and count attempts at a region.
    /// How many attempts may find that another of a loop's locations varies, changes its representation, or outgrows
    /// its range. Past each limit, the same is assumed of all its locations.
    pub widening_limits: [u32; 3],
    /// From this attempt on, loops start to carry no further locations.
    pub last_caching_attempt: u32,
    /// From this attempt on, a range that grows is widened all the way at once.
    pub last_widening_attempt: u32,
    /// This attempt assumes nothing of any loop, and so is the last.
    pub last_attempt: u32,

    // These govern safepoints and step limits.
    /// The most work between two safepoints, in instructions that take less than a nanosecond.
    pub work_between_safepoints: u32,
    /// On a tape with at most this many cells, a loop that walks in one direction needs no safepoint.
    pub short_tape: usize,
    /// Native code runs only while this many steps are left, and checks again after at most this many.
    pub steps_between_checks: u32,
}

/// Native calls are usually quicker in a longer cycle, since the processor predicts their returns better.
const SMALL_CYCLE_OPS: usize = 600;

impl Tuning {
    /// Whether a cycle's functions are to share a region, and call one another by jumps. That spares each call a frame,
    /// but each function and each return address is then a loop's header, and slow to compile.
    pub fn is_small(&self, cycle: CallCycle) -> bool {
        cycle.ops + self.call_ops * cycle.calls <= self.called_ops.min(SMALL_CYCLE_OPS)
    }
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            passes: Passes::default(),
            threshold: 4096,
            hotness_per_op: 200,
            initial_credit: 8_000_000,
            warmup_steps: 1_500_000,
            slice_steps: 20_000,
            sampled_steps: 12_000,
            long_loop_ops: 2000,
            deoptimisations_until_generic: 12,
            lag: None,
            probes_memory: true,
            metadata_bytes: 24 << 20,
            region_ops: 16_000,
            region_size: 10_000,
            tangled_ops: 4000,
            called_ops: 4000,
            inline_ops: 400,
            call_ops: 8,
            inline_budget: 3000,
            inline_depth: 16,
            jump_targets: 12,
            max_cache_size: usize::MAX,
            renamed_cells: 16,
            aliased_selects: 6,
            min_runs_to_prune: 12,
            max_repeated_spills: 8,
            widening_limits: [4, 5, 9],
            last_caching_attempt: 8,
            last_widening_attempt: 16,
            last_attempt: 28,
            work_between_safepoints: 1 << 24,
            short_tape: 1 << 16,
            steps_between_checks: 2000,
        }
    }
}
