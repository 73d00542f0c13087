//! `esojit run`, and the parts of a run that other commands share.

use super::args::{RunArgs, RunCommand};
use super::console::{Status, fail_with, print_with, report};
use super::ending::Ending;
use super::load::{self, LoadError, Loaded};
use super::paced::Paced;
use super::stdio::Output;
use super::{figures, report_file, signals, system};
use esojit::{Options, Program, Report};
use std::io::{self, BufWriter, IsTerminal, Read, Write, stderr, stdout};

const WARNINGS_SHOWN: usize = 3;

pub fn run(RunCommand { args, report: report_path }: &RunCommand) -> Status {
    if let Some(path) = report_path {
        report_file::open(path, args)?;
    }
    let (status, mut ending, steps) = match load_and_run(args) {
        Ok((status, report)) => (status, Ending::of(&report.result), steps(&report)),
        Err(error) => {
            print_echo(&error, args);
            (error.show(), error.ending(), None)
        }
    };
    // The process is about to end by that signal, whatever else has happened.
    if let Some(signal) = signals::caught() {
        ending = Ending { line: ending.line, column: ending.column, ..Ending::by_signal(signal) };
    }
    report_file::write(ending, steps).map(|()| status)
}

fn load_and_run(args: &RunArgs) -> Loaded<(u8, Report)> {
    let program = load::measured_program(&args.source, report_file::note_source_size)?;
    let input = load::input_or_standard(args)?;
    show_first_warnings(&program, args);
    let (status, report) = on_standard_streams(&program, input, args.options(), args.settings.unbuffered);
    figures::report(&report, args.stats);
    Ok((status, report))
}

/// Prints what the original implementation would for a syntax error.
fn print_echo(error: &LoadError, args: &RunArgs) {
    if let LoadError::Source(error) = error
        && let Some(echo) = error.program_output()
    {
        let mut allowed = echo.as_bytes().take(args.settings.max_output.unwrap_or(u64::MAX));
        _ = print_with(|output| io::copy(&mut allowed, output).map(drop));
    }
}

/// How many steps the run has taken, if they were counted.
pub fn steps(report: &Report) -> Option<u64> {
    report.stats.steps.as_ref().map(|steps| steps.interpreted + steps.generic + steps.optimised)
}

/// Runs the program with its log on standard error. Where the system has an alarm, a timeout needs no thread.
pub fn execute(program: &Program, input: impl Read, output: impl Write, mut options: Options) -> Report {
    let flag = signals::reset_alarm();
    let alarm = options.timeout.and_then(system::Alarm::after);
    options.alarm = alarm.is_some().then_some(flag);
    program.run_and_report(input, output, BufWriter::new(Output::STDERR), &options)
}

/// Makes the one run of this process. Reports an error, and returns the exit status too.
pub fn on_standard_streams(
    program: &Program,
    input: impl Read,
    mut options: Options,
    unbuffered: bool,
) -> (u8, Report) {
    let output = standard_output(&mut options, unbuffered);
    options.interrupt = Some(signals::defer());
    options.jit_detach = true;
    let report = execute(program, input, output, options);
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
