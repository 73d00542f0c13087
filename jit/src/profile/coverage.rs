//! Lets tests see which operations native code has executed.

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

    /// The address of the byte that native code sets when it executes `op`.
    pub(crate) fn flag_address(&self, op: Op) -> Option<usize> {
        let mnemonic = op.mnemonic();
        let (_, flag) = self.0.iter().find(|(name, _)| *name == mnemonic)?;
        Some(flag.as_ptr().expose_provenance())
    }
}
