//! Runs a program one instruction at a time, to trace it or to count its steps.

use super::describe;
use crate::view;
use crate::{Options, Program};
use esojit_interp::ir::{Op, Pc};
use esojit_interp::{Limit, Machine, Trap};
use std::convert::Infallible;
use std::io::{self, Write};

pub struct Stepper<'a> {
    pub program: &'a Program,
    pub options: &'a Options,
    pub log: &'a mut dyn Write,
    /// Gets an entry for each span of the program, if a profile is wanted.
    pub step_counts: &'a mut Vec<u64>,
}

impl Stepper<'_> {
    pub fn run(mut self, machine: &mut Machine) -> Result<Infallible, Trap> {
        if self.options.profile {
            self.step_counts.try_reserve_exact(self.program.ir.spans.len()).map_err(|_| Limit::SystemMemory)?;
            self.step_counts.resize(self.program.ir.spans.len(), 0);
        }
        let ending = loop {
            if let Err(trap) = self.step(machine) {
                break trap;
            }
        };
        written(self.log.flush(), machine).and(Err(ending))
    }

    fn step(&mut self, machine: &mut Machine) -> Result<(), Trap> {
        let pc = machine.pc;
        let op = machine.op_at(pc)?;
        if self.options.trace && matches!(op, Op::Read(_) | Op::InputCell(_) | Op::EchoByte { .. }) {
            // The trace so far must be seen while the program waits.
            written(self.log.flush(), machine)?;
        }
        let word = machine.program.image.as_ref().and_then(|_| machine.stack.get(pc.index()));
        let result = machine.step();
        if matches!(result, Ok(()) | Err(Trap::Halt(_))) && op != Op::End {
            let last = self.step_counts.len().saturating_sub(1);
            if let Some(count) = self.step_counts.get_mut(pc.index().min(last)) {
                *count += 1;
            }
            if self.options.trace {
                written(self.trace(pc, word, machine), machine)?;
            }
        }
        result
    }

    /// `word` is the instruction as it stood on the stack, which need not be what the source has there.
    fn trace(&mut self, pc: Pc, word: Option<u64>, machine: &Machine) -> io::Result<()> {
        let ir = &self.program.ir;
        let (place, text) = match word.zip(ir.image.as_ref()) {
            Some((word, image)) if image.words.get(pc.index()) != Some(&word) => (pc.to_string(), view::cell(ir, word)),
            _ => describe(self.program, pc),
        };
        let state = (self.program.language.definition().show_state)(machine);
        writeln!(self.log, "{place:<7} {text:<14} {state}")?;
        if self.options.flush_lines || self.options.unbuffered { self.log.flush() } else { Ok(()) }
    }
}

/// A trace that nobody reads ends the run, as output does.
fn written(result: io::Result<()>, machine: &mut Machine) -> Result<(), Trap> {
    result.map_err(|error| {
        machine.streams.write_error = Some(error);
        Trap::Io
    })
}
