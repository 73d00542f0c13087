//! Any mix of moves must reach the state that the interpreter has at that step.

use crate::engines::{Engine, Variant};
use crate::harness::Case;
use crate::{cases, dispatch, native_calls, runner};
use esojit::testing::{debug, state_of};
use esojit::{Condition, Debugger, Language, Motion, Options, Place, Program, Stop, Store, Target, Trigger};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::TestCaseResult;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

const LAST_STEP: u64 = 30_000;

#[derive(Clone, Debug)]
enum Move {
    Go(Motion),
    Back(u64),
    /// These two go to the instruction that the run is at after so many steps.
    Until(u64),
    ReverseUntil(u64),
    Set(Wish),
    Clear,
}

/// A trigger, in terms that suit any program.
#[derive(Clone, Debug)]
struct Wish {
    /// For a breakpoint, a step that its instruction is the next after.
    breakpoint: Option<u64>,
    place: Spot,
    comparisons: Vec<Comparison>,
}

/// Its sides and its relation, and whether `and` comes before it. One without a place of its own has the watched one.
type Comparison = (Option<Spot>, &'static str, Result<i64, Spot>, bool);

/// A store, and either one of the indexes that it has in use after so many steps, or a small one.
type Spot = (Index, Result<(u64, Index), i64>);

fn distance() -> impl Strategy<Value = u64> {
    prop_oneof![0..5u64, 0..300u64, 0..LAST_STEP]
}

fn wishes() -> impl Strategy<Value = Wish> {
    let spot = || (any::<Index>(), prop::result::maybe_ok_weighted(0.7, (distance(), any::<Index>()), 0..6i64));
    let number = prop_oneof![-1..10i64, 0..3000i64];
    let other_side = prop::result::maybe_ok_weighted(0.8, number, spot());
    let relation = select(vec!["==", "==", "==", "!=", "<", "<=", ">", ">="]);
    let comparisons = vec((prop::option::weighted(0.4, spot()), relation, other_side, any::<bool>()), 0..3);
    (prop::option::weighted(0.35, distance()), spot(), comparisons).prop_map(|(breakpoint, place, comparisons)| Wish {
        breakpoint,
        place,
        comparisons,
    })
}

impl Wish {
    /// `scout` is another run of the program, which is looked at to find places that are in use.
    fn trigger(&self, scout: &mut Debugger) -> Option<Trigger> {
        let watched = place(&self.place, scout);
        let mut text = String::new();
        for (left, relation, right, is_and) in &self.comparisons {
            let left = left.as_ref().map_or(watched, |spot| place(spot, scout));
            let right = right.as_ref().map_or_else(|spot| name(place(spot, scout), scout), i64::to_string);
            let joint = if text.is_empty() { "" } else { [" or ", " and "][usize::from(*is_and)] };
            text += &format!("{joint}{} {relation} {right}", name(left, scout));
        }
        let condition = (!text.is_empty()).then(|| Condition::parse(scout.language(), &text).unwrap());
        let target = match self.breakpoint {
            Some(step) => Target::Instruction(location_after(step, scout)?),
            None => Target::Place(watched),
        };
        Some(Trigger::new(target, condition))
    }
}

fn place((store, index): &Spot, scout: &mut Debugger) -> Place {
    let stores = [scout.stores(), scout.stores(), &[Store::Output]].concat();
    let store = *store.get(&stores);
    let index = match *index {
        _ if matches!(store, Store::Register | Store::Output) => 0,
        Ok((step, choice)) => {
            scout.go(Motion::Goto(step));
            // Most of the work is done near the top of the stack, and in variables that are not 0.
            let skipped = if store == Store::Stack { scout.count(store).saturating_sub(4) } else { 0 };
            let used = scout.values_after(store, skipped).filter(|value| !value.is_blank());
            let indexes: Vec<i64> =
                used.take(50).map(|value| value.index).chain([scout.count(store) as i64 % 100]).collect();
            *choice.get(&indexes)
        }
        Err(index) => index,
    };
    Place::new(store, index)
}

/// A condition cannot name the output, and so names the top of the stack instead.
fn name(place: Place, scout: &Debugger) -> String {
    if place.store == Store::Output { "top".into() } else { scout.value(place).name }
}

fn location_after(step: u64, scout: &mut Debugger) -> Option<esojit::Location> {
    scout.go(Motion::Goto(step));
    scout.position().location()
}

fn moves() -> impl Strategy<Value = Vec<Move>> {
    use Motion::*;
    let others = vec![Continue, Continue, Run, Next, Finish, ReverseContinue, ReverseNext, ReverseFinish];
    let one = prop_oneof![
        4 => distance().prop_map(|steps| Move::Go(Step(steps))),
        4 => distance().prop_map(Move::Back),
        4 => distance().prop_map(|step| Move::Go(Goto(step))),
        8 => select(others).prop_map(Move::Go),
        2 => (1..300u64).prop_map(|times| Move::Go(ContinueTimes(times))),
        2 => (1..300u64).prop_map(|times| Move::Go(ReverseContinueTimes(times))),
        1 => distance().prop_map(Move::Until),
        1 => distance().prop_map(Move::ReverseUntil),
        6 => wishes().prop_map(Move::Set),
        1 => Just(Move::Clear),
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

fn interpreted(case: &Case) -> Options {
    let mut options = case.options(Some(LAST_STEP));
    options.jit = false;
    options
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
    let calm = interpreted(case);
    let (mut same_input, mut unseen) = (&case.input[..], std::io::sink());
    let mut scout = debug(&program, &mut same_input, &mut unseen, &calm, engine.setup());
    let mut stops = Vec::new();
    let mut furthest = 0;
    for next in moves {
        let stop = match *next {
            Move::Go(motion) => debugger.go(motion),
            Move::Back(steps) => debugger.go(Motion::Goto(debugger.steps().saturating_sub(steps))),
            Move::Until(step) | Move::ReverseUntil(step) => {
                let Some(location) = location_after(step, &mut scout) else { continue };
                let motion = if matches!(next, Move::Until(_)) { Motion::Until } else { Motion::ReverseUntil };
                debugger.go(motion(location))
            }
            Move::Set(ref wish) => {
                wish.trigger(&mut scout).into_iter().for_each(|trigger| debugger.add_trigger(trigger));
                continue;
            }
            Move::Clear => {
                debugger.set_triggers([]);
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
        stops.push(format!("{} {stop:?} {:?} {:?}", debugger.steps(), debugger.hits(), debugger.changes()));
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

/// Takes single steps, and returns each step at which a move forwards would stop, and each for a move backwards.
fn hits_by_single_steps(scout: &mut Debugger, trigger: &Trigger) -> [Vec<u64>; 2] {
    let mut hits = [Vec::new(), Vec::new()];
    let holds = |scout: &Debugger| trigger.condition.as_ref().is_none_or(|condition| scout.holds(condition));
    let watched =
        |scout: &Debugger| if let Target::Place(place) = trigger.target { Some(scout.value(place)) } else { None };
    scout.go(Motion::Goto(0));
    loop {
        let before = watched(scout);
        let step = scout.steps();
        if !matches!(scout.go(Motion::Step(1)), Stop::Arrived) {
            return hits;
        }
        if before != watched(scout) && holds(scout) {
            hits[0].push(step + 1);
            hits[1].push(step);
        }
    }
}

/// Every stop is compared, with one trigger at a time, so that none hides what native code does for another.
fn compare_hits(case: &Case, engine: Engine, choose: impl FnOnce(&mut Debugger) -> Option<Trigger>) -> TestCaseResult {
    let program = case.program().map_err(TestCaseError::fail)?;
    let mut options = case.options(Some(LAST_STEP));
    options.jit_threshold = engine.threshold;
    options.jit_sync = true;
    let calm = interpreted(case);
    let [mut input, mut same_input] = [&case.input[..]; 2];
    let [mut output, mut unseen] = [std::io::sink(); 2];
    let mut native = debug(&program, &mut input, &mut output, &options, engine.setup());
    let mut reference = debug(&program, &mut same_input, &mut unseen, &calm, engine.setup());
    let Some(trigger) = choose(&mut reference) else { return Ok(()) };
    reference.go(Motion::Goto(0));
    let [found, expected] = [&mut native, &mut reference].map(|debugger| {
        debugger.add_trigger(trigger.clone());
        let next_hit =
            || matches!(debugger.go(Motion::Continue), Stop::Breakpoint | Stop::Changed(_)).then(|| debugger.steps());
        std::iter::from_fn(next_hit).collect::<Vec<u64>>()
    });
    prop_assert!(found == expected, "{trigger:?}: {:?}", found.iter().zip(&expected).find(|(a, b)| a != b));
    prop_assert_eq!(state_of(&native), state_of(&reference));
    Ok(())
}

#[test]
fn native_code_stops_at_every_hit_that_the_interpreter_does() {
    for &language in Language::ALL {
        let result = runner(2).run(&(cases(language), wishes(), engines()), |(case, wish, engine)| {
            compare_hits(&case, engine, |scout| wish.trigger(scout))
        });
        result.unwrap_or_else(|failure| panic!("{failure}"));
    }
}

/// The watched cell is one through which these programs pass their input, their selectors and their cases' numbers.
#[test]
fn a_watch_sees_the_values_inside_decision_trees_and_input() {
    let watches = (0..5i64, select(vec!["==", "==", "==", ">"]), 0..16i64);
    let result = runner(1).run(&(any::<u64>(), watches, engines()), |(seed, (index, relation, number), engine)| {
        compare_hits(&dispatch::generate(seed), engine, |scout| {
            let place = Place::new(Store::Stack, index);
            let text = format!("{} {relation} {number}", name(place, scout));
            Some(Trigger::new(Target::Place(place), Some(Condition::parse(scout.language(), &text).unwrap())))
        })
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
}

#[test]
fn a_watch_on_the_queue_sees_the_value_that_moves_up() {
    let source = "93p w $ Q d : 93p w q _ d :";
    let result = runner(30).run(&(cases(Language::Mcl), engines(), 0..3i64), |(case, engine, index)| {
        compare_hits(&Case { source: source.into(), max_memory: 1 << 30, ..case }, engine, |scout| {
            let place = Place::new(Store::Queue, index);
            let text = format!("{} == 100", name(place, scout));
            Some(Trigger::new(Target::Place(place), Some(Condition::parse(scout.language(), &text).unwrap())))
        })
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
}

/// The first loop has more hits than a search backwards runs through.
#[test]
fn a_count_of_hits_leads_to_the_same_step_as_single_steps_do() {
    let source = "40000 50 7 % 0 & ; 9000 50 18 ; 5 0 & 20000 50 1 & ; 0";
    let program = Program::parse(Language::Numlang, source).unwrap();
    let (mut input, mut output, options) = (std::io::empty(), std::io::sink(), Options::default());
    let mut debugger = program.debug(&mut input, &mut output, &options);
    for (place, condition) in [("|0", None), ("|0", Some("|0 > 1 and |0 != 5")), ("stack 0", Some("stack 0 == 6"))] {
        let condition = condition.map(|text| Condition::parse(Language::Numlang, text).unwrap());
        let trigger = Trigger::new(Target::Place(Place::parse(Language::Numlang, place).unwrap()), condition);
        debugger.set_triggers([]);
        let [forwards, backwards] = hits_by_single_steps(&mut debugger, &trigger);
        debugger.add_trigger(trigger);
        for times in [1, 2, 3, 5000, forwards.len()] {
            debugger.go(Motion::Goto(0));
            debugger.go(Motion::ContinueTimes(times as u64));
            assert_eq!(debugger.steps(), forwards[times - 1]);
            debugger.go(Motion::Goto(u64::MAX));
            debugger.go(Motion::ReverseContinueTimes(times as u64));
            assert_eq!(debugger.steps(), backwards[backwards.len() - times]);
        }
    }
}

#[test]
fn an_interrupted_search_backwards_goes_on_from_what_it_has_cleared() {
    let program = Program::parse(Language::Numlang, "300000 50 18 ; 7 0 & 300000 50 18 ;").unwrap();
    let flag = Arc::new(AtomicBool::new(false));
    let mut options = Options::default();
    options.interrupt = Some(Arc::clone(&flag));
    for reports in [1, 2, 3, 5, 8, 13] {
        let (mut input, mut output) = (std::io::empty(), std::io::sink());
        let mut debugger = program.debug(&mut input, &mut output, &options);
        debugger.go(Motion::Continue);
        debugger.watch(Store::Variables, 0);
        let mut countdown = 0..reports;
        let raised = Arc::clone(&flag);
        debugger.on_progress(move |_| _ = raised.fetch_or(countdown.next_back() == Some(0), Ordering::Relaxed));
        assert!(matches!(debugger.go(Motion::ReverseContinue), Stop::Interrupted) && debugger.steps() > 600_004);
        assert!(flag.swap(false, Ordering::Relaxed));
        assert!(matches!(debugger.go(Motion::ReverseContinue), Stop::Changed(_)) && debugger.steps() == 600_004);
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

#[test]
fn a_condition_in_a_native_function_sees_the_cells_of_its_caller() {
    let source = format!("/0 {} 1 + ; 3000 50 16 .0 + 18 ;", native_calls::ballast(500));
    let result = runner(30).run(&(cases(Language::Numlang), engines()), |(case, engine)| {
        compare_hits(&Case { source: source.clone(), max_memory: 1 << 30, ..case }, engine, |scout| {
            let in_callee = location_after(4, scout).unwrap();
            let text = format!("{} == 2000", name(Place::new(Store::Stack, 0), scout));
            Some(Trigger::new(Target::Instruction(in_callee), Some(Condition::parse(scout.language(), &text).unwrap())))
        })
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
}
