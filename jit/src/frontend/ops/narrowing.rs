//! Integer narrowing: computes with whole floats as integers.
//!
//! A language with only floats uses them mostly to count and to index. On floats a remainder is a library call, and
//! every index or bit operation converts twice. On integers each is one instruction.
//!
//! An integer can stand for a float up to 2^53, as long as the float is not −0. So sums and products are guarded
//! against leaving that range, unless their facts rule it out, and whatever could give −0 is guarded too.
//!
//! Each function here returns `None` where the profile or a deoptimisation says that the result is better left a float.

use super::integers;
use crate::deopt::Cause;
use crate::frontend::machine::{Flow, Operand, Repr, Step};
use crate::ssa::{Access, Binary, Buffer, Comparison, Facts, FloatBinary, FloatComparison, FloatUnary, Node, Value};
use esojit_interp::arith::{self, WHOLE_LIMIT, to_i32};
use esojit_interp::ir::Op;

const NATURAL_WHOLE: Facts = Facts::range(0, WHOLE_LIMIT);

/// Loads a float from the stack that the profile expects to be a natural number, and decodes it with integer
/// instructions. In a chain of table look-ups, that has half the latency of a round trip through the float unit.
pub fn load_natural(step: &mut Step, address: Value, offset: i32) -> Flow<Option<Value>> {
    let Some(range) = step.expected_range().filter(|range| range.is_natural()) else { return Ok(None) };
    let bits = step.load(Access::Word(Buffer::Stack), address, offset, Facts::ANY);
    let zero = step.int(0);
    let exponent_of_top_bit = step.int(1023 + 63);
    // This makes the implicit leading 1, which a zero does not have.
    let negated = step.binary(Binary::Sub, zero, bits);
    let leading = step.binary_with(Binary::And, negated, i64::MIN);
    let fraction = step.binary_with(Binary::ShiftLeft, bits, 11);
    let significand = step.binary(Binary::Or, leading, fraction);
    let exponent = step.binary_with(Binary::UnsignedShiftRight, bits, 52);
    let shift = step.binary(Binary::Sub, exponent_of_top_bit, exponent);
    let integer = step.binary(Binary::UnsignedShiftRight, significand, shift);
    step.guard_round_trip(integer, bits)?;
    step.guard_range(integer, range, Cause::Range).map(Some)
}

/// Returns both operands as integers. One that has just been loaded is narrowed, to keep a chain of integer operations
/// unbroken. A total that is large, or that a function returns, is the exception: it is seldom an index, and is cheaper to
/// add up as a float.
fn integer_pair(step: &mut Step, op: Binary, a: Operand, b: Operand) -> Flow<Option<(Value, Value)>> {
    let is_loaded = |operand: Operand| matches!(step.node(operand.value), Node::Load { .. });
    let is_chain = |operand: Operand| operand.repr == Repr::Whole && step.constant(operand.value).is_none();
    let is_returned_sum = op == Binary::Add && matches!(step.ops_ahead(), [Op::Return, ..]);
    let range = match step.expected_range() {
        _ if a.repr == Repr::Whole && b.repr == Repr::Whole => return Ok(Some((a.value, b.value))),
        Some(range) if is_returned_sum || (op != Binary::Mul && !range.implies(Facts::I32)) => return Ok(None),
        Some(range) if (is_loaded(a) && is_chain(b)) || (is_chain(a) && is_loaded(b)) => range,
        _ => return Ok(None),
    };
    let range = if range.implies(Facts::I32) { Facts::I32 } else { Facts::WHOLE };
    let mut narrow = |operand: Operand| {
        if operand.repr == Repr::Whole { Ok(operand.value) } else { step.narrow(operand, range) }
    };
    Ok(Some((narrow(a)?, narrow(b)?)))
}

/// Narrows the operands of a comparison within a tolerance. On floats that takes three operations, and a character is
/// mostly compared with many constants.
pub fn for_nearness(step: &mut Step, a: Operand, b: Operand) -> Flow<[Operand; 2]> {
    let Some(range) = step.expected_range().filter(|range| range.implies(Facts::I32)) else { return Ok([a, b]) };
    let mut narrow_against = |float: Operand, other: Operand| {
        let is_loaded = float.repr == Repr::Float && matches!(step.node(float.value), Node::Load { .. });
        if is_loaded && other.repr == Repr::Whole { step.narrow_everywhere(float, range) } else { Ok(float) }
    };
    Ok([narrow_against(a, b)?, narrow_against(b, a)?])
}

