//! Holds each language's table to its parser, its interpreter and its page.

use crate::analyse;
use esojit::{Instruction, Language, Motion, Options, Program};
use std::collections::BTreeSet;

const HEADER: &str = "| Code | Name | Effect | What it does |\n| --- | --- | --- | --- |\n";

/// Words that cover every instruction, and many that are none.
fn words(language: Language) -> Vec<String> {
    let characters = || ('!'..='~').map(String::from);
    let extra = |words: &'static str| words.split(' ').map(String::from);
    match language {
        Language::Magic => (0..100).map(|code| format!("{code:03}0000000000")).collect(),
        Language::Decimal => (0..500).map(|code| format!("{code}D")).chain(extra("01D 111D 1265D x")).collect(),
        Language::Mcl => characters().flat_map(|last| [format!("x{last}"), last]).collect(),
        Language::Numlang => {
            (0..100).map(|code| code.to_string()).chain(characters()).chain(extra("|0 /0 .0 \"\"")).collect()
        }
        _ => language.instructions().iter().map(|row| row.code.to_owned()).chain(characters()).collect(),
    }
}

#[test]
fn every_word_that_does_something_has_a_row_and_every_row_has_a_word() {
    for &language in Language::ALL {
        let mut found = BTreeSet::new();
        for word in words(language) {
            // These give a meaning to the words that divide or close a block.
            let before = match (language, &word[..]) {
                (Language::Numlang, "28" | ";") => "1 20 ",
                (Language::Mcl, ":") => "1w",
                _ => "",
            };
            let analysis = analyse(language, &format!("{before}{word}"));
            let does_nothing = !analysis.findings().iter().all(|finding| finding.message.contains("underflow"))
                || analysis.tokens(0..1).all(|token| token.kind == esojit::editor::TokenKind::Comment);
            match analysis.hover(before.len()) {
                Some(gloss) => drop(found.insert(gloss.instruction.name)),
                None => assert!(does_nothing, "{language:?} has no row for {word}"),
            }
        }
        let names: Vec<&str> = language.instructions().iter().map(|row| row.name).collect();
        assert_eq!(found, names.iter().copied().collect(), "{language:?}");
        assert_eq!(found.len(), names.len(), "two instructions of {language:?} have one name");
    }
}

#[test]
fn rows_are_in_order_of_code_and_can_be_looked_up() {
    for &language in Language::ALL {
        // Decimal numbers its operations after the digit of their family.
        let key = |row: &Instruction| {
            let length = if language == Language::Decimal && row.code.starts_with('4') { row.code.len() } else { 0 };
            (row.code.chars().next(), length, row.code)
        };
        assert!(language.instructions().iter().is_sorted_by_key(key), "{language:?}");
        for row in language.instructions() {
            assert_eq!(language.instruction(row.name), Some(row));
            assert!(row.description.ends_with('.'), "{row}");
        }
    }
}

#[test]
fn each_effect_changes_the_depth_as_the_instruction_does() {
    let preludes = [
        (Language::Magic, "0010000001 0010000001 0010000001", 3),
        (Language::Decimal, "111D 111D 111D", 3),
        (Language::Mcl, "1Q 11xV 111", 8),
        (Language::Numlang, "1 1 1", 3),
        (Language::Nan, "push nan/x'2 push nan/x'2", 2),
    ];
    for (language, prelude, steps) in preludes {
        let is_plain = |row: &&Instruction| {
            row.operand.is_empty() && !row.effect.contains(['…', '?']) && !["end", "else"].contains(&row.name)
        };
        for row in language.instructions().iter().filter(is_plain) {
            let sequel = match language {
                Language::Nan => "] stop",
                // An integer after a `/` would define a function.
                Language::Numlang => "1.0",
                _ => prelude,
            };
            let program = Program::parse(language, &*format!("{prelude}\n{}\n{sequel}", row.code)).unwrap();
            let (mut input, mut output, options) = ("1\n".as_bytes(), std::io::sink(), Options::default());
            let mut debugger = program.debug(&mut input, &mut output, &options);
            let [before, after] = [steps, 1].map(|steps| {
                debugger.go(Motion::Step(steps));
                debugger.values(debugger.stores()[0], 0..=99).count()
            });
            let (taken, left) = row.effect.split_once("--").unwrap();
            let [taken, left] = [taken, left].map(|values| values.split_whitespace().count());
            assert_eq!(after + taken, before + left, "{language:?} {row}");
        }
    }
}

#[test]
fn each_page_has_its_languages_table() {
    for language in Language::ALL {
        let line = |row: &Instruction| {
            let cells =
                [format!("`{}`", row.form()), row.name.into(), format!("`{}`", row.effect), row.description.into()];
            format!("| {} |\n", cells.map(|cell| cell.replace('|', "\\|")).join(" | "))
        };
        let table: String = language.instructions().iter().map(line).collect();
        let path = format!("{}/docs/languages/{}.md", env!("CARGO_MANIFEST_DIR"), language.name());
        let page = std::fs::read_to_string(&path).unwrap();
        let (before, rest) = page.split_once(HEADER).unwrap();
        let length = rest.split_inclusive('\n').take_while(|line| line.starts_with('|')).map(str::len).sum();
        let (shown, after) = rest.split_at(length);
        if std::env::var("INSTA_UPDATE").is_ok_and(|wish| wish == "always") {
            std::fs::write(&path, [before, HEADER, &table, after].concat()).unwrap();
        } else {
            assert!(shown == table, "{path} is out of date; INSTA_UPDATE=always rewrites it");
        }
    }
}
