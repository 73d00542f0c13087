//! The interpreter's loop: fetch, count, execute, recover.

use crate::ir::{OnFault, Op, Pc};

use crate::{Fault, Jump, Limit, Machine, Trap};

/// Even so many of the slowest instructions take only milliseconds.
const STEPS_BETWEEN_POLLS: u32 = 4096;

/// Watches the interpreter on behalf of a compiler. Every hook does nothing by default.
pub trait Observer {
    /// The instruction at `pc` chose between jumping and going on.
    #[inline(always)]
    fn branch(&mut self, _pc: Pc, _taken: bool) {}

    /// The instruction at `pc` could not be carried out.
    #[inline(always)]
    fn fault(&mut self, _pc: Pc, _fault: Fault) {}

    /// The instruction at `pc` produced this float.
    #[inline(always)]
    fn float(&mut self, _pc: Pc, _value: f64) {}

    /// This float was stored in a global.
    #[inline(always)]
    fn global(&mut self, _index: usize, _value: f64) {}

    /// The instruction at `pc` divided these integers.
    #[inline(always)]
    fn division(&mut self, _pc: Pc, _dividend: i64, _divisor: i64) {}

    /// The instruction at `pc` looked for this variable, or this far down the stack.
    #[inline(always)]
    fn load(&mut self, _pc: Pc, _name: i64) {}

    /// The instruction at `pc` is about to set this variable or global. `is_new` says whether it is unset.
    #[inline(always)]
    fn store(&mut self, _pc: Pc, _name: i64, _is_new: impl FnOnce() -> bool) {}

    /// The instruction at `pc` worked on a cell with this tag.
    #[inline(always)]
    fn tag(&mut self, _pc: Pc, _tag: u32) {}

    /// The instruction at `pc` jumped to a place that it does not spell out.
    #[inline(always)]
    fn computed_jump(&mut self, _pc: Pc, _target: Pc) {}

    /// The instruction at `pc` has called a function.
    #[inline(always)]
    fn call(&mut self, _pc: Pc) {}

    /// A function has returned.
    #[inline(always)]
    fn finish_call(&mut self) {}

    /// The function that starts at `pc` has been called with this stack, or the instruction there has returned with it.
    #[inline(always)]
    fn pass(&mut self, _pc: Pc, _stack: &[u64]) {}

    /// Whether straight code arrives at `pc` by running on to it. This is asked in nearly every step, so it must be cheap.
    #[inline(always)]
    fn is_border(&self, _pc: Pc) -> bool {
        false
    }

    /// Whether a forward jump to `pc` counts as an arrival.
    #[inline(always)]
    fn is_awaited(&self, _pc: Pc) -> bool {
        false
    }

    /// Control went backwards, into a call or to an awaited place, or has done none of these for a long while. It is
    /// so many `steps` since the last arrival or pause. Returning true pauses the run at `to`.
    #[inline(always)]
    fn arrive(&mut self, _from: Pc, _op: Op, _to: Pc, _steps: u32) -> bool {
        false
    }
}

pub struct Unobserved;

impl Observer for Unobserved {}

