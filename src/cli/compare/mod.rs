//! `esojit compare`: both engines on the same input, seed and clock.

mod spool;
mod summary;

use super::args::CompareArgs;
use super::console::{FAILURE, Status, fail, fail_with, print_json, print_with};
use super::ending::Ending;
use super::stdio::Output;
use super::{figures, load, run};
use esojit::{ErrorKind, Limit, Options, Program, Report};
use spool::{Recording, Replay, SpoolError};
use std::hash::{BuildHasher, RandomState};
use std::io::{IsTerminal, Read, Write, stderr};
use std::time::{Instant, SystemTime};
use summary::{Run, Summary};

pub fn compare(args: &CompareArgs) -> Status {
    let loaded = load::program(&args.run.source).and_then(|program| Ok((program, load::input_or_standard(&args.run)?)));
    let (program, input) = loaded.map_err(|error| {
        if args.json {
            _ = print_json(&error.ending());
        }
        error.show()
    })?;
    let mut native = args.run.options();
    native.jit = true;
    native.seed = native.seed.or_else(|| Some(RandomState::new().hash_one(())));
    native.clock =
        native.clock.or_else(|| Some(SystemTime::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_secs())));
    let mut interpreted = native.clone();
    interpreted.jit = false;
    // Only the interpreter can be traced, and one profile is enough.
    native.trace = false;
    native.profile = false;

    let mut session = Session { program, input: Replay::new(input), output: Recording::default() };
    let mut summary = Summary::default();
    for round in 1..=args.runs {
        for (engine, options, runs) in
            [("interpreter", &interpreted, &mut summary.interpreter), ("JIT", &native, &mut summary.jit)]
        {
            show_progress(&format!("{engine}, run {round} of {}…", args.runs));
            let measured = session.measure(options);
            show_progress("");
            let (run, report) = measured?;
            runs.push(run);
            if round == args.runs {
                figures::report(&report, args.run.stats && options.jit);
            }
        }
    }
    print_with(|output| if args.json { summary.write_json(output) } else { summary.write_table(output) })?;
    Ok(summary.exit_status())
}

fn show_progress(message: &str) {
    if stderr().is_terminal() {
        _ = { Output::STDERR }.write_all(format!("\r{message:<40}\r").as_bytes());
    }
}

struct Session {
    program: Program,
    input: Replay<Box<dyn Read>>,
    output: Recording,
}

impl Session {
    fn measure(&mut self, options: &Options) -> Status<(Run, Report)> {
        let spool_failed = |error| fail(FAILURE, error);
        self.input.rewind().and_then(|()| self.output.rewind()).map_err(spool_failed)?;
        let start = Instant::now();
        let report = run::execute(&self.program, &mut self.input, &mut self.output, options.clone());
        // Waiting for input, and keeping the streams, is not the engine's work.
        let time = start.elapsed().saturating_sub(self.input.time_spent + self.output.time_spent);
        let ending = match &report.result {
            Err(error) if let Some(error) = error.io_error().filter(|error| SpoolError::is(error)) => {
                return Err(fail(FAILURE, error));
            }
            Err(error) if error.kind() == ErrorKind::Io => return Err(fail_with(error)),
            result => Ending::of(result),
        };
        let timed_out = report.result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Limit(Limit::Time));
        let (output_bytes, difference) = self.output.finish(timed_out).map_err(spool_failed)?;
        let seconds = time.as_secs_f64();
        let compile_seconds = report.stats.compile_time.as_secs_f64();
        Ok((
            Run {
                seconds,
                compile_seconds,
                regions_compiled: report.stats.regions_compiled,
                ending,
                timed_out,
                output_bytes,
                difference,
            },
            report,
        ))
    }
}
