//! Every tunable of the compiler. None of them can change what a program does.

use std::time::Duration;

// When to compile.

/// The heat at which a place is compiled, and the departures after which a region is compiled again.
pub const DEFAULT_THRESHOLD: u32 = 400;
/// An arrival brings one more unit of heat for every so many instructions in the loop: a long loop wastes more time
/// in each round, and costs less to compile for each instruction.
pub const OPS_PER_WEIGHT: u32 = 32;
/// The most heat that one arrival brings. The rounds before a compilation are also all that its profile sees.
pub const MAX_WEIGHT: u32 = 50;
/// A place must reach the threshold once more for every so many regions compiled before it, up to a limit. A large
/// program has many lukewarm loops, which will mostly be compiled as parts of others.
pub const REGIONS_PER_ROUND: usize = 3;
/// That limit.
pub const MAX_ROUNDS: usize = 16;
/// While the compiler has this many regions to finish, nothing more is translated. That bounds the share of the
/// run that compiling can take from the program, and lets the hottest places go first.
pub const BACKLOG: usize = 3;
/// When a region is compiled again, an exit teaches a lesson unless another was taken this many times as often.
pub const LESSON_SHARE: u64 = 16;
/// Exits for a buffer's sake that come closer together than this are not mere refills, and get a slow path.
pub const BUFFER_EXIT_INTERVAL: Duration = Duration::from_micros(10);
/// A region that cannot be kept from leaving more often than this costs more than it saves, and is retired.
pub const RETIRING_EXIT_INTERVAL: Duration = Duration::from_micros(1);
/// After this many lessons at one place, nothing more is to be gained from compiling again.
pub const LAST_LESSON: u8 = 4;
/// How long, in all, a run waits for the compiler. Beyond that it interprets while the compiler works.
pub const PATIENCE: Duration = Duration::from_millis(15);
/// The first regions are waited for in any case, so that a small program is compiled however busy the machine is.
pub const AWAITED_REGIONS: usize = 2;
/// How long it waits at a stretch, before it looks at the interrupt flag.
pub const WAIT_SLICE: Duration = Duration::from_millis(5);

// How much to compile.

/// The most instructions in a region's own stretch of code. Cranelift's time grows faster than a function's size.
pub const REGION_OPS: usize = 16_000;
/// The most instructions that a region takes in from the functions that it calls.
pub const CALLED_OPS: usize = 4000;
/// The most memory that a run's native code may take.
pub const CODE_BYTES: usize = 32 << 20;
/// Memory that the system must have to spare before a compilation starts, which cannot survive a failed allocation.
pub const COMPILER_HEADROOM: usize = 96 << 20;
/// The stack of the compiler's thread.
pub const COMPILER_STACK: usize = 8 << 20;

// Calls and computed jumps.

/// The largest function that is inlined.
pub const INLINE_OPS: usize = 200;
/// The most instructions inlined into one region.
pub const INLINE_BUDGET: usize = 1500;
/// How deep inlined calls nest.
pub const INLINE_DEPTH: usize = 4;
/// How often a recursive function is inlined along one chain of calls.
pub const INLINE_RECURSION: usize = 2;
/// The most targets that are remembered, and tested for in turn, at a computed jump.
pub const JUMP_TARGETS: usize = 12;

// Registers.

/// The most cells of the stack that are held in registers.
pub const STACK_WINDOW: usize = 32;
/// The same for the return addresses, and for the counts and indexes of loops.
pub const CONTROL_WINDOW: usize = 8;
/// The most cells of the tape that are held in registers.
pub const TAPE_WINDOW: usize = 8;
/// The most cells of the tape that are remembered, counting those that are known to hold constants.
pub const TAPE_CONSTANTS: usize = 48;
/// The most named variables that are held in registers.
pub const VARIABLE_WINDOW: usize = 24;
/// The most cells that an instruction renames rather than moves in memory.
pub const RENAMED_CELLS: i64 = 16;

// Loop analysis, in passes over a region.

/// From this pass on, loops take no more places into registers.
pub const LAST_ADOPTING_PASS: u32 = 8;
/// From this pass on, a range that grows is given up at once.
pub const LAST_WIDENING_PASS: u32 = 16;
/// A region that has not settled by now stays in the interpreter.
pub const LAST_PASS: u32 = 64;

// Selects.

/// The most operations, in both arms together, that are computed whichever way a branch goes.
pub const SELECT_COST: usize = 28;
/// Up to this many, a select is used however predictable the branch is.
pub const FREE_SELECT_COST: usize = 3;
/// The most globals that a store to a computed index updates by selects.
pub const ALIASED_SELECTS: usize = 6;
/// A way that is taken less often than this is rare: the processor will predict it.
pub const RARE: f32 = 0.08;

// Closed forms.

/// The longest loop that is analysed.
pub const CLOSED_FORM_OPS: usize = 4000;
/// The widest counter, in bits, of a loop that is replaced by its closed form.
pub const CLOSED_FORM_BITS: u32 = 16;
