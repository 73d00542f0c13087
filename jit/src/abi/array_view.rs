//! How native code finds variables, which move in memory as they grow.
//!
//! A *window* is a few words of the context that describe one stretch of names. They are brought up to date when a region
//! is entered after the variables' layout has changed.

use super::CELL;
use esojit_interp::ir::Pc;
use esojit_interp::storage::Variables;
use std::cell::RefCell;
use std::ops::Range;

/// A window's words, in order. A fixed window has only the first two.
#[derive(Clone, Copy)]
pub enum Word {
    /// Where the value of the window's origin would lie.
    Values,
    /// Where the byte would lie that says whether that variable is set.
    IsSet,
    First,
    Length,
}

#[derive(Clone, Debug)]
pub struct ArrayView {
    /// Its first word.
    pub word: u32,
    /// It shows the segment that this variable is in, or else this variable's slot in the map.
    pub name: i64,
    /// `None` for a fixed window. Code that uses one knows which names are in it.
    pub follower: Option<Follower>,
}

/// A window that follows the names that one instruction uses, from segment to segment.
#[derive(Clone, Debug)]
pub struct Follower {
    pub pc: Pc,
    /// The variables that are in registers there, in order. The window stops short of them, in place of an alias test.
    pub cached: Vec<i64>,
    /// Whether it shows only a run of variables that are set.
    pub shows_run: bool,
}

/// The runs of set variables that have been found lately, since finding a long one takes a while.
#[derive(Default)]
pub struct InitialisedRanges(RefCell<Vec<Range<i64>>>);

impl InitialisedRanges {
    const REMEMBERED: usize = 32;

    /// The names round `name` that lie in its segment and are all set. It is empty if `name` is not among them.
    pub fn around(&self, name: i64, variables: &Variables) -> Range<i64> {
        let Some(segment) = variables.segment(name).filter(|_| variables.get(name).is_some()) else {
            return name..name;
        };
        let mut recent = self.0.borrow_mut();
        let known = recent.iter().position(|run| run.contains(&name)).map(|index| recent.remove(index));
        let run = segment.extend_run(known.unwrap_or(name..name + 1));
        recent.truncate(Self::REMEMBERED);
        recent.insert(0, run.clone());
        run
    }
}

/// The names round `name` that are not `cached`, which is in order. It is empty if `name` is.
pub fn gap_between(cached: &[i64], name: i64) -> Range<i64> {
    match cached.binary_search(&name) {
        Ok(_) => name..name,
        Err(rank) => {
            let start = cached[..rank].last().map_or(i64::MIN, |below| below + 1);
            start..cached.get(rank).copied().unwrap_or(i64::MAX)
        }
    }
}

impl ArrayView {
    pub const FIXED_WORDS: u32 = 2;
    pub const FOLLOWER_WORDS: u32 = 4;

    /// The name that addresses count from. Offsets from it fit an instruction.
    pub fn origin(&self) -> i64 {
        if self.follower.is_some() || self.name.unsigned_abs() < 1 << 26 { 0 } else { self.name }
    }

    pub fn refresh(&self, variables: &mut Variables, initialised: &InitialisedRanges, context: &mut [usize]) {
        let words = &mut context[self.word as usize..];
        match &self.follower {
            Some(follower) => {
                let mut allowed = gap_between(&follower.cached, self.name);
                if follower.shows_run {
                    let run = initialised.around(self.name, variables);
                    allowed = allowed.start.max(run.start)..allowed.end.min(run.end);
                }
                show(self.name, allowed, variables, words);
            }
            None => {
                let index = self.name.wrapping_sub(self.origin()) as usize;
                let [value, is_set] = addresses(self.name, variables);
                words[Word::Values as usize] = value.wrapping_sub(index.wrapping_mul(CELL as usize));
                words[Word::IsSet as usize] = is_set.wrapping_sub(index);
            }
        }
    }
}

/// Of a variable that is set or lies in a segment: its value, and its byte if it has one.
fn addresses(name: i64, variables: &mut Variables) -> [usize; 2] {
    let Some(segment) = variables.segment_mut(name) else {
        let value = variables.sparse.value_mut(name as u64);
        return [value.map_or(0, |value| std::ptr::from_mut(value).expose_provenance()), 0];
    };
    let index = (name - segment.origin) as usize;
    let value = segment.values.as_mut_ptr().wrapping_add(index);
    let is_set = segment.is_set.as_mut_ptr().wrapping_add(index);
    [value.expose_provenance(), is_set.expose_provenance()]
}

/// Points a follower's `words` at the segment that `name` is in, as far as that lies within `allowed`.
pub fn show(name: i64, allowed: Range<i64>, variables: &mut Variables, words: &mut [usize]) {
    let Some(segment) = variables.segment_mut(name) else { return words[Word::Length as usize] = 0 };
    let first = segment.names().start.max(allowed.start);
    let to_origin = segment.origin.wrapping_neg() as usize;
    words[Word::Values as usize] = segment.values.as_mut_ptr().wrapping_add(to_origin).expose_provenance();
    words[Word::IsSet as usize] = segment.is_set.as_mut_ptr().wrapping_add(to_origin).expose_provenance();
    words[Word::First as usize] = first as usize;
    words[Word::Length as usize] = (segment.names().end.min(allowed.end) - first) as usize;
}
