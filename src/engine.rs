//! Runs a program, moving between the interpreter and native code, and says how it ended.

use crate::inspect::{self, Stepper};
use crate::probe::Probe;
use crate::{Diagnostic, Error, ErrorKind, Limit, Options, Outcome, Program, Report, Stats, timer};
use esojit_interp::io::{Flushing, Streams};
use esojit_interp::ir::Pc;
use esojit_interp::{self as interp, Config, Machine, Trap, Unobserved};
use esojit_jit::{Host, Jit, Listings, Settings};
use std::convert::Infallible;
use std::hash::{BuildHasher, RandomState};
use std::io::{Read, Write};
use std::sync::atomic::AtomicBool;

const MAX_CALLS: usize = 1_000_000;

pub struct Channels<'a> {
    pub input: &'a mut dyn Read,
    pub output: &'a mut dyn Write,
    pub log: &'a mut dyn Write,
}

pub fn run(program: &Program, channels: Channels, options: &Options, probe: Option<&mut Probe>) -> Report {
    timer::with_stop_flag(options, |stop| run_until(stop, program, channels, options, probe)).unwrap_or_else(|error| {
        Report {
            result: Err(Error::io("the system refused the thread that --timeout needs", error)),
            stats: Stats::default(),
            jit_warning: None,
            hot_lines: Vec::new(),
        }
    })
}

fn run_until(
    stop: &AtomicBool,
    program: &Program,
    channels: Channels,
    options: &Options,
    probe: Option<&mut Probe>,
) -> Report {
    let Channels { input, output, log } = channels;
    let setup = probe.as_ref().map(|probe| probe.setup).unwrap_or_default();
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
    let settings = Settings {
        threshold: options.jit_threshold,
        listings: Listings { graph: options.emit_graph, clif: options.emit_clif, asm: options.emit_asm },
        coverage: setup.records_coverage,
        tuning: setup.tuning,
    };
    let is_inspected = options.trace || options.profile;
    let mut jit = (options.jit && !is_inspected).then(|| Jit::new(&program.ir, settings)).flatten();
    let mut step_counts = Vec::new();

    let Err(trap) = machine.load().and_then(|()| match &mut jit {
        Some(jit) => jit.run(&mut machine, &mut Log { program, log }),
        None if is_inspected => Stepper { program, options, log, step_counts: &mut step_counts }.run(&mut machine),
        None => interpret(&mut machine),
    });
    if let Some(probe) = probe {
        probe.record(&machine, jit.as_ref());
    }
    Report {
        result: conclude(trap, machine, program, options),
        stats: jit.as_ref().map(|jit| Stats::of(jit.stats())).unwrap_or_default(),
        jit_warning: jit.as_ref().and_then(Jit::warning),
        hot_lines: inspect::hot_lines(program, &step_counts),
    }
}

fn interpret(machine: &mut Machine) -> Result<Infallible, Trap> {
    loop {
        machine.run(&mut Unobserved)?;
    }
}

struct Log<'a> {
    program: &'a Program,
    log: &'a mut dyn Write,
}

impl Host for Log<'_> {
    fn name(&mut self, pc: Pc) -> String {
        let location = self.program.source.locate(self.program.ir.span(pc).range().start);
        format!("{}_line{}_col{}", self.program.language.name(), location.line, location.column)
    }

    fn show_listing(&mut self, listing: &str) {
        // A listing that cannot be shown is no reason to stop the program.
        _ = self.log.write_all(listing.as_bytes()).and_then(|()| self.log.flush());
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
