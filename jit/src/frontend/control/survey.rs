//! Finds which globals and variables will be read before they are written, from the start of each block.
//!
//! Temporaries and a function's parameters are not, so loops need not load, narrow or carry them. Each pass surveys for
//! the next. The answer only steers what is held in registers: a wrong one costs a load.

use super::plan::Key;
use crate::frontend::machine::Names;
use rustc_hash::FxHashMap;

/// What one pass has seen.
#[derive(Default)]
pub struct Survey {
    blocks: Vec<(Key, Uses)>,
}

#[derive(Default)]
struct Uses {
    read_first: Names,
    /// Each way on, with what is written before it.
    ways: Vec<(Key, Names)>,
}

impl Survey {
    pub fn start_block(&mut self, key: Key) {
        self.blocks.push((key, Uses::default()));
    }

    pub fn note_way(&mut self, to: Key, written: Names) {
        if let Some((_, uses)) = self.blocks.last_mut() {
            uses.ways.push((to, written));
        }
    }

    pub fn end_block(&mut self, read_first: Names) {
        if let Some((_, uses)) = self.blocks.last_mut() {
            uses.read_first = read_first;
        }
    }

    /// Adds to what is known to be live at each block.
    pub fn solve(&self, live: &mut FxHashMap<Key, Names>) {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (key, uses) in self.blocks.iter().rev() {
                let later = uses.ways.iter().filter_map(|(to, written)| Some(live.get(to)?.without(*written)));
                let found = later.fold(uses.read_first, Names::union);
                let known = live.entry(key.clone()).or_default();
                has_grown |= found.without(*known) != Names::default();
                *known = known.union(found);
            }
        }
    }
}
