//! The *context*: a flat table of words through which native code sees the machine.
//!
//! It starts with the [`Field`]s, which are pointers, positions and limits. Each region has words of its own after
//! those.

#![allow(unsafe_code)]

use super::{EntryTable, array_views};
use crate::abi::{ArrayView, CELL, Field, HIDDEN_ADDRESS, Outcome};
use crate::deopt::{RematId, RematTable, Target, Write};
use crate::profile::InitialisedRanges;
use esojit_interp::ir::Pc;
use esojit_interp::storage::Stack;
use esojit_interp::{Limit, Machine, Trap};
use std::any::Any;
use std::marker::PhantomData;

/// Native calls may nest until they have taken this much of the thread's stack. Deeper ones go through the runtime.
const NATIVE_STACK_BYTES: usize = 192 << 10;

type Trampoline = unsafe extern "C" fn(*mut u64, usize) -> i64;

/// A compiled region.
#[derive(Clone, Copy)]
pub struct NativeCode {
    trampoline: Trampoline,
    pub(super) missing_function: usize,
    address: usize,
}

impl NativeCode {
    /// # Safety
    /// These must be the addresses of the backend's trampoline and stub, and of a finished graph's code. All must stay mapped
    /// for as long as the result is called or linked to.
    pub unsafe fn new(trampoline: usize, missing_function: usize, address: usize) -> Self {
        let trampoline = std::ptr::with_exposed_provenance::<u8>(trampoline);
        // SAFETY: the trampoline has this signature.
        let trampoline = unsafe { std::mem::transmute::<*const u8, Trampoline>(trampoline) };
        Self { trampoline, missing_function, address }
    }

    pub fn address(self) -> usize {
        self.address
    }
}

/// While a context is open, its fields are up to date and the machine's own copies of them are not.
pub struct Context<'c, 'm> {
    words: *mut [u64],
    machine: *mut Machine<'m>,
    /// Why an interpreter call has ended the run: a trap, or a panic.
    pub(super) stop: Option<Result<Trap, Box<dyn Any + Send>>>,

    borrow: PhantomData<(&'c mut [u64], &'c mut Machine<'m>)>,
}

impl<'c, 'm> Context<'c, 'm> {
    /// There must be as many `words` as the regions that are to run have taken.
    #[inline]
    pub fn open(words: &'c mut [u64], machine: &'c mut Machine<'m>) -> Self {
        let mut context = Self { words, machine, stop: None, borrow: PhantomData };
        context.read_stores();
        context.read_stack_and_streams();
        context
    }

    /// Runs a region that was compiled for this machine, from the entry with this index.
    #[inline]
    pub fn run(&mut self, code: NativeCode, entry: usize, entries: &EntryTable) -> Outcome {
        let stack_floor = (&raw const entry).addr().saturating_sub(NATIVE_STACK_BYTES);
        let [numbers, points, functions] = entries.addresses();
        self.parts().0.set_row(Field::EntryNumbers, [numbers, points, functions, entry, stack_floor]);
        let words = self.words.cast::<u64>();
        let own_address = std::ptr::from_mut(self).expose_provenance();
        // SAFETY: the fields are the first words, and describe buffers that stay alive and in place during the call.
        // The rest is trust in the compiler: it must have put a guard before each access and each division, or proved
        // that none is needed. The verifier and checked code test that, and nothing enforces it here. Helpers catch panics.
        unsafe {
            words.add(Field::Context as usize).write(own_address as u64);
            Outcome::decode((code.trampoline)(words, code.address))
        }
    }

    #[inline]
    pub fn field(&mut self, field: Field) -> usize {
        self.parts().0.get(field)
    }

    /// Returns the steps that regions have reported since the last call.
    #[inline]
    pub fn take_saved_steps(&mut self) -> u64 {
        std::mem::take(&mut self.parts().0.0[Field::SavedSteps as usize])
    }

    /// Ends a stay in a region that adds up its steps in this word.
    pub fn subtract_fuel_from(&mut self, word: u32) {
        let (words, _) = self.parts();
        words.0[word as usize] = words.0[word as usize].wrapping_sub(words.0[Field::Fuel as usize]);
    }

