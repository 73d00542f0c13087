//! The operations. `b` is the top of the stack and `a` lies under it.

use super::{LabelId, Pc, TextId};
use crate::arith::{Cell, CellOp, FloatOp, FloatUnary, IntOp, NanOp, Truth};
use crate::io::{Format, Reader};
use std::fmt;
use strum::{IntoStaticStr, VariantNames};

/// One source instruction, and one step.
#[derive(Clone, Copy, Debug, PartialEq, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
// A word-sized tag makes an operation two aligned words, which the interpreter copies without a stall.
#[repr(u64)]
pub enum Op {
    Nop,
    Push(u64),
    /// Pushes, and steps over the next instruction.
    PushAndSkip(u64),
    Drop,
    Dup,
    Swap,
    /// Pushes a copy of `a`.
    Over,
    RotateToBottom,
    /// Pushes the depth as a float.
    Depth,
    /// Replaces the float `b` with a copy of the value that many places below it, counting from 0.
    Pick,

    Int(IntOp),
    /// Adds a constant to the integer `b`.
    AddConstant(i8),
    Float(FloatOp),
    FloatUnary(FloatUnary),
    Nan(NanOp),
    /// Replaces two NaNs with the top or the deeper one, made quiet.
    KeepNan {
        top: bool,
    },

    LoadGlobal(u8),
    StoreGlobal(u8),
    /// The global numbered by the float `b` becomes `a`.
    StoreIndexed,
    /// Replaces `b` with the variable that it names.
    LoadVariable,
    /// The variable named `a` becomes `b`.
    StoreVariable,
    Enqueue,
    Dequeue,
    TapeLeft,
    TapeRight,
    LoadTape,
    StoreTape,

    // These work on typed cells at the cursor, and point it at whatever they push.
    /// The index is at most [`Op::MAX_CURSOR`].
    SetCursor(u64),
    PushCell(Cell),
    CopyCell,
    RemoveCell,
    /// Removes the cell at the cursor and the one below it, and pushes the result.
    Cell(CellOp),
    /// Moves the cell at the cursor to global 0.
    StashCell,
    /// Pushes a copy of global 0.
    RecallCell,
    PrintCell {
        skip_zero: bool,
    },
    InputCell(CellInput),

    Jump(Pc),
    /// Jumps if the test of `b` comes out as `when`.
    Branch {
        test: Test,
        when: bool,
        target: Pc,
    },
    /// Pops a NaN and jumps to the index in its payload.
    JumpToWord,
    /// A branch on an unsigned `b` whose target is not looked for until it is needed.
    AssumeSigned,
    /// Closes the open conditional, or else tests the cell at the cursor and jumps if it is false.
    /// A true test opens the conditional if `opens`.
    Conditional {
        opens: bool,
        otherwise: Pc,
    },
    /// Declares the label just after itself or, once it is declared, jumps there and closes the conditional.
    Label(LabelId),
    /// Pops a count. Starts a counted loop and pushes index 0, or jumps if the count is not positive.
    RepeatStart(Pc),
    /// Pushes the next index and jumps, or ends the counted loop.
    RepeatNext(Pc),
    Call(Pc),
    Return,
    /// Pops a float and ends the run with that status.
    Exit,
    Halt,
    /// The end of the main code. It is no source instruction, and the only operation that takes no step.
    End,

    Print {
        format: Format,
        keep: bool,
    },
    PrintText(TextId),
    /// Prints `[nan, nan, …]`, an entry for each word.
    PrintStack,
    Read(Reader),
    /// Copies an input byte to the output; 255 at the end of input.
    EchoByte {
        skip_zero: bool,
    },
    /// Pushes a float in [0, 1).
    Random,
    /// Pushes the Unix time in whole seconds, as a float.
    Clock,
}

/// What a branch asks of the top of the stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    /// Whether the integer is not 0. It stays on the stack.
    NonZero,
    /// Whether the top bit is set. The word stays on the stack.
    Signed,
    /// Whether the float is true. It is popped.
    Pop(Truth),
}

/// Where [`Op::InputCell`] gets its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum CellInput {
    /// A CHAR; 255 at the end of input.
    Byte,
    /// The INT that starts the next line.
    Line,
    /// The INT that starts the next word.
    Word,
    /// A non-negative random INT.
    Random,
}

impl Op {
    /// Beyond any stack, and safe in signed arithmetic.
    pub const MAX_CURSOR: u64 = 1 << 48;

    pub fn reads_input(self) -> bool {
        matches!(self, Self::Read(_) | Self::InputCell(_) | Self::EchoByte { .. })
    }

    pub fn prints(self) -> bool {
        use Op::*;
        matches!(self, Print { .. } | PrintText(_) | PrintStack | PrintCell { .. } | EchoByte { .. })
    }

    /// The jump target that the operation spells out, if any.
    pub fn target_mut(&mut self) -> Option<&mut Pc> {
        use Op::*;
        match self {
            Jump(target) | RepeatStart(target) | RepeatNext(target) | Call(target) => Some(target),
            Branch { target, .. } | Conditional { otherwise: target, .. } => Some(target),
            _ => None,
        }
    }

    pub fn target(mut self) -> Option<Pc> {
        self.target_mut().copied()
    }

    /// The operation's name without operands, such as `dup` or `float.add`.
    pub fn mnemonic(self) -> String {
        let family: &str = self.into();
        let member: &str = match self {
            Op::Int(op) => op.into(),
            Op::Float(op) => op.into(),
            Op::FloatUnary(op) => op.into(),
            Op::Nan(op) => op.into(),
            Op::Cell(op) => op.into(),
            Op::InputCell(input) => input.into(),
            Op::Print { format, .. } => format.into(),
            Op::Read(reader) => reader.into(),
            _ => return family.to_owned(),
        };
        format!("{family}.{member}")
    }

    /// Every [`mnemonic`](Self::mnemonic) there is.
    pub fn mnemonics() -> Vec<String> {
        let of_family = |family: &&str| {
            let members = match *family {
                "int" => IntOp::VARIANTS,
                "float" => FloatOp::VARIANTS,
                "float-unary" => FloatUnary::VARIANTS,
                "nan" => NanOp::VARIANTS,
                "cell" => CellOp::VARIANTS,
                "input-cell" => CellInput::VARIANTS,
                "print" => Format::VARIANTS,
                "read" => Reader::VARIANTS,
                _ => return vec![family.to_string()],
            };
            members.iter().map(|member| format!("{family}.{member}")).collect()
        };
        Op::VARIANTS.iter().flat_map(of_family).collect()
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.mnemonic())?;
        match *self {
            Op::Push(word) | Op::PushAndSkip(word) => write!(f, " {word:#x}"),
            Op::PushCell(cell) => write!(f, " {:#x}", cell.0),
            Op::AddConstant(amount) => write!(f, " {amount}"),
            Op::LoadGlobal(index) | Op::StoreGlobal(index) => write!(f, " {index}"),
            Op::SetCursor(index) => write!(f, " {index}"),
            Op::Label(LabelId(id)) | Op::PrintText(TextId(id)) => write!(f, " #{id}"),
            Op::KeepNan { top } => f.write_str(if top { " top" } else { " deeper" }),
            Op::Print { keep: true, .. } => f.write_str(" keep"),
            Op::Branch { test, when, target } => {
                let test = match test {
                    Test::NonZero => "nonzero",
                    Test::Signed => "signed",
                    Test::Pop(_) => "pop",
                };
                write!(f, " {} {test} {target}", if when { "if" } else { "unless" })
            }
            op => op.target().map_or(Ok(()), |target| write!(f, " {target}")),
        }
    }
}
