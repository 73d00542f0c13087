//! The tiering policy keeps to its bound, and decides by counts alone.

use crate::{rich, run_tuned, shapes};
use esojit::Language::{Magic, Mcl, Numlang};
use esojit::testing::{Counts, Tuning};
use std::time::Duration;

/// Debt may reach a million steps, and a compilation may cost a little more than it was allowed.
const OVERDRAFT: f64 = 2e6;

#[track_caller]
fn assert_within_bound(name: &str, counts: &Counts) {
    let ledger = counts.ledger;
    let allowed = Tuning::default().initial_credit as f64 + 0.4 * ledger.interpreted as f64 + 1.2 * ledger.saved as f64;
    assert!(ledger.spent + ledger.lost as f64 <= allowed + OVERDRAFT, "{name}: {ledger:?}");
}

#[test]
fn the_compiler_spends_no_more_than_the_run_has_earned() {
    for shapes::Shape { name, language, source } in shapes::all() {
        assert_within_bound(name, &run_tuned(language, &source, 600, None, Tuning::default()).counts);
    }
}

#[test]
fn pauses_at_the_ends_of_fragments_are_paid_for() {
    // Nothing can be compiled after the first fragment, whose code then goes on to the others all the time.
    let tuning = Tuning { metadata_bytes: 1, region_ops: 2000, ..Tuning::default() };
    let counts = run_tuned(Numlang, &shapes::handler_tree(4001), 600_000, None, tuning).counts;
    assert!(counts.ledger.lost > 1_000_000, "{counts:?}");
    assert_within_bound("handler tree", &counts);
}

#[test]
fn a_site_that_keeps_failing_becomes_generic_code() {
    // Each of the variables turns fractional at another time.
    let steps: String = (1..40).map(|n| format!("|99 {}.0 11 2 / |{n} + 7 % {n}.0 & ", n * n * 40)).collect();
    for deoptimisations_until_generic in [3, Tuning::default().deoptimisations_until_generic] {
        let tuning = Tuning { deoptimisations_until_generic, ..rich() };
        let counts = run_tuned(Numlang, &format!("^ 50 99 & {steps} ;"), 70_000, Some(20), tuning).counts;
        assert_eq!(counts.regions_compiled, u64::from(deoptimisations_until_generic) + 1);
    }
}

#[test]
fn a_state_machine_passes_between_its_fragments_natively() {
    let state =
        |n: usize| format!("007{n:06} 0011000001 016 021 010 008999999 0010000001 008{:06} ", (n * 21 + 1) % 100);
    let source = format!("003 020 {} 007999999", (0..100).map(state).collect::<String>());
    let tuning = Tuning { region_size: 1000, ..rich() };
    let [short, long] = [3_000_000, 4_000_000].map(|steps| run_tuned(Magic, &source, steps, None, tuning).counts);
    assert!(short.regions_compiled > 1 && long.native_entries == short.native_entries, "{short:?} {long:?}");
}

#[test]
fn hot_code_waits_for_credit_and_is_then_compiled() {
    let regions = |iterations, initial_credit| {
        let tuning = Tuning { initial_credit, warmup_steps: 0, ..Tuning::default() };
        run_tuned(Mcl, "i w r u R d :_ ro", iterations, None, tuning).counts.regions_compiled
    };
    assert_eq!([regions(10_000, 1_000_000), regions(10_000, 0), regions(1_000_000, 0)], [1, 0, 1]);
}

#[test]
fn a_synchronous_run_makes_the_same_decisions_every_time() {
    for source in [shapes::many_branches(60), shapes::row_of_long_calls(20), shapes::many_handlers(100)] {
        let [first, second] = [(); 2].map(|()| {
            let mut run = run_tuned(Numlang, &source, 3000, None, Tuning::default());
            run.stats.regions.iter_mut().for_each(|region| region.compile_time = Duration::ZERO);
            (Counts { compile_time: Duration::ZERO, ..run.counts }, format!("{:?}", run.stats.regions))
        });
        assert!(first.0.regions_compiled > 0);
        assert_eq!(first, second);
    }
}

