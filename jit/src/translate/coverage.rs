//! Lets tests see which operations native code has executed.

use super::Translator;
use crate::graph::Access;
use esojit_interp::ir::Op;
use std::cell::Cell;

/// A flag for each operation, at an address that does not change.
pub struct Coverage(Vec<(String, Cell<u8>)>);

impl Default for Coverage {
    fn default() -> Self {
        Self(Op::mnemonics().into_iter().map(|mnemonic| (mnemonic, Cell::new(0))).collect())
    }
}

impl Coverage {
    /// The mnemonics of the operations that ran.
    pub fn executed(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter(|(_, flag)| flag.get() != 0).map(|(mnemonic, _)| mnemonic.as_str())
    }
}

impl Translator<'_, '_, '_> {
    pub(super) fn mark_executed(&mut self) {
        let Some((coverage, op)) = self.request.coverage.zip(self.at.op) else { return };
        let mnemonic = op.mnemonic();
        if let Some((_, flag)) = coverage.0.iter().find(|(name, _)| *name == mnemonic) {
            let (address, one) = (self.graph.int(flag.as_ptr().expose_provenance() as i64), self.graph.int(1));
            self.graph.store(Access::Byte, address, 0, one);
        }
    }
}
