//! What the compiler costs, counted and not timed: the size of graphs, attempts, exits and safepoints.

mod policy;
mod shapes;

use esojit::Language::{self, Decimal, Mcl, Numlang};
use esojit::testing::{Observation, Setup, Tuning, observe};
use esojit::{ErrorKind, Options, Program};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// The program must behave as it does in the interpreter.
#[track_caller]
fn run_tuned(language: Language, source: &str, iterations: u32, threshold: Option<u32>, tuning: Tuning) -> Observation {
    let program = Program::parse(language, source).unwrap();
    let input = format!("{iterations}\n");
    let mut options = Options::default();
    options.seed = Some(1);
    options.jit = false;
    let expected = observe(&program, input.as_bytes(), &options, Setup::default()).behaviour;
    options.jit = true;
    options.jit_threshold = threshold;
    options.emit_graph = true;
    options.jit_sync = true;
    let run = observe(&program, input.as_bytes(), &options, Setup { tuning, ..Setup::default() });
    assert!(run.behaviour.ending == Ok(0) && run.behaviour == expected && run.jit_warning.is_none());
    assert!(threshold.is_none() || run.counts.native_entries > 0, "no native code ran");
    run
}

/// Waits for the compiler, whatever that costs.
#[track_caller]
fn compiled(source: &str, iterations: u32) -> Observation {
    run_tuned(Numlang, source, iterations, Some(200), Tuning::default())
}

/// Always has the credit to compile.
fn rich() -> Tuning {
    Tuning { initial_credit: 1 << 50, ..Tuning::default() }
}

#[test]
fn an_exit_costs_a_few_statements_however_many_values_are_live() {
    let [few, many] = [100, 200].map(|prints| compiled(&shapes::many_exits(prints), 300).counts.largest_graph);
    assert!(many - few < 100 * 16, "100 more prints made a graph of {few} one of {many}");
}

#[test]
fn no_graph_outgrows_the_limit() {
    let tuning = Tuning { region_size: 2000, ..Tuning::default() };
    for shapes::Shape { name, language, source } in shapes::all().into_iter().filter(|shape| shape.language != Mcl) {
        let counts = run_tuned(language, &source, 5, Some(3), tuning).counts;
        assert!((1..2 * tuning.region_size).contains(&counts.largest_graph), "{name}: {counts:?}");
    }
}

#[test]
fn a_region_that_is_too_large_runs_as_linked_fragments() {
    let tuning = Tuning { region_size: 1000, ..Tuning::default() };
    let counts = run_tuned(Numlang, &shapes::many_branches(200), 5000, Some(20), tuning).counts;
    assert!(counts.regions_compiled > 3 && counts.native_entries < 1000, "{counts:?}");
}

#[test]
fn a_long_loop_that_makes_few_iterations_is_not_compiled() {
    for source in [shapes::many_exits(2000), shapes::many_branches(1000), shapes::large_frame(1200)] {
        let counts = run_tuned(Numlang, &source, 10, None, Tuning::default()).counts;
        assert_eq!(counts.largest_graph, 0);
    }
}

#[test]
fn a_row_of_calls_settles_in_a_few_attempts_and_returns_stay_native() {
    let counts = compiled(&shapes::row_of_long_calls(80), 1000).counts;
    let at_first = compiled(&shapes::row_of_long_calls(80), 500).counts;
    assert!(counts.most_attempts <= 8 && counts.native_entries == at_first.native_entries, "{counts:?}");
}

#[test]
fn a_shift_through_many_variables_settles_before_the_last_attempt() {
    for fed in ["1 +", "0.5 +"] {
        let counts = compiled(&shapes::shift(40, fed), 3000).counts;
        assert!(counts.most_attempts < Tuning::default().last_attempt && counts.native_entries < 1000, "{counts:?}");
    }
}

