//! `esojit run`.

use super::args::RunArgs;
use super::console::{Status, fail_with, print_with, report};
use super::paced::Paced;
use super::stdio::Output;
use super::{figures, load, signals};
use esojit::{Options, Program, Report};
use std::io::{BufWriter, IsTerminal, Read, Write, stderr, stdout};

const WARNINGS_SHOWN: usize = 3;

pub fn run(args: &RunArgs) -> Status {
    let program = load::parse(&args.source)?.map_err(|error| {
        let mut echo =
            error.program_output().unwrap_or_default().as_bytes().take(args.settings.max_output.unwrap_or(u64::MAX));
        _ = print_with(|output| std::io::copy(&mut echo, output).map(drop));
        fail_with(&error)
    })?;
    let input = load::input_or_standard(args)?;
    show_first_warnings(&program, args);
    let (status, report) = on_standard_streams(&program, input, args.options(), args.settings.unbuffered);
    figures::report(&report, args.stats);
    Ok(status)
}

/// Reports an error, and returns the exit status too.
pub fn on_standard_streams(
    program: &Program,
    input: impl Read,
    mut options: Options,
    unbuffered: bool,
) -> (u8, Report) {
    let output = standard_output(&mut options, unbuffered);
    options.interrupt = Some(signals::defer());
    let report = program.run_and_report(input, output, BufWriter::new(Output::STDERR), &options);
    let status = match &report.result {
        Ok(outcome) => outcome.status,
        Err(error) if signals::caught().is_some() => error.exit_status(),
        Err(error) => fail_with(error),
    };
    (status, report)
}

/// Sets the options that go with it.
pub fn standard_output(options: &mut Options, unbuffered: bool) -> Box<dyn Write> {
    options.flush_lines = stdout().is_terminal();
    options.unbuffered = unbuffered || options.flush_lines;
    if options.unbuffered { Box::new(Paced::start()) } else { Box::new(Output::STDOUT) }
}

pub fn show_first_warnings(program: &Program, args: &RunArgs) {
    if args.quiet || !stderr().is_terminal() {
        return;
    }
    let warnings = program.warnings();
    warnings.iter().take(WARNINGS_SHOWN).for_each(report);
    if let more @ 1.. = warnings.len().saturating_sub(WARNINGS_SHOWN) {
        report(&format_args!("… and {more} more, which `esojit check` shows"));
    }
}
