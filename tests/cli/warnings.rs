//! `esojit check`.

use crate::support::*;
use insta::assert_snapshot;

fn warnings(language: &str, programs: &[&str]) -> String {
    let check = |code: &&str| esojit(["check", "--lang", language, "-e", code]).run().expect(0, "", "warning").stderr;
    programs.iter().map(check).collect()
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
    assert_snapshot!(warnings(
        "decimal",
        &["411D 63 83D", "Hi there", "11007D 301", "12000D 301 13065000D", "111D 5 110D 5"]
    ));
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
