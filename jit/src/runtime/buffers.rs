//! Checks an address against the bounds of the machine's buffers, for the assertions of checked code.

use super::Context;
use crate::abi::Field;
use crate::ssa::Buffer;
use esojit_interp::Machine;

pub extern "C" fn can_load(context: &mut Context, buffer: usize, start: usize, bytes: usize) -> u64 {
    let range = ByteRange { start, bytes };
    let (words, machine) = context.parts();
    let is_in_table = buffer == Buffer::Tables as usize && range.is_in(words.0);
    (is_in_table || Buffer::from_repr(buffer).is_some_and(|buffer| range.is_in_buffer(buffer, machine))).into()
}

pub extern "C" fn can_store(context: &mut Context, buffer: usize, start: usize, bytes: usize) -> u64 {
    let (words, machine) = context.parts();
    let range = ByteRange { start, bytes };
    let is_discarded = range.is_in(&words.0[Field::Nowhere as usize..][..1]);
    (is_discarded || Buffer::from_repr(buffer).is_some_and(|buffer| range.is_in_buffer(buffer, machine))).into()
}

/// A range of memory.
#[derive(Clone, Copy)]
struct ByteRange {
    start: usize,
    bytes: usize,
}

impl ByteRange {
    fn is_in<T>(self, elements: &[T]) -> bool {
        let offset = self.start.wrapping_sub(elements.as_ptr().addr());
        let is_aligned = offset.is_multiple_of(align_of::<T>());
        is_aligned && offset.checked_add(self.bytes).is_some_and(|end| end <= size_of_val(elements))
    }

    fn is_in_buffer(self, buffer: Buffer, machine: &mut Machine) -> bool {
        let Machine { variables, streams, .. } = machine;
        match buffer {
            Buffer::Stack => self.is_in(machine.stack.raw_parts().0),
            Buffer::Calls => self.is_in(machine.calls.raw_parts().0),
            Buffer::Loops => self.is_in(machine.loops.raw_parts().0),
            Buffer::Tape => self.is_in(machine.tape.cells()),
            Buffer::Queue => self.is_in(&machine.queue.cells),
            Buffer::Globals => self.is_in(&machine.globals),
            Buffer::Variables => {
                self.is_in(&variables.sparse.slots)
                    || variables.segments().iter().any(|segment| self.is_in(&segment.values))
            }
            Buffer::SetFlags => variables.segments().iter().any(|segment| self.is_in(&segment.is_set)),
            Buffer::Input => self.is_in(&streams.input[..streams.filled]),
            Buffer::Output => self.is_in(&streams.output),
            Buffer::Tables => false,
            Buffer::Counts => machine.jumps.as_ref().is_some_and(|jumps| self.is_in(&jumps.counts)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_must_lie_wholly_inside_and_on_an_element() {
        let cells = [0u64; 4];
        let is_in =
            |offset, bytes| ByteRange { start: cells.as_ptr().addr().wrapping_add_signed(offset), bytes }.is_in(&cells);
        assert!(is_in(0, 8) && is_in(24, 8));
        assert!(!is_in(-8, 8) && !is_in(32, 8) && !is_in(24, 9) && !is_in(4, 8));
    }
}
