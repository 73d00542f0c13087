//! Names one value of the machine.

use crate::Machine;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// The cell with this index from the bottom of the stack.
    Stack(i64),
    /// The cell this far down the stack, counting the top as 1. It cannot be watched.
    Down(i64),
    Global(u8),
    Variable(i64),
    Queue(i64),
    Tape(i64),
    /// The number of bytes that have been printed. A condition cannot name it.
    Output,
}

impl Place {
    /// No index is greater than this, so that arithmetic on one cannot overflow. None is negative.
    pub const MAX_INDEX: i64 = 1 << 48;

    /// It is `None` while the place is unset.
    #[inline]
    pub fn word(self, machine: &Machine) -> Option<u64> {
        let offset = |index: i64| usize::try_from(index).unwrap_or(usize::MAX);
        match self {
            Self::Stack(index) => machine.stack.get(offset(index)),
            Self::Down(distance) => machine.stack.get(machine.stack.depth().checked_sub(offset(distance))?),
            Self::Global(index) => Some(machine.globals[usize::from(index)]),
            Self::Variable(name) => machine.variables.get(name),
            Self::Queue(index) => machine.queue.get(offset(index)),
            Self::Tape(index) => Some(machine.tape.cells().get(offset(index)).copied().unwrap_or(0)),
            Self::Output => Some(machine.streams.output_length()),
        }
    }
}
