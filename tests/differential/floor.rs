//! No hot code stays in the interpreter, and none is compiled over and over.

use crate::harness::Case;
use crate::{cases, runner};
use esojit::testing::{Observation, Setup, Tuning, observe};
use esojit::{ErrorKind, Language, Limit, Program};
use proptest::prelude::*;
use std::cell::Cell;

/// The lengths of the runs. Most programs have settled by the end of the first, but each recompilation of a large region waits
/// longer than the last.
const RUN_STEPS: [u64; 4] = [6_000_000, 24_000_000, 96_000_000, 384_000_000];
/// At most one step in this many is interpreted once the compiler has settled.
const STEPS_PER_INTERPRETED: u64 = 25;
/// A site is compiled again for failed speculation a fixed number of times, and a few more for other reasons.
const MOST_VERSIONS: usize = 20;

/// Returns `None` if the program ends sooner.
fn run_for(steps: u64, case: &Case, program: &Program) -> Option<Observation> {
    let mut options = case.options(Some(steps));
    options.jit_sync = true;
    // Waiting for credit only puts a compilation off, by a time that grows with its cost. The tests of costs bound that.
    let tuning = Tuning { initial_credit: 1 << 50, probes_memory: false, ..Tuning::default() };
    let setup = Setup { tuning, ..Setup::default() };
    let run = observe(program, &case.input, &options, setup);
    matches!(run.behaviour.ending, Err((ErrorKind::Limit(Limit::Steps), _))).then_some(run)
}

fn rewrites_itself(run: &Observation) -> bool {
    run.stats.regions.iter().any(|region| region.fate.is_some_and(|fate| fate.contains("rewrote")))
}

/// Returns whether the program has run for long enough to tell.
fn check(case: &Case) -> Result<bool, TestCaseError> {
    let program = case.program().map_err(TestCaseError::fail)?;
    let mut earlier: Option<(u64, u64)> = None;
    for steps in RUN_STEPS {
        let Some(run) = run_for(steps, case, &program).filter(|run| !rewrites_itself(run)) else { return Ok(false) };
        let most_versions = run.stats.regions.chunk_by(|a, b| a.location == b.location).map(<[_]>::len).max();
        prop_assert!(most_versions <= Some(MOST_VERSIONS), "{:?}", run.stats);
        let interpreted = run.counts.ledger.interpreted;
        if let Some((earlier_steps, earlier_interpreted)) = earlier.replace((steps, interpreted))
            && interpreted.saturating_sub(earlier_interpreted) * STEPS_PER_INTERPRETED <= steps - earlier_steps
        {
            return Ok(true);
        }
    }
    Err(TestCaseError::fail(format!("the run has not settled; its steps and the interpreted ones are {earlier:?}")))
}

#[test]
fn a_long_run_ends_up_in_native_code() {
    for &language in Language::ALL {
        let long_runs = Cell::new(0);
        let count = |case| check(&case).map(|is_long| long_runs.set(long_runs.get() + u32::from(is_long)));
        runner(3).run(&cases(language), count).unwrap_or_else(|failure| panic!("{failure}"));
        assert!(long_runs.get() > 0, "no {language:?} program has run for long");
    }
}
