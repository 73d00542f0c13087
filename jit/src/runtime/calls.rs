//! The runtime's side of a native call. It stands in for the caller of a function that it enters, and for a callee that has
//! no code.

use super::Context;
use crate::abi::{ARGUMENT_WORDS, Field, RESULT_WORDS, boxing};
use esojit_interp::ir::Pc;

impl Context<'_, '_> {
    /// Boxes this many cells from the top of the stack, for the next region to take.
    #[inline]
    pub fn pack_arguments(&mut self, count: usize) {
        let (words, machine) = self.parts();
        let cells = &machine.stack.raw_parts().0[..words.floor() + words.get(Field::StackDepth)];
        for (boxed, &cell) in words.0[ARGUMENT_WORDS.start as usize..][..count].iter_mut().zip(cells.iter().rev()) {
            *boxed = boxing::pack(cell);
        }
    }

    /// Puts the arguments of a function that has no code on the stack.
    #[inline]
    pub fn unpack_arguments(&mut self, count: usize) {
        self.unpack(ARGUMENT_WORDS.start, count);
    }

    #[inline]
    pub fn unpack_results(&mut self, count: usize) {
        self.unpack(RESULT_WORDS.start + 1, count);
    }

    #[inline]
    fn unpack(&mut self, first_word: u32, count: usize) {
        let (words, machine) = self.parts();
        let cells = &mut machine.stack.raw_parts().0[..words.floor() + words.get(Field::StackDepth)];
        for (&boxed, cell) in words.0[first_word as usize..][..count].iter().zip(cells.iter_mut().rev()) {
            *cell = boxing::unpack(boxed);
        }
    }

    /// The return address of the last call.
    #[inline]
    pub fn return_address(&mut self) -> Pc {
        let (words, machine) = self.parts();
        Pc(machine.calls.raw_parts().0[words.get(Field::CallsDepth) - 1] as u32)
    }

    /// Pops and returns the address of a return that has left the stack at this `depth`. The region was entered with this
    /// many `calls` under way. Any further ones are tail calls, and return too.
    #[inline]
    pub fn finish_return(&mut self, depth: usize, calls: usize) -> Pc {
        let mut words = self.parts().0;
        let calls = calls.min(words.0[RESULT_WORDS.start as usize] as usize);
        words.set(Field::StackDepth, depth);
        words.set(Field::CallsDepth, calls);
        let address = self.return_address();
        self.parts().0.set(Field::CallsDepth, calls - 1);
        address
    }
}
