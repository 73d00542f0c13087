//! Gives out the region's [windows](crate::abi::array_view) on the variables, and its [frontiers](crate::abi::frontier).

use super::{AbstractMachine, Location};
use crate::abi::array_view::{ArrayView, Follower, Word};
use crate::abi::frontier::Frontier;
use crate::ssa::{Access, Binary, Facts, Graph, Value};
use std::ops::Range;

#[derive(Default)]
pub struct ArrayViews {
    pub list: Vec<ArrayView>,
    pub frontiers: Vec<Frontier>,
    /// How many words of the context they take.
    pub words: u32,
}

impl AbstractMachine<'_> {
    fn add_view(&mut self, name: i64, follower: Option<Follower>) -> usize {
        let word = self.request.free_word + self.views.words;
        self.views.words += if follower.is_some() { ArrayView::FOLLOWER_WORDS } else { ArrayView::FIXED_WORDS };
        self.views.list.push(ArrayView { word, name, follower });
        self.views.list.len() - 1
    }

    pub(super) fn fixed_address(&mut self, anchor: i64, name: Value) -> (Value, i32) {
        let (values, index) = self.in_fixed_view(Word::Values, anchor, name);
        self.graph.element(values, index)
    }

    pub(super) fn fixed_flag(&mut self, anchor: i64, name: Value) -> Value {
        let (flags, index) = self.in_fixed_view(Word::IsSet, anchor, name);
        self.graph.binary(Binary::Add, flags, index)
    }

    /// One of the window's arrays, and the variable's index in it.
    fn in_fixed_view(&mut self, array: Word, anchor: i64, name: Value) -> (Value, Value) {
        // Segments are joined but never split.
        let shared = self.entry().variables.segment(anchor).map(|segment| segment.names());
        let serves = |view: &ArrayView| {
            let is_shared = view.name == anchor || shared.as_ref().is_some_and(|names| names.contains(&view.name));
            view.follower.is_none() && is_shared
        };
        let found = self.views.list.iter().position(serves);
        let index = found.unwrap_or_else(|| self.add_view(anchor, None));
        let view = &self.views.list[index];
        let origin = view.origin();
        let offset = Graph::word_offset(view.word + array as u32);
        let base = self.graph.load(Access::ViewBase, Graph::CONTEXT, offset, Facts::ANY);
        (base, self.graph.binary_with(Binary::Sub, name, origin))
    }

    /// The names of the variables that are in registers, in order.
    pub(super) fn cached_names(&self) -> Vec<i64> {
        let name = |location| if let Location::Variable(name) = location { Some(name) } else { None };
        self.state.slots().iter().filter_map(|slot| name(slot.location)).collect()
    }

    /// Returns the window's first word.
    pub(super) fn add_follower(&mut self, name: i64, follower: Follower) -> u32 {
        let index = self.add_view(name, Some(follower));
        self.views.list[index].word
    }

    /// The frontier that counts the names of `run` within `gap`. Instructions share one wherever they can, since each must see
    /// what the others add.
    pub(super) fn frontier(&mut self, run: Range<i64>, gap: Range<i64>, grows_up: bool) -> Frontier {
        let allowed = if grows_up { run.start.max(gap.start)..gap.end } else { gap.start..run.end.min(gap.end) };
        let wanted = Frontier { word: self.request.free_word + self.views.words, run, allowed, grows_up };
        let is_alike = |other: &&mut Frontier| (other.root(), other.grows_up) == (wanted.root(), grows_up);
        if let Some(shared) = self.views.frontiers.iter_mut().find(is_alike) {
            shared.allowed = shared.allowed.start.max(gap.start)..shared.allowed.end.min(gap.end);
            return shared.clone();
        }
        self.views.words += Frontier::WORDS;
        self.views.frontiers.push(wanted.clone());
        wanted
    }

    pub(super) fn set_run(&mut self, name: i64) -> Range<i64> {
        self.request.initialised.around(name, self.request.entry.variables)
    }
}
