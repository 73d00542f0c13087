//! Runs a program, moving between the interpreter and native code, and says how it ended.

use crate::inspect::{self, Stepper};
use crate::runner::{Runner, Setup};
use crate::{Diagnostic, Error, ErrorKind, Limit, Options, Outcome, Program, Report, Stats, timer};
use esojit_interp::io::{Flushing, Streams};
use esojit_interp::{self as interp, Config, Machine, Trap};
use std::hash::{BuildHasher, RandomState};
use std::io::{Read, Write};
use std::sync::atomic::AtomicBool;

const MAX_CALLS: usize = 1_000_000;

pub struct Channels<'a> {
    pub input: &'a mut dyn Read,
    pub output: &'a mut dyn Write,
    pub log: &'a mut dyn Write,
}

/// Lets a test look at the end of a run, before the machine is dropped.
pub type Probe<'a> = &'a mut dyn FnMut(&Machine, &Runner);

pub fn run(program: &Program, channels: Channels, options: &Options, setup: Setup, probe: Probe) -> Report {
    let report = timer::with_stop_flag(options, |stop| run_until(stop, program, channels, options, setup, probe));
    report.unwrap_or_else(|error| Report {
        result: Err(Error::io("the system refused the thread that --timeout needs", error)),
        stats: Stats::default(),
        jit_warning: None,
        hot_lines: Vec::new(),
    })
}

fn run_until(
    stop: &AtomicBool,
    program: &Program,
    channels: Channels,
    options: &Options,
    setup: Setup,
    probe: Probe,
) -> Report {
    let Channels { input, output, log } = channels;
    let config = Config {
        stack_size: options.stack_size,
        max_calls: MAX_CALLS,
        max_memory: options.max_memory,
        max_steps: options.max_steps,
        seed: options.seed.unwrap_or_else(|| RandomState::new().hash_one(())),
        clock: options.clock,
        sizes: setup.sizes,
    };
    let flushing = Flushing { lines: options.flush_lines, prints: options.unbuffered };
    let streams = Streams::new(input, output, flushing, setup.sizes.buffer, stop);
    let mut machine = Machine::new(&program.ir, &config, streams);
    let mut runner = Runner::new(program, options, setup);
    let mut step_counts = Vec::new();
    let trap = match machine.load() {
        Err(trap) => trap,
        Ok(()) if options.trace || options.profile => {
            let Err(trap) = Stepper { program, options, log, step_counts: &mut step_counts }.run(&mut machine);
            trap
        }
        Ok(()) => runner.run(&mut machine, program, log),
    };
    probe(&machine, &runner);
    Report {
        result: conclude(trap, machine, program, options),
        stats: runner.stats(program),
        jit_warning: runner.warning(),
        hot_lines: inspect::hot_lines(program, &step_counts),
    }
}

/// Writes out what is left of the output, and puts the end of the run into words.
fn conclude(trap: Trap, mut machine: Machine, program: &Program, options: &Options) -> Result<Outcome, Error> {
    let definition = program.language.definition();
    let mut ending = match trap {
        Trap::Halt(status) => Ok(Outcome { status }),
        Trap::Fault(fault) => Err((ErrorKind::Runtime, (definition.describe_fault)(fault, &machine))),
        Trap::Limit(limit) => Err(describe_limit(limit, options)),
        Trap::Interrupted => Err(describe_interrupt(options)),
        Trap::Io => Err((ErrorKind::Io, "input or output failed".into())),
    };
    let streams = &mut machine.streams;
    if let Err((ErrorKind::Limit(_), message)) = &mut ending
        && streams.is_exhausted()
    {
        *message += "; the input had ended, and the program may not have noticed";
    }
    if let Err((ErrorKind::Runtime, message)) = &ending
        && let Some(echo) = (definition.quirky_echo)(message).filter(|_| program.quirks)
    {
        _ = streams.print_bytes(echo.as_bytes());
    }
    _ = streams.flush();
    if let Some(error) = streams.write_error.take() {
        return Err(Error::io("cannot write the output", error));
    }
    if let Some(error) = streams.read_error.take() {
        return Err(Error::io("cannot read the input", error));
    }
    let span = program.ir.span(machine.pc);
    // If memory has run out, the message needs some back.
    drop(machine);
    ending.map_err(|(kind, message)| Error::new(kind, Diagnostic::error(&message).at(&program.source, span)))
}

fn describe_limit(limit: interp::Limit, options: &Options) -> (ErrorKind, String) {
    let (limit, message) = match limit {
        interp::Limit::Steps => {
            (Limit::Steps, format!("step limit reached after {} steps (--max-steps)", options.max_steps.unwrap_or(0)))
        }
        interp::Limit::Memory => (
            Limit::Memory,
            format!("memory limit reached: the program needs more than {} (--max-memory)", size(options.max_memory)),
        ),
        interp::Limit::SystemMemory => (
            Limit::Memory,
            "memory limit reached: the system refused more memory before --max-memory was used up".into(),
        ),
        interp::Limit::CallDepth => {
            (Limit::CallDepth, "call depth limit reached: calls may nest 1,000,000 deep".into())
        }
    };
    (ErrorKind::Limit(limit), message)
}

fn describe_interrupt(options: &Options) -> (ErrorKind, String) {
    match options.timeout.filter(|_| !timer::was_interrupted(options)) {
        Some(timeout) => {
            (ErrorKind::Limit(Limit::Time), format!("time limit reached after {} s (--timeout)", timeout.as_secs_f64()))
        }
        None => (ErrorKind::Interrupted, "interrupted".into()),
    }
}

fn size(bytes: usize) -> String {
    let unit = [(30, "GiB"), (20, "MiB"), (10, "KiB")]
        .into_iter()
        .find(|&(shift, _)| bytes != 0 && bytes.trailing_zeros() >= shift);
    unit.map_or_else(|| format!("{bytes} bytes"), |(shift, name)| format!("{} {name}", bytes >> shift))
}
