//! Puts the trap that has ended a run into words.

use crate::callers::Callers;
use crate::occurrence::Occurrence;
use crate::{Diagnostic, Error, ErrorKind, Limit, Options, Outcome, Program, timer};
use esojit_interp::io::Streams;
use esojit_interp::ir::Pc;
use esojit_interp::{self as interp, Machine, Trap};

/// All that an error needs of the machine. If memory has run out, the machine can then be dropped before the rest is made.
pub struct Failure {
    pub kind: ErrorKind,
    pub message: String,
    pc: Pc,
    label: String,
    callers: Callers,
}

impl Failure {
    /// What the original implementation would print on standard output now, if its quirks are followed.
    pub fn echo(&self, program: &Program) -> Option<String> {
        let is_echoed = self.kind == ErrorKind::Runtime && program.quirks;
        (program.language.definition().quirky_echo)(&self.message).filter(|_| is_echoed)
    }

    pub fn into_error(self, program: &Program) -> Error {
        let diagnostic = Diagnostic::error(&self.message).at(&program.source, program.ir.span(self.pc));
        Error::new(self.kind, diagnostic.with_label(&self.label).with_notes(self.callers.lines(program)))
    }
}

pub fn describe(trap: Trap, machine: &Machine, program: &Program, options: &Options) -> Result<Outcome, Failure> {
    let occurrence = Occurrence::next_in(machine, program);
    let (kind, mut message) = match trap {
        Trap::Halt(status) => return Ok(Outcome { status }),
        Trap::Fault(fault) => (ErrorKind::Runtime, occurrence.describe_fault(fault, machine, program)),
        Trap::Limit(limit) => describe_limit(limit, options),
        Trap::Interrupted | Trap::Triggered => describe_interrupt(options),
        Trap::Io => (ErrorKind::Io, "input or output failed".into()),
    };
    if matches!(kind, ErrorKind::Limit(_)) && machine.streams.is_exhausted() {
        message += "; the input had ended, and the program may not have noticed";
    }
    // Native code does not save the calls for an interrupt.
    let callers = if trap == Trap::Interrupted { Callers::NONE } else { Callers::of(machine.calls.values()) };
    let label = match trap {
        Trap::Fault(fault) => occurrence.label_of_fault(fault, machine),
        Trap::Limit(_) => occurrence.label(),
        _ => String::new(),
    };
    Err(Failure { kind, message, pc: machine.pc, label, callers })
}

/// Writes out what is left of the output. Fails if that does, or if any read or write has.
pub fn finish_streams(streams: &mut Streams) -> Result<(), Error> {
    _ = streams.flush();
    let of_writing = streams.write_error.take().map(|error| Error::io("cannot write the output", error));
    let of_reading = streams.read_error.take().map(|error| Error::io("cannot read the input", error));
    of_writing.or(of_reading).map_or(Ok(()), Err)
}

fn describe_limit(limit: interp::Limit, options: &Options) -> (ErrorKind, String) {
    let (limit, message) = match limit {
        interp::Limit::Steps => {
            (Limit::Steps, format!("step limit reached after {} steps (--max-steps)", options.max_steps.unwrap_or(0)))
        }
        interp::Limit::Memory => (
            Limit::Memory,
            format!(
                "memory limit reached: the program needs more than {} (--max-memory)",
                size(options.max_memory as u64)
            ),
        ),
        interp::Limit::SystemMemory => (
            Limit::Memory,
            "memory limit reached: the system refused more memory before --max-memory was used up".into(),
        ),
        interp::Limit::CallDepth => {
            (Limit::CallDepth, "call depth limit reached: calls may nest 1,000,000 deep".into())
        }
        interp::Limit::Output => {
            let most = size(options.max_output.unwrap_or(u64::MAX));
            (Limit::Output, format!("output limit reached: the program prints more than {most} (--max-output)"))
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

fn size(bytes: u64) -> String {
    let unit = [(30, "GiB"), (20, "MiB"), (10, "KiB")]
        .into_iter()
        .find(|&(shift, _)| bytes != 0 && bytes.trailing_zeros() >= shift);
    unit.map_or_else(|| format!("{bytes} bytes"), |(shift, name)| format!("{} {name}", bytes >> shift))
}
