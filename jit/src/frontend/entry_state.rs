//! The machine as it stands at a region's entry. It is all that the compiler knows of the run, besides the profile.

use esojit_interp::ir::{GLOBALS, OnFault, Op, Pc, Program};
use esojit_interp::storage::Variables;
use esojit_interp::triggers::ArmedTriggers;
use esojit_interp::{Code, Machine};
use std::sync::atomic::AtomicBool;

#[derive(Clone, Copy)]
pub struct EntryState<'a> {
    // These hold for as long as the region may run, so code may rely on them.
    pub program: &'a Program,
    pub pc: Pc,
    pub on_fault: OnFault,
    pub counts_steps: bool,
    pub triggers: &'a ArmedTriggers,
    pub interrupt: &'a AtomicBool,
    /// The stack's capacity never shrinks.
    pub stack_capacity: usize,
    /// A label never moves once it is declared.
    pub labels: &'a [Option<Pc>],
    pub has_input_ended: bool,
    /// A variable that is set stays set, and segments are never split. The values are only hints.
    pub variables: &'a Variables,
    /// The region is dropped if the words that it was decoded from change.
    code: &'a Code,

    // These are hints, so code must guard whatever it takes from them.
    pub stack: &'a [u64],
    pub globals: &'a [u64; GLOBALS],
    pub cursor: u64,
    pub is_conditional_open: bool,
    pub tape_length: usize,
    /// The bitwise or of all that has been stored on the tape.
    pub tape_bits: u64,
}

impl<'a> EntryState<'a> {
    pub fn of(machine: &'a Machine) -> Self {
        Self {
            program: machine.program,
            pc: machine.pc,
            on_fault: machine.on_fault,
            counts_steps: machine.fuel.is_some(),
            triggers: &machine.triggers,
            interrupt: machine.streams.interrupt,
            stack_capacity: machine.stack.capacity(),
            labels: &machine.labels,
            has_input_ended: machine.streams.input_ended,
            variables: &machine.variables,
            code: &machine.code,
            stack: machine.stack.values(),
            globals: &machine.globals,
            cursor: machine.cursor,
            is_conditional_open: machine.conditional_open,
            tape_length: machine.tape.cells().len(),
            tape_bits: machine.tape.stored_bits(),
        }
    }

    /// The operation at `pc`, unless it is code on the stack that the machine could not watch for changes.
    pub fn op_at(&self, pc: Pc) -> Option<Op> {
        match &self.program.image {
            None => Some(self.program.ops[pc.index()]),
            Some(image) => self.code.peek(image, self.stack, pc),
        }
    }
}
