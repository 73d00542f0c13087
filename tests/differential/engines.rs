//! The ways in which the JIT is run.

use esojit::testing::{Pass, Passes, Setup, Sizes, Tuning};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variant {
    Plain,
    /// Records the operations that run natively. That changes the code, so most runs are made without.
    Recording,
    /// Every cache, budget, store and buffer is tiny, so that a small program overflows them as a large one would.
    Cramped,
    /// Counts jumps for a profile.
    Profiling,
    /// Compiles on a thread, and takes the code a fixed number of pauses later, when the program has moved on.
    Lagging,
    /// Cramped, and with only a few short slices profiled.
    Resting,
    /// Compiles nothing but generic code.
    Generic,
    /// The same, and cramped.
    CrampedGeneric,
}

#[derive(Clone, Copy, Debug)]
pub struct Engine {
    pub threshold: Option<u32>,
    /// Counting steps turns some optimisations off. A program that might not end must count them.
    pub counts_steps: bool,
    pub variant: Variant,
    /// Checked code has other registers and calls than users get, so some runs are made without.
    pub is_checked: bool,
    pub passes: Passes,
}

/// Which engines a program runs in, besides the interpreter.
#[derive(Clone, Copy, PartialEq)]
pub enum Engines {
    All,
    /// The one that records coverage, and so many others, which the program picks.
    Some(usize),
    /// Threshold 0 alone.
    Eager,
    /// One that the program picks, with checked code.
    Checked,
    /// One cramped engine.
    Cramped,
    /// One engine that compiles nothing but generic code.
    Generic,
}

impl Engines {
    /// The same `pick` gives the same engines.
    pub fn list(self, pick: u64) -> Vec<Engine> {
        let engine = |variant, threshold, counts_steps| Engine {
            threshold,
            counts_steps,
            variant,
            is_checked: true,
            passes: Passes::default(),
        };
        let mut others = Vec::new();
        for counts_steps in [false, true] {
            others.extend(
                [Some(0), Some(1), Some(9), None].map(|threshold| engine(Variant::Plain, threshold, counts_steps)),
            );
            others.extend([Some(0), Some(9)].map(|threshold| engine(Variant::Cramped, threshold, counts_steps)));
            others.extend(
                [Variant::Generic, Variant::CrampedGeneric].map(|variant| engine(variant, Some(0), counts_steps)),
            );
        }
        others.push(engine(Variant::Cramped, Some(40), false));
        others.push(engine(Variant::Profiling, Some(0), false));
        others.push(engine(Variant::Profiling, Some(9), false));
        others.push(engine(Variant::Profiling, Some(2), true));
        others.push(engine(Variant::Lagging, Some(5), false));
        others.push(engine(Variant::Resting, None, false));
        let mut random = fastrand::Rng::with_seed(pick);
        random.shuffle(&mut others);
        for engine in &mut others {
            engine.is_checked = self == Self::Checked || random.bool();
            engine.passes = random_passes(&mut random);
        }
        let recording = [engine(Variant::Recording, Some(0), true)];
        match self {
            Self::All => [&recording[..], &others].concat(),
            Self::Some(count) => [&recording[..], &others[..count]].concat(),
            Self::Eager => vec![engine(Variant::Plain, Some(0), false)],
            Self::Checked => vec![others[0]],
            Self::Cramped => others.into_iter().filter(|engine| engine.variant == Variant::Cramped).take(1).collect(),
            Self::Generic => others.into_iter().filter(|engine| engine.is_generic()).take(1).collect(),
        }
    }
}

/// Half of the runs have every pass. The others lack a few, or most.
fn random_passes(random: &mut fastrand::Rng) -> Passes {
    let share_disabled = [0.0, 0.0, 0.0, 0.1, 0.3, 0.8][random.usize(..6)];
    Passes::without(Pass::ALL.iter().copied().filter(|_| random.f32() < share_disabled))
}

impl Engine {
    /// Some of the cramped engines do too.
    pub fn profiles(self) -> bool {
        self.variant == Variant::Profiling || (self.variant == Variant::Cramped && self.threshold == Some(9))
    }

    pub fn is_generic(self) -> bool {
        matches!(self.variant, Variant::Generic | Variant::CrampedGeneric)
    }

    pub fn setup(self) -> Setup {
        // An emulator keeps a record of every page that is ever mapped, and each job maps some to see if there is room.
        let tuning = Tuning { probes_memory: false, ..Tuning::default() };
        let plain = Setup { tuning, is_checked: self.is_checked, ..Setup::default() };
        match self.variant {
            Variant::Plain | Variant::Profiling => plain,
            Variant::Recording => Setup { records_coverage: true, ..plain },
            Variant::Cramped => {
                Setup { sizes: CRAMPED_SIZES, tuning: cramped(tuning, if self.profiles() { 1 } else { 2 }), ..plain }
            }
            Variant::Lagging => Setup { tuning: Tuning { lag: Some(4), ..plain.tuning }, ..plain },
            Variant::Resting => Setup { sizes: CRAMPED_SIZES, tuning: resting(cramped(tuning, 3)), ..plain },
            Variant::Generic => Setup { tuning: generic(tuning), ..plain },
            Variant::CrampedGeneric => Setup { sizes: CRAMPED_SIZES, tuning: generic(cramped(tuning, 2)), ..plain },
        }
    }
}

const CRAMPED_SIZES: Sizes = Sizes { first_cells: 2, slack: 2, dense_names: 16, cluster: 3, buffer: 16 };

fn generic(tuning: Tuning) -> Tuning {
    Tuning { deoptimisations_until_generic: 0, ..tuning }
}

fn resting(tuning: Tuning) -> Tuning {
    Tuning { warmup_steps: 0, slice_steps: 100, threshold: 50, hotness_per_op: 2, long_loop_ops: 30, ..tuning }
}

fn cramped(tuning: Tuning, max_cache_size: usize) -> Tuning {
    Tuning {
        region_ops: 60,
        called_ops: 60,
        region_size: 300,
        tangled_ops: 50,
        long_loop_ops: 45,
        inline_ops: 12,
        call_ops: 3,
        inline_budget: 30,
        inline_depth: 2,
        jump_targets: 2,
        max_cache_size,
        renamed_cells: 2,
        last_caching_attempt: 3,
        widening_limits: [1; 3],
        last_widening_attempt: 4,
        last_attempt: 6,

        work_between_safepoints: 50,
        short_tape: 8,
        min_runs_to_prune: 1,
        sampled_steps: 300,
        aliased_selects: 2,
        max_repeated_spills: 1,

        steps_between_checks: 7,
        ..tuning
    }
}