/// The operation is `Add`, `Sub` or `Mul`.
pub fn whole_arithmetic(step: &mut Step, op: Binary, a: Operand, b: Operand) -> Flow<Option<Value>> {
    let Some((a, b)) = integer_pair(step, op, a, b)? else { return Ok(None) };
    let of_a = step.facts(a);
    let of_b = step.facts(b);
    let zero_times_negative = (of_a.allows(0) && of_b.min < 0) || (of_b.allows(0) && of_a.min < 0);
    let may_be_negative_zero = op == Binary::Mul && zero_times_negative;
    let fits = if op == Binary::Mul { step.product_fits(a, b) } else { step.int(1) };
    let is_in_range = step.constant(fits) == Some(1) && Facts::of_binary(op, of_a, of_b).implies(Facts::WHOLE);
    let result = step.binary(op, a, b);
    if is_in_range && !may_be_negative_zero {
        return Ok(Some(result));
    }
    let Some(range) = step.expected_range() else { return Ok(None) };
    step.guard(fits, Cause::Range)?;
    if may_be_negative_zero {
        let signs = step.binary(Binary::Or, a, b);
        guard_against_negative_zero(step, result, signs)?;
    }
    if is_in_range { Ok(Some(result)) } else { step.guard_range(result, range, Cause::Range).map(Some) }
}

/// A zero `result` would be −0 if `sign` is negative.
fn guard_against_negative_zero(step: &mut Step, result: Value, sign: Value) -> Flow {
    let is_nonzero = step.is_nonzero(result);
    let is_natural = step.within(sign, Facts::NATURAL);
    // The backend tests the second only where the first fails.
    let [usual, other] = if step.feedback().negative() { [is_nonzero, is_natural] } else { [is_natural, is_nonzero] };
    let holds = step.binary(Binary::Or, usual, other);
    step.guard(holds, Cause::Type)
}

pub fn whole_negation(step: &mut Step, x: Operand) -> Flow<Option<Value>> {
    if x.repr != Repr::Whole || (step.facts(x.value).allows(0) && step.expected_range().is_none()) {
        return Ok(None);
    }
    let is_nonzero = step.is_nonzero(x.value);
    let zero = step.int(0);
    step.guard(is_nonzero, Cause::Type)?;
    Ok(Some(step.binary(Binary::Sub, zero, x.value)))
}

/// Speculates that the nonzero `b` divides `a`.
pub fn whole_quotient(step: &mut Step, a: Operand, b: Operand) -> Flow<Option<Value>> {
    if a.repr != Repr::Whole || b.repr != Repr::Whole || step.expected_range().is_none() {
        return Ok(None);
    }
    // A quotient that is about to be rounded has been exact only by chance.
    let is_rounded =
        matches!(step.ops_ahead(), [Op::FloatUnary(arith::FloatUnary::Floor | arith::FloatUnary::Truncate), ..]);
    if is_rounded || step.deopt_count(Cause::Range) > 0 || step.facts(b.value).max <= 0 {
        return Ok(None);
    }
    let divisor = step.guard_range(b.value, Facts::range(1, WHOLE_LIMIT), Cause::Range)?;
    let (quotient, remainder) = match step.constant(divisor).filter(|divisor| divisor.count_ones() == 1) {
        Some(power) => (
            step.binary_with(Binary::ShiftRight, a.value, power.ilog2().into()),
            step.binary_with(Binary::And, a.value, power - 1),
        ),
        None => integers::truncating_divide(step, a.value, divisor),
    };
    let is_exact = step.compare_with(Comparison::Equal, remainder, 0);
    step.guard(is_exact, Cause::Type)?;
    Ok(Some(step.refine(quotient, Facts::WHOLE)))
}

/// The floor of a quotient of natural numbers, which is how these languages spell integer division.
/// Below 2^52 the float quotient cannot round up to the next integer.
pub fn whole_floor_of_quotient(step: &mut Step, x: Operand) -> Flow<Option<Value>> {
    let operands = dividend_and_divisor(step, x.value);
    let expects_natural = step.expected_range().is_some_and(Facts::is_natural) && step.may_speculate(Cause::Range);
    let Some((a, b)) = operands.filter(|_| expects_natural) else { return Ok(None) };
    integers::unsigned_divide(step, true, a, b, Facts::range(0, WHOLE_LIMIT / 2 - 1)).map(Some)
}

