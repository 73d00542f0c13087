//! Gives out the region's [windows](crate::abi::array_view) on the variables, and its [frontiers](crate::abi::frontier).

use super::AbstractMachine;
use crate::abi::array_view::{ArrayView, Follower, Word};
use crate::abi::frontier::Frontier;
use crate::abi::word_offset;
use crate::ssa::{Access, Binary, Facts, Value};
use std::ops::Range;

fn add_view(machine: &mut AbstractMachine, name: i64, follower: Option<Follower>) -> usize {
    let word = machine.metadata.free_word;
    machine.metadata.free_word += if follower.is_some() { ArrayView::FOLLOWER_WORDS } else { ArrayView::FIXED_WORDS };
    machine.metadata.views.push(ArrayView { word, name, follower });
    machine.metadata.views.len() - 1
}

pub(super) fn fixed_address(machine: &mut AbstractMachine, anchor: i64, name: Value) -> (Value, i32) {
    let (values, index) = in_fixed_view(machine, Word::Values, anchor, name);
    machine.graph.element(values, index)
}

pub(super) fn fixed_flag(machine: &mut AbstractMachine, anchor: i64, name: Value) -> Value {
    let (flags, index) = in_fixed_view(machine, Word::IsSet, anchor, name);
    machine.graph.binary(Binary::Add, flags, index)
}

/// One of the window's arrays, and the variable's index in it.
fn in_fixed_view(machine: &mut AbstractMachine, array: Word, anchor: i64, name: Value) -> (Value, Value) {
    // Segments are joined but never split.
    let shared = machine.request.entry.variables.segment(anchor).map(|segment| segment.names());
    let serves = |view: &ArrayView| {
        let is_shared = view.name == anchor || shared.as_ref().is_some_and(|names| names.contains(&view.name));
        view.follower.is_none() && is_shared
    };
    let found = machine.metadata.views.iter().position(serves);
    let index = found.unwrap_or_else(|| add_view(machine, anchor, None));
    let view = &machine.metadata.views[index];
    let origin = view.origin();
    let offset = word_offset(view.word + array as u32);
    let base = machine.graph.load(Access::ViewBase, Value::CONTEXT, offset, Facts::ANY);
    (base, machine.graph.binary_with(Binary::Sub, name, origin))
}

/// Returns the window's first word.
pub(super) fn add_follower(machine: &mut AbstractMachine, name: i64, follower: Follower) -> u32 {
    let index = add_view(machine, name, Some(follower));
    machine.metadata.views[index].word
}

/// The frontier that counts the names of `run` within `gap`. Instructions share one wherever they can, since each must see
/// what the others add.
pub(super) fn frontier(machine: &mut AbstractMachine, run: Range<i64>, gap: Range<i64>, grows_up: bool) -> Frontier {
    let allowed = if grows_up { run.start.max(gap.start)..gap.end } else { gap.start..run.end.min(gap.end) };
    let wanted = Frontier { word: machine.metadata.free_word, run, allowed, grows_up };
    let is_alike = |other: &&mut Frontier| (other.root(), other.grows_up) == (wanted.root(), grows_up);
    if let Some(shared) = machine.metadata.frontiers.iter_mut().find(is_alike) {
        shared.allowed = shared.allowed.start.max(gap.start)..shared.allowed.end.min(gap.end);
        return shared.clone();
    }
    machine.metadata.free_word += Frontier::WORDS;
    machine.metadata.frontiers.push(wanted.clone());
    wanted
}