#[test]
fn the_last_attempt_compiles_whatever_has_not_settled() {
    let tuning = Tuning { last_attempt: 2, ..Tuning::default() };
    let counts = run_tuned(Numlang, &shapes::shift(40, "1 +"), 3000, Some(200), tuning).counts;
    assert!(counts.most_attempts == 2 && counts.native_entries < 1000, "{counts:?}");
}

#[test]
fn the_end_of_input_needs_no_call() {
    let run = run_tuned(Decimal, &shapes::end_of_input(), 5000, Some(200), Tuning::default());
    assert!(!run.log.contains("call.") && run.counts.native_entries == 1, "{}", run.log);
}

fn safepoints(language: Language, source: &str) -> usize {
    let run = run_tuned(language, source, 0, Some(200), Tuning::default());
    run.log.rsplit_once("; esojit_").unwrap().1.matches("load.flag").count()
}

#[test]
fn a_return_polls_unless_little_is_done_before_the_next() {
    let [light, heavy] = ["1 +", "1 + 33"].map(|work| {
        let source = format!("/0 16 20 1 - .0 {work} ; ; 9 50 18 50.0 .0 18 ;");
        safepoints(Numlang, &source)
    });
    // Besides the entry and the call, the heavy work has one after the inlined calls and one after the real call.
    assert_eq!((light, heavy), (2, 4));
}

/// The function is too long to be inlined, so the work after its call reaches its return only by a back edge.
#[test]
fn long_work_between_returns_has_a_safepoint() {
    let work = "|1 1.1 + 7.3 % 1 & ".repeat(70);
    let run = compiled(&format!("/0 16 20 1 - .0 {work} ; ; 3000 50 18 9 .0 18 ; |1 |"), 0);
    let blocks = run.log.split("\nblock").filter(|block| block.contains("Rem"));
    let has_safepoint: Vec<bool> = blocks.map(|block| block.contains("load.flag")).collect();
    assert!(!has_safepoint.is_empty() && !has_safepoint.contains(&false), "{}", run.log);
}

#[test]
fn a_native_function_polls_at_its_entry_and_after_long_work() {
    let [light, heavy] =
        [["1 + ".repeat(400), String::new()], [String::new(), "1 + ".repeat(400)]].map(|[before, after]| {
            safepoints(Numlang, &format!("/0 16 20 1 - |1 {before} 1 & .0 |1 {after} 1 & ; ; 9 50 18 50.0 .0 18 ;"))
        });
    assert_eq!((light, heavy), (1, 2));
}

#[test]
fn only_a_quick_walk_along_a_short_tape_goes_without_a_safepoint() {
    let walk = |cells, work| safepoints(Mcl, &format!("{cells} w x> $ xT d : xt w {work} _ x< xt :"));
    assert_eq!([walk("93p", ""), walk("93p", "$ $ p R"), walk("96p", "")], [0, 1, 1]);
}

#[test]
fn a_row_of_walks_polls_between_them_and_seldom() {
    let there_and_back = "xtw_ 1xT x> xt:_ x< xtw_ 1xT x< xt:_ x> ";
    let row = format!("x> 1xT x> 1xT x< 93p w {} d :", there_and_back.repeat(20));
    let safepoints = safepoints(Mcl, &row);
    assert!((4..=7).contains(&safepoints), "{safepoints}");
}

#[test]
fn straight_code_polls_after_so_much_slow_work() {
    assert!(safepoints(Numlang, &format!("300 50 {} 18 ;", "33 ".repeat(5000))) > 1);
}

#[test]
fn the_interpreter_polls_in_straight_code_too() {
    let program = Program::parse(Mcl, "1o".repeat(100_000).as_str()).unwrap();
    let mut options = Options::default();
    options.interrupt = Some(Arc::new(AtomicBool::new(true)));
    for jit in [false, true] {
        options.jit = jit;
        let behaviour = observe(&program, b"", &options, Setup::default()).behaviour;
        assert!(matches!(behaviour.ending, Err((ErrorKind::Interrupted, _))) && behaviour.output.len() < 5000);
    }
}

