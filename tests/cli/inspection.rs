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
    assert_eq!(
        ["regions compiled", "native entries", "exits", "went on to other code"].map(|label| statistic(&ran, label)),
        [1; 4]
    );
    assert!(ran.stderr.contains("region at 3:3: compile time ") && ran.stderr.contains(" ms, entries 1\n"), "{ran:?}");
    assert_eq!(statistic(&code(HOT, &["--stats", "--no-jit"]).run(), "regions compiled"), 0);
    assert_eq!(statistic(&code(("mcl", "1o"), &["--stats"]).run(), "regions compiled"), 0);
    assert_eq!(statistic(&code(("mcl", "1o"), &["--stats", "--jit-threshold", "0"]).run(), "regions compiled"), 1);
}

#[test]
fn stats_say_why_a_region_was_given_up() {
    let rewriting = esojit(["--stats", "benches/workloads/rewrite.nan"])
        .args(["--jit-threshold", "2", "--max-steps", "99999"])
        .feed("TheQuickBrownFox".repeat(999));
    assert!(rewriting.stderr.contains("given up: the program rewrote this code"), "{}", rewriting.stderr);
}

#[test]
fn with_jit_sync_the_stats_differ_only_in_times() {
    let without_times = || {
        let ran = esojit(["--stats", "--jit-sync", "benches/workloads/editdist.mcl"]).feed("300");
        assert!(statistic(&ran, "regions compiled") > 1);
        let is_time = |word: &&str| word.contains('.') || ["s", "ms", "µs", "ns"].contains(word);
        ran.stderr.split_whitespace().filter(|word| !is_time(word)).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(without_times(), without_times());
}

#[test]
fn debug_shows_the_variable_that_was_written_and_what_did_nothing() {
    let samples = [("mcl", "5 6 xV 7xv z"), ("magic", "0010000001 016"), ("numlang", "0 3 & 2 1 1 + &")];
    assert_snapshot!(samples.map(|sample| code(sample, &["--debug"]).run().stderr).join("\n"));
}

#[test]
fn a_profile_counts_what_a_trace_shows_in_every_engine() {
    let samples = [
        ("numlang", "/1 16 2 11 20\n16 1 - .1\n17 2 - .1 + ; ;\n9 50 4 + .1\n18 ;\n0 62\n1"),
        ("mcl", "99*w\n$ xT xt w_\nx> xt u 44*m xT\nx< xt d 28p m xT xt\n:_ d\n: 0 0 / o"),
        ("decimal", "11900D 91D\n111D 42D 5\n91D 5\n41D\n7"),
        ("magic", "0010000900 007000001\n0011000001 016 021\n008000001\n005"),
        ("nan", "push nan/a'A\nneg [\nneg ]\npush stop\npush nan/a'A drop"),
    ];
    for sample in samples {
        let traced = code(sample, &["--debug", "--profile"]).run().stderr;
        let profile = &traced[traced.find("  line ").unwrap()..];
        for row in profile.lines().skip(1).take_while(|row| !row.is_empty()) {
            let [line, steps] = row.split_whitespace().take(2).collect::<Vec<_>>()[..] else { panic!("{row}") };
            let is_last_line = line == sample.1.lines().count().to_string();
            let is_there =
                |step: &&str| step.starts_with(&format!("{line}:")) || (is_last_line && step.starts_with('@'));
            assert_eq!(traced.lines().filter(is_there).count().to_string(), steps, "{sample:?}");
        }
        for mut command in everywhere(&[sample], &["--profile"]) {
            assert!(command.run().stderr.ends_with(profile), "{sample:?}");
        }
    }
}

#[test]
fn a_profile_is_taken_in_native_code_and_sums_functions_and_loops() {
    let golfed = ("numlang", "/1 3 50 + ; ; /2 .1 .1 ; 0 9000 50 + .2 1000 % ; |");
    let ran = code(golfed, &["--profile", "--stats"]).run();
    assert!(statistic(&ran, "native entries") > 0);
    assert_snapshot!(ran.stderr.split("regions compiled").next().unwrap());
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

#[test]
fn a_trace_and_the_output_stay_in_order_in_one_file() {
    let file = saved(".log", "");
    let both = || file.as_file().try_clone().unwrap();
    code(("numlang", "7 | 8 |"), &["--debug"]).stdout(both()).stderr(both()).run();
    let log = std::fs::read_to_string(&file).unwrap();
    let first_words: Vec<_> = log.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(first_words, ["1:1", "7", "1:3", "1:5", "8", "1:7"]);
}
