//! How native code knows the end of an array that it adds to while it uses it, as it does a list or a queue.
//!
//! A *frontier* is two words of the context: how many names from a fixed one on are all set, and how many their segment has
//! room for. Native code counts what it adds at the end, so that no other access has to ask whether its name is set.

use esojit_interp::storage::Variables;
use std::ops::Range;

/// A frontier's words, in order.
#[derive(Clone, Copy)]
pub enum Count {
    Set,
    Room,
}

#[derive(Clone, Debug)]
pub struct Frontier {
    /// Its first word.
    pub word: u32,
    /// Names that are all set, and lie in one segment.
    pub run: Range<i64>,
    /// The names that it may count, from one end. They stop short of the variables that are in registers.
    pub allowed: Range<i64>,
    pub grows_up: bool,
}

impl Frontier {
    pub const WORDS: u32 = 2;

    /// The name that it counts from.
    pub fn root(&self) -> i64 {
        if self.grows_up { self.allowed.start } else { self.allowed.end - 1 }
    }

    /// Takes in what other code has added. A count that lags behind is safe, but costs an exit.
    pub fn refresh(&mut self, variables: &Variables, context: &mut [usize]) {
        let segment = variables.segment(self.run.start).expect("a name stays in a segment");
        self.run = segment.extend_run(self.run.clone());
        let words = &mut context[self.word as usize..];
        words[Count::Set as usize] = self.count_among(self.run.clone());
        words[Count::Room as usize] = self.count_among(segment.names());
    }

    /// `names` must hold the root.
    fn count_among(&self, names: Range<i64>) -> usize {
        (names.end.min(self.allowed.end) - names.start.max(self.allowed.start)) as usize
    }
}