/// The integers whose quotient `x` is. A division by a power of two has become a multiplication.
fn dividend_and_divisor(step: &mut Step, x: Value) -> Option<(Value, Value)> {
    let (a, b) = match step.node(x) {
        Node::FloatBinary(FloatBinary::Div, a, b) => (a, b),
        Node::FloatBinary(FloatBinary::Mul, a, b) => {
            let divisor = exact_reciprocal(step.float_constant(b)?).filter(|&divisor| divisor > 1.0)?;
            (a, step.float(divisor))
        }
        _ => return None,
    };
    Operand::float(a).as_integer(step).zip(Operand::float(b).as_integer(step))
}

/// Only a power of two has an exact reciprocal.
pub fn exact_reciprocal(value: f64) -> Option<f64> {
    let is_power_of_two = value.is_normal() && value.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 1;
    Some(value.recip()).filter(|reciprocal| is_power_of_two && reciprocal.is_normal())
}

/// C's `fmod` by a nonzero `b`.
pub fn whole_remainder(step: &mut Step, a: Operand, b: Operand) -> Flow<Option<Operand>> {
    let expected = step.expected_range();
    if expected.is_some_and(Facts::is_natural) && step.may_speculate(Cause::Range) {
        let a = step.narrow(a, NATURAL_WHOLE)?;
        let b = step.narrow(b, NATURAL_WHOLE)?;
        return integers::unsigned_divide(step, false, a, b, NATURAL_WHOLE)
            .map(|remainder| Some(Operand::whole(remainder)));
    }
    if expected.is_none() && (a.repr, b.repr) != (Repr::Whole, Repr::Whole) {
        return Ok(None);
    }
    let a = step.narrow(a, Facts::WHOLE)?;
    let b = step.narrow(b, Facts::WHOLE)?;
    let (_, remainder) = integers::truncating_divide(step, a, b);
    if expected.is_some() || step.facts(a).is_natural() {
        guard_against_negative_zero(step, remainder, a)?;
        return Ok(Some(Operand::whole(remainder)));
    }
    let magnitude = step.int_to_float(remainder);
    let sign = step.int_to_float(a);
    Ok(Some(Operand::float(step.float_binary(FloatBinary::CopySign, magnitude, sign))))
}

/// Truncates both operands, and gives a remainder with the sign of `b`.
pub fn whole_floor_mod(step: &mut Step, a: Operand, b: Operand) -> Flow<Option<Value>> {
    let deopts = step.deopt_count(Cause::Range);
    if deopts > 1 && (a.repr, b.repr) != (Repr::Whole, Repr::Whole) {
        return Ok(None);
    }
    let a = speculate_truncation(step, a, WHOLE_LIMIT)?;
    let b = speculate_truncation(step, b, WHOLE_LIMIT)?;
    integers::fault_if_zero(step, b)?;
    integers::floor_divide(step, false, a, b, (deopts == 0).then_some(NATURAL_WHOLE)).map(Some)
}

fn is_smaller(step: &mut Step, x: Value, bound: i64) -> Value {
    let magnitude = step.float_unary(FloatUnary::Abs, x);
    let bound = step.float(bound as f64);
    step.compare_floats(FloatComparison::Less, magnitude, bound)
}

/// Truncates an operand. Unless it is whole, it is speculated to be smaller in magnitude than `bound`.
fn speculate_truncation(step: &mut Step, x: Operand, bound: i64) -> Flow<Value> {
    if let Some(integer) = x.as_integer(step) {
        return Ok(integer);
    }
    let fits = is_smaller(step, x.value, bound);
    step.guard(fits, Cause::Range)?;
    let integer = step.float_to_int(x.value);
    Ok(step.refine(integer, Facts::range(1 - bound, bound - 1)))
}

/// Emits [`to_i32`]. The special result for a number that does not fit is left to the interpreter, until that is
/// common.
pub fn truncate_to_i32(step: &mut Step, x: Operand) -> Flow<Value> {
    if let Some(constant) = step.float_constant(x.value) {
        return Ok(step.int(to_i32(constant).into()));
    }
    let (integer, fits) = match x.as_integer(step) {
        Some(integer) => (integer, step.within(integer, Facts::I32)),
        None => (step.float_to_int(x.value), is_smaller(step, x.value, 1 << 31)),
    };
    let result = if step.may_speculate(Cause::Range) && step.constant(fits).is_none() {
        step.guard(fits, Cause::Range)?;
        integer
    } else {
        let smallest = step.int(i32::MIN.into());
        step.select(fits, integer, smallest)
    };
    Ok(step.refine(result, Facts::I32))
}
