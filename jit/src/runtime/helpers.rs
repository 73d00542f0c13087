//! The functions that native code calls. Each defers to the interpreter's definition, and none unwinds.

use super::{Context, array_views, buffers};
use crate::abi::Field;
use crate::ssa::{Helper, Interpreted};
use esojit_interp::Trap;
use esojit_interp::arith::circular::{self, Fused};
use esojit_interp::arith::{FloatOp, FloatUnary, IntOp, floor_mod, fused_remainder};
use esojit_interp::io::{Format, MAX_FORMATTED};
use esojit_interp::ir::{Op, Pc};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The address of an `extern "C"` function.
macro_rules! address {
    ($function:expr) => {
        ($function as *const ()).expose_provenance()
    };
}

pub fn address(helper: Helper) -> usize {
    match helper {
        Helper::Interpret => address!(interpret),
        Helper::Format => address!(format),
        Helper::LoadVariable => address!(load_variable),
        Helper::StoreVariable => address!(store_variable),
        Helper::RandomFloat => address!(random_float),
        Helper::RandomInt => address!(random_int),
        Helper::Power => address!(power),
        Helper::CanLoad => address!(buffers::can_load),
        Helper::CanStore => address!(buffers::can_store),
        _ if let Some(address) = fused(helper) => address,
        Helper::FloatBinary(op) => float_binary(op),
        Helper::FloatUnary(op) => float_unary(op),
    }
}

extern "C" fn interpret(context: &mut Context, pc: u64) -> u64 {
    context.write_stack_and_streams();
    let machine = context.machine();
    machine.pc = Pc(pc as u32);
    let outcome = catch_unwind(AssertUnwindSafe(|| -> Result<Interpreted, Trap> {
        let depth = machine.stack.depth();
        let op = machine.perform()?;
        let is_taken_back = matches!(op, Op::Read(_)) && machine.take_back_watched_input(depth);
        Ok(if is_taken_back { Interpreted::TakenBack } else { Interpreted::Done })
    }));
    context.read_stack_and_streams();
    if let Ok(Ok(result)) = outcome {
        return result as u64;
    }
    context.stop = outcome.map(Result::err).transpose();
    Interpreted::Stopped as u64
}

extern "C" fn format(format: u64, word: u64, buffer: &mut [u8; MAX_FORMATTED]) -> usize {
    Format::from_repr(format as u8).and_then(|format| format.write(word, buffer).ok()).unwrap_or(0)
}

extern "C" fn load_variable(context: &mut Context, name: i64, view: usize) -> u64 {
    let (mut words, machine) = context.parts();
    array_views::show_segment(name, i64::MIN..i64::MAX, &mut machine.variables, &mut words.0[view..]);
    let value = machine.variables.get(name);
    words.set(Field::Result, value.unwrap_or(0) as usize);
    value.is_some().into()
}

extern "C" fn store_variable(context: &mut Context, name: i64, view: usize, value: u64) -> u64 {
    let (words, machine) = context.parts();
    array_views::show_segment(name, i64::MIN..i64::MAX, &mut machine.variables, &mut words.0[view..]);
    machine.variables.set_in_place(name, value).into()
}

extern "C" fn random_float(context: &mut Context) -> f64 {
    context.machine().random_float()
}

extern "C" fn random_int(context: &mut Context) -> i64 {
    context.machine().random_int().into()
}

extern "C" fn power(base: i64, exponent: i64) -> i64 {
    IntOp::Pow.apply(base, exponent).unwrap_or(0)
}

fn float_binary(op: FloatOp) -> usize {
    macro_rules! table {
        ($($name:ident)*) => {
            match op {
                $(FloatOp::$name => {
                    extern "C" fn apply(a: f64, b: f64) -> f64 {
                        FloatOp::$name.apply(a, b).unwrap_or(f64::NAN)
                    }
                    address!(apply)
                })*
                _ => unreachable!("{op:?} is not in the library"),
            }
        };
    }
    table!(Rem ReverseFloorMod Pow Atan2)
}

fn float_unary(op: FloatUnary) -> usize {
    macro_rules! table {
        ($($name:ident)*) => {
            match op {
                $(FloatUnary::$name => {
                    extern "C" fn apply(x: f64) -> f64 {
                        FloatUnary::$name.apply(x).unwrap_or(f64::NAN)
                    }
                    address!(apply)
                })*
                _ => unreachable!("{op:?} is not in the library"),
            }
        };
    }
    table!(Floor Ceil Truncate Ln Log10 Sin Cos Tan Asin Acos Atan)
}

/// A quicker way to the same result, if the processor has fused multiply-adds.
fn fused(helper: Helper) -> Option<usize> {
    #[cfg(target_arch = "x86_64")]
    if !is_x86_feature_detected!("fma") {
        return None;
    }
    macro_rules! fused {
        ($function:ident($($argument:ident),*)) => {
            fused!(|$($argument),*| circular::$function::<Fused>($($argument),*))
        };
        (|$($argument:ident),*| $result:expr) => {{
            #[cfg_attr(target_arch = "x86_64", target_feature(enable = "fma"))]
            extern "C" fn apply($($argument: f64),*) -> f64 {
                $result
            }
            Some(address!(apply))
        }};
    }
    match helper {
        Helper::FloatUnary(FloatUnary::Sin) => fused!(sin(x)),
        Helper::FloatUnary(FloatUnary::Cos) => fused!(cos(x)),
        Helper::FloatUnary(FloatUnary::Tan) => fused!(tan(x)),
        Helper::FloatUnary(FloatUnary::Asin) => fused!(asin(x)),
        Helper::FloatUnary(FloatUnary::Acos) => fused!(acos(x)),
        Helper::FloatUnary(FloatUnary::Atan) => fused!(atan(x)),
        Helper::FloatBinary(FloatOp::Atan2) => fused!(atan2(y, x)),
        Helper::FloatBinary(FloatOp::Rem) => fused!(|a, b| fused_remainder(a, b)),
        Helper::FloatBinary(FloatOp::ReverseFloorMod) => {
            fused!(|a, b| floor_mod(b, a, fused_remainder).unwrap_or(f64::NAN))
        }
        _ => None,
    }
}
