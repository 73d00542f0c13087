//! Every tunable of the compiler. None of them can change what a program does.

use crate::exit::Cause;
use crate::passes::Passes;
use std::time::Duration;

/// Some time from the start, and a share of the run time.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub at_first: Duration,
    pub share: f32,
}

impl Allowance {
    const fn new(milliseconds: u64, share: f32) -> Self {
        Self { at_first: Duration::from_millis(milliseconds), share }
    }
}

/// Users get the default. Tests set others, to reach with small programs what only large ones would.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    pub passes: Passes,

    // When to compile. Heat is counted in interpreted steps.
    /// The heat at which a place is looked at. To be compiled it needs that, …
    pub threshold: u32,
    /// … and so much for each instruction. The steps before a compilation are also all that its profile sees.
    pub heat_an_op: u64,
    /// A piece needs less, since no profile is waited for, …
    pub heat_an_op_in_a_piece: u64,
    /// … and less still once it is known what it would save, if the compiler's allowance is going unused.
    pub heat_an_op_in_spare_time: u64,
    /// Every round of a loop this long is noted, …
    pub long_loop_ops: u32,
    /// … and brings at most so much heat for each of its instructions.
    pub steps_an_op_in_a_round: u64,
    /// It needs as much again for every so many regions compiled before it. A large program has many lukewarm loops,
    /// which will mostly be compiled as parts of others.
    pub regions_per_wariness: usize,
    /// The most times over that it needs that. So does a loop that would compile another's code again.
    pub most_wariness: usize,
    /// How often a place stands back for the loop round it, …
    pub deferrals: u32,
    /// … if that is at most so many times as long.
    pub outer_loop_growth: usize,
    /// While the compiler has this many regions to finish, nothing more is translated, so the hottest places go first.
    pub backlog: usize,

    // When to compile again, or to stop using code.
    /// The failed guesses after which a region is compiled again, besides one for each unit of its size.
    pub departures: u32,
    /// So many steps that are interpreted after reaching code that was left out count as another.
    pub steps_a_departure: u64,
    /// An exit then teaches a lesson unless another was taken this many times as often.
    pub lesson_share: u64,
    /// Exits for a buffer's sake that come closer together than this are not mere refills, and get a slow path.
    pub buffer_exit_interval: Duration,
    /// The same for exits that move a window to another segment.
    pub segment_exit_interval: Duration,
    /// A region that lessons cannot keep from leaving more often than this is retired.
    pub retiring_exit_interval: Duration,
    /// After this many lessons at one place, nothing more is to be gained from compiling again.
    pub last_lesson: u8,
    /// A region's branches are sampled for so many steps, whenever it has had so many times as many entries.
    pub sampled_steps: i64,
    pub sample_spacing: u64,
    /// What it costs, in steps, to enter native code and come back, and to go from one region to another.
    pub steps_an_entry: u32,
    pub steps_a_link: u32,
    /// What it costs to hand one instruction to the interpreter, beyond what that takes by itself.
    pub steps_a_handover: u32,
    /// A call of a region that takes less than this, with reading the clock, has made no rounds worth counting.
    pub idle_call: Duration,

    // What the run may cost. See `tiers::account`.
    pub profiling: Allowance,
    /// For translating and waiting, on the program's thread.
    pub delay: Allowance,
    /// For that, and for a job that is under way when the run ends.
    pub delay_and_last_job: Allowance,
    /// For both threads.
    pub processor_time: Allowance,
    /// Work starts only if it fits, so an overrun beyond this is taken for a stall of the machine, and not charged.
    pub longest_overrun: Duration,
    /// How many steps are run, with or without a profile, between looks at its allowance.
    pub profiled_turn: i64,
    /// Of the turns without one, one in so many is timed.
    pub turns_between_paces: i64,

    /// The most that the profile adds to a step.
    pub nanoseconds_a_profiled_step: u64,
    /// How much of an interpreted step's time native code is taken to save.
    pub share_of_a_step_saved: f64,
    /// What a unit of a graph's size is first expected to take in Cranelift.
    pub nanoseconds_a_unit: f64,
    /// What all the passes over an instruction of a piece are expected to take.
    pub nanoseconds_to_translate_an_op: u64,
    /// A place that was refused the time waits so many interpreted steps for each of its instructions.
    pub steps_an_op_between_tries: u64,
    /// No translation starts with less time than this.
    pub shortest_try: Duration,
    /// So many regions are outside the budget and are waited for, if they have no more instructions than this and are
    /// no larger. Otherwise the run interprets meanwhile.
    pub awaited_regions: usize,
    pub awaited_ops: usize,
    pub awaited_size: usize,
    /// How long it waits at a stretch, before it looks at the interrupt flag.
    pub wait_slice: Duration,
    /// For tests: in place of waiting, results are taken after exactly so many pauses of the interpreter. That is a
    /// slow compiler which is the same in every run.
    pub lag: Option<u32>,

    // How much to compile.
    /// The most instructions in a region's own stretch of code. Cranelift's time grows faster than a function's size.
    pub region_ops: usize,
    /// The largest graph. A region that would be larger is split.
    pub region_size: usize,
    /// How much of that is set aside for each branch, with the code round it.
    pub size_a_branch: usize,
    /// The most instructions that a region takes in from the functions that it calls.
    pub called_ops: usize,

    /// The same for what its exits need.
    pub outline_bytes: usize,
    /// The memory that the system must have to spare for a translation, and besides for each unit of a graph's size.
    /// A thread that cannot get a heap of its own takes a page for each allocation.
    pub headroom: usize,
    pub bytes_a_unit: usize,
    /// With less than this to spare, the program does not run while the compiler does.
    pub ample_memory: usize,
    /// The stack of the compiler's thread.
    pub compiler_stack: usize,

    // Calls and computed jumps.
    /// The largest function that is inlined.
    pub inline_ops: usize,
    /// As many instructions as a call that is not inlined costs to compile.
    pub call_ops: usize,
    /// The most instructions inlined into one region.
    pub inline_budget: usize,
    /// How deep inlined calls nest.
    pub inline_depth: usize,
    /// How often a recursive function is inlined along one chain of calls.
    pub inline_recursion: usize,
    /// The most targets that are remembered at a computed jump.
    pub jump_targets: usize,

    // Registers.
    /// The most cells of the stack that are held in registers.
    pub stack_window: usize,
    /// The same for the return addresses, and for the counts and indexes of loops.
    pub control_window: usize,
    /// The most cells of the tape that are held in registers.
    pub tape_window: usize,
    /// The most cells of the tape that are remembered, counting those that are known to hold constants.
    pub tape_constants: usize,
    /// In a large region on a tape of bytes, a loop with fewer rounds than this keeps no cells in registers.
    pub rounds_worth_tape_cells: f32,
    /// The most named variables that are held in registers.
    pub variable_window: usize,
    /// The same for globals.
    pub global_window: usize,
    /// The same for the counts of a profile.
    pub count_window: usize,
    /// The most cells that an instruction renames rather than moves in memory.
    pub renamed_cells: i64,

    // Loop analysis, in passes over a region.
    /// A loop that has shown a place to vary, to change its form or to outgrow its range in more passes than these is
    /// taken to do so to all.
    pub surprises: [u32; 3],
    /// From this pass on, loops take no more places into registers.
    pub last_adopting_pass: u32,
    /// From this pass on, a range that grows is given up at once.
    pub last_widening_pass: u32,
    /// This pass assumes nothing of any loop, and so is the last.
    pub last_pass: u32,

    // Polls. Work is counted in light instructions, which take less than a nanosecond.
    /// The most work in straight code.
    pub work_between_polls: u32,
    /// The most work from one return to the next that needs no poll. There are at most a million in a row.
    pub work_between_returns: u32,
    /// On a tape with fewer cells than this, a loop that walks one way needs no poll, …
    pub short_tape: usize,
    /// … if a round is no more work than this.
    pub work_in_a_walk: u32,
    /// The same for a round that reads a byte, since the buffer soon runs out.
    pub work_for_a_byte: u32,

    /// Native code runs only while so many steps are left, and looks again after at most so many.
    pub steps_between_checks: u32,

    /// A loop with fewer rounds than this checks its indexes in each, and not their span beforehand.
    pub rounds_worth_a_span: f32,

    // Exits.
    /// A value that more exits than this need is stored once, where it is defined.
    pub repeated_stores: usize,

    /// For how many instructions paths with different depths are translated apart.
    pub depths_apart: u32,

    // Branches.
    /// How often a branch must have gone one way for the other to be left out.
    pub convincing_runs: u32,
    /// A region of so many instructions is dear to compile again, and so leaves out only long ways.
    pub large_region_ops: usize,
    /// The most operations, in both arms together, that are computed whichever way a branch goes.
    pub select_cost: usize,
    /// Up to this many, a select is used however predictable the branch is.
    pub free_select_cost: usize,
    /// An arm with more branches than this, among so many of its instructions, is taken to stay an arm.
    pub branches_in_a_select: usize,
    pub searched_arm_ops: usize,
    /// The most globals that a store to a computed index updates by selects.
    pub aliased_selects: usize,
    /// A way that is taken less often than this is rare: the processor will predict it.
    pub rare: f32,

    // Closed forms.
    /// The longest loop that is analysed.
    pub closed_form_ops: usize,
    /// The widest counter, in bits, of a loop that is replaced by its closed form.
    pub closed_form_bits: u32,
}

