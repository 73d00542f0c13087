//! Runs every conformance case in every engine. `origin` says whether a case's answer was recorded from the
//! language's original implementation, or follows from its definition.

use esojit::{Error, Language, Options, Program};
use serde::Deserialize;

#[derive(Deserialize)]
struct Case {
    name: String,
    source: String,
    #[serde(default)]
    args: Vec<String>,
    #[serde(default)]
    stdin: String,
    #[serde(default)]
    stdout: String,
    stdout_hex: Option<String>,
    #[serde(default)]
    exit: u8,
    #[serde(default)]
    stderr_has: String,
}

impl Case {
    fn expected_output(&self) -> Vec<u8> {
        let byte = |pair: &[u8]| u8::from_str_radix(str::from_utf8(pair).unwrap(), 16).unwrap();
        self.stdout_hex.as_ref().map_or(self.stdout.clone().into(), |hex| hex.as_bytes().chunks(2).map(byte).collect())
    }

    fn run(&self, language: Language, mut options: Options, output: &mut Vec<u8>) -> Result<u8, Error> {
        let program = match self.args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            [] => Program::parse(language, &*self.source),
            ["--quirks"] => Program::parse_with_quirks(language, &*self.source),
            ["--stack-size", size] => {
                options.stack_size = size.parse().unwrap();
                Program::parse(language, &*self.source)
            }
            _ => panic!("{}: unknown arguments", self.name),
        }?;
        let report = program.run_and_report(self.stdin.as_bytes(), output, std::io::sink(), &options);
        assert_eq!(report.jit_warning, None, "{}", self.name);
        report.result.map(|outcome| outcome.status)
    }
}

fn check(language: Language, cases: &str, count: usize) {
    assert_eq!(cases.lines().count(), count);
    for case in cases.lines().map(|line| serde_json::from_str::<Case>(line).unwrap()) {
        for (jit, threshold) in [(false, None), (true, None), (true, Some(0)), (true, Some(2))] {
            let mut options = Options::default();
            let mut output = Vec::new();
            options.jit &= jit;
            options.jit_threshold = threshold;
            options.jit_sync = true;
            let result = case.run(language, options, &mut output);
            let (status, message) =
                result.map_or_else(|error| (error.exit_status(), error.to_string()), |status| (status, String::new()));
            let context = format!("{} with jit {jit}, threshold {threshold:?}: {message}", case.name);
            assert_eq!((output, status), (case.expected_output(), case.exit), "{context}");
            assert!(message.contains(&case.stderr_has), "{context}");
        }
    }
}

#[test]
fn magic() {
    check(Language::Magic, include_str!("magic.jsonl"), 31);
}

#[test]
fn decimal() {
    check(Language::Decimal, include_str!("decimal.jsonl"), 64);
}

#[test]
fn mcl() {
    check(Language::Mcl, include_str!("mcl.jsonl"), 47);
}

#[test]
fn numlang() {
    check(Language::Numlang, include_str!("numlang.jsonl"), 73);
}

#[test]
fn nan() {
    check(Language::Nan, include_str!("nan.jsonl"), 53);
}
