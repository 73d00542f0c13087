//! Float arithmetic. Each operation first asks [`narrowing`](super::narrowing) whether integers will do.

use super::integers;
use super::narrowing;
use crate::frontend::machine::{Flow, Operand, Repr, Step};
use crate::ssa::{self, Binary, Comparison, Facts, FloatBinary, FloatComparison, Helper, Value};
use esojit_interp::Fault;
use esojit_interp::arith::{FloatOp, FloatUnary, TOLERANCE, Truth};

fn float_of(step: &mut Step, operand: Operand) -> Value {
    step.generalise(operand).value
}

fn known_float(step: &Step, operand: Operand) -> Option<f64> {
    step.float_constant(operand.value).or(step.constant(operand.value).map(|whole| whole as f64))
}

fn folded(step: &mut Step, result: Result<f64, Fault>) -> Flow<Operand> {
    result.map(|value| step.literal(value.to_bits())).map_err(|_| step.fault())
}

pub fn float_op(step: &mut Step, op: FloatOp, a: Operand, b: Operand) -> Flow<Operand> {
    use FloatComparison::{Equal, Less, LessOrEqual};
    if let Some((a, b)) = known_float(step, a).zip(known_float(step, b)) {
        return folded(step, op.apply(a, b));
    }
    let [a, b] = if op == FloatOp::Near { narrowing::for_nearness(step, a, b)? } else { [a, b] };
    let whole = match op {
        FloatOp::Add => return arithmetic(step, Binary::Add, FloatBinary::Add, a, b),
        FloatOp::Sub => return arithmetic(step, Binary::Sub, FloatBinary::Sub, a, b),
        FloatOp::ReverseSub => return arithmetic(step, Binary::Sub, FloatBinary::Sub, b, a),
        FloatOp::Mul => return arithmetic(step, Binary::Mul, FloatBinary::Mul, a, b),
        FloatOp::Div => return divide(step, a, b),
        FloatOp::ReverseDiv => return divide(step, b, a),
        FloatOp::Rem => {
            fault_if_false(step, b)?;
            return Ok(narrowing::whole_remainder(step, a, b)?.unwrap_or_else(|| remainder(step, a, b)));
        }
        FloatOp::ReverseFloorMod => match narrowing::whole_floor_mod(step, b, a)? {
            Some(remainder) => remainder,
            None => {
                // The helper gives NaN for a fault, and never otherwise.
                let remainder = library(step, Helper::FloatBinary(op), [a, b]);
                let is_number = ordered(step, Equal, remainder, remainder);
                return step.fault_unless(is_number).map(|()| remainder);
            }
        },
        FloatOp::Min | FloatOp::Max => {
            let keeps_a = if op == FloatOp::Min { ordered(step, Less, a, b) } else { ordered(step, Less, b, a) };
            let [a, b] = if a.repr == b.repr { [a, b] } else { [a, b].map(|operand| step.generalise(operand)) };
            return Ok(Operand { value: step.select(keeps_a, a.value, b.value), repr: a.repr });
        }
        FloatOp::Pow if known_float(step, b) == Some(2.0) => {
            return arithmetic(step, Binary::Mul, FloatBinary::Mul, a, a);
        }
        FloatOp::Pow | FloatOp::Atan2 => return Ok(library(step, Helper::FloatBinary(op), [a, b])),
        FloatOp::Less => ordered(step, Less, a, b),
        FloatOp::Greater => ordered(step, Less, b, a),
        FloatOp::LessOrEqual => ordered(step, LessOrEqual, a, b),
        FloatOp::GreaterOrEqual => ordered(step, LessOrEqual, b, a),
        FloatOp::Equal => ordered(step, Equal, a, b),
        FloatOp::NotEqual => {
            let is_equal = ordered(step, Equal, a, b);
            step.not(is_equal)
        }
        FloatOp::Near if (a.repr, b.repr) == (Repr::Whole, Repr::Whole) => ordered(step, Equal, a, b),
        FloatOp::Near => {
            let difference = on_floats(step, FloatBinary::Sub, a, b);
            let distance = step.float_unary(ssa::FloatUnary::Abs, difference.value);
            let tolerance = step.float(TOLERANCE);
            step.compare_floats(Less, distance, tolerance)
        }
        FloatOp::Both(truth) | FloatOp::Either(truth) => {
            let a = truth_of(step, truth, a);
            let b = truth_of(step, truth, b);
            step.binary(if matches!(op, FloatOp::Both(_)) { Binary::And } else { Binary::Or }, a, b)
        }
        FloatOp::IntRem => on_i32(step, Binary::Rem, a, b)?,
        FloatOp::BitAnd => on_i32(step, Binary::And, a, b)?,
        FloatOp::BitOr => on_i32(step, Binary::Or, a, b)?,
        FloatOp::BitXor => on_i32(step, Binary::Xor, a, b)?,
        FloatOp::ShiftLeft => on_i32(step, Binary::ShiftLeft, a, b)?,
        FloatOp::ShiftRight => on_i32(step, Binary::ShiftRight, a, b)?,
    };
    Ok(Operand::whole(whole))
}

