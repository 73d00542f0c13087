//! Finds the ranges of variables that are all set, and remembers them, since finding a long one takes a while.

use esojit_interp::storage::Variables;
use std::cell::RefCell;
use std::ops::Range;

const REMEMBERED: usize = 32;

/// The most recently used range comes first. A variable stays set, so no range ever becomes wrong.
#[derive(Default)]
pub struct InitialisedRanges(RefCell<Vec<Range<i64>>>);

impl InitialisedRanges {
    /// The longest range round `name` that lies in one segment and is all set. It is empty if there is none.
    pub fn around(&self, name: i64, variables: &Variables) -> Range<i64> {
        let Some(segment) = variables.segment(name).filter(|_| variables.get(name).is_some()) else {
            return name..name;
        };
        let mut recent = self.0.borrow_mut();
        let known = recent.iter().position(|range| range.contains(&name)).map(|index| recent.remove(index));
        let range = segment.extend_run(known.unwrap_or(name..name + 1));
        recent.truncate(REMEMBERED);
        recent.insert(0, range.clone());
        range
    }
}
