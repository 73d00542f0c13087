//! The fixed words of the *context*, the table through which native code sees the machine.

use super::linkage::{MAX_ARGUMENTS, MAX_RESULTS};
use std::ops::Range;
use strum::EnumCount;

/// The size in bytes of a cell of the machine, and of a word of the context.
pub const CELL: i64 = size_of::<u64>() as i64;

/// After the fields come the boxes that pass from the runtime to a function, or from a native caller to the runtime.
pub const ARGUMENT_WORDS: Range<u32> = Field::COUNT as u32..(Field::COUNT + MAX_ARGUMENTS) as u32;
/// Then comes what a function has returned besides its outcome: the depth of the call stack, and the boxes.
pub const RESULT_WORDS: Range<u32> = ARGUMENT_WORDS.end..ARGUMENT_WORDS.end + 1 + MAX_RESULTS as u32;
pub const FIXED_WORDS: usize = RESULT_WORDS.end as usize;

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
    /// The address of the table that has the address of each function's code.
    Functions,
    /// Which of its entries a region is being entered at. It is 0 at other times, which is right for a function's start.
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

    /// The other fields that a native call can change, and those that are cheaper to load again than to keep across it.
    pub const LOST_IN_CALLS: [Self; 11] = {
        use Field::*;
        [
            CallsDepth, LoopsDepth, Fuel, EntryIndex, SavedSteps, CallsBase, CallsLimit, LoopsBase, Functions,
            StackFloor, Globals,
        ]
    };

    pub fn offset(self) -> i32 {
        word_offset(self as u32)
    }
}
