//! Any mix of moves must reach the state that the interpreter has at that step.

use crate::engines::{Engine, Variant};
use crate::harness::Case;
use crate::{cases, runner};
use esojit::testing::{debug, state_of};
use esojit::{Language, Motion, Options, Program, Stop, Store};
use proptest::collection::vec;
use proptest::prelude::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

const LAST_STEP: u64 = 30_000;

#[derive(Clone, Copy, Debug)]
enum Move {
    Go(Motion),
    Back(u64),
    /// On the first instruction from this column on.
    Break(usize),
    Watch(Store),
}

fn moves() -> impl Strategy<Value = Vec<Move>> {
    let distance = || prop_oneof![0..5u64, 0..300u64, 0..LAST_STEP];
    let others = vec![Motion::Continue, Motion::Next, Motion::Finish, Motion::ReverseContinue];
    let one = prop_oneof![
        6 => distance().prop_map(|steps| Move::Go(Motion::Step(steps))),
        6 => distance().prop_map(Move::Back),
        6 => distance().prop_map(|step| Move::Go(Motion::Goto(step))),
        6 => prop::sample::select(others).prop_map(Move::Go),
        2 => (1..400usize).prop_map(Move::Break),
        1 => prop::sample::select(vec![Store::Register, Store::Variables, Store::Tape]).prop_map(Move::Watch),
    ];
    vec(one, 1..14)
}

fn engines() -> impl Strategy<Value = Engine> {
    let variant = prop::sample::select(vec![Variant::Plain, Variant::Cramped]);
    let threshold = prop::sample::select(vec![None, Some(0), Some(9)]);
    (variant, threshold).prop_map(|(variant, threshold)| Engine {
        threshold,
        counts_steps: true,
        variant,
        is_checked: true,
        passes: Default::default(),
    })
}

/// Makes the moves, and returns the step at which each stopped and why.
fn follow(case: &Case, moves: &[Move], engine: Engine, jit: bool) -> Result<Vec<String>, TestCaseError> {
    let program = case.program().map_err(TestCaseError::fail)?;
    let mut options = case.options(Some(LAST_STEP));
    options.jit = jit;
    options.jit_threshold = engine.threshold;
    options.jit_sync = true;
    let mut input = &case.input[..];
    let mut output = Vec::new();
    let mut debugger = debug(&program, &mut input, &mut output, &options, engine.setup());
    let mut stops = Vec::new();
    let mut furthest = 0;
    for &next in moves {
        let stop = match next {
            Move::Go(motion) => debugger.go(motion),
            Move::Back(steps) => debugger.go(Motion::Goto(debugger.steps().saturating_sub(steps))),
            Move::Break(column) => {
                debugger.set_breakpoint(1, column);
                continue;
            }
            Move::Watch(store) => {
                debugger.watch(store, 0);
                continue;
            }
        };
        let expected = case.interpret(&program, Some(debugger.steps()), engine.setup());
        let is_cut_off = expected.output.len() >= 64 << 10;
        let mut state = expected.state.unwrap();
        state.fuel = Some(0);
        // An instruction that fails may have taken some memory first.
        if matches!(stop, Stop::Failed(_)) {
            state.memory_left = state_of(&debugger).memory_left;
        }
        prop_assume!(!is_cut_off);
        prop_assert_eq!(state_of(&debugger), state, "after {:?}, at step {}", next, debugger.steps());
        furthest = debugger.steps().max(furthest);
        stops.push(format!("{} {stop:?}", debugger.steps()));
    }
    drop(debugger);
    let expected = case.interpret(&program, Some(furthest), engine.setup()).output;
    // Under quirks a run that fails prints its error's code too.
    prop_assert!(output == expected || (case.quirks && expected.starts_with(&output)), "the output differs");
    Ok(stops)
}

#[test]
fn any_mix_of_moves_reaches_the_interpreters_state_and_prints_nothing_twice() {
    for &language in Language::ALL {
        let result = runner(5).run(&(cases(language), moves(), engines()), |(case, moves, engine)| {
            prop_assert_eq!(follow(&case, &moves, engine, true)?, follow(&case, &moves, engine, false)?);
            Ok(())
        });
        result.unwrap_or_else(|failure| panic!("{failure}"));
    }
}

#[test]
fn an_interrupt_leaves_the_state_whole_wherever_it_strikes() {
    let source = "/0 16 2 11 20 16 1 - .0 17 2 - .0 + ; ; 9999 50 9 % 4 + .0 |0 + 0 & 7 50 |1 + 1 & ; ;";
    let program = Program::parse(Language::Numlang, source).unwrap();
    let flag = Arc::new(AtomicBool::new(false));
    let mut options = Options::default();
    options.seed = Some(1);
    options.jit_threshold = Some(50);
    options.jit_sync = true;
    options.interrupt = Some(Arc::clone(&flag));
    let [mut input, mut other_input] = [std::io::empty(); 2];
    let [mut output, mut other_output] = [std::io::sink(); 2];
    let mut interrupted = program.debug(&mut input, &mut output, &options);
    let mut calm = options.clone();
    calm.interrupt = None;
    calm.jit = false;
    let mut reference = program.debug(&mut other_input, &mut other_output, &calm);
    loop {
        flag.store(false, Ordering::Relaxed);
        let stop = std::thread::scope(|scope| {
            scope.spawn(|| flag.store(true, Ordering::Relaxed));
            interrupted.go(Motion::Continue)
        });
        reference.go(Motion::Goto(interrupted.steps()));
        assert_eq!(state_of(&interrupted), state_of(&reference));
        if !matches!(stop, Stop::Interrupted) {
            return assert!(matches!(stop, Stop::Ended(_)), "{stop:?}");
        }
    }
}
