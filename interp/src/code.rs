//! The decoded form of a program that lives on its own stack.
//!
//! An operation is decoded when it is first needed and kept until a word that it was read from changes. A stack
//! changes only at the top, so it is enough to watch one index, the *watermark*, below which all those words lie.

use crate::Fault;
use crate::ir::{Decoded, Image, Op, Pc};
use std::collections::BinaryHeap;

#[derive(Clone, Debug, Default)]
pub struct Code {
    ops: Vec<Option<Op>>,
    /// The kept operations, by how many words they depend on.
    readers: BinaryHeap<(usize, Pc)>,
    watermark: usize,
    lowest_rewrite: Option<usize>,
}

impl Code {
    #[inline(always)]
    pub fn get(&self, pc: Pc) -> Option<Op> {
        self.ops.get(pc.index()).copied().flatten()
    }

    #[inline(always)]
    pub fn watermark(&self) -> usize {
        self.watermark
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.ops[..]) + self.readers.len() * size_of::<(usize, Pc)>()
    }

    /// The operation that is kept for `pc`, or that would be if it were decoded now.
    pub fn peek(&self, image: &Image, words: &[u64], pc: Pc) -> Option<Op> {
        let may_keep = pc.index() < words.len().min(image.code_length());
        self.get(pc)
            .or_else(|| may_keep.then(|| (image.decode)(words, pc.index(), false))?.ok().map(|decoded| decoded.op))
    }

    /// Decodes the word at `pc` afresh, and keeps the result if there is room.
    pub fn decode(&mut self, image: &Image, words: &[u64], pc: Pc, needs_target: bool) -> Result<Op, Fault> {
        // Leave room for the indexes that follow this one.
        if pc.index() >= words.len() || pc.0 > u32::MAX - 4 {
            return Err(Fault::OutOfCode);
        }
        let Decoded { op, reads } = (image.decode)(words, pc.index(), needs_target)?;
        let missing = (pc.index() + 1).saturating_sub(self.ops.len());
        let keeps = pc.index() < image.code_length();
        if keeps && self.ops.try_reserve(missing).is_ok() && self.readers.try_reserve(1).is_ok() {
            self.ops.resize(self.ops.len() + missing, None);
            self.ops[pc.index()] = Some(op);
            self.readers.push((reads, pc));
            self.watermark = self.watermark.max(reads);
        }
        Ok(op)
    }

    /// Forgets all that was read from the word at `index` or above it.
    pub(crate) fn rewrite_from(&mut self, index: usize) {
        if index >= self.watermark {
            return;
        }
        while let Some(&(_, pc)) = self.readers.peek().filter(|&&(reads, _)| reads > index) {
            self.ops[pc.index()] = None;
            self.readers.pop();
        }
        self.watermark = self.readers.peek().map_or(0, |&(reads, _)| reads);
        self.lowest_rewrite = Some(self.lowest_rewrite.map_or(index, |lowest| lowest.min(index)));
    }

    /// The lowest decoded word that has changed since the last call.
    #[inline]
    pub fn take_lowest_rewrite(&mut self) -> Option<usize> {
        self.lowest_rewrite.take()
    }
}
