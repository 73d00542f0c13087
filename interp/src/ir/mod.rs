//! The stack IR: a flat list of [`Op`]s, one for each source instruction, and the [`Rules`] they run under.

mod effects;
mod op;
mod verify;

pub use effects::Successors;
pub use op::{CellInput, Op, Test};
pub use verify::verify;

use crate::Fault;
use std::ops::Range;

/// How many globals a machine has.
pub const GLOBALS: usize = 100;

/// The index of an instruction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pc(pub u32);

impl Pc {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

impl std::fmt::Display for Pc {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "@{}", self.0)
    }
}

/// An index into [`Program::texts`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TextId(pub u32);

/// A label that is declared at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LabelId(pub u32);

/// A range of bytes in the source text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// Sources are far shorter than 4 GiB, so offsets fit.
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// What the 64 bits of a cell mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellKind {
    Int,
    Float,
    /// A [`Cell`](crate::arith::Cell).
    Tagged,
    /// The bits of a NaN.
    Nan,
}

/// What follows a [`Fault`]. Where the run goes on, a branch counts its test as false.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnFault {
    /// The run ends with an error.
    Fail,
    /// The instruction does nothing.
    Skip,
    /// The instruction pops what there is of its operands and pushes nothing.
    Consume,
}

/// What differs by language without being an operation.
#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub cells: CellKind,
    pub on_fault: OnFault,
    /// Whether the stack has a fixed depth, beyond which a push is [`Fault::Overflow`].
    pub bounded_stack: bool,
}

/// An operation decoded from the stack, which holds while the words below `reads` are unchanged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decoded {
    pub op: Op,
    pub reads: usize,
}

/// A program that lives on its own stack, and so can rewrite itself.
#[derive(Clone, Debug)]
pub struct Image {
    /// The stack's first content, bottom first.
    pub words: Vec<u64>,
    /// Decodes the word at an index of the stack as it is now. Unless the flag demands a branch's target, one that is
    /// far away may be left unsought, as [`Op::AssumeSigned`].
    pub decode: fn(&[u64], usize, bool) -> Result<Decoded, Fault>,
    /// The name of the instruction that a word is, if it is one.
    pub name: fn(u64) -> Option<&'static str>,
}

impl Image {
    /// How far beyond the source operations are kept. It bounds the memory that pushed code can take.
    const PUSHED_CODE_KEPT: usize = 1 << 18;

    /// How many words, from the bottom, may have their decoded operations kept.
    pub fn code_length(&self) -> usize {
        self.words.len() + Self::PUSHED_CODE_KEPT
    }
}

/// A whole program.
#[derive(Clone, Debug)]
pub struct Program {
    pub rules: Rules,
    /// The main code, ended by [`Op::End`], then the functions. Empty when there is an `image`.
    pub ops: Vec<Op>,
    /// The source of each operation, or of each word of the image.
    pub spans: Vec<Span>,
    pub texts: Vec<Box<[u8]>>,
    /// The code of each function, in order. The first follows the main code's `End`, and each ends with a `Return`.
    pub functions: Vec<Range<Pc>>,
    /// Where each function is defined.
    pub definitions: Vec<Span>,
    pub label_count: usize,
    pub image: Option<Image>,
}

impl Program {
    pub fn new(rules: Rules) -> Self {
        Self {
            rules,
            ops: Vec::new(),
            spans: Vec::new(),
            texts: Vec::new(),
            functions: Vec::new(),
            definitions: Vec::new(),
            label_count: 0,
            image: None,
        }
    }

    /// The source of an instruction. Code pushed at run time has none and borrows the last word's.
    pub fn span(&self, pc: Pc) -> Span {
        self.spans.get(pc.index()).or(self.spans.last()).copied().unwrap_or_default()
    }

    /// The first instruction in the source that ends after `offset`.
    pub fn first_from(&self, offset: usize) -> Option<Pc> {
        let instructions = self.spans.iter().map(|span| span.range()).zip((0..).map(Pc));
        let later = instructions.filter(|(span, pc)| span.end > offset && self.ops.get(pc.index()) != Some(&Op::End));
        later.min_by_key(|(span, _)| span.start).map(|(_, pc)| pc)
    }

    /// How many instructions can be known by their index.
    pub fn code_length(&self) -> usize {
        self.image.as_ref().map_or(self.ops.len(), Image::code_length)
    }

    pub fn text(&self, id: TextId) -> &[u8] {
        &self.texts[id.0 as usize]
    }

    /// The function that holds `pc`.
    pub fn function_at(&self, pc: Pc) -> Option<Range<Pc>> {
        self.function_index(pc).map(|index| self.functions[index].clone())
    }

    /// The place of that function among [`functions`](Self::functions).
    pub fn function_index(&self, pc: Pc) -> Option<usize> {
        let index = self.functions.partition_point(|function| function.end <= pc);
        self.functions.get(index)?.contains(&pc).then_some(index)
    }

    pub fn starts_function(&self, pc: Pc) -> bool {
        // This test spares most searches, which the tiering policy would otherwise make at every pause.
        let follows_an_end = matches!(self.ops.get(pc.index().wrapping_sub(1)), Some(Op::End | Op::Return));
        follows_an_end && self.function_at(pc).is_some_and(|function| function.start == pc)
    }

    /// The function that holds `pc`, or else the main code.
    pub fn code_around(&self, pc: Pc) -> Range<Pc> {
        let main_end = self.functions.first().map_or(Pc(self.code_length() as u32), |function| function.start);
        self.function_at(pc).unwrap_or(Pc(0)..main_end)
    }

    /// Whether any operation counts from the bottom of the stack.
    pub fn addresses_bottom(&self) -> bool {
        self.ops.iter().any(|op| matches!(op, Op::RotateToBottom | Op::SetCursor(_)))
    }
}
