//! Steps, memory, time, size and depth.

use crate::support::*;

/// Each prints `A`, and then grows one store for ever.
pub const GROWING: [Sample; 9] = [
    ("magic", "0010000065 006 007000001 0010000001 021 008000001"),
    ("decimal", "A 91D 111D 91D"),
    ("nan", "push nan/a'A put/char { dup }"),
    ("mcl", "88*uO 1 w $ :"),
    ("mcl", "88*uO 1 w $ @ :"),
    ("mcl", "88*uO 1 w $ Q :"),
    ("mcl", "88*uO 1 w x> :"),
    ("mcl", "88*uO 1 w u $ $ xV :"),
    ("mcl", "88*uO 1 w u $ 99p* 1 xV :"),
];

/// Every engine stops with status 3, at the same place.
fn stops_alike(samples: &[(&str, &str)], flags: &[&str], output: &str, message: &str) {
    for &sample in samples {
        let [interpreted, compiled, eager] = ENGINES.map(|engine| code(sample, &[engine, flags].concat()).run());
        assert_eq!((&compiled, &eager), (&interpreted, &interpreted));
        interpreted.expect(3, output, message);
    }
}

#[test]
fn a_step_is_one_source_instruction() {
    stops_alike(&[("mcl", "1o 2o 3o")], &["--max-steps", "5"], "12", "1:8: error: step limit");
    code(("mcl", "1o 2o 3o"), &["--max-steps", "6"]).run().prints("123");
    stops_alike(&SPINNING, &["--max-steps", "1000003"], "A", "--max-steps");
}

#[test]
fn exactly_the_allowed_output_is_written() {
    for bytes in [0, 1, 71, 72, 73, 65_535, 65_536, 65_537, 65_608, 200_000] {
        stops_alike(&FLOODING, &["--max-output", &bytes.to_string()], &"A".repeat(bytes), "(--max-output)");
    }
    stops_alike(&FLOODING, &["--max-output", "1K", "--unbuffered"], &"A".repeat(1024), "more than 1 KiB");
    stops_alike(&[("mcl", "1o 99*o 3o")], &["--max-output", "2"], "18", "1:7: error: output limit");
    code(("mcl", "1o 99*o 3o"), &["--max-output", "4"]).run().prints("1813");
}

#[test]
fn one_instruction_that_prints_a_great_deal_is_cut() {
    let text = "long".repeat(5000);
    stops_alike(&[("numlang", &format!("\"{text}\""))], &["--max-output", "1e4"], &text[..10_000], "1:1: error");
    for (source, start) in [("push hello", "Na"), ("x'G", "Nv")] {
        code(("nan", source), &["--quirks", "--max-output", "2"]).run().expect(1, start, "error");
    }
}

#[test]
fn the_memory_limit_covers_every_store() {
    stops_alike(&GROWING, &["--max-memory", "3M"], "A", "3 MiB (--max-memory)");
    let numlang =
        [("numlang", "\"A\" 1 30 1 1 ;"), ("numlang", "\"A\" /0 .0 ; .0"), ("numlang", "\"A\" /0 1 50 18 .0 ; ; .0")];
    stops_alike(&numlang, &["--max-memory", "1m", "--stack-size", "99999999999"], "A", "--max-memory");
}

#[test]
fn the_memory_limit_covers_a_line_of_input() {
    let readers = [("magic", "003"), ("magic", "004"), ("numlang", "^")];
    for mut command in everywhere(&readers, &["--max-memory", "100K"]) {
        command.feed("1".repeat(200_000)).expect(3, "", "--max-memory");
    }
}

#[test]
fn the_memory_limit_covers_the_words_that_are_kept_and_no_others() {
    let flags = ["--quirks", "--max-memory", "200K"];
    let words = "1-hundred-bytes".repeat(7) + " ";
    for mut command in everywhere(&[("decimal", "91D 81D 5 91D")], &flags) {
        command.feed(words.repeat(3000)).expect(3, "", "--max-memory");
    }
    for mut command in everywhere(&[("decimal", "81D 61 91D 2 81D 5 91D 5 62 301")], &flags) {
        command.feed("first ".to_owned() + &words.repeat(30_000)).prints("first");
    }
    code(("decimal", "81D"), &flags).feed("x".repeat(300_000)).expect(3, "", "--max-memory");
}

#[test]
fn a_timeout_stops_a_loop_or_a_wait_for_input() {
    let recursing = [("numlang", "\"A\" /0 16 20 1 - 16 .0 .0 28 18 ; ; 99 .0")];
    let commands = everywhere(&[&SPINNING[..], &PROMPTING, &recursing].concat(), &["--timeout", "0.3"]);
    for mut command in commands {
        let ran = finish(command.spawn().unwrap());
        // On a busy machine the time can run out before the first instruction has been compiled.
        assert!(ran.status == 3 && "A".starts_with(&ran.stdout) && ran.stderr.contains("0.3 s (--timeout)"), "{ran:?}");
    }
    code(SPINNING[2], &["--timeout", "2"]).run().expect(3, "A", "time limit");
    code(("mcl", "7o"), &["--timeout", "1e300"]).run().prints("7");
}

#[test]
#[cfg(unix)]
fn an_endless_source_is_refused() {
    esojit(["/dev/zero", "--lang", "mcl"]).run().expect(3, "", "64 MiB");
}

#[test]
fn blocks_nest_100_000_deep() {
    for (extension, start, open, body, close) in [
        (".mcl", "1", "w", "7o d", ":"),
        (".mcl", "1", "?", "7o", ":"),
        (".num", "", "1 20 ", "\"7\"", ";"),
        (".num", "", "1 30 ", "\"7\"", "0 ;"),
    ] {
        let file = saved(extension, [start, &open.repeat(100_000), body, &close.repeat(100_000)].concat());
        for engine in ENGINES {
            esojit([file.path()]).args(engine).run().prints("7");
        }
    }
}

#[test]
fn calls_nest_exactly_1_000_000_deep() {
    for mut command in everywhere(&[("numlang", "/0 16 20 1 - .0 1 + ; ; 999999 .0 |")], &[]) {
        command.run().prints("999999\n");
    }
    stops_alike(&[("numlang", "\"A\" /0 16 20 1 - .0 1 + ; ; 1000000 .0")], &[], "A", "1,000,000");
}

#[test]
fn past_the_cap_on_code_the_interpreter_goes_on() {
    // Each loop is a region of its own, and each region takes a page.
    let file = saved(".mcl", "2wd:_ruR".repeat(8300) + "ro");
    let ran = esojit([file.path()]).args(["--jit-threshold", "1", "--stats"]).run().expect(0, "8300", "");
    assert_eq!(statistic(&ran, "regions compiled"), (16 << 20) / region::page::size() as u64);
    assert!(!ran.stderr.contains("warning"));
}

#[test]
fn a_limit_that_is_reached_after_the_input_has_ended_says_so() {
    stops_alike(&[("decimal", "91D 310 2 91D")], &["--max-steps", "99999"], "", "the input had ended");
    stops_alike(&[("decimal", "91D 310 91D")], &["--max-memory", "1M"], "", "the input had ended");
    let unread = code(("decimal", "310 91D 91D"), &["--max-steps", "9"]).feed("ab").expect(3, "", "step limit");
    assert!(!unread.stderr.contains("input"));
}
