//! The functions that native code can call. `runtime::helpers` has their bodies.

use super::Type::{self, Float, Int};
use esojit_interp::arith::{FloatOp, FloatUnary};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Helper {
    /// Calls the interpreter for one instruction. Returns an [`Interpreted`].
    Interpret,
    /// Formats a word into the output buffer. Returns the length, which is 0 if the word cannot be printed in that
    /// format.
    Format,
    /// Takes a name, and an array view to point at it. Returns whether the variable is set, and leaves its value in the
    /// field `Result`.
    LoadVariable,
    /// Takes the same and a value. Returns 0, having done nothing, if the variables must grow.
    StoreVariable,
    RandomFloat,
    RandomInt,
    /// Raises an integer to an exponent that is not negative.
    Power,
    /// Calls a function of the maths library, which gives NaN for a fault.
    FloatBinary(FloatOp),
    FloatUnary(FloatUnary),
    /// Returns whether a load of some bytes lies inside a buffer. Only checked code calls it.
    CanLoad,
    /// Returns the same for a store.
    CanStore,
}

/// What has become of an instruction for which native code has called the interpreter.
pub enum Interpreted {
    /// It has ended the run.
    Stopped,
    Done,
    /// It has read input that may set off a watch, and is as if it had not run.
    TakenBack,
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
