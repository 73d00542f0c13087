//! `esojit check`.

use crate::support::*;
use insta::assert_snapshot;

fn warnings(language: &str, programs: &[&str]) -> String {
    programs.iter().map(|code| check(language, code, &[]).expect(0, "", "warning").stderr).collect()
}

fn check(language: &str, code: &str, flags: &[&str]) -> Ran {
    esojit(["check", "--lang", language, "-e", code]).args(flags).run()
}

#[test]
fn magic() {
    assert_snapshot!(warnings(
        "magic",
        &["version 100: 005", "005 00100", "0017000001", "008000002", "007000001 007000001"]
    ));
}

#[test]
fn decimal() {
    assert_snapshot!(warnings("decimal", &["411D 63 83D"]));
}

#[test]
fn portability() {
    let programs = [
        "Hi there",
        "11007D 301 11 1 2D 111D 41D",
        "12000D 301 13065000D",
        "111D 5 110D 5 301",
        "310 5 310 5 301",
        "81D 81D 41D 301",
        "91D 81D 301 91D",
    ];
    let warnings = programs.map(|code| {
        check("decimal", code, &[]).prints("");
        check("decimal", code, &["--portability"]).expect(0, "", "warning").stderr
    });
    assert_snapshot!(warnings.concat());
    check("decimal", "11hiD", &["--portability", "--quirks"]).expect(0, "", "only --quirks allows this");
    for portable in ["81D 301", "310 5 301 5 301", "91D 310 5 2 91D 5 301", "310 5 2 111D 5 301", "310 5 310 5"] {
        check("decimal", portable, &["--portability"]).prints("");
    }
}

#[test]
fn a_mark_of_a_block_comment_inside_a_line_comment() {
    assert_snapshot!(warnings("mcl", &["1o x\\ a[idx] is next\n2o", "1o x\\ max[i]\n2o"]));
    for deliberate in ["a title\nx] 1o", "x[ a[idx] 1o x\\ a[idx]", "1o x\\ max[idx]\n2o", "1o x[ notes\nmore"] {
        check("mcl", deliberate, &[]).prints("");
    }
}

#[test]
#[cfg(unix)]
fn a_run_first_shows_three_warnings_on_a_terminal_unless_it_is_to_be_quiet() {
    let doubtful = ("mcl", "a b c e f 7o");
    let shown = stderr_on_terminal(code(doubtful, &[]));
    assert!(shown.matches("unknown command").count() == 3 && shown.contains("2 more"), "{shown}");
    assert_eq!(stderr_on_terminal(code(doubtful, &["--quiet"])), "");
    code(doubtful, &[]).run().prints("7");
}

#[test]
fn mcl() {
    assert_snapshot!(warnings("mcl", &["1 a xxab", "1 :", "1 w 1 ? :"]));
}

#[test]
fn numlang() {
    assert_snapshot!(warnings("numlang", &["1 2 3 10 &", "7 21 &", "42 |", "8 / 2 | ;", "1 20 1 |"]));
}

#[test]
fn nan() {
    assert_snapshot!(warnings("nan", &["[ [ ] stop", "-- counts down\nget/char -- put/char stop"]));
}

#[test]
fn slips_are_found_in_blocks_and_functions_with_their_cause() {
    let numlang = [
        "9 0 & 1 30 |0 15 % | 0 ;",
        "1 20 1 28 2 ; 46 ~",
        "/0 |0 15 % | ; .0",
        "/0 + ; 1 .0 1 2 .0",
        "3 50 18 ; 18",
        "7 -5 + |",
    ];
    let others = [
        ("magic", "001 0 00006 001 0 000007 018 005"),
        ("magic", "0010000001 007000001 016 008000001"),
        ("decimal", "116D # six\n301"),
        ("mcl", "1 w _ 0 : +"),
        ("nan", "pushh nan/x'0 stop"),
        ("nan", "push x'1 stop"),
        ("nan", "push nan/a'A put/char"),
    ];
    let others = others.map(|(language, code)| warnings(language, &[code]));
    assert_snapshot!(warnings("numlang", &numlang) + &others.concat());
}

#[test]
fn an_underflow_that_need_not_happen_draws_no_warning() {
    for code in
        ["^ 20 1 ; |", "^ 50 ; +", "/0 1 2 ; .0 + |", "/0 16 20 1 - .0 1 + ; ; 3 .0 |", "0 20 + ;", "7 2 -5 + |"]
    {
        let stderr = check("numlang", code, &[]).stderr;
        assert!(!stderr.contains("underflow"), "{stderr}");
    }
    check("numlang", "/0 1 ;\n/1 2 ;\n7 2-5 + |", &[]).prints("");
    check("mcl", "1 2 3 w o :", &[]).prints("");
    check("nan", "push nan/a'A stop data", &[]).prints("");
}

#[test]
fn portability_names_the_numbers_that_later_numlang_takes_for_opcodes() {
    let code = "51 52 53 54 55 51.0";
    check("numlang", code, &[]).prints("");
    let stderr = check("numlang", code, &["--portability"]).stderr;
    let named: Vec<&str> = stderr.split("make `").skip(1).map(|rest| &rest[..2]).collect();
    assert_eq!(named, ["51", "52", "53", "55"]);
}

#[test]
fn the_benchmarks_programs_draw_no_warning_but_for_one_that_underflows_on_purpose() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/workloads")).unwrap();
    let paths = folder.map(|entry| entry.unwrap().path());
    let programs = paths.filter(|path| esojit::Language::from_path(path).is_some());
    let found = esojit(["check", "--json"]).args(programs).run().json();
    let diagnostics = found["diagnostics"].as_array().unwrap();
    assert!(diagnostics.len() == 1 && diagnostics[0]["file"].as_str().unwrap().ends_with("underflow.mcl"), "{found}");
}

#[test]
fn good_files_pass_in_silence_and_do_not_run() {
    esojit(["check", "examples/hello.num", "examples/hello.nan"]).run().prints("");
    esojit(["check", "--lang", "nan", "-e", "get/char -- put/char stop"]).run().prints("");
    esojit(["check", "--lang", "decimal", "--quirks", "-e", "Hi 11007D 301"]).run().prints("");
}

#[test]
fn every_file_is_checked_and_the_worst_status_counts() {
    let bad = saved(".num", "1 ?");
    let doubtful = saved(".mcl", ":");
    let ran = esojit(["check"]).args([bad.path(), doubtful.path()]).run().expect(1, "", ".num:1:3: error");
    assert!(ran.stderr.contains(".mcl:1:1: warning"));
    esojit(["check", "absent.mcl"]).arg(bad.path()).run().expect(2, "", ".num:1:3: error");
}
