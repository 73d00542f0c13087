//! `esojit test`: runs a program on each case in a folder.

mod cases;
mod matcher;
mod results;

use super::args::TestArgs;
use super::console::{FAILURE, Status, print_json, print_with};
use super::ending::{Ending, Kind};
use super::load::{self, LoadError, Loaded};
use super::{figures, run, signals};
use cases::Case;
use encoding_rs::Encoding;
use esojit::Program;
use matcher::Matcher;
use results::{CaseResult, Results};
use std::path::Path;
use std::time::Instant;

pub fn test(args: &TestArgs) -> Status {
    let mut results = Results::default();
    let mut shown = Ok(0);
    let outcome = run_cases(args, &mut results, |result, width| {
        if !args.json && shown.is_ok() {
            shown = print_with(|output| result.write(output, width));
        }
    });
    results.error = outcome.as_ref().err().map(LoadError::ending);
    if args.json {
        print_json(&results)?;
    }
    outcome.map_err(|error| error.show())?;
    if !args.json {
        shown.and_then(|_| print_with(|output| results.write_total(output)))?;
    }
    Ok(if results.passed == results.total { 0 } else { FAILURE })
}

/// Passes each case's result to `show` as it ends, with the width of the longest name.
fn run_cases(args: &TestArgs, results: &mut Results, mut show: impl FnMut(&CaseResult, usize)) -> Loaded<()> {
    let program = load::measured_program(&args.run.source, |size| results.source_size = size)?;
    let cases = cases::find(&args.folder)?;
    run::show_first_warnings(&program, &args.run);
    results.total = cases.len();
    let width = cases.iter().map(|case| case.name.chars().count()).max().unwrap_or(0);
    for case in cases.into_iter().take_while(|_| signals::caught().is_none()) {
        let result = run_case(&program, case, args)?;
        show(&result, width);
        results.passed += usize::from(result.passed);
        results.cases.push(result);
    }
    Ok(())
}

fn run_case(program: &Program, case: Case, args: &TestArgs) -> Loaded<CaseResult> {
    // Opening a pipe can block.
    signals::stop_deferring();
    let answer = read_answer(&case.answer, args.exact)?;
    let input = load::input_file(&case.input)?;
    let mut matcher = Matcher::new(&answer, args.exact);
    let mut options = args.run.options();
    options.interrupt = Some(signals::defer());
    let start = Instant::now();
    let report = run::execute(program, input, &mut matcher, options);
    let elapsed_seconds = start.elapsed().as_secs_f64();
    figures::report(&report, args.run.stats);
    let ending = Ending::of(&report.result);
    let output_bytes = matcher.output_bytes;
    let difference = matcher.finish();
    let passed = ending.kind == Kind::Finished && difference.is_none();
    Ok(CaseResult {
        name: case.name,
        passed,
        ending,
        steps: run::steps(&report),
        elapsed_seconds,
        output_bytes,
        difference,
    })
}

/// An editor or a shell may have saved it with a byte-order mark, or as UTF-16.
fn read_answer(path: &Path, is_exact: bool) -> Loaded<Vec<u8>> {
    let bytes = std::fs::read(path).map_err(|error| LoadError::unreadable(path, error))?;
    let Some((encoding, _)) = Encoding::for_bom(&bytes).filter(|_| !is_exact) else { return Ok(bytes) };
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let mut text = String::new();
    let most = decoder.max_utf8_buffer_length(bytes.len()).unwrap_or(usize::MAX);
    text.try_reserve_exact(most).map_err(|error| LoadError::unreadable(path, error.into()))?;
    _ = decoder.decode_to_string(&bytes, &mut text, true);
    Ok(text.into_bytes())
}
