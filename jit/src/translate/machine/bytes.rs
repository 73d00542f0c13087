//! Treats the tape as one of bytes, for as long as nothing wider has been stored on it.
//!
//! A translation from a tape language wraps every cell to 256. If that is known of each load, and each store writes only
//! the low byte, most of the masks go, and a counting loop that is skipped needs no select.
//!
//! Native code that relies on it leaves any wider store to the interpreter, which notes the bits. From then on no such code
//! can be entered, and none is made.

use super::{AbstractMachine, Flow, Operand};
use crate::exit::Cause;
use crate::field::Field;
use crate::graph::{Access, Binary, Facts, Value};

impl AbstractMachine<'_, '_> {
    fn has_byte_tape(&self) -> bool {
        self.request.outlook.wraps_tape_cells && Facts::BYTE.allows(self.concrete().tape.stored_bits() as i64)
    }

    pub(super) fn load_from_tape(&mut self, address: Value, offset: i32) -> Operand {
        let (access, facts) =
            if self.has_byte_tape() { (Access::Byte, Facts::BYTE) } else { (Access::Word, Facts::ANY) };
        Operand::word(self.graph.load(access, address, offset, facts))
    }

    /// The value must have been [made to fit](Self::fit_to_tape).
    pub(super) fn store_on_tape(&mut self, address: Value, offset: i32, value: Value) {
        match self.graph.split(Binary::And, value) {
            _ if !self.has_byte_tape() => self.graph.store(Access::Word, address, offset, value),
            Some((unmasked, 0xff)) => self.graph.store(Access::Byte, address, offset, unmasked),
            _ => self.graph.store(Access::Byte, address, offset, value),
        }
    }

    pub fn specialise_on_byte_tape(&mut self) -> Flow {
        if self.has_byte_tape() {
            let bits = self.read_field(Field::TapeBits);
            self.guess_range(bits, Facts::BYTE, Cause::Constant)?;
        }
        Ok(())
    }

    /// Makes sure that a cell of the tape can take `value`.
    pub(super) fn fit_to_tape(&mut self, value: Value) -> Flow<Value> {
        if self.has_byte_tape() { self.guess_range(value, Facts::BYTE, Cause::Range) } else { Ok(value) }
    }
}
