//! Remembers which speculation has failed, so that the next compilation does without it.

use super::Cause;
use esojit_interp::ir::Pc;
use rustc_hash::FxHashMap;

/// The instruction for whose sake a guard speculates.
#[derive(Clone, Copy, Debug)]
pub struct DeoptSite {
    pub pc: Pc,
    /// The site's deoptimisation count when the guard was compiled.
    pub deopts: u8,
}

/// For each site and cause, how often speculation has been given up. The higher the count, the more general is the
/// code that the front end emits there.
#[derive(Default)]
pub struct DeoptCounts(FxHashMap<(Pc, Cause), u8>);

impl DeoptCounts {
    pub fn count(&self, pc: Pc, cause: Cause) -> u8 {
        self.0.get(&(pc, cause)).copied().unwrap_or(0)
    }

    /// Several regions may hold the same speculation. Its failure in all of them counts once.
    pub fn record(&mut self, site: DeoptSite, cause: Cause) {
        let count = self.0.entry((site.pc, cause)).or_default();
        *count = site.deopts.saturating_add(1).max(*count);
    }
}
