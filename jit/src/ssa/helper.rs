//! The functions that native code can call. `native::helpers` has their bodies.

use super::Type::{self, Float, Int};
use esojit_interp::arith::{FloatOp, FloatUnary};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Helper {
    /// Has the interpreter carry out the instruction at an index. Returns 0 if that ends the run.
    Interpret,
    /// Writes a word in a format to an address. Returns the length, which is 0 if the word has no such form.
    Format,
    /// This and the next take a name, and the first word of a window to point at it.
    /// Returns whether the variable is set, and leaves its value in the field `Result`.
    LoadVariable,
    /// Returns 0, having done nothing, if the variables must grow.
    StoreVariable,
    RandomFloat,
    RandomInt,
    /// Raises an integer to an exponent that is not negative.
    Power,
    /// A library function. It gives NaN for a fault.
    FloatBinary(FloatOp),
    FloatUnary(FloatUnary),
    /// For checked code. Whether so many bytes at an address lie in a buffer, as a load needs them to.
    CanLoad,
    /// The same for a store.
    CanStore,
}

pub struct Signature {
    pub params: &'static [Type],
    pub result: Type,
}

impl Helper {
    pub fn signature(self) -> Signature {
        match self {
            Self::Power | Self::Interpret => Signature { params: &[Int; 2], result: Int },
            Self::Format | Self::LoadVariable => Signature { params: &[Int; 3], result: Int },
            Self::StoreVariable | Self::CanLoad | Self::CanStore => Signature { params: &[Int; 4], result: Int },
            Self::RandomFloat => Signature { params: &[Int], result: Float },
            Self::RandomInt => Signature { params: &[Int], result: Int },
            Self::FloatBinary(_) => Signature { params: &[Float; 2], result: Float },
            Self::FloatUnary(_) => Signature { params: &[Float], result: Float },
        }
    }
}
