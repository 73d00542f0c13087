//! The names of the words through which native code sees a machine.

use strum::EnumCount;

/// The size in bytes of a cell of the machine, and of a word of the context.
pub const CELL: i64 = size_of::<u64>() as i64;

/// How many bytes from the start of the context a word lies.
pub fn word_offset(word: u32) -> i32 {
    word as i32 * CELL as i32
}

/// A word of the context, the table that native code is called with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, EnumCount)]
pub enum Field {
    // For each stack: the address of its bottom cell, its depth, and the greatest depth that needs no growth.
    StackBase,
    StackDepth,
    StackLimit,
    CallsBase,
    CallsDepth,
    CallsLimit,
    LoopsBase,
    LoopsDepth,
    LoopsLimit,
    /// The lowest and the highest address that `StackBase` may move to.
    LowestBase,
    HighestBase,
    /// The words below this depth are code, and must not change.
    Watermark,
    TapeBase,
    TapeHead,
    TapeLimit,
    /// Every bit that the interpreter has stored on the tape.
    TapeBits,
    QueueBase,
    QueueHead,
    QueueLength,
    QueueLimit,
    QueueMask,
    TableBase,
    TableShift,
    TableMask,
    TableMultiplier,
    Globals,
    /// The address of the trails' counts.
    Counts,
    Cursor,
    ConditionalOpen,
    Fuel,
    // Addresses in the buffers.
    InputNext,
    InputEnd,
    OutputNext,
    OutputLimit,
    /// Where to go on after an exit that computes it; and a helper's second result.
    Result,
    /// Takes the stores that are not to happen.
    Nowhere,
    /// The address that helpers take.
    Context,
}

impl Field {
    /// All that an instruction can change when native code hands it to the interpreter.
    pub const CHANGED_BY_INTERPRETER: [Self; 9] = {
        use Field::*;
        [StackBase, StackDepth, StackLimit, LowestBase, HighestBase, Cursor, InputNext, InputEnd, OutputNext]
    };

    pub fn offset(self) -> i32 {
        word_offset(self as u32)
    }
}
