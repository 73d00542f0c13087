//! No cap on the address space makes a command abort.

#![cfg(target_os = "linux")]

use crate::lsp::session::Session;
use crate::sandbox::with_address_space;
use crate::support::*;
use serde_json::json;

const PIECES: usize = 60_000;
const COMMANDS: [&[&str]; 9] = [
    &["run", "a", "--unbuffered", "--report", "report"],
    &["run", "a", "--profile", "--stats"],
    &["check", "a", "--portability", "--json"],
    &["dump", "a"],
    &["explain", "a"],
    &["compare", "a"],
    &["debug", "a"],
    &["test", "a", "."],
    &["build", "a", "-o", "built"],
];
const SCRIPT: &str = "continue\nprint\nback 5\nprint variables\n";

/// The least cap under which the system can start the process, with a little for Rust's own start.
fn least_cap() -> u64 {
    let starts = |&cap: &u64| {
        let status = with_address_space(esojit(["--version"]), cap).output().map(|output| output.status.code());
        matches!(status, Ok(Some(0 | 3)))
    };
    (4 << 20..).step_by(256 << 10).find(starts).unwrap() + (256 << 10)
}

/// The server tells of a refusal on standard output, and the other commands on standard error.
fn edit(mut server: std::process::Command, language: &str, source: &str) -> Ran {
    let session = Session::with(language, source).edit([0, 0, 0, 0], " ").ask("semanticTokens/full", json!({}));
    let ran = server.feed(session.ask("documentSymbol", json!({})).bytes());
    let refusal = if ran.stdout.contains("refused") { "refused" } else { "" };
    Ran { stdout: String::new(), stderr: ran.stderr + refusal, ..ran }
}

/// Raises the cap until each command gets what it needs, or else by `most` bytes.
fn sweep(language: &str, source: &str, most: u64) {
    let folder = folder_of(&[("a", source), ("a.in", ""), ("a.out", "")]);
    let least = least_cap();
    for args in COMMANDS.into_iter().chain([&["lsp"][..]]) {
        let mut extra = 0;
        let mut was_refused = false;
        while extra < most {
            let mut command = with_address_space(esojit(args), least + extra);
            let ran = if args == ["lsp"] {
                edit(command, language, source)
            } else {
                command.args(["--lang", language]).current_dir(&folder).stdout(std::process::Stdio::null()).feed(SCRIPT)
            };
            assert!(
                [0, 1, 3].contains(&ran.status) && !ran.stderr.contains("panic"),
                "{args:?} with {extra} more: {ran:?}"
            );
            let is_refused = ran.status == 3 || ran.stderr.contains("refused");
            was_refused |= is_refused;
            if !is_refused {
                break;
            }
            extra += (extra / 8).max(700 << 10);
        }
        assert!(was_refused, "{args:?} was never short of memory");
    }
}

fn sweep_pieces(language: &str, count: usize, piece: impl Fn(usize) -> String) {
    sweep(language, &(1..=count).map(piece).collect::<String>(), 1 << 30);
}

#[test]
fn decimal_with_many_labels_and_texts() {
    sweep_pieces("decimal", PIECES, |n| format!("9{n}D\n"));
    sweep_pieces("decimal", 4, |n| format!("13{}D", format!("{n:03}").repeat(PIECES * n)));
}

#[test]
fn magic_with_many_jumps() {
    sweep_pieces("magic", PIECES / 4, |n| format!("0010000001 008{n:06} 021 007{n:06}\n"));
}

#[test]
fn numlang_with_many_functions() {
    sweep_pieces("numlang", PIECES / 4, |n| format!("/{n} \"{n}\" ;\n.{n}\n"));
}

#[test]
fn mcl_with_many_loops() {
    sweep_pieces("mcl", PIECES / 4, |_| "2wd:_Z\n".into());
}

#[test]
fn nan_with_many_brackets() {
    sweep_pieces("nan", PIECES, |_| "push [\n".into());
}

#[test]
fn variables_that_fill_the_memory() {
    sweep("mcl", "1w$$xVu:", 24 << 20);
    sweep("mcl", "1w$99p*1xVu:", 24 << 20);
}
