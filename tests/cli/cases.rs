//! `esojit test`.

use crate::support::*;
use serde_json::json;
use tempfile::TempDir;

fn test(folder: &TempDir, source: &str, flags: &[&str]) -> Ran {
    esojit(["test", "--lang", "numlang", "-e", source]).arg(folder.path()).args(flags).run()
}

#[test]
fn each_case_has_a_line_and_a_failure_shows_its_difference() {
    let folder = folder_of(&[
        ("2.in", "2"),
        ("2.out", "6\n"),
        ("10.in", "3"),
        ("10.ans", "5\n"),
        ("zero.IN", "0"),
        ("zero.OUT", "1\n"),
        ("._2.in", ""),
        ("notes.txt", ""),
        ("a.num", "^ 0 & 6 2 * |0 / | # é"),
    ]);
    let ran = esojit(["test", "a.num", "."]).current_dir(&folder).run();
    let without_time = |line: &str| {
        line.split("  ").filter(|cell| !cell.is_empty() && !cell.ends_with("ms")).collect::<Vec<_>>().join("  ")
    };
    assert_eq!((ran.status, &*ran.stderr), (1, ""));
    insta::assert_snapshot!(ran.stdout.lines().map(without_time).collect::<Vec<_>>().join("\n"));
}

#[test]
fn an_answer_may_be_saved_in_any_way_unless_the_comparison_is_exact() {
    let utf16: Vec<u8> = "\u{feff}1\r\n2\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for answer in [&b"1\r\n2\r\n"[..], b"1\r2", b"1 \t\n2\n\n\n", b"\xef\xbb\xbf1\n2\n", &utf16] {
        let folder = folder_of(&[("a.in", &b"1 2"[..]), ("a.out", answer)]);
        assert_eq!([&[][..], &["--exact"]].map(|flags| test(&folder, "^ | ^ |", flags).status), [0, 1], "{answer:?}");
    }
    assert_eq!(test(&folder_of(&[("a.in", ""), ("a.out", "1\n")]), "1 |", &["--exact"]).status, 0);
}

#[test]
fn the_limits_hold_for_each_case_by_itself() {
    let folder = folder_of(&[("1.in", "1"), ("1.out", "A"), ("2.in", "0"), ("2.out", "A")]);
    let ran = test(&folder, "\"A\" ^ 30 1 ; 7 62", &["--json", "--timeout", "1s", "--max-output", "1"]);
    let results = ran.json();
    has_fields(
        &results,
        json!({ "passed": 1, "total": 2, "source_bytes": 17, "source_characters": 17, "error": null }),
    );
    has_fields(&results["cases"][0], json!({ "name": "1", "passed": false, "ending": "limit", "limit": "time" }));
    has_fields(&results["cases"][1], json!({ "passed": true, "ending": "finished", "status": 7, "difference": null }));
    assert_eq!(ran.status, 1);
    let flood = test(&folder, FLOODING[3].1, &["--json", "--max-output", "1M"]).json();
    has_fields(&flood["cases"][1], json!({ "limit": "output", "output_bytes": 1 << 20 }));
    has_fields(&flood["cases"][1]["difference"], json!({ "line": 1, "expected": "A" }));
}

#[test]
fn what_keeps_the_cases_from_running_is_a_clear_error() {
    test(&folder_of(&[("a.out", "")]), "1", &[]).expect(2, "", "has no case");
    test(&folder_of(&[("a.in", ""), ("a.out", ""), ("b.in", "")]), "1", &[]).expect(2, "", "b.in has no answer");
    esojit(["test", "examples/hello.num", "absent"]).run().expect(2, "", "cannot read absent");
    let folder = folder_of(&[("a.in", ""), ("a.out", "")]);
    test(&folder, "1", &["--input-text", "1"]).expect(2, "", "cannot be used with");
    test(&folder, "?", &[]).expect(1, "", "1:1: error");
    has_fields(&test(&folder, "?", &["--json"]).json()["error"], json!({ "ending": "syntax_error", "column": 1 }));
}
