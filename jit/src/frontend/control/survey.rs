//! Finds which globals and variables will be read before they are written, from the start of each block.
//!
//! Temporaries and a function's parameters are not, so loops need not load, narrow or carry them. Each pass surveys for
//! the next. The answer only steers what is held in registers: a wrong one costs a load.

use super::plan::BlockKey;
use crate::frontend::machine::NameSet;
use rustc_hash::FxHashMap;

/// What one pass has seen.
#[derive(Default)]
pub struct Survey {
    blocks: Vec<(BlockKey, Uses)>,
}

#[derive(Default)]
struct Uses {
    read_first: NameSet,
    /// Each way on, with what is written before it.
    targets: Vec<(BlockKey, NameSet)>,
}

impl Survey {
    pub fn start_block(&mut self, key: BlockKey) {
        self.blocks.push((key, Uses::default()));
    }

    pub fn note_edge(&mut self, to: BlockKey, written: NameSet) {
        if let Some((_, uses)) = self.blocks.last_mut() {
            uses.targets.push((to, written));
        }
    }

    pub fn end_block(&mut self, read_first: NameSet) {
        if let Some((_, uses)) = self.blocks.last_mut() {
            uses.read_first = read_first;
        }
    }

    /// Adds to what is known to be live at each block.
    pub fn solve(&self, live: &mut FxHashMap<BlockKey, NameSet>) {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (key, uses) in self.blocks.iter().rev() {
                let later = uses.targets.iter().filter_map(|(to, written)| Some(live.get(to)?.without(*written)));
                let found = later.fold(uses.read_first, NameSet::union);
                let known = live.entry(key.clone()).or_default();
                has_grown |= found.without(*known) != NameSet::default();
                *known = known.union(found);
            }
        }
    }
}