fn on_floats(step: &mut Step, op: FloatBinary, a: Operand, b: Operand) -> Operand {
    let a = float_of(step, a);
    let b = float_of(step, b);
    Operand::float(step.float_binary(op, a, b))
}

fn arithmetic(step: &mut Step, on_integers: Binary, op: FloatBinary, a: Operand, b: Operand) -> Flow<Operand> {
    Ok(narrowing::whole_arithmetic(step, on_integers, a, b)?.map_or_else(|| on_floats(step, op, a, b), Operand::whole))
}

fn divide(step: &mut Step, a: Operand, b: Operand) -> Flow<Operand> {
    fault_if_false(step, b)?;
    if let Some(quotient) = narrowing::whole_quotient(step, a, b)? {
        return Ok(Operand::whole(quotient));
    }
    let Some(reciprocal) = known_float(step, b).and_then(narrowing::exact_reciprocal) else {
        return Ok(on_floats(step, FloatBinary::Div, a, b));
    };
    let reciprocal = Operand::float(step.float(reciprocal));
    Ok(on_floats(step, FloatBinary::Mul, a, reciprocal))
}

/// C's `fmod`. If the divisor is a power of two, every step of the schoolbook formula is exact.
fn remainder(step: &mut Step, a: Operand, b: Operand) -> Operand {
    // The quotient by a smaller divisor could overflow.
    let Some(reciprocal) = known_float(step, b).filter(|&b| b >= 1.0).and_then(narrowing::exact_reciprocal) else {
        return library(step, Helper::FloatBinary(FloatOp::Rem), [a, b]);
    };
    let reciprocal = Operand::float(step.float(reciprocal));
    let quotient = on_floats(step, FloatBinary::Mul, a, reciprocal);
    let quotient = Operand::float(step.float_unary(ssa::FloatUnary::Truncate, quotient.value));
    let multiple = on_floats(step, FloatBinary::Mul, quotient, b);
    let difference = on_floats(step, FloatBinary::Sub, a, multiple);
    on_floats(step, FloatBinary::CopySign, difference, a)
}

fn fault_if_false(step: &mut Step, x: Operand) -> Flow {
    let is_nonzero = truth_of(step, Truth::NonZero, x);
    step.fault_unless(is_nonzero)
}

fn on_i32(step: &mut Step, op: Binary, a: Operand, b: Operand) -> Flow<Value> {
    let a = narrowing::truncate_to_i32(step, a)?;
    let mut b = narrowing::truncate_to_i32(step, b)?;
    if op == Binary::Rem {
        return integers::divide_i32(step, false, a, b);
    }
    if matches!(op, Binary::ShiftLeft | Binary::ShiftRight) {
        let is_count = step.within(b, Facts::range(0, 63));
        step.fault_unless(is_count)?;
        b = step.binary_with(Binary::And, b, 31);
    }
    let result = step.binary(op, a, b);
    Ok(step.wrap32(result))
}

fn library<const N: usize>(step: &mut Step, function: Helper, args: [Operand; N]) -> Operand {
    let args = args.map(|arg| float_of(step, arg));
    Operand::float(step.call(function, &args, Facts::ANY))
}

