//! The view of a machine that native code has: a flat table of pointers, positions and limits.

#![allow(unsafe_code)]

use crate::field::Field;
use esojit_interp::ir::Pc;
use esojit_interp::storage::Stack;
use esojit_interp::{Machine, Trap};
use std::any::Any;
use std::marker::PhantomData;
use strum::EnumCount;

const CELL: usize = size_of::<u64>();

/// A compiled region. It returns the index of the exit that it took.
#[derive(Clone, Copy)]
pub struct NativeCode(unsafe extern "C" fn(*mut Context) -> usize);

impl NativeCode {
    /// # Safety
    /// `address` must be the code of a finished graph, and stay mapped for as long as the result is called.
    pub(super) unsafe fn at(address: *const u8) -> Self {
        // SAFETY: every graph is lowered with this signature.
        Self(unsafe { std::mem::transmute::<*const u8, unsafe extern "C" fn(*mut Context) -> usize>(address) })
    }
}

/// While a context exists, its fields and not the machine hold the truth about what native code can change.
#[repr(C)]
pub struct Context<'c, 'm> {
    fields: [usize; Field::COUNT],
    machine: *mut Machine<'m>,
    /// Why an instruction that was handed to the interpreter did not finish.
    pub(super) stop: Option<Result<Trap, Box<dyn Any + Send>>>,
    borrow: PhantomData<&'c mut Machine<'m>>,
}

impl<'c, 'm> Context<'c, 'm> {
    #[inline]
    pub fn open(machine: &'c mut Machine<'m>) -> Self {
        let mut context = Self { fields: [0; Field::COUNT], machine, stop: None, borrow: PhantomData };
        context.read_machine();
        context
    }

    /// Runs a region that was compiled for this machine.
    #[inline]
    pub fn call(&mut self, code: NativeCode) -> usize {
        // SAFETY: the code checks every position against the limits in `fields`, which describe live buffers, and
        // neither traps nor unwinds.
        unsafe { code.0(self) }
    }

    /// Where the last exit said to go on.
    #[inline]
    pub fn computed_pc(&self) -> Pc {
        Pc(self.fields[Field::Result as usize] as u32)
    }

    /// Hands the state back to the machine. A panic of the embedder's reader or writer goes on from here.
    #[inline]
    pub fn close(mut self, resume: Pc) -> Result<(), Trap> {
        self.write_machine();
        self.machine().pc = resume;
        match self.stop {
            None => Ok(()),
            Some(Ok(trap)) => Err(trap),
            Some(Err(panic)) => std::panic::resume_unwind(panic),
        }
    }

    #[inline]
    pub(super) fn machine(&mut self) -> &mut Machine<'m> {
        // SAFETY: the pointer comes from a unique borrow that outlives `self`, and native code is not running.
        unsafe { &mut *self.machine }
    }

    #[inline]
    pub(super) fn set(&mut self, field: Field, value: usize) {
        self.fields[field as usize] = value;
    }

    #[inline]
    pub(super) fn read_machine(&mut self) {
        use Field::*;
        fn address<T>(buffer: &mut [T], index: usize) -> usize {
            buffer.as_mut_ptr().wrapping_add(index).expose_provenance()
        }
        let extent = |stack: &mut Stack| {
            let depth = stack.depth();
            let capacity = stack.capacity();
            let (cells, floor) = stack.raw_parts();
            [address(cells, floor), depth, capacity]
        };
        let mut fields = self.fields;
        let mut set = |first: Field, values: &[usize]| fields[first as usize..][..values.len()].copy_from_slice(values);
        let Machine { stack, calls, loops, code, tape, queue, variables, streams, .. } = self.machine();
        set(StackBase, &extent(stack));
        set(CallsBase, &extent(calls));
        set(LoopsBase, &extent(loops));
        let capacity = stack.capacity();
        let (cells, _) = stack.raw_parts();
        set(LowestBase, &[address(cells, 0), address(cells, cells.len() - capacity), code.watermark()]);
        set(TapeBase, &[address(&mut tape.cells, 0), tape.head, tape.cells.len() - 1]);
        let slots = queue.cells.len();
        set(QueueBase, &[address(&mut queue.cells, 0), queue.head, queue.length, slots, slots - 1]);
        set(VariablesBase, &[address(&mut variables.dense, 0), variables.dense.len()]);
        let shift = variables.sparse.shift();
        let slots = &mut variables.sparse.slots;
        set(TableBase, &[address(slots, 0), shift as usize, slots.len() - 1]);
        set(InputNext, &[streams.read, streams.filled].map(|index| address(&mut streams.input, index)));
        set(OutputNext, &[streams.written, streams.output_limit].map(|index| address(&mut streams.output, index)));
        let Machine { globals, cursor, conditional_open, fuel, .. } = self.machine();
        set(Globals, &[address(globals, 0), *cursor as usize, (*conditional_open).into(), fuel.unwrap_or(0) as usize]);
        self.fields = fields;
    }

    #[inline]
    pub(super) fn write_machine(&mut self) {
        use Field::*;
        let fields = self.fields;
        let get = |field: Field| fields[field as usize];
        let machine = self.machine();
        machine.stack.set_extent((get(StackBase) - get(LowestBase)) / CELL, get(StackDepth));
        machine.calls.set_extent(0, get(CallsDepth));
        machine.loops.set_extent(0, get(LoopsDepth));
        machine.tape.head = get(TapeHead);
        machine.queue.head = get(QueueHead);
        machine.queue.length = get(QueueLength);
        machine.cursor = get(Cursor) as u64;
        machine.conditional_open = get(ConditionalOpen) != 0;
        machine.fuel = machine.fuel.map(|_| get(Fuel) as u64);
        machine.streams.read = get(InputNext) - machine.streams.input.as_ptr().addr();
        machine.streams.written = get(OutputNext) - machine.streams.output.as_ptr().addr();
    }
}
