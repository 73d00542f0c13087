//! `--debug`, `--profile`, `--stats`, `--emit` and `dump`.

use crate::support::*;
use insta::assert_snapshot;
use std::io::{BufRead, BufReader};

const SAMPLES: [Sample; 5] = [
    ("magic", "001 0 000002 two\n002 1 01 0 000005 018 005"),
    ("decimal", "117D 12065D 61 13072105D 00D 5 301 5"),
    ("mcl", "7R 1Q 2 x> xT 3 w d 0* :"),
    ("numlang", "/1 16 * ;\n3 .1 4 & 2 50 \"a\" ;"),
    ("nan", "push nan/a'A neg [ put/char ] push stop"),
];
const HOT: Sample = ("numlang", "0\n5000 50\n  + 1000 %\n;\n|");

#[test]
fn debug_traces_each_instruction_in_the_languages_own_terms() {
    let traces = SAMPLES.map(|sample| {
        let plain = code(sample, &[]).run();
        let traced = code(sample, &["--debug"]).run();
        assert_eq!((plain.status, plain.stdout), (traced.status, traced.stdout));
        traced.stderr
    });
    assert_snapshot!(traces.join("\n"));
}

#[test]
fn debug_shortens_deep_stacks_and_obeys_the_step_limit() {
    let ran = code(("mcl", "1 w $ :"), &["--debug", "--max-steps", "1000"]).run().expect(3, "", "[… 492 more, 1, 1,");
    assert_eq!(ran.stderr.lines().take_while(|line| !line.contains("error")).count(), 1000);
}

#[test]
fn debug_streams_and_stops_when_nobody_reads() {
    let mut child = code(SPINNING[2], &["--debug"]).spawn().unwrap();
    assert_eq!(BufReader::new(child.stderr.take().unwrap()).lines().take(5000).count(), 5000);
    finish(child).prints("A");
}

#[test]
fn profile_lists_the_hottest_lines() {
    assert_snapshot!(code(HOT, &["--profile"]).run().expect(0, "500\n", "").stderr);
}

#[test]
fn stats_count_regions_entries_and_exits() {
    let ran = code(HOT, &["--stats"]).run().expect(0, "500\n", "compile time: ");
    assert_eq!(["regions compiled", "native entries", "exits", "link"].map(|label| statistic(&ran, label)), [1; 4]);
    assert_eq!(statistic(&code(HOT, &["--stats", "--no-jit"]).run(), "regions compiled"), 0);
    assert_eq!(statistic(&code(("mcl", "1o"), &["--stats"]).run(), "regions compiled"), 0);
    assert_eq!(statistic(&code(("mcl", "1o"), &["--stats", "--jit-threshold", "0"]).run(), "regions compiled"), 1);
}

#[test]
fn emit_prints_each_region_under_its_name() {
    let name = "; esojit_numlang_line3_col3_region0\n";
    assert!(code(HOT, &["--emit", "graph"]).run().expect(0, "500\n", name).stderr.contains("; loop depth 1"));
    assert!(code(HOT, &["--emit", "clif"]).run().expect(0, "500\n", name).stderr.contains("brif"));
    assert!(code(HOT, &["--emit", "asm"]).run().expect(0, "500\n", name).stderr.contains("ret"));
}

#[test]
#[cfg(target_os = "linux")]
fn perf_is_told_the_names_of_regions() {
    let child = code(HOT, &[]).env("PERF_BUILDID_DIR", "set by perf record").spawn().unwrap();
    let map = format!("/tmp/perf-{}.map", child.id());
    finish(child).prints("500\n");
    assert!(std::fs::read_to_string(&map).unwrap().ends_with(" esojit_numlang_line3_col3_region0\n"));
    std::fs::remove_file(map).unwrap();
}

#[test]
fn dump_lists_the_ir_with_positions() {
    assert_snapshot!(
        SAMPLES.map(|(language, code)| esojit(["dump", "--lang", language, "-e", code]).run().stdout).join("\n")
    );
}