#[test]
fn a_long_loop_is_compiled_in_fragments_though_little_of_it_is_profiled() {
    let tuning = Tuning { region_ops: 2000, warmup_steps: 0, ..rich() };
    let source = format!("i w {} d : ro", "9 w r u R d :_ ".repeat(1000));
    let run = run_tuned(Mcl, &source, 500, None, tuning);
    assert!((3..10).contains(&run.stats.regions_compiled), "{:?}", run.stats);
    assert!(run.stats.native_entries < 500, "{:?}", run.stats);
}

#[test]
fn a_fragment_stores_its_cells_on_the_way_to_the_next() {
    let source = format!("i w {} d : ro", "xt u xT x> xt u xT x< ".repeat(500));
    let log = run_tuned(Mcl, &source, 30, Some(5), Tuning { region_ops: 1000, ..Tuning::default() }).log;
    let first_fragment = log.split("; esojit_").nth(1).unwrap();
    assert!(first_fragment.matches("store.word").count() >= 2, "{first_fragment}");
}

#[test]
fn compiling_stops_when_the_exits_have_taken_their_share_of_memory() {
    let source = "93p w r u R d :_ ".repeat(20) + "ro";
    let regions = |metadata_bytes| {
        run_tuned(Mcl, &source, 0, Some(200), Tuning { metadata_bytes, ..Tuning::default() }).stats.regions_compiled
    };
    assert_eq!([regions(1), regions(1 << 20)], [1, 20]);
}

#[test]
fn a_loop_over_tape_cells_settles_in_two_attempts() {
    let source = "1 w_ x> xt xt * 7+ 44*$*m xT x< xt u 44*$*m xT xt :";
    assert_eq!(run_tuned(Mcl, source, 0, Some(200), Tuning::default()).counts.most_attempts, 2);
}

#[test]
fn a_tiny_function_is_inlined_however_often_it_is_called() {
    let run = run_tuned(Numlang, &shapes::many_calls(3000), 9, Some(0), Tuning::default());
    assert!(run.counts.largest_graph < 100 + 2 * 3000 && run.counts.regions_compiled < 4, "{:?}", run.counts);
}

#[test]
fn a_second_edge_past_a_headers_bounds_check_settles() {
    let tuning = Tuning { inline_ops: 0, call_ops: 0, ..Tuning::default() };
    let counts = run_tuned(Numlang, "^ 20 .1 28 .2 ; /1 2 50 | ; ; /2 .1 ;", 0, Some(0), tuning).counts;
    assert!(counts.most_attempts < 10, "{counts:?}");
}

#[test]
fn a_region_on_bytes_takes_no_attempt_for_the_cells_of_short_loops() {
    let attempts = |modulus: &str| {
        let source = format!("xtw_ xtd{modulus}mxT x> xtxt*{modulus}mxT x< xt:_ x> ").repeat(3);
        run_tuned(Mcl, &source, 0, Some(0), Tuning::default()).counts.most_attempts
    };
    assert!(attempts("28p") < attempts("29p"));
}

#[test]
fn a_very_long_loop_on_bytes_takes_no_attempt_for_its_register() {
    let source = format!("9R r w_ {} r d $ R :", "xtu28pmxT x> xtu28pmxT x< ".repeat(100));
    let attempts = |long_loop_ops| {
        run_tuned(Mcl, &source, 0, Some(0), Tuning { long_loop_ops, ..Tuning::default() }).counts.most_attempts
    };
    assert!(attempts(1000) == 1 && attempts(9000) > 1);
}

#[test]
fn loops_that_have_never_run_take_no_attempt_to_find() {
    let attempts = |loops| {
        let source = "x> 1 w_ xt xt * 7+ 44*$*m xT xt 2m :_ ".repeat(loops);
        run_tuned(Mcl, &source, 0, Some(0), Tuning::default()).counts.most_attempts
    };
    assert_eq!(attempts(1), attempts(5));
}
