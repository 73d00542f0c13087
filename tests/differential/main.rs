//! Holds native code to the interpreter's behaviour, on generated programs. `docs/testing.md` lists the settings.

mod decimal;
mod harness;
mod magic;
mod mcl;
mod nan;
mod numlang;
mod pieces;
mod regressions;

use esojit::testing::{all_exit_causes, all_operations};
use esojit::{Language, Options, Program};
use harness::{Case, Engines, Findings};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use std::cell::RefCell;
use std::time::Duration;

fn setting(name: &str) -> Option<u32> {
    std::env::var(name).ok().map(|value| value.parse().expect(name))
}

fn engines() -> Engines {
    match std::env::var("ESOJIT_ENGINES").as_deref() {
        Err(_) | Ok("all") => Engines::All,
        Ok("two") => Engines::Two,
        Ok("default") => Engines::Default,
        Ok(other) => panic!("ESOJIT_ENGINES is `all`, `two` or `default`, not `{other}`"),
    }
}

fn cases(language: Language) -> impl Strategy<Value = Case> {
    let (source, input) = match language {
        Language::Magic => (magic::program(), pieces::numbers()),
        Language::Decimal => (decimal::program(), pieces::any_input()),
        Language::Mcl => (mcl::program(), pieces::any_input()),
        Language::Numlang => (numlang::program(), pieces::numbers()),
        Language::Nan => (nan::program(), pieces::letters()),
        other => panic!("{other:?} has no generator"),
    };
    let max_memory = prop_oneof![7 => Just(1 << 30), 1 => 0..6000usize];
    let max_steps = prop_oneof![5 => 60_000..70_000u64, 1 => 0..3000u64];
    (source, input, any::<bool>(), max_steps, max_memory).prop_map(
        move |(source, input, quirks, max_steps, max_memory)| Case {
            language,
            source,
            input,
            quirks,
            max_steps,
            max_memory,
        },
    )
}

fn explore(language: Language) -> Findings {
    let config = Config {
        cases: setting("ESOJIT_CASES").unwrap_or(240),
        failure_persistence: None,
        max_shrink_time: 20_000,
        max_shrink_iters: 20_000,
        ..Config::default()
    };
    let seed = setting("ESOJIT_SEED").unwrap_or(1).to_le_bytes().repeat(8);
    let engines = engines();
    let findings = RefCell::new(Findings::default());
    let result = TestRunner::new_with_rng(config, TestRng::from_seed(RngAlgorithm::ChaCha, &seed))
        .run(&cases(language), |case| case.check(engines, &mut findings.borrow_mut()).map_err(TestCaseError::fail));
    result.unwrap_or_else(|failure| panic!("{failure}"));
    findings.into_inner()
}

#[test]
fn engines_agree_and_native_code_does_everything() {
    let threads: Vec<_> = Language::ALL.iter().map(|&language| std::thread::spawn(move || explore(language))).collect();
    let findings: Vec<Findings> =
        threads.into_iter().map(|thread| thread.join().expect("the engines disagree")).collect();
    for (language, findings) in Language::ALL.iter().zip(&findings) {
        let Findings { programs, ended, hot, native_runs, regions, .. } = findings;
        println!(
            "{language:?}: {programs} programs, {ended} ended, {hot} hot; {native_runs} runs with the JIT, {regions} regions"
        );
        assert!(ended * 4 > *programs && hot * 4 > *programs, "too few {language:?} programs end, or get hot");
    }
    if let Ok(path) = std::env::var("ESOJIT_TRANSCRIPT") {
        let digests = findings.iter().flat_map(|findings| &findings.digests);
        std::fs::write(path, digests.map(|digest| format!("{digest:016x}\n")).collect::<String>()).unwrap();
    }

    if engines() == Engines::Default {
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

#[test]
fn an_interrupt_is_an_exit_from_native_code() {
    let program = Program::parse(Language::Mcl, "7o 1 w u :").unwrap();
    let leaves_by_interrupt = |seconds| {
        let mut options = Options::default();
        options.jit_threshold = Some(0);
        options.timeout = Some(Duration::from_secs_f64(seconds));
        let run = esojit::testing::observe(&program, b"", &options, Default::default());
        assert_eq!(run.behaviour.output, b"7");
        run.stats.exits == [("interrupt", 1)]
    };
    // On a slow machine a short timeout can pass before the loop is compiled.
    assert!([0.2, 2.0, 20.0].into_iter().any(leaves_by_interrupt));
}
