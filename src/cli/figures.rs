//! `--profile` and `--stats`: what was measured in a run, for people.

use super::console::{bar, duration, say};
use esojit::{HotCode, HotLine, RegionStats, Report, Stats, StepStats};

const HOTTEST_SHOWN: usize = 12;
const REGIONS_SHOWN: usize = 40;
const SLOW_LINES_SHOWN: usize = 5;
/// A line with less than this share of all steps cannot explain a slow run.
const NOTABLE_SHARE: f64 = 0.001;
const BAR_WIDTH: usize = 20;

/// Prints what was asked for besides the program's own output.
pub fn report(report: &Report, with_stats: bool) {
    if let Some(warning) = &report.jit_warning {
        say!("warning: running in the interpreter: {warning}");
    }
    if !report.hot_lines.is_empty() {
        let total = report.hot_lines.iter().map(|line| line.steps).sum();
        report_lines(&report.hot_lines, total);
        report_code(["function", "calls"], &report.hot_functions, total);
        report_code(["loop", "rounds"], &report.hot_loops, total);
    }
    if with_stats {
        report_stats(&report.stats);
    }
}

fn share(steps: u64, total: u64) -> String {
    let share = steps as f64 / total as f64;
    format!("{steps:>12} {:>5.1}%  {:BAR_WIDTH$}", share * 100.0, bar(share, BAR_WIDTH))
}

fn report_lines(lines: &[HotLine], total: u64) {
    say!("{:>6} {:>12} {:>6}  {:BAR_WIDTH$}  source ({total} steps in all)", "line", "steps", "share", "");
    for HotLine { line, text, steps, .. } in lines.iter().take(HOTTEST_SHOWN) {
        say!("{line:>6} {}  {text}", share(*steps, total));
    }
}

fn report_code([kind, unit]: [&str; 2], list: &[HotCode], total: u64) {
    if !list.is_empty() {
        say!("\n{kind:>10} {:>12} {:>6}  {:BAR_WIDTH$} {unit:>12}  source", "steps", "share", "");
    }
    for HotCode { location, text, steps, runs, .. } in list.iter().take(HOTTEST_SHOWN) {
        say!("{:>10} {} {runs:>12}  {text}", location.to_string(), share(*steps, total));
    }
}

fn report_steps(steps: &StepStats) {
    let total = steps.interpreted + steps.generic + steps.optimised;
    let share = |steps: u64| steps as f64 / total.max(1) as f64;
    say!("steps: {total}");
    for (tier, steps, lines) in [
        ("interpreted", steps.interpreted, &steps.interpreted_lines[..]),
        ("generic code", steps.generic, &steps.generic_lines),
        ("optimised code", steps.optimised, &[]),
    ] {
        say!("  {tier}: {:.1}%", 100.0 * share(steps));
        for line in lines.iter().filter(|line| share(line.steps) >= NOTABLE_SHARE).take(SLOW_LINES_SHOWN) {
            say!("    line {}: {:.1}%  {}", line.line, 100.0 * share(line.steps), line.text);
        }
    }
}

fn report_stats(stats: &Stats) {
    stats.steps.iter().for_each(report_steps);
    say!("regions compiled: {}", stats.regions_compiled);
    say!("compile time: {}", duration(stats.compile_time.as_secs_f64()));
    say!("native entries: {}", stats.native_entries);
    say!("exits: {}", stats.exits.iter().map(|(_, count)| count).sum::<u64>());
    report_exits(&stats.exits);
    // Those that were given up are the ones to know of.
    let mut ranked: Vec<usize> = (0..stats.regions.len()).collect();
    let is_given_up = |region: &RegionStats| region.fate.is_some_and(|fate| fate.starts_with("given up"));
    ranked.sort_by_key(|&index| std::cmp::Reverse((is_given_up(&stats.regions[index]), stats.regions[index].entries)));
    ranked.truncate(REGIONS_SHOWN);
    ranked.sort_unstable();
    ranked.into_iter().for_each(|index| report_region(&stats.regions[index]));
    if let more @ 1.. = stats.regions.len().saturating_sub(REGIONS_SHOWN) {
        say!("… and {more} more regions");
    }
}

fn report_region(RegionStats { location, compile_time, entries, exits, fate, .. }: &RegionStats) {
    let fate = fate.map_or(String::new(), |fate| format!("; {fate}"));
    say!("region at {location}: compile time {}, entries {entries}{fate}", duration(compile_time.as_secs_f64()));
    report_exits(exits);
}

fn report_exits(exits: &[(&str, u64)]) {
    for &(cause, count) in exits {
        say!("  {}: {count}", Stats::explain(cause).unwrap_or(cause));
    }
}
