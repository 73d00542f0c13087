//! The fixed words of the *context*, the table through which native code sees the machine.

use strum::EnumCount;

/// The size in bytes of a cell of the machine, and of a word of the context.
pub const CELL: i64 = size_of::<u64>() as i64;

/// How many bytes from the start of the context a word lies.
pub fn word_offset(word: u32) -> i32 {
    word as i32 * CELL as i32
}

/// A word at the start of the context.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, EnumCount)]
pub enum Field {
    // Each stack has the address of its bottom cell, its depth, and the greatest depth that needs no growth.
    StackBase,
    StackDepth,
    StackLimit,
    CallsBase,
    CallsDepth,
    CallsLimit,
    LoopsBase,
    LoopsDepth,
    LoopsLimit,
    /// This and the next are the lowest and the highest address that `StackBase` may move to.
    LowestBase,
    HighestBase,
    /// The words below this depth are code, and must not change.
    Watermark,
    TapeBase,
    TapeHead,
    TapeLimit,
    /// The bitwise or of all that the interpreter has stored on the tape.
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
    /// The address of the profile's counts.
    Counts,
    Cursor,
    ConditionalOpen,
    Fuel,
    // These four are addresses in the stream buffers.
    InputNext,
    InputEnd,
    OutputNext,
    OutputLimit,
    /// The address of the table that has an entry number for each instruction.
    EntryNumbers,
    /// The address of the [entry points](super::EntryPoint), in the order of their numbers.
    EntryPoints,
    /// Which of its entries a region is being entered at.
    EntryIndex,
    /// No native call is made once the thread's stack has grown below this address.
    StackFloor,
    /// The steps that regions are known to have taken before they passed control on by themselves.
    SavedSteps,
    /// This holds a side exit's computed target, or a helper's second result.
    Result,
    /// A predicated store is sent here when its condition is false.
    Nowhere,
    /// The address of the runtime's `Context`, which helpers take.
    Context,
}

impl Field {
    /// The fields that an interpreter call can change.
    pub const CHANGED_BY_INTERPRETER: [Self; 9] = {
        use Field::*;
        [StackBase, StackDepth, StackLimit, LowestBase, HighestBase, Cursor, InputNext, InputEnd, OutputNext]
    };

    /// The other fields that a call of a region can change.
    pub const CHANGED_BY_REGIONS: [Self; 9] = {
        use Field::*;
        [CallsDepth, LoopsDepth, TapeHead, QueueHead, QueueLength, ConditionalOpen, Fuel, EntryIndex, SavedSteps]
    };

    pub fn offset(self) -> i32 {
        word_offset(self as u32)
    }
}
