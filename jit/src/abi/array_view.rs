//! Array views: how native code finds the variables, which move in memory as they grow.
//!
//! A view is a few words of the context that describe a range of names within one segment. The runtime refreshes them
//! before it enters the region.

use esojit_interp::ir::Pc;
use std::ops::Range;

/// The words of a view, in order.
#[derive(Clone, Copy, strum::EnumCount)]
pub enum ViewWord {
    /// The address that the value of the view's [origin](ArrayView::origin) would have.
    Values,
    /// The address that the byte would have which says whether that variable is set.
    SetFlags,
    /// The lowest name within the bounds.
    First,
    /// How many names lie within the bounds.
    Length,
    /// How far `Length` may grow before the segment must.
    Capacity,
}

#[derive(Clone, Debug)]
pub struct ArrayView {
    /// The index of the view's first word in the context.
    pub word: u32,
    /// The view shows the segment that this variable is in. With constant bounds, it may instead show its slot in the map.
    pub name: i64,
    pub bounds: ViewBounds,
}

/// Which names a view may be used for. The bounds stop short of the cached variables, so an access needs no alias check.
#[derive(Clone, Debug)]
pub enum ViewBounds {
    /// The bounds are constants in the code, and only the two addresses are loaded.
    Constant,
    /// The bounds are loaded, and the runtime moves them to whichever array the instruction at `pc` has used last.
    Following { pc: Pc, cached_names: Vec<i64>, is_initialised: bool },
    /// The bounds are the initialised part of an array that starts at `allowed.start`. Its length is loaded, and a store
    /// just beyond the end increments it.
    Growing { allowed: Range<i64>, initialised: Range<i64> },
}

impl ArrayView {
    /// The name that the addresses count from. It is chosen so that the offsets from it fit in an instruction.
    pub fn origin(&self) -> i64 {
        let is_far = matches!(self.bounds, ViewBounds::Constant) && self.name.unsigned_abs() >= 1 << 26;
        if is_far { self.name } else { 0 }
    }

    pub fn is_growing(&self) -> bool {
        matches!(self.bounds, ViewBounds::Growing { .. })
    }
}

/// The longest range round `name` that holds none of the sorted `names`. It is empty if `name` is one of them.
pub fn gap_between(names: &[i64], name: i64) -> Range<i64> {
    match names.binary_search(&name) {
        Ok(_) => name..name,
        Err(rank) => {
            let start = names[..rank].last().map_or(i64::MIN, |below| below + 1);
            start..names.get(rank).copied().unwrap_or(i64::MAX)
        }
    }
}

pub fn intersection(a: &Range<i64>, b: &Range<i64>) -> Range<i64> {
    a.start.max(b.start)..a.end.min(b.end)
}