/// A comparison that is false if either operand is NaN.
fn ordered(step: &mut Step, comparison: FloatComparison, a: Operand, b: Operand) -> Value {
    if (a.repr, b.repr) != (Repr::Whole, Repr::Whole) {
        let a = float_of(step, a);
        let b = float_of(step, b);
        return step.compare_floats(comparison, a, b);
    }
    let comparison = match comparison {
        FloatComparison::Equal => Comparison::Equal,
        FloatComparison::Less => Comparison::Less,
        FloatComparison::LessOrEqual => Comparison::LessOrEqual,
    };
    step.compare(comparison, a.value, b.value)
}

pub fn truth_of(step: &mut Step, truth: Truth, x: Operand) -> Value {
    match (x.repr, truth, step.float_constant(x.value)) {
        (Repr::Whole, ..) => step.is_nonzero(x.value),
        (_, _, Some(constant)) => step.int(truth.of(constant).into()),
        (_, Truth::NonZero, _) => {
            let zero = step.float(0.0);
            let is_zero = step.compare_floats(FloatComparison::Equal, x.value, zero);
            step.not(is_zero)
        }
        (_, Truth::Tolerant, _) => {
            let tolerance = step.float(TOLERANCE);
            let magnitude = step.float_unary(ssa::FloatUnary::Abs, x.value);
            step.compare_floats(FloatComparison::LessOrEqual, tolerance, magnitude)
        }
    }
}

pub fn float_unary(step: &mut Step, op: FloatUnary, x: Operand) -> Flow<Operand> {
    use FloatUnary::*;
    if let Some(x) = known_float(step, x) {
        return folded(step, op.apply(x));
    }
    let whole = match op {
        IsTrue(truth) => Some(truth_of(step, truth, x)),
        IsFalse(truth) => {
            let is_true = truth_of(step, truth, x);
            Some(step.not(is_true))
        }
        Complement => {
            let integer = narrowing::truncate_to_i32(step, x)?;
            Some(step.binary_with(Binary::Xor, integer, -1))
        }
        Floor | Ceil | Round | Truncate if x.repr == Repr::Whole => Some(x.value),
        Floor | Truncate => narrowing::whole_floor_of_quotient(step, x)?,
        Abs if x.repr == Repr::Whole => {
            let is_negative = step.compare_with(Comparison::Less, x.value, 0);
            let zero = step.int(0);
            let negated = step.binary(Binary::Sub, zero, x.value);
            let magnitude = step.select(is_negative, negated, x.value);
            Some(step.refine(magnitude, Facts::NATURAL))
        }
        Negate => narrowing::whole_negation(step, x)?,
        _ => None,
    };
    match whole {
        Some(whole) => Ok(Operand::whole(whole)),
        None => unary_on_float(step, op, x),
    }
}

fn unary_on_float(step: &mut Step, op: FloatUnary, x: Operand) -> Flow<Operand> {
    use FloatUnary::*;
    let mut value = float_of(step, x);
    let zero = step.literal(0);
    let outside_domain = match op {
        Sqrt => ordered(step, FloatComparison::Less, x, zero),
        Ln | Log10 => ordered(step, FloatComparison::LessOrEqual, x, zero),
        Asin | Acos => {
            let one = step.float(1.0);
            let magnitude = step.float_unary(ssa::FloatUnary::Abs, value);
            step.compare_floats(FloatComparison::Less, one, magnitude)
        }
        _ => zero.value,
    };
    let in_domain = step.not(outside_domain);
    step.fault_unless(in_domain)?;
    let instruction = match op {
        Abs => ssa::FloatUnary::Abs,
        Negate => ssa::FloatUnary::Negate,
        Floor => ssa::FloatUnary::Floor,
        Ceil => ssa::FloatUnary::Ceil,
        Truncate => ssa::FloatUnary::Truncate,
        Sqrt => ssa::FloatUnary::Sqrt,
        Round => {
            // Adding a full half would round the float just below it up to 1.
            let almost_half = step.float(0.5f64.next_down());
            let nudge = step.float_binary(FloatBinary::CopySign, almost_half, value);
            value = step.float_binary(FloatBinary::Add, value, nudge);
            ssa::FloatUnary::Truncate
        }
        _ => return Ok(library(step, Helper::FloatUnary(op), [x])),
    };
    Ok(Operand::float(step.float_unary(instruction, value)))
}
