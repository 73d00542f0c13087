//! `esojit explain`, and the names and causes in errors.

use crate::support::*;
use esojit::Language;
use insta::assert_snapshot;

fn explain(language: &str, args: &[&str]) -> Ran {
    esojit(["explain", "--lang", language]).args(args).run()
}

#[test]
fn a_language_has_a_line_for_each_instruction() {
    for language in Language::ALL {
        let listed = explain(language.name(), &[]).stdout;
        assert_eq!(listed.lines().count(), language.instructions().len());
        for (line, row) in listed.lines().zip(language.instructions()) {
            assert!([&row.form(), row.name, row.effect, row.description].iter().all(|cell| line.contains(cell)));
        }
    }
}

#[test]
fn an_instruction_is_found_by_its_code_or_its_name() {
    for word in ["15", "015", ">="] {
        explain("numlang", &[word]).prints("15  >=  a b -- a>=b  Tests whether `a` is at least `b`.\n");
    }
    let cases = [
        ("numlang", "-", "sub"),
        ("numlang", "/", "define"),
        ("numlang", ".", "call"),
        ("numlang", "DUP", "16"),
        ("magic", "17", "sub"),
        ("decimal", "116D", "push-int"),
        ("mcl", "xV", "store"),
        ("nan", "--", "decrement"),
        ("nan", "put/char", "low byte"),
    ];
    for (language, word, shown) in cases {
        let ran = explain(language, &["--", word]);
        assert!(ran.status == 0 && ran.stdout.contains(shown) && ran.stdout.lines().count() <= 2, "{word}: {ran:?}");
    }
}

#[test]
fn what_cannot_be_explained_is_a_clear_error() {
    explain("numlang", &["swop"]).expect(2, "", "did you mean `swap`?");
    explain("magic", &["999"]).expect(2, "", "`esojit explain --lang magic` lists");
    explain("numlang", &["absent.num"]).expect(2, "", "cannot read absent.num");
    explain("numlang", &["-e", "1 ?"]).expect(1, "", "-e:1:3: error");
    esojit(["explain", "15"]).run().expect(2, "", "pass --lang");
    esojit(["explain"]).run().expect(2, "", "FILE|INSTRUCTION");
}

#[test]
fn a_program_is_indented_by_block() {
    let programs = [
        ("magic", "push 001 0 000003 loop 007000001 021 005 001 1 000001 016 021 008000001 999"),
        ("decimal", "Hi 113D 91D 301 111D 42D 5 91D 5"),
        ("mcl", "5w$2m?_$o0:_d:z"),
        ("numlang", "/0 16 * ; # squares\n3 50 16 20 .0 | 28 18 \"none\" ; ;"),
        ("nan", "{ get/char neg [ drop } ] push nan/a'A stop data"),
    ];
    let listings = programs.map(|(language, code)| esojit(["explain", "--lang", language, "-"]).feed(code).stdout);
    assert_snapshot!(listings.join("\n"));
    assert!(esojit(["explain", "examples/hello.num"]).run().stdout.contains("text"));
}

#[test]
fn an_error_says_what_was_needed_and_why_it_may_be_missing() {
    let programs = [
        ("numlang", "9 0 & 1 30 |0 15 % | 0 ;"),
        ("numlang", "46 ~"),
        ("numlang", "-5 |"),
        ("mcl", "1 +"),
        ("magic", "0010000009 017"),
        ("decimal", "116D 41D"),
        ("nan", "pushh stop"),
    ];
    let errors = programs.map(|program| {
        let runs = ENGINES.map(|engine| code(program, engine).arg("--strict").run());
        assert!(runs.iter().all(|ran| ran.status == 1 && *ran == runs[0]), "{runs:?}");
        runs[0].stderr.clone()
    });
    assert_snapshot!(errors.concat());
}
