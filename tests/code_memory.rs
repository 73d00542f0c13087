//! Native code is freed when its run ends. This test has a process to itself, since it measures the process.

#![cfg(target_os = "linux")]

use esojit::{Language, Options, Program};
use std::io::{empty, sink};

/// The process's address space and its resident part, in pages.
fn pages() -> [u64; 2] {
    let statm = std::fs::read_to_string("/proc/self/statm").unwrap();
    let mut numbers = statm.split(' ').map(|number| number.parse().unwrap());
    std::array::from_fn(|_| numbers.next().unwrap())
}

#[test]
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