    #[inline]
    pub(super) fn parts(&mut self) -> (Words<'_>, &mut Machine<'m>) {
        // SAFETY: both pointers come from unique borrows that outlive `self`, and native code is not running.
        unsafe { (Words(&mut *self.words), &mut *self.machine) }
    }

    #[inline]
    pub(super) fn machine(&mut self) -> &mut Machine<'m> {
        self.parts().1
    }

    /// Brings `views` up to date. If the variables still have the `layout` that the views show, only a growing array can
    /// have changed. Those views must come first.
    #[inline]
    pub fn refresh(&mut self, views: &mut [ArrayView], initialised: &InitialisedRanges, layout: &mut u64) {
        let (words, Machine { variables, .. }) = self.parts();
        let has_moved = std::mem::replace(layout, variables.layout()) != variables.layout();
        for view in views.iter_mut().take_while(|view| has_moved || view.is_growing()) {
            array_views::refresh(view, variables, initialised, words.0);
        }
    }

    /// Carries out the writes of a side exit.
    #[inline]
    pub fn restore(&mut self, writes: &[Write<RematId>], remats: &RematTable) {
        let (mut words, machine) = self.parts();
        for write in writes {
            let word = write.encoding.word(remats.value(write.source, words.0), words.get(Field::StackDepth));
            let index = |position, distance: i32| words.get(position).wrapping_add_signed(distance as isize);
            match write.target {
                Target::Field(field) => words.set(field, word as usize),
                Target::Global(index) => machine.globals[usize::from(index)] = word,
                Target::Variable(name) => drop(machine.variables.set_in_place(name, word)),
                Target::Stack(distance) => {
                    machine.stack.raw_parts().0[words.floor() + index(Field::StackDepth, distance)] = word;
                }
                // The native caller has written the true address by now.
                Target::Calls(_) if word == HIDDEN_ADDRESS => {}
                Target::Calls(distance) => machine.calls.raw_parts().0[index(Field::CallsDepth, distance)] = word,
                Target::Loops(distance) => machine.loops.raw_parts().0[index(Field::LoopsDepth, distance)] = word,
                Target::Tape(distance) => machine.tape.cells_mut()[index(Field::TapeHead, distance)] = word,
                Target::Count(trail) => counts(machine)[trail.0 as usize] = word,
                Target::ToCount(trail) => counts(machine)[trail.0 as usize] += word,
            }
        }
    }

    /// Counts the jump that an exit has computed, if jumps are counted.
    #[inline]
    pub fn count_jump(&mut self, from: Pc, to: Pc) -> Result<(), Limit> {
        let (mut words, machine) = self.parts();
        let result = machine.count_jump(from, to);
        words.set(Field::Counts, address(counts(machine), 0));
        result
    }

    /// The target that the last side exit has computed.
    #[inline]
    pub fn computed_pc(&mut self) -> Pc {
        Pc(self.parts().0.get(Field::Result) as u32)
    }

    /// Hands the state back to the machine. A panic in the embedder's reader or writer resumes from here.
    #[inline]
    pub fn close(mut self, resume: Pc) -> Result<(), Trap> {
        self.write_stores();
        self.write_stack_and_streams();
        self.machine().pc = resume;
        match self.stop {
            None => Ok(()),
            Some(Ok(trap)) => Err(trap),
            Some(Err(panic)) => std::panic::resume_unwind(panic),
        }
    }

    /// This sets the fields in [`Field::CHANGED_BY_INTERPRETER`].
    #[inline]
    pub(super) fn read_stack_and_streams(&mut self) {
        use Field::*;
        let (mut words, Machine { stack, streams, cursor, .. }) = self.parts();
        let [base, depth, capacity] = stack_fields(stack);
        words.set_row(StackBase, [base, depth]);
        // Without this test the capacity and the depth are copied by one wide load, which stalls if the depth has just
        // been stored.
        if words.get(StackLimit) != capacity {
            words.set(StackLimit, capacity);
        }
        let (cells, _) = stack.raw_parts();
        words.set_row(LowestBase, [address(cells, 0), address(cells, cells.len() - capacity)]);
        words.set(Cursor, *cursor as usize);
        words.set_row(InputNext, [streams.read, streams.filled].map(|index| address(&mut streams.input, index)));
        words.set(OutputNext, address(&mut streams.output, streams.written));
    }

