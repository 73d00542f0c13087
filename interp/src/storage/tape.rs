//! A tape with a first cell and no last one.

use super::Budget;
use crate::{Fault, Sizes, Trap};

#[derive(Clone, Debug)]
pub struct Tape {
    /// The cells, between their margins.
    words: Vec<u64>,
    /// The head's index among the words.
    at: usize,
    /// Every bit that [`store`](Self::store) has been given. Native code relies on it to know a tape of bytes.
    stored_bits: u64,
}

impl Tape {
    /// So many zeros lie before the first cell and after the last, where a search for a zero must stop.
    pub const MARGIN: usize = 64;

    pub fn new(sizes: Sizes) -> Self {
        Self { words: vec![0; sizes.first_cells + 2 * Self::MARGIN], at: Self::MARGIN, stored_bits: 0 }
    }

    #[inline]
    pub fn cells(&self) -> &[u64] {
        &self.words[Self::MARGIN..self.words.len() - Self::MARGIN]
    }

    /// The cells with their margins, which must stay zero.
    #[inline]
    pub fn words_mut(&mut self) -> &mut [u64] {
        &mut self.words
    }

    #[inline]
    pub fn head(&self) -> usize {
        self.at - Self::MARGIN
    }

    /// `head` must be a cell's index.
    #[inline]
    pub fn set_head(&mut self, head: usize) {
        self.at = head + Self::MARGIN;
    }

    #[inline(always)]
    pub fn load(&self) -> u64 {
        self.words[self.at]
    }

    #[inline(always)]
    pub fn store(&mut self, value: u64) {
        self.words[self.at] = value;
        self.stored_bits |= value;
    }

    #[inline]
    pub fn stored_bits(&self) -> u64 {
        self.stored_bits
    }

    #[inline(always)]
    pub fn left(&mut self) -> Result<(), Fault> {
        if self.at == Self::MARGIN {
            return Err(Fault::TapeStart);
        }
        self.at -= 1;
        Ok(())
    }

    #[inline(always)]
    pub fn right(&mut self, budget: &mut Budget) -> Result<(), Trap> {
        if self.at + 1 + Self::MARGIN == self.words.len() {
            self.grow(budget)?;
        }
        self.at += 1;
        Ok(())
    }

    #[cold]
    fn grow(&mut self, budget: &mut Budget) -> Result<(), Trap> {
        let extra = (self.cells().len() / 2).min(budget.cells_left());
        budget.extend(&mut self.words, extra)
    }
}
