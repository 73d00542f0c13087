//! Any text has an analysis that agrees with the parser, and whose places are in order.

use esojit::editor::Analysis;
use esojit::{Language, Program};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::ops::Range;

const SCRAPS: &str =
    "0,1,5,9,00001,D,x,x[,x],x\\,#,#!/,;,--,-,.,/,|,\",\\,',a',nan/,du,pushh,é,😀,\u{feff},\u{1a},\0,\n,\n,\r, , , ";

fn texts(language: Language) -> impl Strategy<Value = String> {
    let codes: Vec<&str> = language.instructions().iter().map(|row| row.code).collect();
    let code = (prop::sample::select(codes), prop::sample::select(&["", " ", " "][..]));
    let scrap = (prop::sample::select(SCRAPS.split(',').collect::<Vec<_>>()), Just(""));
    let pieces = prop::collection::vec(prop_oneof![code, scrap], 0..24);
    pieces.prop_map(|pieces| pieces.into_iter().flat_map(|(piece, space)| [piece, space]).collect())
}

fn check(language: Language, typed: &str, quirks: bool) {
    let analysis = Analysis::new(language, typed, quirks).unwrap();
    let text = analysis.text();
    let is_piece = |range: &Range<usize>| text.get(range.clone()).is_some();
    let parsed = if quirks { Program::parse_with_quirks(language, typed) } else { Program::parse(language, typed) };
    assert_eq!(analysis.findings().iter().any(|finding| finding.is_error), parsed.is_err());
    assert!(analysis.findings().iter().all(|finding| is_piece(&finding.range)));
    if let Ok(program) = parsed {
        let warnings: Vec<String> = program.warnings().iter().map(|warning| warning.message().to_owned()).collect();
        let findings: Vec<&str> = analysis.findings().iter().map(|finding| &*finding.message).collect();
        assert_eq!(warnings, findings);
        program.explain(std::io::sink()).unwrap();
    }

    let tokens: Vec<_> = analysis.tokens(0..text.len()).map(|token| token.range).collect();
    assert!(tokens.is_sorted_by(|earlier, later| earlier.end <= later.start));
    assert!(tokens.iter().all(|token| !token.is_empty() && !text[token.clone()].contains('\n')));
    assert!(analysis.hints(0..text.len()).all(|hint| is_piece(&hint.range)));
    assert!(analysis.folds().all(|fold| is_piece(&fold)));
    for symbol in analysis.symbols() {
        assert!(is_piece(&symbol.range) && symbol.range.start <= symbol.header.start);
        assert!(symbol.header.end <= symbol.range.end);
    }
    for offset in 0..text.len() + 2 {
        assert!(analysis.hover(offset).is_none_or(|gloss| is_piece(&gloss.range)));
        assert!(analysis.completions(offset).first().is_none_or(|completion| is_piece(&completion.range)));
        assert!(analysis.definition(offset).into_iter().chain(analysis.references(offset)).all(|name| is_piece(&name)));
        assert!(analysis.tokens(offset..offset + 3).all(|token| is_piece(&token.range)));
    }
}

#[test]
fn spaces_before_a_definition_still_let_it_start_its_line() {
    let finding_count = |text: &str| Analysis::new(Language::Numlang, text, false).unwrap().findings().len();
    for before in ["", "\u{feff}", " ", "\t", "\u{a0}", "\n\u{200b}", "#!/bin/esojit\n "] {
        assert_eq!(finding_count(&format!("{before}/10 ;")), 0, "{before:?}");
        assert_eq!(finding_count(&format!("{before}1 /10 ;")), 1, "{before:?}");
    }
}

/// A failure replays, since the seed is fixed. `ESOJIT_SEED` and `ESOJIT_TEXTS` make a longer search.
fn config() -> ProptestConfig {
    let setting = |name: &str| std::env::var(name).ok().map(|value| value.parse::<u32>().unwrap());
    ProptestConfig {
        cases: setting("ESOJIT_TEXTS").unwrap_or(4000),
        rng_seed: RngSeed::Fixed(setting("ESOJIT_SEED").unwrap_or(1).into()),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn any_text_can_be_analysed(
        (language, text) in prop::sample::select(Language::ALL).prop_flat_map(|language| (Just(language), texts(language))),
        quirks: bool,
    ) {
        check(language, &text, quirks);
    }
}