    #[inline]
    pub(super) fn write_stack_and_streams(&mut self) {
        use Field::*;
        let (words, Machine { stack, streams, cursor, .. }) = self.parts();
        stack.set_extent(words.floor(), words.get(StackDepth));
        *cursor = words.get(Cursor) as u64;
        streams.read = words.get(InputNext) - streams.input.as_ptr().addr();
        streams.written = words.get(OutputNext) - streams.output.as_ptr().addr();
    }

    #[inline]
    fn read_stores(&mut self) {
        use Field::*;
        let (mut words, machine) = self.parts();
        let Machine { calls, loops, code, tape, queue, variables, streams, globals, .. } = machine;
        words.set_row(CallsBase, stack_fields(calls));
        words.set_row(LoopsBase, stack_fields(loops));
        words.set(Watermark, code.watermark());
        words.set_row(TapeBase, [address(tape.cells_mut(), 0), tape.head(), tape.cells().len() - 1]);
        words.set(TapeBits, tape.stored_bits() as usize);
        let slots = queue.cells.len();
        words.set_row(QueueBase, [address(&mut queue.cells, 0), queue.head, queue.length, slots, slots - 1]);
        let table = &mut variables.sparse;
        words.set_row(TableBase, [address(&mut table.slots, 0), table.shift() as usize, table.slots.len() - 1]);
        words.set(TableMultiplier, table.multiplier() as usize);
        words.set(OutputLimit, address(&mut streams.output, streams.output_limit));
        words.set(Globals, address(globals, 0));
        words.set(Counts, address(counts(machine), 0));
        words.set(ConditionalOpen, machine.conditional_open.into());
        words.set(Fuel, machine.fuel.unwrap_or(0) as usize);
    }

    #[inline]
    fn write_stores(&mut self) {
        use Field::*;
        let (words, machine) = self.parts();
        machine.calls.set_extent(0, words.get(CallsDepth));
        machine.loops.set_extent(0, words.get(LoopsDepth));
        machine.tape.set_head(words.get(TapeHead));
        machine.queue.head = words.get(QueueHead);
        machine.queue.length = words.get(QueueLength);
        machine.conditional_open = words.get(ConditionalOpen) != 0;
        machine.fuel = machine.fuel.map(|_| words.get(Fuel) as u64);
    }
}

pub(super) struct Words<'w>(pub &'w mut [u64]);

impl Words<'_> {
    #[inline]
    pub fn get(&self, field: Field) -> usize {
        self.0[field as usize] as usize
    }

    #[inline]
    pub fn set(&mut self, field: Field, value: usize) {
        self.0[field as usize] = value as u64;
    }

    #[inline]
    fn set_row<const N: usize>(&mut self, first: Field, values: [usize; N]) {
        self.0[first as usize..][..N].copy_from_slice(&values.map(|value| value as u64));
    }

    /// The index of the stack's bottom cell in its buffer.
    #[inline]
    pub fn floor(&self) -> usize {
        (self.get(Field::StackBase) - self.get(Field::LowestBase)) / CELL as usize
    }
}

#[inline]
fn address<T>(buffer: &mut [T], index: usize) -> usize {
    buffer.as_mut_ptr().wrapping_add(index).expose_provenance()
}

#[inline]
fn counts<'c>(machine: &'c mut Machine) -> &'c mut [u64] {
    machine.jumps.as_mut().map_or(&mut [], |jumps| &mut jumps.counts)
}

/// A stack's base, depth and limit.
#[inline]
fn stack_fields(stack: &mut Stack) -> [usize; 3] {
    let (cells, floor) = stack.raw_parts();
    [address(cells, floor), stack.depth(), stack.capacity()]
}
