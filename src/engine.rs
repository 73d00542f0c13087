//! Runs a program from its start to its end, and says how that went.

use crate::inspect::{Profile, Tracer};
use crate::runner::{Runner, Setup};
use crate::{Error, Options, Outcome, Program, Report, Stats, ending, timer};
use esojit_interp::io::Streams;
use esojit_interp::{Machine, Trap};
use std::io::{Read, Write};
use std::sync::atomic::AtomicBool;

pub struct Channels<'a> {
    pub input: &'a mut dyn Read,
    pub output: &'a mut dyn Write,
    pub log: &'a mut dyn Write,
}

/// Lets a test look at the end of a run, before the machine is dropped.
pub type Probe<'a> = &'a mut dyn FnMut(&Machine, &Runner);

pub fn run(program: &Program, channels: Channels, options: &Options, setup: Setup, probe: Probe) -> Report {
    let report = timer::with_stop_flag(options, |stop| run_until(stop, program, channels, options, setup, probe));
    report
        .unwrap_or_else(|error| Report::of(Err(Error::io("the system refused the thread that --timeout needs", error))))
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
    let streams = Streams::new(input, output, options.flushing(), setup.sizes.buffer, stop);
    let mut machine = Machine::new(&program.ir, &options.config(setup.sizes), streams);
    let fuel = machine.fuel;
    let mut runner = Runner::new(program, options, setup);
    let trap = match machine.load() {
        Err(trap) => {
            // Nothing has run.
            machine.jumps = None;
            trap
        }
        Ok(()) if options.trace => Tracer { program, options, log }.run(&mut machine),
        Ok(()) => runner.run(&mut machine, program, log),
    };
    probe(&machine, &runner);
    let steps = fuel.zip(machine.fuel).map(|(before, after)| runner.step_stats(before - after, program));
    let profile = Profile::take(&mut machine, trap);
    let mut report = Report::of(conclude(trap, machine, program, options));
    report.stats = Stats { steps, ..runner.stats(program) };
    report.jit_warning = runner.warning();
    if let Some(profile) = profile {
        profile.fill_in(&mut report, program);
    }
    report
}

fn conclude(trap: Trap, mut machine: Machine, program: &Program, options: &Options) -> Result<Outcome, Error> {
    let ending = ending::describe(trap, &machine, program, options);
    if let Some(echo) = ending.as_ref().err().and_then(|failure| failure.echo(program)) {
        _ = machine.streams.print_bytes(echo.as_bytes());
    }
    ending::finish_streams(&mut machine.streams)?;
    drop(machine);
    ending.map_err(|failure| failure.into_error(program))
}
