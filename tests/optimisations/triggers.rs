//! Watches and conditions leave a run in native code.

use esojit::Language::{self, *};
use esojit::testing::{Counts, counts_of};
use esojit::{Condition, Motion, Options, Place, Program, Stop, Target, Trigger};

const CALLS: &str = "/0 16 20 1 - .0 1 + ; ; 200000 50 16 0 & 9 % 16 3 + & 3 .0 18 ; 1 2 &";
const STORES: &str = "97p w $ $ 9m 9+ % xV $ 9m 99p* ^ xV $ Q q R $ xT x> 7 xT x< d :";
const DECIMAL: &str = "11900000D 91D 300 61 111D 42D 5 91D 5";
const MAGIC: &str = "0010900000 007000001 0011000001 016 021 008000001";
const NAN: &str = "push nan/x'0 { swap ++ dup drop swap }";

/// This reads lines, and drops their characters up to a zero.
const LINES: &str = "007000001 0010000000 004 007000002 008000002 0010000001 008000001";
/// This reads numbers, and drops them.
const NUMBERS: &str = "1 30 ^ 18 1 ;";

fn assert_native(
    language: Language,
    source: &str,
    target: impl FnOnce(&esojit::Debugger) -> Target,
    condition: &str,
) -> Counts {
    let program = Program::parse(language, source).unwrap();
    let input = "12\n".repeat(1_000_000);
    let (mut input, mut output, mut options) = (input.as_bytes(), std::io::sink(), Options::default());
    options.jit_sync = true;
    let mut debugger = program.debug(&mut input, &mut output, &options);
    let condition = (!condition.is_empty()).then(|| Condition::parse(language, condition).unwrap());
    let trigger = Trigger::new(target(&debugger), condition);
    debugger.add_trigger(trigger.clone());
    let stop = debugger.go(Motion::Step(3_000_000));
    assert!(matches!(stop, Stop::Arrived), "{trigger:?}: {stop:?}");
    let counts = counts_of(&debugger);
    assert!(counts.native_steps > 2_700_000, "{trigger:?}: {}", counts.native_steps);
    counts
}

#[test]
fn a_watch_on_any_store() {
    let cases = [
        (Numlang, CALLS, "|2", ""),
        (Numlang, CALLS, "|0", "|0 == 0.5"),
        (Numlang, CALLS, "|3", "|3 > 99 or |0 < 0"),
        (Numlang, CALLS, "stack 20", ""),
        (Numlang, CALLS, "stack 0", "stack 0 < -9"),
        (Numlang, CALLS, "output", ""),
        (Mcl, STORES, "variable 5", ""),
        (Mcl, STORES, "variable 12", "variable 12 < 0"),
        (Mcl, STORES, "variable 387420489", "variable 387420489 < 0"),
        (Mcl, STORES, "register", "register == 7 and variable 77 == 1"),
        (Mcl, STORES, "queue 1", ""),
        (Mcl, STORES, "queue 0", "queue 0 == 7"),
        (Mcl, STORES, "tape 5", ""),
        (Mcl, STORES, "tape 0", "tape 0 < tape 1"),
        (Decimal, DECIMAL, "memory", "memory == 7"),
        (Decimal, DECIMAL, "cell 0", "cell 0 == 7"),
        (Magic, MAGIC, "stack 0", "stack 0 == -7"),
        (Magic, LINES, "stack 50", ""),
        (Magic, LINES, "stack 2", "stack 2 > 57"),
        (Numlang, NUMBERS, "stack 0", "stack 0 == 13"),
        (Nan, NAN, "stack 9", "stack 9 > 1e9"),
    ];
    for (language, source, place, condition) in cases {
        assert_native(language, source, |_| Target::Place(Place::parse(language, place).unwrap()), condition);
    }
}

#[test]
fn a_write_that_meets_the_condition_but_changes_nothing_ceases_to_leave() {
    let watch = |_: &esojit::Debugger| Target::Place(Place::parse(Numlang, "|2").unwrap());
    let counts = assert_native(Numlang, "1 30 ^ 12.0 - 2 & 1 ;", watch, "|2 == 0");
    assert!(counts.regions_compiled > 1 && counts.native_entries < 5000, "{counts:?}");
}

#[test]
fn a_write_that_fails_the_condition_never_leaves() {
    for (place, condition) in [("tape 0", "tape 0 < 0"), ("variable 12", "variable 12 < 0")] {
        let counts = assert_native(Mcl, STORES, |_| Target::Place(Place::parse(Mcl, place).unwrap()), condition);
        let mut exits = esojit::testing::all_exit_causes().into_iter().zip(counts.exits);
        assert_eq!(exits.find(|&(cause, _)| cause == "alias"), Some(("alias", 0)), "{place}");
    }
}

#[test]
fn a_watch_on_another_variable_leaves_a_select_as_it_is() {
    // The loop sets variable 2 if the next pseudo-random number in variable 3 is large.
    let source = "1 0 xV 2 0 xV 3 1 xV 1 w 3 3xv 99* 8+ * 7+ 99p m xV 3xv 78p 9*4* / ?_ 2 3xv xV 0:_ :";
    let graph_size = |place| {
        let program = Program::parse(Mcl, source).unwrap();
        let (mut input, mut output, mut options) = (std::io::empty(), std::io::sink(), Options::default());
        options.jit_sync = true;
        let mut debugger = program.debug(&mut input, &mut output, &options);
        debugger.go(Motion::Step(20));
        debugger.add_trigger(Trigger::new(Target::Place(Place::parse(Mcl, place).unwrap()), None));
        assert!(matches!(debugger.go(Motion::Step(3_000_000)), Stop::Arrived));
        counts_of(&debugger).largest_graph
    };
    assert!(graph_size("output") > 0);
    assert_eq!(graph_size("variable 1"), graph_size("output"));
}

#[test]
fn a_decision_tree_stays_unless_a_value_in_it_meets_the_condition() {
    let chain: String = (0..8).map(|value| format!("|0 {value}.0 12 20 {value}.5 1 & ; ")).collect();
    let source = format!("1 30 |0 1 + 8 % 0 & {chain} 1 ;");
    let watch = |_: &esojit::Debugger| Target::Place(Place::parse(Numlang, "stack 0").unwrap());
    assert!(assert_native(Numlang, &source, watch, "stack 0 > 100").decision_trees > 0);
    assert_eq!(assert_native(Numlang, &source, watch, "stack 0 > 100 or |5 == 1").decision_trees, 0);
}

#[test]
fn a_breakpoint_with_a_condition() {
    let cases = [
        (Numlang, CALLS, 10, "|0 == 1000000 or top > 5"),
        (Mcl, STORES, 7, "variable 12 < 0 or tape 1 == 8 or queue 0 == 1 or variable 77 == 1"),
        (Decimal, DECIMAL, 20, "top == 7 and memory != 0"),
        (Magic, MAGIC, 22, "top == -7"),
        (Nan, NAN, 21, "top > 1e9"),
    ];
    for (language, source, column, condition) in cases {
        assert_native(language, source, |run| Target::Instruction(run.instruction_at(1, column).unwrap()), condition);
    }
}
