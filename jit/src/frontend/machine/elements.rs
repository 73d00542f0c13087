//! Redundant-load elimination for arrays: remembers what the last few computed names hold.
//!
//! These programs have no temporaries, and so read an element again for each use. A load that is eliminated needs no
//! checks, and lets the branch round it be if-converted.

use crate::ssa::{Builder, Value};
use smallvec::SmallVec;

const REMEMBERED: usize = 4;

/// A variable that is set and up to date in memory. No cached variable has its name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Element {
    pub name: Value,
    pub value: Value,
}

/// The oldest comes first.
#[derive(Clone, Debug, Default)]
pub struct Elements(SmallVec<[Element; REMEMBERED]>);

impl Elements {
    pub fn recall(&self, name: Value, graph: &Builder) -> Option<Value> {
        self.0.iter().find(|element| graph.are_equivalent(element.name, name)).map(|element| element.value)
    }

    pub fn remember(&mut self, element: Element) {
        if self.0.len() == REMEMBERED {
            self.0.remove(0);
        }
        self.0.push(element);
    }

    /// Forgets the elements that may have this name.
    pub fn forget(&mut self, name: Value, graph: &Builder) {
        let (term, offset) = graph.term_and_constant(name);
        self.0.retain(|element| {
            let (other_term, other_offset) = graph.term_and_constant(element.name);
            let is_neighbour = offset != other_offset && graph.are_equivalent(term, other_term);
            is_neighbour || graph.facts(name).meet(graph.facts(element.name)).is_none()
        });
    }

    pub fn keep_shared_with(&mut self, other: &Self) {
        self.0.retain(|element| other.0.contains(element));
    }
}
