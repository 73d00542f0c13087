//! Holds native code to the interpreter's behaviour, on generated programs. `docs/testing.md` lists the settings.

mod boundaries;
mod debugger;
mod dispatch;
mod engines;
mod floor;
mod generators;
mod harness;
mod naive;
mod native_calls;
mod regressions;
mod small_cycles;
mod tail_calls;
mod watchdog;

use engines::Engines;
use esojit::testing::{Setup, all_exit_causes, all_operations, observe};
use esojit::{Language, Options, Program};
use generators::Kind;
use harness::{Case, Findings};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use std::cell::RefCell;
use std::time::Duration;

fn setting(name: &str) -> Option<u32> {
    std::env::var(name).ok().map(|value| value.parse().expect(name))
}

fn engines() -> Engines {
    match std::env::var("ESOJIT_ENGINES").as_deref() {
        Err(_) => Engines::Some(4),
        Ok("all") => Engines::All,
        Ok("two") => Engines::Some(1),
        Ok("eager") => Engines::Eager,
        Ok("checked") => Engines::Checked,
        Ok("cramped") => Engines::Cramped,
        Ok("generic") => Engines::Generic,
        Ok(other) => {
            panic!("ESOJIT_ENGINES is `all`, `two`, `eager`, `checked`, `cramped` or `generic`, not `{other}`")
        }
    }
}

fn cases(language: Language) -> impl Strategy<Value = Case> {
    let [small, repeating, large, endless] =
        [Kind::Small, Kind::Repeating, Kind::Large, Kind::Endless].map(|kind| generators::program(language, kind));
    let source = prop_oneof![8 => small, 2 => repeating, 1 => large, 1 => endless];
    let max_memory = prop_oneof![7 => Just(1 << 30), 1 => 0..6000usize];
    let max_steps = prop_oneof![5 => 60_000..70_000u64, 1 => 0..3000u64];
    let parts = (source, generators::input(language), any::<bool>(), prop::bool::weighted(0.1), max_steps, max_memory);
    parts.prop_map(move |(source, input, quirks, strict, max_steps, max_memory)| Case {
        language,
        source,
        input,
        quirks,
        strict,
        max_steps,
        max_memory,
    })
}

/// One that makes so many times fewer cases than are asked for.
fn runner(fewer: u32) -> TestRunner {
    let config = Config {
        cases: setting("ESOJIT_CASES").unwrap_or(360) / fewer,
        failure_persistence: None,
        max_shrink_time: 20_000,
        max_shrink_iters: setting("ESOJIT_SHRINKS").unwrap_or(20_000),
        ..Config::default()
    };
    let seed = setting("ESOJIT_SEED").unwrap_or(1).to_le_bytes().repeat(8);
    TestRunner::new_with_rng(config, TestRng::from_seed(RngAlgorithm::ChaCha, &seed))
}

fn explore(language: Language) -> Result<Findings, String> {
    let engines = engines();
    let findings = RefCell::new(Findings::default());
    let check = |case: Case| case.check(engines, &mut findings.borrow_mut()).map_err(TestCaseError::fail);
    runner(1).run(&cases(language), check).map_err(|failure| failure.to_string())?;
    Ok(findings.into_inner())
}

/// Holds the engines to one another on these Numlang programs, most of which must end and get hot.
fn check_numlang_sources(fewer: u32, sources: impl Strategy<Value = String>) {
    let findings = RefCell::new(Findings::default());
    let cases = (cases(Language::Numlang), sources).prop_map(|(case, source)| Case { source, ..case });
    let check = |case: Case| case.check(engines(), &mut findings.borrow_mut()).map_err(TestCaseError::fail);
    runner(fewer).run(&cases, check).unwrap_or_else(|failure| panic!("{failure}"));
    let Findings { programs, ended, hot, .. } = findings.into_inner();
    assert!(ended * 2 > programs && hot * 2 > programs, "of {programs} programs, {ended} end and {hot} get hot");
}

/// Explores the languages side by side, and fails as soon as one does.
fn explore_all() -> Vec<Findings> {
    let (results, finished) = std::sync::mpsc::channel();
    for (index, &language) in Language::ALL.iter().enumerate() {
        let results = results.clone();
        std::thread::spawn(move || drop(results.send((index, explore(language)))));
    }
    drop(results);
    let mut findings: Vec<Findings> = Language::ALL.iter().map(|_| Findings::default()).collect();
    for (index, result) in finished {
        findings[index] = result.unwrap_or_else(|failure| panic!("{failure}"));
    }
    findings
}