impl Tuning {
    /// As in a run that has used up its allowance for profiling.
    pub fn without_a_profile(self) -> Self {
        Self { profiling: Allowance { at_first: Duration::ZERO, share: 0.0 }, ..self }
    }

    pub(crate) fn expected_translation(&self, ops: usize) -> Duration {
        Duration::from_nanos(ops as u64 * self.nanoseconds_to_translate_an_op)
    }

    /// How far apart exits of this kind must be to be part of normal running, if they can be.
    pub(crate) fn harmless_interval(&self, cause: Cause) -> Option<Duration> {
        match cause {
            Cause::Buffer => Some(self.buffer_exit_interval),
            Cause::Segment => Some(self.segment_exit_interval),
            _ => None,
        }
    }
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            passes: Passes::default(),
            threshold: 4096,
            heat_an_op: 200,
            heat_an_op_in_a_piece: 50,
            heat_an_op_in_spare_time: 8,
            long_loop_ops: 2000,
            steps_an_op_in_a_round: 8,
            regions_per_wariness: 3,
            most_wariness: 16,
            deferrals: 3,
            outer_loop_growth: 3,
            backlog: 3,
            departures: 300,
            steps_a_departure: 400,
            lesson_share: 16,
            buffer_exit_interval: Duration::from_micros(10),
            segment_exit_interval: Duration::from_micros(4),
            retiring_exit_interval: Duration::from_micros(1),
            last_lesson: 4,
            sampled_steps: 12_000,
            sample_spacing: 6,
            steps_an_entry: 20,
            steps_a_link: 5,
            steps_a_handover: 4,
            idle_call: Duration::from_nanos(60),
            profiling: Allowance::new(3, 0.03),
            delay: Allowance::new(9, 0.09),
            delay_and_last_job: Allowance::new(12, 0.13),
            processor_time: Allowance::new(25, 0.7),
            longest_overrun: Duration::from_millis(4),
            profiled_turn: 20_000,
            turns_between_paces: 32,

