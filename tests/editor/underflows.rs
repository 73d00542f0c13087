//! Holds the warnings of `check` to the interpreter: an instruction that must underflow never succeeds.

use esojit::{Language, Options, Program};
use std::collections::HashSet;
use std::io::sink;

const PROGRAMS: usize = 5000;
const VOCABULARIES: [(Language, &str); 3] = [
    (
        Language::Magic,
        "0010000001 0010000000 0010000002 003 005 016 019 020 021 007000001 007000002 008000001 008000002",
    ),
    (Language::Mcl, "0 1 2 3 $ % ^ _ + / p d i q Q xv xV O w ? : : xh"),
    (Language::Numlang, "0 0 1 2 3 ^ + - ! | 16 17 18 20 28 30 50 ; ; ; 63 64 .0 .1"),
];

fn program_text(language: Language, vocabulary: &str, random: &mut fastrand::Rng) -> String {
    let words: Vec<&str> = vocabulary.split(' ').collect();
    let mut code =
        || (0..random.usize(1..14)).map(|_| words[random.usize(..words.len())]).collect::<Vec<_>>().join(" ");
    match language {
        Language::Numlang => ["", "/0 ", "/1 "].map(|header| header.to_owned() + &code() + &" ;".repeat(14)).join("\n"),
        _ => code() + " " + &code(),
    }
}

/// Returns how many instructions were warned of.
fn check(program: &Program, text: &str) -> usize {
    let warnings = program.warnings();
    // A warning that names a cause stands at the cause, and a call starts before its function fails.
    let is_in_place = |message: &str| {
        message.starts_with("stack underflow") && !message.contains("; ") && !message.contains("(call)")
    };
    let in_place = warnings.iter().filter(|warning| is_in_place(warning.message()));
    let places: HashSet<String> = in_place.map(|warning| warning.location().unwrap().to_string()).collect();
    let mut options = Options::default();
    options.trace = true;
    options.max_steps = Some(100);
    let mut trace = Vec::new();
    program.run_and_report("2\n0\n1\n".as_bytes(), sink(), &mut trace, &options);
    for line in String::from_utf8_lossy(&trace).lines() {
        let is_warned_of = places.contains(line.split(' ').next().unwrap());
        assert!(!is_warned_of || line.contains("underflow"), "{text}\n{line}");
    }
    places.len()
}

#[test]
fn an_underflow_that_is_warned_of_happens_whenever_its_instruction_runs() {
    let mut random = fastrand::Rng::with_seed(1);
    for (language, vocabulary) in VOCABULARIES {
        let texts = (0..PROGRAMS).map(|_| program_text(language, vocabulary, &mut random));
        let warned: usize = texts.filter_map(|text| Some(check(&Program::parse(language, &*text).ok()?, &text))).sum();
        assert!(warned > PROGRAMS / 10, "{language:?} draws only {warned} warnings");
    }
}
