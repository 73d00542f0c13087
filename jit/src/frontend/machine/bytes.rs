//! Treats the tape as one of bytes, for as long as nothing wider has been stored on it.
//!
//! A translation from a tape language wraps every cell to 256. If that is known of each load, a cell that is only moved
//! needs no mask, and a counting loop that is skipped no select.
//!
//! Native code that relies on it leaves any wider store to the interpreter, which notes the bits. From then on no such code
//! can be entered, and none is made.

use super::{AbstractMachine, Flow};
use crate::abi::Field;
use crate::config::Pass;
use crate::deopt::Cause;
use crate::ssa::{Facts, Value};

impl AbstractMachine<'_> {
    pub fn has_byte_tape(&self) -> bool {
        self.is_enabled(Pass::ByteTape)
            && self.request.analysis.wraps_tape_cells
            && Facts::BYTE.allows(self.entry().tape_bits as i64)
    }

    /// Cells are still loaded and stored whole. A processor hands a stored word on to the next load sooner than a byte.
    pub(super) fn tape_facts(&self) -> Facts {
        if self.has_byte_tape() { Facts::BYTE } else { Facts::ANY }
    }

    pub fn specialise_on_byte_tape(&mut self) -> Flow {
        if self.has_byte_tape() {
            let bits = self.read_field(Field::TapeBits);
            self.guard_range(bits, Facts::BYTE, Cause::Constant)?;
        }
        Ok(())
    }

    /// Makes sure that a cell of the tape can take `value`.
    pub(super) fn fit_to_tape(&mut self, value: Value) -> Flow<Value> {
        if self.has_byte_tape() { self.guard_range(value, Facts::BYTE, Cause::Range) } else { Ok(value) }
    }
}
