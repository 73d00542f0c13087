//! What goes into a translation, and what comes out.

use super::EntryState;
use super::machine::Axis;
use crate::config::Tuning;
use crate::deopt::{Cause, DeoptCounts, PendingExits};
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
    /// The instructions at which the region can be entered, in order. One of them is `entry.pc`.
    pub entries: &'a [Pc],
    /// If this is given, the region passes control to others by itself, and not through the runtime.
    pub linking: Option<Linking>,
    pub speculation: Speculation,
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
    /// A graph up to this size takes nothing from that limit for the backend, which has credit of its own.
    pub prepaid_size: usize,
}

impl Request<'_> {
    /// How often speculation of this kind has been given up at an instruction, or is to be treated so.
    pub fn deopt_count(&self, pc: Pc, cause: Cause) -> u8 {
        match (self.speculation, cause) {
            (Speculation::None, _) | (Speculation::Unpruned, Cause::Unreached) => u8::MAX,
            _ => self.deopt_counts.count(pc, cause),
        }
    }

    /// Whether the position on this axis can ever change.
    pub(super) fn uses(&self, axis: Axis) -> bool {
        if axis == Axis::Fuel { self.entry.counts_steps } else { self.analysis.used_axes[axis as usize] }
    }

    pub fn is_generic(&self) -> bool {
        self.speculation == Speculation::None
    }
}

/// How much a region may take for granted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Speculation {
    /// It speculates wherever that has not failed yet.
    Full,
    /// It does so on values, but compiles every path.
    Unpruned,
    /// It is *generic code*, which leaves only to grow a store, for an error or a limit, and at an interrupt.
    None,
}

#[derive(Clone, Copy)]
pub struct Linking {
    /// The fewest steps that the interpreter has taken to get to the end of the region's code.
    pub steps_through: u64,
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