#[test]
fn native_code_that_does_not_pay_for_its_entry_is_mostly_ignored() {
    // The metadata of the function's region fills the limit, so the loop that calls it is never compiled.
    let tuning = Tuning { metadata_bytes: 1, hotness_per_op: 2000, ..Tuning::default() };
    let counts = run_tuned(Numlang, &shapes::many_calls(3000), 2000, None, tuning).counts;
    let ledger = counts.ledger;
    assert!(counts.regions_compiled == 1 && ledger.lost > 1_000_000, "{counts:?}");
    assert!(ledger.lost < 1_100_000 + ledger.interpreted / 5, "{counts:?}");
}

#[test]
fn the_interpreter_does_not_search_for_code_where_there_is_none() {
    let tuning = Tuning { metadata_bytes: 0, warmup_steps: 0, ..Tuning::default() };
    let ledger = run_tuned(Numlang, &shapes::many_calls(3000), 300, None, tuning).counts.ledger;
    assert!((1..ledger.interpreted / 7).contains(&ledger.watched), "{ledger:?}");
}

#[test]
fn a_late_loop_soon_gets_a_profile_if_there_is_credit_to_compile_it() {
    let phase = "100000 50 |0 + 3 * 9973 % 0 & ; ";
    let interpreted = |phases| run_tuned(Numlang, &phase.repeat(phases), 0, None, rich()).counts.ledger.interpreted;
    // The first of these loops use up the steps in which every run is profiled more often.
    let per_late_loop = (interpreted(200) - interpreted(150)) / 50;
    assert!(per_late_loop < 20 * Tuning::default().slice_steps, "{per_late_loop}");
}

#[test]
fn a_long_loop_is_measured_once_for_all_the_functions_that_it_calls() {
    let spent = |handlers| {
        // No site ever has the hotness that it needs, so all of the work is profiling and analysis.
        let tuning =
            Tuning { threshold: 64, hotness_per_op: 1 << 30, region_ops: 1 << 20, region_size: 1 << 20, ..rich() };
        let ledger = run_tuned(Numlang, &shapes::many_handlers(handlers), 100, None, tuning).counts.ledger;
        ledger.spent / ledger.interpreted as f64
    };
    assert!(spent(2000) < 1.5 * spent(200));
}

#[test]
fn long_code_that_was_left_out_is_taken_in_after_a_few_iterations() {
    let source = format!("^ 50 500 11 20 {} ; ; |0 |", "|0 1.5 + 0 & ".repeat(500));
    let counts = run_tuned(Numlang, &source, 2000, Some(200), Tuning::default()).counts;
    assert!(counts.native_entries < 200 / 4, "{counts:?}");
}

#[test]
fn a_fragment_is_credited_with_the_iterations_of_its_loops() {
    let tuning = Tuning { region_ops: 2000, hotness_per_op: 1 << 30, ..rich() };
    let source = format!("i w {} d : ro", format!("9 w {} d :_ ", "r u R ".repeat(100)).repeat(30));
    let ledger = run_tuned(Mcl, &source, 300, None, tuning).counts.ledger;
    assert!(ledger.saved > 300 * 30 * 9 * 300 / 2, "{ledger:?}");
}

#[test]
fn every_iteration_of_a_long_loop_counts_though_its_inner_loop_is_compiled() {
    let body = format!("{} 94p w r u R d :_", "r u R ".repeat(2000));
    let tuning = Tuning { warmup_steps: 100_000, ..rich() };
    let ledger = run_tuned(Mcl, &format!("i w {body} d : ro"), 3000, None, tuning).counts.ledger;
    assert!(ledger.interpreted < 2_500_000, "{ledger:?}");
}

#[test]
fn a_recursion_that_spreads_over_many_functions_is_soon_compiled() {
    for functions in [40, 90] {
        let ledger = run_tuned(Numlang, &shapes::call_cycle(functions, 21), 1, None, rich()).counts.ledger;
        assert!(ledger.interpreted < 12_000_000, "{functions}: {ledger:?}");
    }
}

#[test]
fn a_loop_of_thousands_of_stores_is_affordable_from_the_start() {
    let run = run_tuned(Numlang, &shapes::large_frame(1200), 1000, None, Tuning::default());
    assert_eq!(run.counts.regions_compiled, 1);
}
