//! Allocates the region's [array views](ArrayView). Instructions share one wherever they can.

use super::AbstractMachine;
use crate::abi::{ArrayView, ViewBounds, ViewWord, intersection, word_offset};
use crate::ssa::{Access, Binary, Facts, Value};
use std::ops::Range;
use strum::EnumCount;

pub fn add<'m>(machine: &'m mut AbstractMachine, name: i64, bounds: ViewBounds) -> &'m ArrayView {
    let word = machine.metadata.free_word;
    machine.metadata.free_word += ViewWord::COUNT as u32;
    machine.metadata.views.push_mut(ArrayView { word, name, bounds })
}

/// Loads one of the addresses in the view with constant bounds round the variable `example`. Also returns the index of
/// the variable `name` from that address. The two variables must be the same, or lie in one segment.
pub fn locate(machine: &mut AbstractMachine, address: ViewWord, example: i64, name: Value) -> (Value, Value) {
    // Segments are merged but never split, so a view can serve a whole one.
    let segment = machine.request.entry.variables.segment(example).map(|segment| segment.names());
    let serves = |view: &&ArrayView| {
        let is_near = view.name == example || segment.as_ref().is_some_and(|names| names.contains(&view.name));
        is_near && matches!(view.bounds, ViewBounds::Constant)
    };
    let view = match machine.metadata.views.iter().find(serves) {
        Some(view) => view,
        None => add(machine, example, ViewBounds::Constant),
    };
    let origin = view.origin();
    let offset = word_offset(view.word + address as u32);
    let base = machine.graph.load(Access::ViewBase, Value::CONTEXT, offset, Facts::ANY);
    (base, machine.graph.binary_with(Binary::Sub, name, origin))
}

/// The first word of the view of a growing array. Every instruction must see what the others add, so all that use the
/// array from the same first name share the view.
pub fn growing(machine: &mut AbstractMachine, allowed: Range<i64>, initialised: Range<i64>) -> u32 {
    for view in &mut machine.metadata.views {
        if let ViewBounds::Growing { allowed: shared, .. } = &mut view.bounds
            && shared.start == allowed.start
        {
            *shared = intersection(shared, &allowed);
            return view.word;
        }
    }
    add(machine, initialised.start, ViewBounds::Growing { allowed, initialised }).word
}
