//! The reasons for which native code returns to the interpreter. Their names are part of the public statistics.

use strum::{IntoStaticStr, VariantArray};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Cause {
    /// Control left the region's code. If the target is compiled too, the interpreter is not involved.
    Link,
    /// Control has reached a path that had never run when the region was compiled.
    Unreached,
    /// The stack's depth is not as speculated.
    Depth,
    /// Decimal's cursor or open conditional is not as speculated.
    Cursor,
    /// A bounds check has failed at the bottom of a stack, at the start of the tape, or at words that are also code.
    Underflow,
    /// A stack, the queue, the tape or the variables must grow.
    Growth,
    /// A value is not of the speculated type.
    Type,
    /// A number is outside the speculated range.
    Range,
    /// A computed name may be that of a cached variable, or a write may reach a watched place or meet its condition.
    Alias,
    /// A variable lies outside an array view's constant bounds, or is not in the map.
    Sparse,
    /// A variable lies outside an array view's loaded bounds.
    Segment,
    /// What was set once has been set again, a divisor has changed, or a tape of bytes has been given a wider value.
    Constant,
    /// A loop predicate has failed: the loop is too long, or would take an index out of range if it ran to its end.
    Span,
    /// The instruction cannot be carried out.
    Fault,
    /// A buffer must be refilled, flushed or moved.
    Buffer,
    /// The step limit is near, or a breakpoint or a watch may stop the run.
    Steps,
    Interrupt,
    /// An interpreter call has ended the run.
    Stop,
}

impl Cause {
    pub const ALL: &[Self] = Self::VARIANTS;

    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Explains the cause to a user, in words that do not read as a fault of the program's.
    pub fn explanation(self) -> &'static str {
        match self {
            Self::Link => "went on to other code",
            Self::Unreached => "took a path for the first time",
            Self::Depth => "found the stack at a new depth",
            Self::Cursor => "found the DSI or the conditional in a new state",
            Self::Underflow => "came near the bottom of the stack or the start of the tape",
            Self::Growth => "needed more room for data",
            Self::Type => "met a new kind of value",
            Self::Range => "met a number outside the range seen so far",
            Self::Alias => "reached a variable both by a fixed and by a computed name",
            Self::Sparse => "used variables beyond those seen so far",
            Self::Segment => "moved to another array of variables",
            Self::Constant => "found that a value changes after all",
            Self::Span => "began a longer loop than was expected",
            Self::Fault => "met an instruction that could not be carried out",
            Self::Buffer => "paused to read or write, or to move the stack",
            Self::Steps => "came near the step limit",
            Self::Interrupt => "was interrupted",
            Self::Stop => "ended the run",
        }
    }

    /// Whether compiling again could make exits of this kind rarer.
    pub(crate) fn is_avoidable(self) -> bool {
        !matches!(self, Self::Link | Self::Steps | Self::Interrupt | Self::Stop)
    }
}
