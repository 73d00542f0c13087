//! `esojit debug`.

use crate::support::*;
use insta::assert_snapshot;

/// Runs commands that are separated by `;`, and shows each with what the debugger said to it in every engine.
fn transcript(sample: Sample, flags: &[&str], script: &str) -> String {
    let [interpreted, compiled, eager] = ENGINES.map(|engine| transcript_in(sample, &[flags, engine].concat(), script));
    assert_eq!([&compiled, &eager], [&interpreted; 2]);
    interpreted
}

fn transcript_in(sample: Sample, flags: &[&str], script: &str) -> String {
    // The debugger's objection to this word marks where each answer ends.
    const END: &str = "error: there is no command `zzz`; `help` lists them\n";
    let commands: Vec<&str> = script.split(';').map(str::trim).collect();
    let input: String = commands.iter().map(|command| format!("{command}\nzzz\n")).collect();
    let ran = code(sample, flags).arg("debug").feed(&input);
    assert_eq!(ran.status, 0, "{ran:?}");
    let answers = commands.iter().zip(ran.stderr.split(END));
    let said: String = answers.map(|(command, answer)| format!("(esojit) {command}\n{answer}")).collect();
    format!("{said}--- output\n{}", ran.stdout)
}

#[test]
fn magic() {
    let sample = ("magic", "003 020\n007000001 021 005\n0011000001 016 021 008000001\n020 016");
    let script = "b 3; c; p; c; back 4; where; d; c; goto 3; p stack; p tape; finish";
    assert_snapshot!(transcript(sample, &["--input-text", "3"], script));
}

#[test]
fn decimal() {
    let sample = ("decimal", "81D 300 61\n81D 301 00D\n110D 44D");
    let script = "watch memory; c; print; delete 1; step 3; p cells; c; p cells 1..5; step; back; rc; info";
    assert_snapshot!(transcript(sample, &["--quirks", "--input-text", "007 word"], script));
}

#[test]
fn mcl() {
    let sample = ("mcl", "96p w $ $ xV $ R d :\n1Q 2Q 7xT x> x> 8xT\n0 5- 6 xV ro 0 9- xv");
    let script = "break 2; continue; p variables 531440..600000; watch register; rc; p register; delete; watch tape 2; c; \
                  watch variable -5; c; p; c; goto 0; goto 99999999";
    assert_snapshot!(transcript(sample, &["--strict"], script));
}

#[test]
fn numlang() {
    let sample = ("numlang", "/1 16 2 11 20\n  16 1 - .1 17 2 - .1 +\n; ;\n24.0 .1 4 &\n|4 | 1 0 %");
    let script = "step; next; back; b 2:20; run; bt; delete 1; finish; p stack; n 2; watch |4; c; p vars; c; c; \
                  delete 7; break 9; step x; help back";
    assert_snapshot!(transcript(sample, &[], script));
}

#[test]
fn nan() {
    let sample = ("nan", "push nan/a'A\nput/char get/char\nput/char stop");
    assert_snapshot!(transcript(sample, &["--input-text", "z"], "b 3; c; p stack 5..9; back 2; s 2; c; s; rc; rc"));
}

#[test]
fn conditions_counts_and_names() {
    let source = "/1 16 *\n  16 1 & ;\n2000000 50 16 0 &\n  .1 18\n;\n\"done\" 3 |";
    let script = "break 4 if |0 == 1_000_000; c; delete; watch |1 if |1 > 1e12 and (|0 > 1000005 or top < 0); c; c 3; rc 2; \
                  delete; break function 1; c; i; bt; reverse-finish; d; n; reverse-next; until 6; reverse-until .1; \
                  watch output; c; c; rc; list";
    assert_snapshot!(transcript(("numlang", source), &[], script));
}

#[test]
fn displays_labels_and_new_input() {
    let sample = ("magic", "003 020\n007000001 021 005\n0011000001 016 021 008000001");
    let script = "display stack 0; b label 1; c 2; info; restart 1; c; undisplay 1; restart; c; c; \
                  restart \"2\\n\"; d; c";
    assert_snapshot!(transcript(sample, &["--input-text", "3"], script));
}

#[test]
fn every_change_of_a_step_is_told_and_the_first_instruction_can_stop_a_run() {
    let script = "b 1; run; d; s 2; watch stack 0; watch stack 1; watch variable 5; c; info locals; d; s 3";
    assert_snapshot!(transcript(("mcl", "1 2 % 5 3 xV"), &[], script));
}

#[test]
fn a_bad_place_or_condition_is_refused() {
    let numlang = "watch |100; watch tape 1; watch stack -1; watch stack; b 1 if; b 1 if |0; b 1 if |0 < x; \
                   b 1 if (|0 < 1; b 1 if |0 < 1); b 1 if output > 1; b function 9; list 7; rf; i";
    assert_snapshot!(transcript(("numlang", "1"), &[], numlang) + &transcript(("mcl", "1"), &[], "b 1 if top == 0.5"));
}

#[test]
fn a_limit_stops_at_the_prompt_with_the_state_from_before_the_instruction() {
    let shown = transcript(("mcl", "1 w u $ Q :"), &["--max-memory", "64K"], "c; p stack; back; p stack; c");
    assert_snapshot!(shown + &transcript(SPINNING[2], &["--max-steps", "99999"], "c; c; back 3; step 5"));
    let timed_out = code(SPINNING[2], &["debug", "--timeout", "0.05"]).feed("c\nc\n").expect(0, "A", "");
    assert_eq!(timed_out.stderr.matches("time limit").count(), 2);
}

#[test]
fn going_back_gives_the_same_random_numbers_clock_and_input() {
    let sample = ("numlang", "^ ^ + 60 61 3000 50 18 60 + ; 0");
    let utf16: Vec<u8> = "\u{feff}4 5".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let input = saved(".txt", utf16);
    let ran = code(sample, &["debug", "--input"]).arg(input.path()).feed("c\np\ngoto 0\nc\np\nquit\nwhere");
    let (first, second) = ran.stderr.split_once("-e:1:1: step 0").unwrap();
    assert!(ran.status == 0 && first.contains("stack[0] = 9.0") && second.ends_with(first), "{ran:?}");
}

#[test]
fn a_restart_reads_a_file_or_keeps_the_old_run() {
    let input = saved(".txt", "7");
    let script = format!("s\nrestart < absent\nwhere\nrestart < {}\nc", input.path().display());
    let ran = code(("mcl", "i o"), &["debug"]).feed(script).expect(0, "7", "cannot read absent");
    assert_eq!(ran.stderr.matches("step 1\n").count(), 2, "{ran:?}");
}

#[test]
fn help_lists_the_commands() {
    assert_snapshot!(code(("mcl", ""), &["debug"]).feed("\u{feff}help\r\n").stderr);
}

/// The commands in the manual's walk through a bug must give what it shows.
#[test]
fn the_manual_shows_what_happens() {
    let manual = include_str!("../../docs/debugging.md");
    let sessions = manual.split("```text\n").skip(1).filter(|block| block.starts_with("(esojit) "));
    let lines: Vec<&str> = sessions.flat_map(|block| block.split("```").next().unwrap().lines()).collect();
    let script: String =
        lines.iter().filter_map(|line| Some(line.strip_prefix("(esojit) ")?.to_owned() + "\n")).collect();
    let shown: Vec<&str> = lines.into_iter().filter(|line| !line.starts_with("(esojit) ")).collect();
    let ran = esojit(["debug", "docs/chains.num"]).feed(script);
    assert!(shown.len() > 10 && ran.stderr.lines().eq(shown), "{}", ran.stderr);
}
