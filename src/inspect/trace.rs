//! Runs a program one instruction at a time, and logs each with the state after it.

use crate::occurrence::Occurrence;
use crate::{Options, Program, Store};
use esojit_interp::ir::{OnFault, Op, Pc};
use esojit_interp::{Fault, Machine, Observer, Trap};
use std::io::{self, Write};

pub struct Tracer<'a> {
    pub program: &'a Program,
    pub options: &'a Options,
    pub log: &'a mut dyn Write,
}

/// What one instruction has done that the state does not show.
#[derive(Default)]
struct Effects {
    written: Option<i64>,
    fault: Option<Fault>,
}

impl Observer for Effects {
    fn fault(&mut self, _: Pc, fault: Fault) {
        self.fault = Some(fault);
    }

    fn store(&mut self, _: Pc, name: i64, _: impl FnOnce() -> bool) {
        self.written = Some(name);
    }
}

impl Tracer<'_> {
    pub fn run(mut self, machine: &mut Machine) -> Trap {
        let ending = loop {
            if let Err(trap) = self.step(machine) {
                break trap;
            }
        };
        written(self.log.flush(), machine).err().unwrap_or(ending)
    }

    fn step(&mut self, machine: &mut Machine) -> Result<(), Trap> {
        let pc = machine.pc;
        let op = machine.op_at(pc)?;
        if op.reads_input() || op.prints() {
            // The trace so far must be seen while the program waits, and may go to the same place as its output.
            written(self.log.flush(), machine)?;
        }
        let occurrence = Occurrence::next_in(machine, self.program);
        let depth = machine.stack.depth();
        let mut effects = Effects::default();
        let result = machine.step(&mut effects);
        machine.streams.flush()?;
        if matches!(result, Ok(()) | Err(Trap::Halt(_))) && op != Op::End {
            let remark = self.remark(op, depth, &effects, machine);
            written(self.trace(pc, &occurrence, &remark, machine), machine)?;
        }
        result
    }

    /// The stack had `depth` values before the instruction.
    fn remark(&self, op: Op, depth: usize, effects: &Effects, machine: &Machine) -> String {
        match (effects.fault, effects.written) {
            (Some(fault), _) => {
                let cause = match fault {
                    Fault::Underflow => format!("{fault}: it needs {} and had {depth}", op.needs()),
                    _ => (self.program.language.definition().describe_fault)(fault, machine),
                };
                let is_consumed = machine.on_fault == OnFault::Consume;
                format!("  ({}: {cause})", if is_consumed { "did nothing but pop" } else { "did nothing" })
            }
            (None, Some(name)) => {
                Store::Variables.values(machine, name..=name).map(|value| format!("  {value}")).collect()
            }
            _ if op == Op::Nop => "  (did nothing)".into(),
            _ => String::new(),
        }
    }

    fn trace(&mut self, pc: Pc, occurrence: &Occurrence, remark: &str, machine: &Machine) -> io::Result<()> {
        let place = if occurrence.is_in_source { self.program.locate(pc).to_string() } else { pc.to_string() };
        let Occurrence { spelling, .. } = occurrence;
        let state = (self.program.language.definition().show_state)(machine);
        writeln!(self.log, "{place:<7} {spelling:<14} {:<12} {state}{remark}", occurrence.name())?;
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
