//! `esojit run`.

use super::args::RunArgs;
use super::console::{Status, bar, duration, fail_with, print_with, report};
use super::load;
use super::stdio::{Input, Output};
use esojit::{HotLine, Report, Stats};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use std::io::{BufWriter, IsTerminal, stdout};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

const HOT_LINES_SHOWN: usize = 12;
const BAR_WIDTH: usize = 20;

pub fn run(args: &RunArgs) -> Status {
    let program = load::parse(&args.source)?.map_err(|error| {
        _ = print_with(|output| output.write_all(error.program_output().unwrap_or_default().as_bytes()));
        fail_with(&error)
    })?;
    let (interrupt, signal) = catch_signals();
    let mut options = args.options();
    options.flush_lines = stdout().is_terminal();
    options.interrupt = Some(interrupt);
    let output = Output::stdout(options.interrupt.clone());
    let log = Output::stderr(options.interrupt.clone());
    let outcome = program.run_and_report(Input, output, BufWriter::new(log), &options);

    let signal = signal.load(Ordering::Relaxed);
    let status = match &outcome.result {
        Ok(outcome) => outcome.status,
        Err(error) if signal != 0 => error.exit_status(),
        Err(error) => fail_with(error),
    };
    report_on(&outcome, args.stats);
    if signal != 0 {
        _ = signal_hook::low_level::emulate_default_handler(signal as i32);
    }
    Ok(status)
}

/// Returns a flag that Ctrl-C and SIGTERM raise, and the number of the signal. Where a handler cannot be installed,
/// the signal ends the process at once, as it would have anyway.
fn catch_signals() -> (Arc<AtomicBool>, Arc<AtomicUsize>) {
    let interrupt = Arc::new(AtomicBool::new(false));
    let signal = Arc::new(AtomicUsize::new(0));
    for number in [SIGINT, SIGTERM] {
        _ = signal_hook::flag::register_usize(number, Arc::clone(&signal), number as usize)
            .and_then(|_| signal_hook::flag::register(number, Arc::clone(&interrupt)));
    }
    // Once this one is caught, a file size limit is a write error like a full disk.
    _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    (interrupt, signal)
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
