//! Every tunable of the compiler. None of them can change what a program does.

use std::time::Duration;

/// Users get the default. Tests set others, to reach with small programs what only large ones would.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    // When to compile.
    /// The heat at which a place is compiled, and the departures after which a region is compiled again.
    pub threshold: u32,
    /// An arrival brings one more unit of heat for every so many instructions in the loop: a long loop wastes more time
    /// in each round, and costs less to compile for each instruction.
    pub ops_per_weight: u32,
    /// The most heat that one arrival brings. The rounds before a compilation are also all that its profile sees.
    pub max_weight: u32,
    /// A place must reach the threshold once more for every so many regions compiled before it, up to a limit. A large
    /// program has many lukewarm loops, which will mostly be compiled as parts of others.
    pub regions_per_round: usize,
    /// That limit.
    pub max_rounds: usize,
    /// While the compiler has this many regions to finish, nothing more is translated. That bounds the share of the
    /// run that compiling can take from the program, and lets the hottest places go first.
    pub backlog: usize,
    /// When a region is compiled again, an exit teaches a lesson unless another was taken this many times as often.
    pub lesson_share: u64,
    /// Exits for a buffer's sake that come closer together than this are not mere refills, and get a slow path.
    pub buffer_exit_interval: Duration,
    /// A region that cannot be kept from leaving more often than this costs more than it saves, and is retired.
    pub retiring_exit_interval: Duration,
    /// After this many lessons at one place, nothing more is to be gained from compiling again.
    pub last_lesson: u8,
    /// How long, in all, a run waits for the compiler. Beyond that it interprets while the compiler works.
    pub patience: Duration,
    /// The first regions are waited for in any case, so that a small program is compiled however busy the machine is.
    pub awaited_regions: usize,
    /// How long it waits at a stretch, before it looks at the interrupt flag.
    pub wait_slice: Duration,
    /// For tests: in place of all waiting, each result is taken after exactly so many pauses of the interpreter. That
    /// is a slow compiler which is the same in every run.
    pub lag: Option<u32>,

    // How much to compile.
    /// The most instructions in a region's own stretch of code. Cranelift's time grows faster than a function's size.
    pub region_ops: usize,
    /// The most instructions that a region takes in from the functions that it calls.
    pub called_ops: usize,
    /// The most memory that a run's native code may take.
    pub code_bytes: usize,
    /// Memory that the system must have to spare before a compilation starts, which cannot survive a failed allocation.
    pub compiler_headroom: usize,
    /// The stack of the compiler's thread.
    pub compiler_stack: usize,

    // Calls and computed jumps.
    /// The largest function that is inlined.
    pub inline_ops: usize,
    /// The most instructions inlined into one region.
    pub inline_budget: usize,
    /// How deep inlined calls nest.
    pub inline_depth: usize,
    /// How often a recursive function is inlined along one chain of calls.
    pub inline_recursion: usize,
    /// The most targets that are remembered, and tested for in turn, at a computed jump.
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
    /// The most named variables that are held in registers.
    pub variable_window: usize,
    /// The most cells that an instruction renames rather than moves in memory.
    pub renamed_cells: i64,

    // Loop analysis, in passes over a region.
    /// From this pass on, loops take no more places into registers.
    pub last_adopting_pass: u32,
    /// From this pass on, a range that grows is given up at once.
    pub last_widening_pass: u32,
    /// A region that has not settled by now stays in the interpreter.
    pub last_pass: u32,

    // Selects.
    /// The most operations, in both arms together, that are computed whichever way a branch goes.
    pub select_cost: usize,
    /// Up to this many, a select is used however predictable the branch is.
    pub free_select_cost: usize,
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

impl Default for Tuning {
    fn default() -> Self {
        Self {
            threshold: 400,
            ops_per_weight: 32,
            max_weight: 50,
            regions_per_round: 3,
            max_rounds: 16,
            backlog: 3,
            lesson_share: 16,
            buffer_exit_interval: Duration::from_micros(10),
            retiring_exit_interval: Duration::from_micros(1),
            last_lesson: 4,
            patience: Duration::from_millis(15),
            awaited_regions: 2,
            wait_slice: Duration::from_millis(5),
            lag: None,
            region_ops: 16_000,
            called_ops: 4000,
            code_bytes: 32 << 20,
            compiler_headroom: 96 << 20,
            compiler_stack: 8 << 20,
            inline_ops: 200,
            inline_budget: 1500,
            inline_depth: 4,
            inline_recursion: 2,
            jump_targets: 12,
            stack_window: 32,
            control_window: 8,
            tape_window: 8,
            tape_constants: 48,
            variable_window: 24,
            renamed_cells: 16,
            last_adopting_pass: 8,
            last_widening_pass: 16,
            last_pass: 64,
            select_cost: 28,
            free_select_cost: 3,
            aliased_selects: 6,
            rare: 0.08,
            closed_form_ops: 4000,
            closed_form_bits: 16,
        }
    }
}
