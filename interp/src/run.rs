//! The interpreter's loop: fetch, count, execute, recover.

use crate::ir::{OnFault, Op, Pc};
use crate::storage::Tape;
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

    /// The instruction at `pc` moved the head. Returns the next to run, having itself carried out any before that.
    #[inline(always)]
    fn moved(&mut self, pc: Pc, _ops: &[Op], _tape: &mut Tape) -> Pc {
        pc.next()
    }

    /// The instruction at `pc` is about to load the head's cell, and the stack can take so many values without growing.
    /// The observer may itself carry out instructions from there on that leave the stack as it is, and return the next.
    #[inline(always)]
    fn in_place_of_load(&mut self, _pc: Pc, _ops: &[Op], _tape: &mut Tape, _stack_room: usize) -> Option<Pc> {
        None
    }

    /// Whether even a forward step from `op` to `pc` counts as an arrival.
    #[inline(always)]
    fn is_awaited(&self, _op: Op, _pc: Pc) -> bool {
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
        self.pc = self.advance::<true>(op, from, observer)?;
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

    #[inline(always)]
    pub fn check_breakpoint(&self, pc: Pc) -> Result<(), Trap> {
        if self.calls.depth() < self.breakpoints.at(pc) as usize { Err(Trap::Breakpoint) } else { Ok(()) }
    }

    /// After a trap in a resumable run: if an instruction was begun and has not finished, takes back its step and its input.
    pub fn take_back_unfinished(&mut self, trap: Trap) {
        let was_begun = match trap {
            Trap::Halt(_) | Trap::Breakpoint | Trap::Limit(Limit::Steps) => false,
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

    /// Carries out `op` as the instruction at `self.pc`, without counting a step.
    pub fn perform(&mut self, op: Op) -> Result<(), Trap> {
        self.pc = self.advance::<true>(op, self.pc, &mut Unobserved)?;
        self.budget.check_interrupt()
    }

    fn run_as<const SELF_HOSTED: bool, const COUNTED: bool>(
        &mut self,
        observer: &mut impl Observer,
    ) -> Result<(), Trap> {
        let ops = &self.program.ops[..];
        let mut pc = self.pc;
        let mut steps = 0;
        let mut run = || loop {
            let op = match if SELF_HOSTED { self.code.get(pc) } else { Some(ops[pc.index()]) } {
                Some(op) => op,
                None => self.op_at(pc)?,
            };
            if COUNTED {
                self.spend_fuel(op)?;
            }
            let from = pc;
            pc = self.advance::<SELF_HOSTED>(op, from, observer)?;
            if COUNTED {
                self.count_jump(from, pc)?;
                self.check_breakpoint(pc)?;
            }
            steps += 1;
            if pc <= from || matches!(op, Op::Call(_)) || steps == STEPS_BETWEEN_POLLS || observer.is_awaited(op, pc) {
                self.streams.check_interrupt()?;
                if observer.arrive(from, op, pc, std::mem::take(&mut steps)) {
                    return Ok(());
                }
            }
        };
        let result = run();
        self.pc = pc;
        result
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

    /// Executes `op` under the program's rules, and returns the next instruction.
    #[inline(always)]
    fn advance<const SELF_HOSTED: bool>(&mut self, op: Op, pc: Pc, observer: &mut impl Observer) -> Result<Pc, Trap> {
        // No operation changes more than the top two words.
        if SELF_HOSTED && self.stack.depth() < self.code.watermark() + 2 {
            self.code.rewrite_from(self.stack.depth().saturating_sub(op.pops()));
        }
        let mut next = pc.next();
        match self.execute(op, pc, &mut next, observer) {
            Ok(()) => Ok(next),
            Err(Trap::Fault(fault)) => {
                observer.fault(pc, fault);
                self.recover(op, pc, fault)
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
        Ok(match op {
            Op::Branch { when: false, target, .. } => target,
            _ => pc.next(),
        })
    }
}
