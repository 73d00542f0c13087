//! The functions that native code calls. Each defers to the interpreter's definition, and none unwinds.

use super::{Context, Field};
use esojit_interp::Trap;
use esojit_interp::arith::{FloatOp, FloatUnary, IntOp};
use esojit_interp::io::{Format, MAX_FORMATTED};
use esojit_interp::ir::Pc;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The address of an `extern "C"` function.
macro_rules! address {
    ($function:expr) => {
        ($function as *const ()).expose_provenance()
    };
}
pub(crate) use address;

/// Has the interpreter carry out the instruction at `pc`. Returns 0 if the run stops there.
pub extern "C" fn interpret(context: &mut Context, pc: u64) -> u64 {
    context.write_machine();
    let machine = context.machine();
    machine.pc = Pc(pc as u32);
    let outcome = catch_unwind(AssertUnwindSafe(|| -> Result<(), Trap> {
        let op = machine.op_at(machine.pc)?;
        machine.perform(op)
    }));
    context.read_machine();
    context.stop = outcome.map(Result::err).transpose();
    context.stop.is_none().into()
}

/// Writes `word` as text and returns the length, which is 0 if it has none in this format.
pub extern "C" fn format(format: u64, word: u64, buffer: &mut [u8; MAX_FORMATTED]) -> usize {
    Format::from_repr(format as u8).and_then(|format| format.write(word, buffer).ok()).unwrap_or(0)
}

/// Returns whether the variable is set, and leaves its value in [`Field::Result`].
pub extern "C" fn load_variable(context: &mut Context, name: u64) -> u64 {
    let value = context.machine().variables.get(name);
    context.set(Field::Result, value.unwrap_or(0) as usize);
    value.is_some().into()
}

/// Returns 0, having done nothing, if the variables must grow.
pub extern "C" fn store_variable(context: &mut Context, name: u64, value: u64) -> u64 {
    context.machine().variables.set_in_place(name, value).into()
}

pub extern "C" fn random_float(context: &mut Context) -> f64 {
    context.machine().random_float()
}

pub extern "C" fn random_int(context: &mut Context) -> i64 {
    context.machine().random_int().into()
}

/// The exponent is not negative.
pub extern "C" fn power(base: i64, exponent: i64) -> i64 {
    IntOp::Pow.apply(base, exponent).unwrap_or(0)
}

/// The library function for `op`, if it has one. Its caller has ruled out a fault.
pub fn float_binary(op: FloatOp) -> Option<usize> {
    macro_rules! table {
        ($($name:ident)*) => {
            match op {
                $(FloatOp::$name => {
                    extern "C" fn apply(a: f64, b: f64) -> f64 {
                        FloatOp::$name.apply(a, b).unwrap_or(f64::NAN)
                    }
                    Some(address!(apply))
                })*
                _ => None,
            }
        };
    }
    table!(Rem ReverseFloorMod Pow Atan2)
}

/// As [`float_binary`].
pub fn float_unary(op: FloatUnary) -> Option<usize> {
    macro_rules! table {
        ($($name:ident)*) => {
            match op {
                $(FloatUnary::$name => {
                    extern "C" fn apply(x: f64) -> f64 {
                        FloatUnary::$name.apply(x).unwrap_or(f64::NAN)
                    }
                    Some(address!(apply))
                })*
                _ => None,
            }
        };
    }
    table!(Ln Log10 Sin Cos Tan Asin Acos Atan)
}
