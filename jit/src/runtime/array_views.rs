//! Points [array views](ArrayView) at where the variables are now.

use crate::abi::{ArrayView, CELL, ViewBounds, ViewWord, gap_between, intersection};
use crate::profile::InitialisedRanges;
use esojit_interp::storage::Variables;
use std::ops::Range;

pub fn refresh(view: &mut ArrayView, variables: &mut Variables, ranges: &InitialisedRanges, context: &mut [u64]) {
    let words = &mut context[view.word as usize..];
    let origin = view.origin();
    match &mut view.bounds {
        ViewBounds::Constant => set_addresses(view.name, origin, variables, words),
        ViewBounds::Following { cached_names, is_initialised, .. } => {
            let mut allowed = gap_between(cached_names, view.name);
            if *is_initialised {
                allowed = intersection(&allowed, &ranges.around(view.name, variables));
            }
            show_segment(view.name, allowed, variables, words);
        }
        ViewBounds::Growing { allowed, initialised } => {
            // Other code may have added to the array. A length that lags behind would be safe, but would cost a side exit.
            let segment = variables.segment(view.name).expect("a name never leaves its segment");
            *initialised = segment.extend_run(initialised.clone());
            words[ViewWord::Length as usize] = length(intersection(allowed, initialised));
            words[ViewWord::Capacity as usize] = length(intersection(allowed, &segment.names()));
        }
    }
}

/// Points a view's `words` at the part of the segment round `name` that lies within `allowed`.
pub fn show_segment(name: i64, allowed: Range<i64>, variables: &mut Variables, words: &mut [u64]) {
    let Some(segment) = variables.segment(name) else { return words[ViewWord::Length as usize] = 0 };
    let shown = intersection(&allowed, &segment.names());
    words[ViewWord::First as usize] = shown.start as u64;
    words[ViewWord::Length as usize] = length(shown);
    set_addresses(name, 0, variables, words);
}

fn length(names: Range<i64>) -> u64 {
    (names.end - names.start).max(0) as u64
}

/// The variable `name` must be set, or lie in a segment.
fn set_addresses(name: i64, origin: i64, variables: &mut Variables, words: &mut [u64]) {
    let (value, flag) = match variables.segment_mut(name) {
        Some(segment) => {
            let index = (name - segment.origin) as usize;
            (segment.values.as_mut_ptr().wrapping_add(index), segment.is_set.as_mut_ptr().wrapping_add(index))
        }
        None => (
            variables.sparse.value_mut(name as u64).map_or(std::ptr::null_mut(), std::ptr::from_mut),
            std::ptr::null_mut(),
        ),
    };
    let index = name.wrapping_sub(origin) as u64;
    words[ViewWord::Values as usize] = (value.expose_provenance() as u64).wrapping_sub(index.wrapping_mul(CELL as u64));
    words[ViewWord::SetFlags as usize] = (flag.expose_provenance() as u64).wrapping_sub(index);
}
