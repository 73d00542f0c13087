//! What a source looks like to a reader: its words, its blocks and its names. The IR keeps too little of that.

use super::emitter::{Parsed, ensure_room, try_insert, try_push};
use esojit_interp::ir::{Op, Program, Span};
use rustc_hash::FxHashMap;

#[derive(Debug, Default)]
pub struct Outline {
    /// Once the outline is finished, each list is in source order.
    pub words: Vec<Word>,
    pub blocks: Vec<Block>,
    pub names: Vec<Name>,
}

/// An instruction, or any other piece of code. Whatever lies between two words is a comment or a space.
#[derive(Clone, Copy, Debug)]
pub struct Word {
    pub span: Span,
    /// A word that only shapes the program has [`Op::Nop`], and a syntax error has no operation.
    pub op: Option<Op>,
}

/// A function, a conditional or a loop. Blocks nest.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    /// The word that opens it. Its body comes next.
    pub header: Span,
    pub body_end: u32,
    /// The end of the word that closes it.
    pub end: u32,
}

/// A word that has a function's or a label's number.
#[derive(Debug)]
pub struct Name {
    pub span: Span,
    pub role: Role,
    /// The number, with no leading zeros.
    pub number: Box<str>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Function,
    Label,
    Use,
}

impl Outline {
    /// Adds the program's instructions and the loops that its labels make, and puts everything in order.
    pub fn finish(&mut self, program: &Program) -> Parsed {
        // A stable sort takes as much room again.
        ensure_room(2 * size_of::<Word>() * (self.words.len() + program.ops.len()))?;
        self.words.reserve_exact(program.ops.len());
        let instructions = program.ops.iter().zip(&program.spans).filter(|&(&op, _)| op != Op::End);
        self.words.extend(instructions.map(|(&op, &span)| Word { span, op: Some(op) }));
        self.words.sort_by_key(|word| word.span.start);
        // The end of a block that is never closed borrows the span of its start.
        self.words.dedup_by_key(|word| word.span.start);
        self.add_loops()?;
        self.blocks.sort_unstable_by_key(|block| block.header.start);
        self.make_blocks_nest()
    }

    /// A loop reaches from a label to the last jump back to it.
    fn add_loops(&mut self) -> Parsed {
        let mut last_jumps = FxHashMap::<&str, Span>::default();
        for name in self.names.iter().rev() {
            match name.role {
                Role::Use if !last_jumps.contains_key(&*name.number) => {
                    try_insert(&mut last_jumps, &name.number, name.span)?;
                }
                Role::Label if let Some(jump) = last_jumps.remove(&*name.number) => {
                    try_push(&mut self.blocks, Block { header: name.span, body_end: jump.end, end: jump.end })?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Loops that are made of jumps may overlap other blocks. A block is extended over any that starts inside it.
    fn make_blocks_nest(&mut self) -> Parsed {
        let mut open = Vec::<usize>::new();
        for index in 0..=self.blocks.len() {
            let start = self.blocks.get(index).map_or(u32::MAX, |block| block.header.start);
            while let Some(closed) = open.pop_if(|last| self.blocks[*last].body_end <= start) {
                let inner = self.blocks[closed];
                if let Some(outer) = open.last().map(|&outer| &mut self.blocks[outer])
                    && outer.body_end < inner.body_end
                {
                    outer.body_end = inner.end;
                    outer.end = inner.end;
                }
            }
            try_push(&mut open, index)?;
        }
        Ok(())
    }

    /// The name in a word, if it has one.
    pub fn name_in(&self, word: &Word) -> Option<&Name> {
        let index = self.names.binary_search_by_key(&word.span.start, |name| name.span.start).ok()?;
        Some(&self.names[index])
    }
}
