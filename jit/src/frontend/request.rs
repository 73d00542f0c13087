//! What goes into a translation, and what comes out.

use super::EntryState;
use crate::config::Tuning;
use crate::deopt::{DeoptCounts, PendingExits};
use crate::frontend::Metadata;
use crate::frontend::ProgramAnalysis;
use crate::profile::Coverage;
use crate::profile::InitialisedRanges;
use crate::profile::Profile;
use crate::ssa::Graph;
use esojit_interp::ir::Pc;
use std::ops::Range;

/// All that a compilation reads. None of it changes meanwhile.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub entry: EntryState<'a>,
    /// The region's own code, without its callees.
    pub code: &'a Range<Pc>,
    pub profile: &'a Profile,
    pub initialised: &'a InitialisedRanges,
    pub deopt_counts: &'a DeoptCounts,
    pub tuning: &'a Tuning,
    pub coverage: Option<&'a Coverage>,
    /// Whether to make [checked code](crate::ssa::add_assertions).
    pub is_checked: bool,
    pub analysis: &'a ProgramAnalysis,

    /// The region may take the words of the context from this one on.
    pub free_word: u32,
    /// The most work that the rest of the compilation may take, in instructions and nodes.
    pub work_limit: usize,
}

/// Why a translation was abandoned.
#[derive(Clone, Copy, Debug)]
pub enum Bailout {
    /// The graph outgrew [`Tuning::region_size`] at this instruction, or in a call that it makes.
    TooLarge(Pc),
    /// It would take more than [`Request::work_limit`].
    TooCostly,
    Interrupted,
}

pub struct Translation {
    pub graph: Graph,
    pub exits: PendingExits,
    pub metadata: Metadata,
}
