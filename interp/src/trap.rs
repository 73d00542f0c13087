//! The ways in which an instruction can fail to hand over to the next one.

/// Why execution left the straight path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trap {
    /// The program ended with this exit status.
    Halt(u8),
    /// An instruction could not be carried out; [`OnFault`](crate::ir::OnFault) says what follows.
    Fault(Fault),
    Limit(Limit),
    /// Reading or writing failed. [`Streams`](crate::io::Streams) keeps the error, so that a trap fits a register.
    Io,
    /// The interrupt flag was raised.
    Interrupted,
    /// A breakpoint or a watch has stopped the run, which can go on from there.
    Triggered,
}

/// An instruction that cannot be carried out. It leaves the stacks as they were.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("Stack underflow")]
    Underflow,
    #[error("Stack overflow: the stack is full")]
    Overflow,
    #[error("Division by zero")]
    DivisionByZero,
    #[error("Modulo by zero")]
    ModuloByZero,
    #[error("IMOD by zero: the divisor truncates to 0")]
    IntModuloByZero,
    #[error("SQRT of negative number")]
    SqrtDomain,
    #[error("LOG of non-positive number")]
    LnDomain,
    #[error("LOG10 of non-positive number")]
    Log10Domain,
    #[error("ASIN domain error: the operand is outside -1 to 1")]
    AsinDomain,
    #[error("ACOS domain error: the operand is outside -1 to 1")]
    AcosDomain,
    #[error("BSHL shift out of range: the count is outside 0 to 63")]
    ShiftLeftRange,
    #[error("BSHR shift out of range: the count is outside 0 to 63")]
    ShiftRightRange,
    #[error("Variable index out of range: variables are numbered 0 to 99")]
    GlobalRange,
    #[error("PICK index out of range: no value lies that deep")]
    PickRange,
    #[error("no number comes next in the input")]
    NoNumber,
    #[error("the input has ended")]
    EndOfInput,
    #[error("the exponent is negative")]
    NegativeExponent,
    #[error("the value is not a Unicode character")]
    NotACharacter,
    #[error("the queue is empty")]
    EmptyQueue,
    #[error("the variable was never set")]
    UnsetVariable,
    #[error("the tape has no cell before the first")]
    TapeStart,
    #[error("an operand is missing: the operation needs the cell at the DSI and the one below it")]
    MissingOperand,
    #[error("an operand is unset or a STRING, not an INT or a CHAR")]
    NotNumeric,
    #[error("a word on the stack is not a NaN")]
    NotNan,
    #[error("the instruction pointer is not on the stack")]
    OutOfCode,
    #[error("this word is not an instruction")]
    NotAnInstruction,
    #[error("this `[` has no matching `]`")]
    Unpaired,
}

/// A bound on the run, as opposed to a mistake in the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Steps,
    Memory,
    /// The system refused an allocation before the budget ran out.
    SystemMemory,
    CallDepth,
    Output,
}

impl From<Fault> for Trap {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<Limit> for Trap {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}
