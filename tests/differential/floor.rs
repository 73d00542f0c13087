//! No hot code stays in the interpreter, and none is compiled over and over.

use crate::harness::Case;
use crate::{cases, runner};
use esojit::testing::{Observation, Setup, Tuning, observe};
use esojit::{ErrorKind, Language, Limit, Program};
use proptest::prelude::*;
use std::cell::Cell;

/// By this many steps, the compiler must have settled.
const WARM_UP: u64 = 6_000_000;
const LONG_RUN: u64 = 4 * WARM_UP;
/// At most one step in this many is interpreted after that.
const STEPS_PER_INTERPRETED: u64 = 25;
/// A site is compiled again for failed speculation a fixed number of times, and a few more for other reasons.
const MOST_VERSIONS: usize = 20;

/// Returns `None` if the program ends sooner.
fn run_for(steps: u64, case: &Case, program: &Program) -> Option<Observation> {
    let mut options = case.options(Some(steps));
    options.jit_sync = true;
    let setup = Setup { tuning: Tuning { probes_memory: false, ..Tuning::default() }, ..Setup::default() };
    let run = observe(program, &case.input, &options, setup);
    matches!(run.behaviour.ending, Err((ErrorKind::Limit(Limit::Steps), _))).then_some(run)
}

fn rewrites_itself(run: &Observation) -> bool {
    run.stats.regions.iter().any(|region| region.fate.is_some_and(|fate| fate.contains("rewrote")))
}

/// Returns whether the program has run for long enough to tell.
fn check(case: &Case) -> Result<bool, TestCaseError> {
    let program = case.program().map_err(TestCaseError::fail)?;
    let Some(long) = run_for(LONG_RUN, case, &program).filter(|run| !rewrites_itself(run)) else { return Ok(false) };
    let start = run_for(WARM_UP, case, &program).expect("the longer run has got further");
    let late = long.counts.ledger.interpreted.saturating_sub(start.counts.ledger.interpreted);
    prop_assert!(late * STEPS_PER_INTERPRETED <= LONG_RUN - WARM_UP, "{late} steps were interpreted: {:?}", long.stats);
    let most_versions = long.stats.regions.chunk_by(|a, b| a.location == b.location).map(<[_]>::len).max();
    prop_assert!(most_versions <= Some(MOST_VERSIONS), "{:?}", long.stats);
    Ok(true)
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