            nanoseconds_a_profiled_step: 2,
            share_of_a_step_saved: 0.8,
            nanoseconds_a_unit: 3000.0,
            nanoseconds_to_translate_an_op: 350,
            steps_an_op_between_tries: 128,
            shortest_try: Duration::from_micros(500),
            awaited_regions: 2,
            awaited_ops: 300,
            awaited_size: 600,
            wait_slice: Duration::from_millis(5),
            lag: None,
            region_ops: 16_000,
            region_size: 10_000,
            size_a_branch: 14,
            called_ops: 4000,

            outline_bytes: 24 << 20,
            headroom: 24 << 20,
            bytes_a_unit: 16 << 10,
            ample_memory: 512 << 20,
            compiler_stack: 8 << 20,
            inline_ops: 400,
            call_ops: 8,
            inline_budget: 6000,
            inline_depth: 16,
            inline_recursion: 2,
            jump_targets: 12,
            stack_window: 32,
            control_window: 8,
            tape_window: 8,
            tape_constants: 48,
            rounds_worth_tape_cells: 4.0,
            variable_window: 24,
            global_window: 48,
            count_window: 2,
            renamed_cells: 16,
            surprises: [4, 5, 9],
            last_adopting_pass: 8,
            last_widening_pass: 16,
            last_pass: 28,
            work_between_polls: 1 << 24,
            work_between_returns: 80,
            short_tape: 1 << 16,
            work_in_a_walk: 200,
            work_for_a_byte: 500,
            steps_between_checks: 2000,
            rounds_worth_a_span: 8.0,
            repeated_stores: 8,

            depths_apart: 24,
            large_region_ops: 800,
            convincing_runs: 12,
            select_cost: 28,
            free_select_cost: 3,
            branches_in_a_select: 2,
            searched_arm_ops: 200,
            aliased_selects: 6,
            rare: 0.08,

            closed_form_ops: 4000,
            closed_form_bits: 16,
        }
    }
}
