//! `esojit run`.

use super::args::RunArgs;
use super::console::{Status, bar, duration, fail_with, print_with, report};
use super::paced::Paced;
use super::stdio::{Input, Output};
use super::{load, signals};
use esojit::{HotLine, Options, Program, Report, Stats};
use std::io::{BufWriter, IsTerminal, Write, stderr, stdout};

const WARNINGS_SHOWN: usize = 3;
const HOT_LINES_SHOWN: usize = 12;
const BAR_WIDTH: usize = 20;

pub fn run(args: &RunArgs) -> Status {
    let program = load::parse(&args.source)?.map_err(|error| {
        _ = print_with(|output| output.write_all(error.program_output().unwrap_or_default().as_bytes()));
        fail_with(&error)
    })?;
    if !args.quiet && stderr().is_terminal() {
        show_first_warnings(&program);
    }
    let (status, report) = on_standard_streams(&program, args.options(), args.settings.unbuffered);
    report_on(&report, args.stats);
    Ok(status)
}

/// Reports an error, and returns the exit status too.
pub fn on_standard_streams(program: &Program, mut options: Options, unbuffered: bool) -> (u8, Report) {
    options.flush_lines = stdout().is_terminal();
    options.unbuffered = unbuffered || options.flush_lines;
    options.interrupt = Some(signals::defer());
    let output: Box<dyn Write> = if options.unbuffered { Box::new(Paced::start()) } else { Box::new(Output::STDOUT) };
    let report = program.run_and_report(Input::default(), output, BufWriter::new(Output::STDERR), &options);
    let status = match &report.result {
        Ok(outcome) => outcome.status,
        Err(error) if signals::caught().is_some() => error.exit_status(),
        Err(error) => fail_with(error),
    };
    (status, report)
}

fn show_first_warnings(program: &Program) {
    let warnings = program.warnings();
    warnings.iter().take(WARNINGS_SHOWN).for_each(report);
    if let more @ 1.. = warnings.len().saturating_sub(WARNINGS_SHOWN) {
        report(&format_args!("… and {more} more, which `esojit check` shows"));
    }
}

/// Prints what was asked for besides the program's own output.
pub fn report_on(outcome: &Report, with_stats: bool) {
    if let Some(warning) = &outcome.jit_warning {
        report(&format_args!("warning: running in the interpreter: {warning}"));
    }
    if !outcome.hot_lines.is_empty() {
        report_profile(&outcome.hot_lines);
    }
    if with_stats {
        report_stats(&outcome.stats);
    }
}

fn report_stats(stats: &Stats) {
    report(&format_args!("regions compiled: {}", stats.regions_compiled));
    report(&format_args!("compile time: {}", duration(stats.compile_time.as_secs_f64())));
    report(&format_args!("native entries: {}", stats.native_entries));
    report(&format_args!("exits: {}", stats.exits.iter().map(|(_, count)| count).sum::<u64>()));
    stats.exits.iter().for_each(|(cause, count)| report(&format_args!("  {cause}: {count}")));
}

fn report_profile(lines: &[HotLine]) {
    let total: u64 = lines.iter().map(|line| line.steps).sum();
    report(&format_args!(
        "{:>6} {:>12} {:>6}  {:BAR_WIDTH$}  source ({total} steps in all)",
        "line", "steps", "share", ""
    ));
    for HotLine { line, text, steps, .. } in lines.iter().take(HOT_LINES_SHOWN) {
        let share = *steps as f64 / total as f64;
        report(&format_args!(
            "{line:>6} {steps:>12} {:>5.1}%  {:BAR_WIDTH$}  {text}",
            share * 100.0,
            bar(share, BAR_WIDTH)
        ));
    }
}