impl Machine<'_> {
    /// Runs until a trap, or until the observer asks for a pause.
    pub fn run(&mut self, observer: &mut impl Observer) -> Result<(), Trap> {
        match (self.program.image.is_some(), self.keeps_count()) {
            (false, false) => self.run_as::<false, false>(observer),
            (false, true) => self.run_as::<false, true>(observer),
            (true, false) => self.run_as::<true, false>(observer),
            (true, true) => self.run_as::<true, true>(observer),
        }
    }

    /// Whether steps or jumps are counted.
    pub fn keeps_count(&self) -> bool {
        self.fuel.is_some() || self.jumps.is_some()
    }

    pub fn run_to_trap(&mut self) -> Trap {
        loop {
            if let Err(trap) = self.run(&mut Unobserved) {
                return trap;
            }
        }
    }

    /// Runs one instruction.
    pub fn step(&mut self, observer: &mut impl Observer) -> Result<(), Trap> {
        let from = self.pc;
        let op = self.op_at(from)?;
        self.spend_fuel(op)?;
        self.pc = self.advance::<true>(op, from, observer)?.unwrap_or(from.next());
        self.count_jump(from, self.pc)?;
        self.streams.check_interrupt()
    }

    /// Counts the way on from one instruction to another, if that is a jump and jumps are counted.
    #[inline(always)]
    pub fn count_jump(&mut self, from: Pc, to: Pc) -> Result<(), Limit> {
        match &mut self.jumps {
            Some(jumps) if to != from.next() => jumps.count(Jump { from, to }),
            _ => Ok(()),
        }
    }

    /// After a trap in a resumable run: if an instruction was begun and has not finished, takes back its step and its input.
    pub fn take_back_unfinished(&mut self, trap: Trap) {
        let was_begun = match trap {
            Trap::Halt(_) | Trap::Triggered | Trap::Limit(Limit::Steps) => false,
            Trap::Interrupted => std::mem::take(&mut self.streams.was_read_interrupted),
            Trap::Fault(_) | Trap::Limit(_) | Trap::Io => true,
        };
        if let Some(op) = self.op_at(self.pc).ok().filter(|_| was_begun) {
            self.fuel = self.fuel.map(|fuel| fuel + 1);
            if op.reads_input() {
                self.streams.take_back_read();
            }
        }
    }

    /// Carries out the instruction at `self.pc`, without counting a step. Returns its operation.
    #[inline]
    pub fn perform(&mut self) -> Result<Op, Trap> {
        // An operation that comes out of a `Result` is put together from pieces in memory, and reading it then stalls.
        let decoded;
        let op = *if self.program.image.is_some() {
            decoded = self.op_at(self.pc)?;
            &decoded
        } else {
            &self.program.ops[self.pc.index()]
        };
        self.pc = self.advance::<true>(op, self.pc, &mut Unobserved)?.unwrap_or(self.pc.next());
        self.budget.check_interrupt()?;
        Ok(op)
    }

    /// Keeps the position in a local, and so in a register, while it runs.
    fn run_as<const SELF_HOSTED: bool, const COUNTED: bool>(
        &mut self,
        observer: &mut impl Observer,
    ) -> Result<(), Trap> {
        let mut pc = self.pc;
        let result = self.run_from::<SELF_HOSTED, COUNTED>(&mut pc, observer);
        self.pc = pc;
        result
    }

    #[inline(always)]
    fn run_from<const SELF_HOSTED: bool, const COUNTED: bool>(
        &mut self,
        pc: &mut Pc,
        observer: &mut impl Observer,
    ) -> Result<(), Trap> {
        let ops = &self.program.ops[..];
        let mut steps = 0;
        let has_watches = COUNTED && !self.triggers.watches().is_empty();
        // Most runs that count have only a limit on steps, and then one test does for all of these.
        let has_checks = has_watches || (COUNTED && (self.jumps.is_some() || self.triggers.has_any_breakpoint()));
        if has_watches {
            self.note_watched_words();
        }
        loop {
            let from = *pc;
            let op = match if SELF_HOSTED { self.code.get(from) } else { Some(ops[from.index()]) } {
                Some(op) => op,
                None => self.op_at(from)?,
            };
            if COUNTED {
                self.spend_fuel(op)?;
            }
            let (to, has_arrived) = match self.advance::<SELF_HOSTED>(op, from, observer)? {
                None => (from.next(), observer.is_border(from.next())),
                Some(to) => (to, to <= from || matches!(op, Op::Call(_)) || observer.is_awaited(to)),
            };
            *pc = to;
            if has_checks {
                self.count_jump(from, to)?;
                if has_watches {
                    self.check_watches(from)?;
                }
                self.check_breakpoint(to)?;
            }
            steps += 1;
            if has_arrived || steps == STEPS_BETWEEN_POLLS {
                self.streams.check_interrupt()?;
                if observer.arrive(from, op, to, std::mem::take(&mut steps)) {
                    return Ok(());
                }
            }
        }
    }

    #[inline(always)]
    fn spend_fuel(&mut self, op: Op) -> Result<(), Limit> {
        if let Some(fuel) = &mut self.fuel
            && !matches!(op, Op::End)
        {
            *fuel = fuel.checked_sub(1).ok_or(Limit::Steps)?;
        }
        Ok(())
    }

    /// Executes `op` under the program's rules, and returns the next instruction if it has chosen one.
    #[inline(always)]
    fn advance<const SELF_HOSTED: bool>(
        &mut self,
        op: Op,
        pc: Pc,
        observer: &mut impl Observer,
    ) -> Result<Option<Pc>, Trap> {
        // No operation changes more than the top two words.
        if SELF_HOSTED && self.stack.depth() < self.code.watermark() + 2 {
            self.code.rewrite_from(self.stack.depth().saturating_sub(op.pops()));
        }
        let mut jump = None;
        match self.execute(op, pc, &mut jump, observer) {
            Ok(()) => Ok(jump),
            Err(Trap::Fault(fault)) => {
                observer.fault(pc, fault);
                self.recover(op, pc, fault).map(Some)
            }
            Err(trap) => Err(trap),
        }
    }

    #[cold]
    fn recover(&mut self, op: Op, pc: Pc, fault: Fault) -> Result<Pc, Trap> {
        match self.on_fault {
            OnFault::Fail => return Err(fault.into()),
            OnFault::Skip => {}
            OnFault::Consume => self.stack.discard(op.pops()),
        }
        Ok(op.successor_on_fault(pc))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::{Flushing, Streams};
    use crate::ir::{CellKind, Program, Rules};
    use crate::{Config, Sizes};
    use std::cell::RefCell;
    use std::sync::atomic::AtomicBool;

    struct Recorder {
        border: Pc,
        asked_about: RefCell<Vec<u32>>,
        arrivals: Vec<u32>,
    }

    impl Observer for Recorder {
        fn is_border(&self, pc: Pc) -> bool {
            pc == self.border
        }

        fn is_awaited(&self, pc: Pc) -> bool {
            self.asked_about.borrow_mut().push(pc.0);
            true
        }

        fn arrive(&mut self, _from: Pc, _op: Op, to: Pc, _steps: u32) -> bool {
            self.arrivals.push(to.0);
            false
        }
    }

    #[test]
    fn straight_code_is_watched_only_for_a_border() {
        let mut program = Program::new(Rules { cells: CellKind::Int, on_fault: OnFault::Skip, bounded_stack: false });
        program.ops = vec![Op::Push(1), Op::Dup, Op::Drop, Op::Jump(Pc(5)), Op::Nop, Op::Drop, Op::End];
        let config = Config {
            stack_size: 0,
            max_calls: 0,
            max_memory: usize::MAX,
            max_steps: None,
            max_output: None,
            seed: 0,
            clock: None,
            sizes: Sizes::default(),
            is_strict: false,
            counts_jumps: false,
            is_resumable: false,
        };
        let (mut input, mut output, interrupt) = (std::io::empty(), std::io::sink(), AtomicBool::new(false));
        let streams = Streams::new(&mut input, &mut output, Flushing::default(), 16, &interrupt);
        let mut recorder = Recorder { border: Pc(2), asked_about: RefCell::default(), arrivals: Vec::new() };
        let ending = Machine::new(&program, &config, streams).run(&mut recorder);
        assert!(matches!(ending, Err(Trap::Halt(0))));
        assert_eq!(recorder.asked_about.into_inner(), [5]);
        assert_eq!(recorder.arrivals, [2, 5]);
    }
}
