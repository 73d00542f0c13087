//! Writes to globals that native code has only noted down. They are carried out when it leaves.

use smallvec::SmallVec;
use std::cmp::Reverse;

const NOT_PASSED: usize = usize::MAX;

/// What one place in the code writes.
pub struct Entry {
    /// This word of the context, plus the offset, is how many steps were left when the place was last passed.
    pub stamp: u32,
    pub stamp_offset: i64,
    pub writes: Vec<(u8, Source)>,
}

#[derive(Clone, Copy)]
pub enum Source {
    Constant(u64),
    /// It is in this word of the context.
    Saved(u32),
    /// The same, as an integer.
    SavedWhole(u32),
}

/// The entries are in the order of the code.
#[derive(Default)]
pub struct Journal(pub Vec<Entry>);

impl Journal {
    #[inline]
    pub fn clear(&self, words: &mut [usize]) {
        self.0.iter().for_each(|entry| words[entry.stamp as usize] = NOT_PASSED);
    }

    pub fn replay(&self, words: &[usize], globals: &mut [u64]) {
        let stamp = |entry: &Entry| words[entry.stamp as usize];
        let mut passed: SmallVec<[_; 16]> = self.0.iter().filter(|entry| stamp(entry) != NOT_PASSED).collect();
        passed.sort_by_key(|entry| Reverse(stamp(entry).wrapping_add_signed(entry.stamp_offset as isize)));
        for &(global, source) in passed.iter().flat_map(|entry| &entry.writes) {
            globals[usize::from(global)] = match source {
                Source::Constant(word) => word,
                Source::Saved(word) => words[word as usize] as u64,
                Source::SavedWhole(word) => (words[word as usize] as i64 as f64).to_bits(),
            };
        }
    }

    /// About what a replay costs, in interpreted steps.
    #[inline]
    pub fn steps(&self) -> u32 {
        self.0.iter().map(|entry| entry.writes.len() as u32).sum()
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().map(|entry| size_of::<Entry>() + size_of_val(&entry.writes[..])).sum()
    }
}
