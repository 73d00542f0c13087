//! A run leaves no code and no thread behind. This test has a process to itself, since it measures the process.

#![cfg(target_os = "linux")]

use esojit::testing::{Setup, Tuning, observe};
use esojit::{Language, Options, Program};
use std::io::{empty, sink};

/// The process's address space and its resident part, in pages.
fn pages() -> [u64; 2] {
    let statm = std::fs::read_to_string("/proc/self/statm").unwrap();
    let mut numbers = statm.split(' ').map(|number| number.parse().unwrap());
    std::array::from_fn(|_| numbers.next().unwrap())
}

#[test]
fn a_run_leaves_nothing_behind() {
    a_compilation_does_not_outlive_its_run();
    a_detached_compiler_ends_by_itself();
    ten_thousand_compiled_runs_leave_memory_flat();
}

/// A thread that has been joined may be listed a moment longer, flagged as exiting.
fn live_compiler_threads() -> usize {
    const EXITING: u32 = 4;
    let paths = std::fs::read_dir("/proc/self/task").unwrap().flatten().map(|task| task.path().join("stat"));
    let flags = |stat: String| stat.split_once("(esojit compiler) ")?.1.split(' ').nth(6)?.parse::<u32>().ok();
    paths.filter_map(|path| flags(std::fs::read_to_string(path).ok()?)).filter(|flags| flags & EXITING == 0).count()
}

fn end_a_run_during_a_compilation(jit_detach: bool) {
    let program = Program::parse(Language::Numlang, &*format!("2 50 18 {} ;", "\"x\" ".repeat(500))).unwrap();
    let mut options = Options::default();
    options.jit_threshold = Some(1);
    options.jit_detach = jit_detach;
    let setup = Setup { tuning: Tuning { lag: Some(u32::MAX), ..Tuning::default() }, ..Setup::default() };
    let counts = observe(&program, b"", &options, setup).counts;
    assert!(counts.largest_graph > 1000 && counts.regions_compiled == 0, "the job was not under way: {counts:?}");
}

fn a_compilation_does_not_outlive_its_run() {
    end_a_run_during_a_compilation(false);
    assert_eq!(live_compiler_threads(), 0);
}

fn a_detached_compiler_ends_by_itself() {
    end_a_run_during_a_compilation(true);
    let has_ended = |_| {
        std::thread::sleep(std::time::Duration::from_millis(20));
        live_compiler_threads() == 0
    };
    assert!((0..10_000).any(has_ended));
}

fn ten_thousand_compiled_runs_leave_memory_flat() {
    let program = Program::parse(Language::Mcl, "9 w d :").unwrap();
    let mut options = Options::default();
    options.jit_threshold = Some(1);
    let run = |times| {
        (0..times)
            .map(|_| program.run_and_report(empty(), sink(), sink(), &options).stats.regions_compiled)
            .sum::<u64>()
    };
    run(100);
    let before = pages();
    assert_eq!(run(10_000), 10_000);
    // A page of code that was left behind by each run would make 10,000.
    let after = pages();
    assert!(after.iter().zip(before).all(|(after, before)| *after < before + 500), "{before:?} pages became {after:?}");
}
