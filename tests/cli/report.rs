//! `--report`, and the other JSON that says how something has ended.

use crate::support::*;
use serde_json::{Value, json};
use std::process::Command;

/// Also checks that the report's status is the process's.
fn report_of(mut command: Command) -> Value {
    let folder = folder_of(&[("report", "an old report, which is longer than any new one ".repeat(99))]);
    let path = folder.path().join("report");
    let ran = command.arg("--report").arg(&path).run();
    let report = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    has_fields(&report, json!({ "status": ran.status, "output_bytes": ran.stdout.len(), "signal": null }));
    report
}

#[test]
fn a_program_cannot_forge_its_ending() {
    let report = report_of(code(("numlang", "\"é\" 3 62"), &[]));
    has_fields(&report, json!({ "ending": "finished", "limit": null, "status": 3, "message": null, "line": null }));
    has_fields(&report, json!({ "steps": null, "source_bytes": 9, "source_characters": 8, "output_bytes": 2 }));
    assert!(report["elapsed_seconds"].as_f64().unwrap() > 0.0 && report["cpu_seconds"].is_f64());
}

#[test]
fn errors_have_their_message_and_place() {
    for engine in ENGINES {
        let report = report_of(code(("numlang", "1 |\n1 0 %"), &[engine, &["--max-steps", "1_000"]].concat()));
        let expected =
            json!({ "ending": "runtime_error", "message": "Modulo by zero", "line": 2, "column": 5, "steps": 5 });
        has_fields(&report, expected);
    }
    let syntax = json!({ "ending": "syntax_error", "status": 1, "line": 1, "column": 3, "source_bytes": 3 });
    has_fields(&report_of(code(("numlang", "1 ?"), &[])), syntax);
    has_fields(&report_of(esojit(["absent.num"])), json!({ "ending": "io_error", "status": 2, "source_bytes": null }));
    has_fields(&report_of(code(("mcl", "i"), &["--input", "absent"])), json!({ "ending": "io_error", "status": 2 }));
}

#[test]
fn each_limit_has_its_name() {
    let huge = saved(".mcl", vec![b' '; (64 << 20) + 1]);
    for (command, limit) in [
        (code(SPINNING[2], &["--max-steps", "1e5"]), "steps"),
        (code(("mcl", "1 w $ :"), &["--max-memory", "1M"]), "memory"),
        (code(SPINNING[2], &["--timeout", "50ms"]), "time"),
        (code(FLOODING[2], &["--max-output", "1e5"]), "output"),
        (code(("numlang", "/0 .0 ; .0"), &[]), "call_depth"),
        (esojit([huge.path()]), "source_size"),
    ] {
        has_fields(&report_of(command), json!({ "ending": "limit", "limit": limit, "status": 3 }));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn peak_memory_is_the_runs_own() {
    let _the_parents = std::hint::black_box(vec![1u8; 200 << 20]);
    let peak = |source| {
        let mut command = code(("mcl", source), &["--max-memory", "100M", "--no-jit"]);
        // SAFETY: it does nothing. It makes the child start as a copy of this process, as a judge's does.
        unsafe { std::os::unix::process::CommandExt::pre_exec(&mut command, || Ok(())) };
        report_of(command)["peak_memory_bytes"].as_u64().unwrap() >> 20
    };
    assert!((1..50).contains(&peak("1o")) && (50..200).contains(&peak("1 w $ :")));
}

#[test]
#[cfg(target_os = "linux")]
fn a_failure_to_write_is_an_io_error() {
    let mut command = code(("mcl", "7o"), &[]);
    command.stdout(std::fs::File::create("/dev/full").unwrap());
    has_fields(&report_of(command), json!({ "ending": "io_error", "status": 1 }));
    code(("mcl", "7o"), &["--report", "/dev/full"]).run().expect(1, "7", "cannot write the report");
}

#[test]
fn a_report_replaces_no_file_that_the_run_reads() {
    let folder = folder_of(&[("a.mcl", "io"), ("a.in", "7")]);
    let run = |args: &[&str]| esojit(["a.mcl", "--input", "a.in", "--report"]).args(args).current_dir(&folder).run();
    run(&["./a.mcl"]).expect(2, "", "the run reads that file");
    run(&["a.in"]).expect(2, "", "the run reads that file");
    run(&["absent/report"]).expect(2, "", "cannot write the report");
    assert!(run(&["-"]).stdout.starts_with("7\n{\"ending\":\"finished\""));
}

#[test]
fn check_gives_its_diagnostics_as_json() {
    let folder = folder_of(&[("good.mcl", "7o"), ("odd.mcl", "7o\n Z"), ("bad.num", "1 ?")]);
    let check = |files: &[&str]| esojit(["check", "--json"]).args(files).current_dir(&folder).run();
    assert_eq!(check(&["good.mcl"]).json(), json!({ "status": 0, "diagnostics": [] }));
    let ran = check(&["odd.mcl", "bad.num", "absent.num"]);
    assert_eq!((ran.status, &ran.json()["status"], &*ran.stderr), (2, &json!(2), ""));
    let diagnostics = &ran.json()["diagnostics"];
    let message = "unknown command `Z` does nothing";
    has_fields(
        &diagnostics[0],
        json!({ "file": "odd.mcl", "severity": "warning", "message": message, "line": 2, "column": 2 }),
    );
    has_fields(&diagnostics[1], json!({ "file": "bad.num", "severity": "error", "line": 1, "column": 3 }));
    has_fields(&diagnostics[2], json!({ "file": "absent.num", "severity": "error", "line": null }));
}