#[test]
fn engines_agree_and_native_code_does_everything() {
    let findings = explore_all();
    for (language, findings) in Language::ALL.iter().zip(&findings) {
        let Findings { programs, ended, endless, hot, native_runs, regions, assertions, .. } = findings;
        println!(
            "{language:?}: {programs} programs, {ended} ended, {endless} endless, {hot} hot; \
             {native_runs} runs with the JIT, {regions} regions, {assertions} assertions"
        );
        assert!(ended * 4 > *programs && hot * 4 > *programs, "too few {language:?} programs end, or get hot");
        assert!(assertions > programs, "too little {language:?} code is checked");
        assert!(endless * 50 > *programs, "too few {language:?} programs print for ever");
    }
    if let Ok(path) = std::env::var("ESOJIT_TRANSCRIPT") {
        let lines = Language::ALL.iter().zip(&findings).flat_map(|(language, findings)| {
            findings
                .digests
                .iter()
                .enumerate()
                .map(move |(number, digest)| format!("{language:?} {number} {digest:016x}\n"))
        });
        std::fs::write(path, lines.collect::<String>()).unwrap();
    }

    if matches!(engines(), Engines::Eager | Engines::Checked | Engines::Cramped | Engines::Generic) {
        // Such a run is for numbers: it records no coverage.
        return;
    }
    let mut unexecuted = all_operations();
    unexecuted.retain(|name| !findings.iter().any(|findings| findings.operations.contains(name)));
    assert_eq!(unexecuted, [""; 0], "operations that never ran natively");
    // Where an interrupt strikes is up to chance, so generated programs cannot be compared on it.
    let mut untaken = all_exit_causes();
    untaken.retain(|cause| !findings.iter().any(|findings| findings.exits.contains(cause)));
    assert_eq!(untaken, ["interrupt"], "exits that were never taken");
}

/// For what few of all the generated programs would reach.
fn check_mcl(sources: BoxedStrategy<String>, engines: Engines, fewer: u32) -> Findings {
    let findings = RefCell::new(Findings::default());
    let parts = (cases(Language::Mcl), sources, prop_oneof![2 => Just(1 << 30), 1 => 0..200usize]);
    let cases = parts.prop_map(|(case, source, max_memory)| Case { source, max_memory, ..case });
    let check = |case: Case| case.check(engines, &mut findings.borrow_mut()).map_err(TestCaseError::fail);
    runner(fewer).run(&cases, check).unwrap_or_else(|failure| panic!("{failure}"));
    findings.into_inner()
}

#[test]
fn what_an_arm_shows_of_an_address_stays_in_the_arm() {
    let findings = check_mcl(generators::program(Language::Mcl, Kind::Repeating), engines(), 2);
    assert!(findings.regions > findings.native_runs / 2 && findings.assertions > findings.regions);
}

#[test]
fn lists_that_grow_are_the_same_in_every_engine() {
    // The recording engine seldom gets as far as a growing array, so a short run saves on programs rather than on engines.
    let (engines, fewer) = if engines() == Engines::Some(1) { (Engines::Some(4), 4) } else { (engines(), 2) };
    let findings = check_mcl(generators::growing_list(), engines, fewer);
    assert!(findings.runs_with_growing_arrays * 10 > findings.native_runs, "{}", findings.runs_with_growing_arrays);
}

#[test]
fn a_naive_compilers_programs_print_what_their_source_means() {
    let first_seed = u64::from(setting("ESOJIT_SEED").unwrap_or(1)) << 32;
    let mut findings = Findings::default();
    for seed in (first_seed..).take(runner(30).config().cases as usize) {
        let naive::Compiled { language, text: source, expected } = naive::program(seed);
        let case = Case {
            language,
            source,
            input: Vec::new(),
            quirks: false,
            strict: false,
            max_steps: 200_000,
            max_memory: 1 << 30,
        };
        let interpreted = case.interpret(&case.program().unwrap(), None, Setup::default());
        assert_eq!((interpreted.ending, String::from_utf8(interpreted.output).unwrap()), (Ok(0), expected), "{case:?}");
        case.check(engines(), &mut findings).unwrap_or_else(|fault| panic!("{fault}\n{case:?}"));
    }
    assert!(findings.regions > findings.native_runs && findings.ended * 2 > findings.programs);
}

#[test]
fn an_interrupt_is_an_exit_from_native_code() {
    let program = Program::parse(Language::Mcl, "7o 1 w 3* :").unwrap();
    let run_for = |milliseconds| {
        let mut options = Options::default();
        options.jit_threshold = Some(0);
        options.timeout = Some(Duration::from_millis(milliseconds));
        observe(&program, b"", &options, Setup::default())
    };
    // On a busy machine any timeout can pass before the loop is compiled.
    let run = (7..).map(|doublings| run_for(1 << doublings)).find(|run| run.stats.native_entries > 0).unwrap();
    assert_eq!(run.behaviour.output, b"7");
    assert_eq!(run.stats.exits, [("interrupt", 1)]);
}
