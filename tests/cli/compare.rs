//! `esojit compare`.

use crate::support::*;
use serde_json::{Value, json};
use std::process::Command;

fn compare((language, code): Sample, flags: &[&str]) -> Command {
    esojit([&["compare", "--lang", language, "-e", code], flags].concat())
}

fn json_of(ran: Ran) -> Value {
    assert_eq!((ran.status, ran.stderr.as_str()), (0, ""));
    serde_json::from_str(&ran.stdout).unwrap()
}

#[test]
fn the_table_gives_times_and_a_verdict() {
    let ran = compare(("numlang", "5000 50 | ; 1 0 / |"), &["--runs", "3", "--jit-sync"]).run();
    let (times, verdict) = ran.stdout.split_once("\n\n").unwrap();
    let labels: Vec<&str> = times.lines().map(|line| line[..15].trim()).collect();
    assert_eq!((ran.status, labels), (0, vec!["interpreter", "JIT", "compile time", "speed-up"]));
    assert!(times.contains('█') && times.contains(" to ") && times.contains("medians of 3 runs"));
    insta::assert_snapshot!(verdict);
}

#[test]
fn every_run_gets_the_same_input_seed_and_clock() {
    let input = "12345\n".repeat(400_000);
    let result =
        json_of(compare(("numlang", "400000 50 18 ^ 60 * | ; 61 1000 % |"), &["--json", "--runs", "2"]).feed(input));
    assert_eq!([&result["agree"], &result["runs"], &result["jit"]["status"]], [&json!(true), &json!(2), &json!(0)]);
    assert!(result["speedup"].as_f64().unwrap() > 0.0 && result["jit"]["output_bytes"].as_u64().unwrap() > 2_000_000);
}

#[test]
fn input_that_is_never_read_is_not_waited_for() {
    assert_eq!(json_of(finish(compare(("mcl", "7o"), &["--json"]).spawn().unwrap()))["agree"], true);
}

#[test]
fn endless_programs_are_compared_up_to_a_limit() {
    let by_steps = json_of(compare(FLOODING[2], &["--json", "--max-steps", "30005"]).run());
    assert_eq!(
        [&by_steps["agree"], &by_steps["jit"]["status"], &by_steps["jit"]["output_bytes"]],
        [&json!(true), &json!(3), &json!(10_000)]
    );
    let by_time = json_of(compare(SPINNING[2], &["--json", "--timeout", "0.1"]).run());
    assert_eq!([&by_time["agree"], &by_time["timed_out"]], [true, true]);
}

#[test]
#[cfg(unix)]
fn progress_shows_on_a_terminal() {
    assert!(stderr_on_terminal(compare(("mcl", "7o"), &["--runs", "2"])).contains("JIT, run 2 of 2"));
}

#[test]
fn a_syntax_error_is_reported() {
    compare(("numlang", "?"), &[]).run().expect(1, "", "unexpected character");
    let ran = compare(("numlang", "1 ?"), &["--json"]).run();
    has_fields(&ran.json(), json!({ "ending": "syntax_error", "status": ran.status, "line": 1, "column": 3 }));
}

#[test]
fn a_run_that_compiles_nothing_has_no_speed_up() {
    let table = compare(("mcl", "7o"), &[]).run().stdout;
    assert!(table.contains("Nothing was compiled") && !table.contains("speed-up"), "{table}");
    assert_eq!(json_of(compare(("mcl", "7o"), &["--json"]).run())["regions_compiled"], 0);
}

#[test]
fn a_temporary_file_that_cannot_be_made_is_called_that() {
    for (source, input) in [("88*u w $O :", 0), ("I w I :", 3 << 20)] {
        let mut command = esojit(["compare", "--lang", "mcl", "-e", source, "--max-steps", "9000000"]);
        command.env("TMPDIR", "/absent").env("TMP", "/absent");
        let ran = command.feed("a".repeat(input)).expect(1, "", "error: cannot use a temporary file in");
        assert!(ran.stderr.contains("absent"));
    }
}
