//! The words that a program has read and that its cells still spell.
//!
//! They lie in one buffer, each as its number, its bytes and a space. Now and then those that no cell refers to are
//! dropped and the rest move up. Numbers stay as they are, since native code may hold a cell in a register.

use super::Budget;
use crate::ir::{Program, TextId};
use crate::{Limit, Trap};

const HEADER: usize = size_of::<u32>();
const END: u8 = b' ';
const FREE: usize = usize::MAX;
const MARKED: usize = 1 << (usize::BITS - 1);
/// A cell has 30 bits for the number, and shares them with the program's own texts.
const MOST_TEXTS: usize = 1 << 29;

#[derive(Debug, Default)]
pub struct Texts {
    bytes: Vec<u8>,
    /// Where the record with each number starts.
    starts: Vec<usize>,
    /// No number below this one is free.
    first_free: usize,
    /// How many bytes there were after the last collection.
    kept: usize,
}

/// A copy has the same capacity, since that is what has been paid for.
impl Clone for Texts {
    fn clone(&self) -> Self {
        let mut bytes = Vec::with_capacity(self.bytes.capacity());
        bytes.extend(&self.bytes);
        Self { bytes, starts: self.starts.clone(), ..*self }
    }
}

impl Texts {
    /// The word with this id, or else the program's own text.
    pub fn or_own<'a>(&'a self, id: TextId, program: &'a Program) -> &'a [u8] {
        Self::number(id, program).map_or_else(|| program.text(id), |number| self.get(number))
    }

    /// `None` for one of the program's own texts, whose ids come first.
    pub fn number(id: TextId, program: &Program) -> Option<usize> {
        (id.0 as usize).checked_sub(program.texts.len())
    }

    fn get(&self, number: usize) -> &[u8] {
        &self.bytes[self.starts[number] + HEADER..self.end_of(self.starts[number]) - 1]
    }

    fn end_of(&self, start: usize) -> usize {
        memchr::memchr(END, &self.bytes[start + HEADER..])
            .map_or(self.bytes.len(), |length| start + HEADER + length + 1)
    }

    /// Whether enough has been added to pay for a collection that looks at so many cells.
    pub fn is_due(&self, cells: usize) -> bool {
        self.bytes.len() > 2 * self.kept + cells
    }

    /// Returns the number of a word, which holds no space.
    pub fn add(&mut self, word: &[u8], budget: &mut Budget) -> Result<usize, Trap> {
        let taken = self.starts[self.first_free..].iter().take_while(|&&start| start != FREE).count();
        let number = self.first_free + taken;
        if number == MOST_TEXTS {
            return Err(Limit::Memory.into());
        }
        if number == self.starts.len() {
            budget.extend(&mut self.starts, (number / 2).clamp(1, budget.cells_left().max(1)))?;
            self.starts[number..].fill(FREE);
        }
        let start = self.bytes.len();
        let record = [&(number as u32).to_ne_bytes(), word, &[END]];
        let pushed = record.into_iter().try_for_each(|part| budget.push_bytes(&mut self.bytes, part));
        pushed.inspect_err(|_| self.bytes.truncate(start))?;
        self.starts[number] = start;
        self.first_free = number + 1;
        Ok(number)
    }

    /// Drops all but the `live` ones.
    pub fn collect(&mut self, live: impl Iterator<Item = usize>) {
        live.for_each(|number| self.starts[number] |= MARKED);
        let mut start = 0;
        self.kept = 0;
        while let Some(header) = self.bytes[start..].first_chunk() {
            let number = u32::from_ne_bytes(*header) as usize;
            let end = self.end_of(start);
            if self.starts[number] & MARKED == 0 {
                self.starts[number] = FREE;
                self.first_free = self.first_free.min(number);
            } else {
                self.bytes.copy_within(start..end, self.kept);
                self.starts[number] = self.kept;
                self.kept += end - start;
            }
            start = end;
        }
        self.bytes.truncate(self.kept);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_collection_keeps_the_live_words_under_their_numbers_and_frees_the_rest() {
        let mut texts = Texts::default();
        let mut budget = Budget::of(2000);
        let mut live = Vec::new();
        for round in 0..5000 {
            let word = "w".repeat(round % 7) + &round.to_string();
            let number = texts.add(word.as_bytes(), &mut budget).unwrap();
            if round % 3 == 0 {
                live.insert(0, (number, word));
                live.truncate(10);
            }
            if texts.is_due(live.len()) {
                texts.collect(live.iter().map(|&(number, _)| number));
            }
            assert!(live.iter().all(|(number, word)| texts.get(*number) == word.as_bytes()));
        }
    }
}
