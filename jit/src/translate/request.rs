//! What goes into a translation, and what comes out.

use crate::coverage::Coverage;
use crate::exit::{Exit, Lessons};
use crate::graph::Graph;
use crate::profile::Profile;
use crate::tuning::Tuning;
use esojit_interp::Machine;

/// All that translation draws on. The region is entered at `machine.pc`, and the machine's values serve as hints.
pub struct Request<'a, 'm> {
    pub machine: &'a mut Machine<'m>,
    pub profile: &'a mut Profile,
    pub lessons: &'a Lessons,
    pub tuning: &'a Tuning,
    pub coverage: Option<&'a Coverage>,
    pub addresses_bottom: bool,
    pub prompt_interrupts: bool,
}

impl<'m> Request<'_, 'm> {
    /// The same request, for one pass.
    pub(super) fn reborrow(&mut self) -> Request<'_, 'm> {
        Request { machine: self.machine, profile: self.profile, ..*self }
    }
}

pub struct Translation {
    pub graph: Graph,
    pub exits: Vec<Exit>,
    /// How many words of a self-hosted program the code was read from.
    pub reads: usize,
}
