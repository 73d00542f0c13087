//! How to run a program, and within what limits.

use esojit_interp::io::Flushing;
use esojit_interp::{Config, Sizes};
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

const MAX_CALLS: usize = 1_000_000;

/// Settings for one run. Start from [`Options::default`] and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Whether hot code is compiled. The default is true, in a build with the feature `jit`.
    pub jit: bool,
    /// How often a place runs before it is compiled; 0 compiles everything when it is first reached.
    pub jit_threshold: Option<u32>,
    /// Whether to compile on the run's own thread, and so with its stack. The same program with the same
    /// input is then compiled in the same way at the same steps, on any machine.
    pub jit_sync: bool,
    /// Whether the compiler's thread may outlive the run, until it has finished the region that it has begun. That saves
    /// up to some tens of milliseconds, and suits a process that is about to exit.
    pub jit_detach: bool,
    /// The depth of Numlang's stack. The default is 1000.
    pub stack_size: usize,
    /// The seed for random numbers. By default each run has another.
    pub seed: Option<u64>,
    /// A Unix time for the program to see in place of the real one.
    pub clock: Option<u64>,
    /// Whether an instruction that cannot be carried out is a run-time error in MCL and Magic Number too, as it is in the
    /// other languages.
    pub strict: bool,

    /// The most source instructions that may run.
    pub max_steps: Option<u64>,
    /// The most bytes that the program's data may take. The default is 4 GiB.
    pub max_memory: usize,
    /// The most bytes of output. Exactly so many are written, and the instruction that prints one more ends the run.
    pub max_output: Option<u64>,
    /// The longest that the run may take.
    ///
    /// A reader that blocks cannot be stopped from outside. One that gives [`std::io::ErrorKind::Interrupted`] now and
    /// then while it waits can: it is tried again only if the run is to go on.
    pub timeout: Option<Duration>,
    /// Stops the run when it becomes true. It is never written to.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// For a caller that keeps time by itself, as it must where threads are refused. A run with a [`timeout`](Self::timeout)
    /// then starts no thread for that, and polls this flag alone. Raise it when the time is up, and after
    /// [`interrupt`](Self::interrupt).
    pub alarm: Option<Arc<AtomicBool>>,

    /// Whether the output is flushed at each newline, as well as before a read and at the end.
    pub flush_lines: bool,
    /// Whether the writer is given each print at once. It is flushed no more often for that.
    pub unbuffered: bool,
    /// Logs each instruction with the state after it. The run is interpreted.
    pub trace: bool,
    /// Counts steps for [`Report::hot_lines`](crate::Report::hot_lines) and the lists after it.
    pub profile: bool,
    /// Whether to fill in [`Stats::steps`](crate::Stats::steps), which slows native code a little. A run with
    /// [`max_steps`](Self::max_steps) always does.
    pub count_steps: bool,
    /// Logs each region's graph, the compiler's own form, as it is compiled. The format may change between releases.
    pub emit_graph: bool,
    /// Logs each region's Cranelift IR as it is compiled.
    pub emit_clif: bool,
    /// Logs each region's assembly as it is compiled.
    pub emit_asm: bool,
    /// For this project's tests and benchmark. It is not part of the API.
    #[cfg(feature = "jit")]
    #[doc(hidden)]
    pub passes: esojit_jit::Passes,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            jit: cfg!(feature = "jit"),
            jit_threshold: None,
            jit_sync: false,
            jit_detach: false,
            stack_size: 1000,
            seed: None,
            clock: None,
            strict: false,
            max_steps: None,
            max_memory: usize::try_from(4u64 << 30).unwrap_or(usize::MAX),
            max_output: None,
            timeout: None,
            interrupt: None,
            alarm: None,
            flush_lines: false,
            unbuffered: false,
            trace: false,
            profile: false,
            count_steps: false,
            emit_graph: false,
            emit_clif: false,
            emit_asm: false,
            #[cfg(feature = "jit")]
            passes: esojit_jit::Passes::default(),
        }
    }
}

impl Options {
    pub(crate) fn config(&self, sizes: Sizes) -> Config {
        Config {
            stack_size: self.stack_size,
            max_calls: MAX_CALLS,
            max_memory: self.max_memory,
            max_steps: self.step_limit(),
            max_output: self.max_output,
            seed: self.seed.unwrap_or_else(|| RandomState::new().hash_one(())),
            clock: self.clock,
            sizes,
            is_strict: self.strict,
            counts_jumps: self.profile,
            is_resumable: false,
        }
    }

    /// Steps are counted down from a limit, so a run that only counts them gets one that it cannot reach.
    pub(crate) fn step_limit(&self) -> Option<u64> {
        self.max_steps.or(self.count_steps.then_some(i64::MAX as u64))
    }

    pub(crate) fn flushing(&self) -> Flushing {
        Flushing { lines: self.flush_lines, prints: self.unbuffered }
    }
}
