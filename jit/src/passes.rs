//! The name and the switch of each optimisation.
//!
//! Native code is right with any of them switched off. The differential tests hold it to that, and the benchmark uses the
//! switches to measure what each one buys.

use std::fmt;
use strum::{EnumString, IntoStaticStr, VariantArray};

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Pass {
    // While the stack IR is translated.
    BranchPruning,
    Inlining,
    JumpThreading,
    IfConversion,
    IntegerNarrowing,
    ConstantVariables,
    CounterRanges,
    DeadLoads,
    DeadStores,
    RedundantLoads,
    GrowingArrays,
    ByteTape,
    TapeMoves,
    TapeScans,
    ClosedForms,
    // As each node is made.
    Algebra,
    Comparisons,
    Selects,
    // On the finished graph.
    RedundantPhis,
    Gvn,
    DivisionByConstants,
    Licm,
    SafepointHoisting,
    RangeCheckElimination,
    PredictiveCommoning,
    StrengthReduction,
    Rematerialisation,
    BlockLayout,

    // In the interpreter.
    Resampling,
}

impl Pass {
    pub const ALL: &[Self] = Self::VARIANTS;

    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// The passes that run. By default all do.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Passes {
    /// A bit for each pass.
    disabled: u64,
}

impl Passes {
    pub fn without(disabled: impl IntoIterator<Item = Pass>) -> Self {
        Self { disabled: disabled.into_iter().fold(0, |bits, pass| bits | 1 << pass as u32) }
    }

    #[inline]
    pub fn has(self, pass: Pass) -> bool {
        self.disabled & 1 << pass as u32 == 0
    }
}

impl fmt::Debug for Passes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("all but ")?;
        f.debug_list().entries(Pass::ALL.iter().filter(|&&pass| !self.has(pass))).finish()
    }
}
