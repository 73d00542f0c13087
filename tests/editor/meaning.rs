//! What the analysis says of programs in each language.

use crate::analyse;
use esojit::Language::{self, *};
use esojit::editor::Analysis;
use std::fmt::Write;
use std::ops::Range;

const PROGRAMS: [(Language, &str); 5] = [
    (Magic, "#!/bin/esojit 2\ncount 001 0 000003\n007 000001\n021 005 001 1 é 000001 016\n021 008 000001 999"),
    (Decimal, "Hi 113D ; three\n91D\n301 11 1D 42D 61 62\n5 91D 5"),
    (Mcl, "x[ counts\ndown x] 5 w\n$o d $R x\\ again\n: x x\\ split\nh"),
    (Numlang, "/0 16 * ; # squares\n3 50\n16 20 .0 | 28 0 & \"none\" ;\n; ? 1"),
    (Nan, "-- copies\n{ get/char\nneg [\ndrop } ] push nan/a'A stop data"),
];

fn texts(analysis: &Analysis, ranges: impl Iterator<Item = Range<usize>>) -> Vec<&str> {
    ranges.map(|range| &analysis.text()[range]).collect()
}

#[test]
fn tokens_hints_symbols_and_folds() {
    let mut shown = String::new();
    for (language, text) in PROGRAMS {
        let analysis = analyse(language, text);
        let all = || 0..text.len();
        let tokens = analysis.tokens(all()).map(|token| format!("{:?}({})", token.kind, &text[token.range]));
        let hints = analysis.hints(all()).map(|gloss| format!("{}: {}", &text[gloss.range], gloss.title));
        let symbols = analysis.symbols().map(|symbol| (symbol.name, &text[symbol.range]));
        writeln!(shown, "{language:?}\ntokens {}", tokens.collect::<Vec<_>>().join(" ")).unwrap();
        writeln!(shown, "hints {:?}\nsymbols {:?}", Vec::from_iter(hints), Vec::from_iter(symbols)).unwrap();
        writeln!(shown, "folds {:?}\n", texts(&analysis, analysis.folds())).unwrap();
    }
    insta::assert_snapshot!(shown);
}

#[test]
fn a_name_leads_to_its_definition_and_its_uses() {
    let cases = [
        (Magic, "008000001 007000002 007000001", 20, &["008000001", "007000001"][..]),
        (Decimal, "901D 92D 91D", 0, &["901D", "91D"]),
        (Numlang, ".01 .2 /2 ; /1 .1 ;", 12, &[".01", "/1", ".1"]),
    ];
    for (language, text, definition, references) in cases {
        let analysis = analyse(language, text);
        assert_eq!(analysis.definition(1).unwrap().start, definition);
        assert_eq!(texts(&analysis, analysis.references(1)), references);
    }
}

#[test]
fn a_fix_cures_its_finding() {
    let cases = [
        (Numlang, "7 0 & 3 50 |0 15 % | ;", "7 0 & 3 50 |0 15.0 % | ;"),
        (Numlang, "46 ~", "46.0 ~"),
        (Numlang, "-5 |", "5 25 |"),
        (Numlang, "1 dup", "1 16"),
        (Decimal, "116D # six", "116D ; six"),
        (Nan, "pushh nan/x'0 stop", "push nan/x'0 stop"),
        (Nan, "push a'A stop", "push nan/a'A stop"),
    ];
    for (language, text, cured) in cases {
        let analysis = analyse(language, text);
        let finding = analysis.findings().iter().find(|finding| finding.fix.is_some()).expect(text);
        let mut fixed = text.to_owned();
        fixed.replace_range(finding.range.clone(), finding.fix.as_ref().unwrap());
        assert_eq!((&fixed[..], analyse(language, cured).findings()), (cured, &[][..]));
    }
}

#[test]
fn a_name_becomes_a_code_but_not_in_a_comment_or_a_string() {
    let complete = |language, text: &str, name| {
        let completions = analyse(language, text).completions(text.len());
        let found = completions.into_iter().find(|completion| completion.instruction.name == name)?;
        Some(text[..found.range.start].to_owned() + &found.text)
    };
    assert_eq!(complete(Numlang, "5du", "dup").unwrap(), "5 16");
    assert_eq!(complete(Magic, "005 print-c", "print-char").unwrap(), "005 006");
    assert_eq!(complete(Decimal, "mu", "mul").unwrap(), "43D");
    assert_eq!(complete(Mcl, "1osw", "swap").unwrap(), "1o%");
    assert_eq!(complete(Nan, "put/c", "put/char").unwrap(), "put/char");
    assert_eq!([complete(Numlang, "1 # du", "dup"), complete(Numlang, "1 \"du", "dup")], [None, None]);
}
