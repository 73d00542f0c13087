//! Integer arithmetic, with the speculation that a dividend is not negative.
//!
//! Rounding down or towards zero needs fix-ups that lengthen the chain of dependent instructions. A guard on the sign
//! is off that chain, and leaves an unsigned division, which is cheaper still by a constant.

use crate::deopt::Cause;
use crate::frontend::machine::{Flow, Step};
use crate::ssa::{Binary, Comparison, Facts, Helper, Value};
use esojit_interp::arith::IntOp;
use esojit_interp::ir::Op;

/// Powers up to this are multiplied out.
const UNROLLED_POWER: i64 = 8;

pub fn int_op(step: &mut Step, op: IntOp, a: Value, b: Value) -> Flow<Value> {
    if let Some((a, b)) = step.constant(a).zip(step.constant(b)) {
        return op.apply(a, b).map(|result| step.int(result)).map_err(|_| step.fault());
    }
    Ok(match op {
        IntOp::Add => step.binary(Binary::Add, a, b),
        IntOp::Sub => step.binary(Binary::Sub, a, b),
        IntOp::Mul => step.binary(Binary::Mul, a, b),
        IntOp::FloorDiv | IntOp::FloorMod => {
            let b = usual_divisor(step, b)?;
            fault_if_zero(step, b)?;
            let seen = step.feedback();
            let dividend = match step.deopt_count(Cause::Range) {
                _ if seen.negative() || (op == IntOp::FloorDiv && is_tested_next(step)) => None,
                0 if !seen.large() && step.constant(b).is_some() => Some(Facts::U31),
                0 | 1 => Some(Facts::NATURAL),
                _ => None,
            };
            floor_divide(step, op == IntOp::FloorDiv, a, b, dividend)?
        }
        IntOp::Pow => power(step, a, b)?,
    })
}

/// Speculates that a divisor which has never changed will not, or else that one which has been positive stays so.
fn usual_divisor(step: &mut Step, divisor: Value) -> Flow<Value> {
    let Some(seen) = step.request().profile.operands(step.pc()).filter(|seen| seen.min > 0) else { return Ok(divisor) };
    match seen.constant().filter(|&usual| step.facts(divisor).allows(usual)) {
        Some(usual) if step.may_speculate(Cause::Constant) => {
            let usual = step.int(usual);
            step.guard_equal(divisor, usual, Cause::Constant).map(|()| usual)
        }
        _ if step.deopt_count(Cause::Range) < 3 && step.facts(divisor).max > 0 => {
            step.guard_range(divisor, Facts::range(1, i64::MAX), Cause::Range)
        }
        _ => Ok(divisor),
    }
}

/// A quotient that is tested for zero becomes a comparison, whatever the dividend's sign.
fn is_tested_next(step: &Step) -> bool {
    let mut depth = 0;
    for op in step.ops_ahead().iter().take(4) {
        match op {
            Op::Push(_) => depth += 1,
            Op::Swap if depth < 2 => depth = 1 - depth,
            Op::AddConstant(_) => {}
            _ => return depth == 0 && matches!(op, Op::Branch { .. }),
        }
    }
    false
}

pub fn fault_if_zero(step: &mut Step, divisor: Value) -> Flow {
    let is_nonzero = step.is_nonzero(divisor);
    step.fault_unless(is_nonzero)
}

/// Divides by a nonzero `b`, rounding down. Given a range for the `dividend`, it speculates on that and on a positive
/// divisor.
pub fn floor_divide(step: &mut Step, wants_quotient: bool, a: Value, b: Value, dividend: Option<Facts>) -> Flow<Value> {
    if let Some(divisor) = step.constant(b).filter(|&divisor| divisor > 0 && divisor.count_ones() == 1) {
        return Ok(if wants_quotient {
            step.binary_with(Binary::ShiftRight, a, divisor.ilog2().into())
        } else {
            step.binary_with(Binary::And, a, divisor - 1)
        });
    }
    if let Some(range) = dividend.filter(|_| step.facts(b).max > 0) {
        return unsigned_divide(step, wants_quotient, a, b, range);
    }
    if step.facts(b).min > 0 {
        return Ok(step.binary(if wants_quotient { Binary::FloorDiv } else { Binary::FloorMod }, a, b));
    }
    let (quotient, remainder) = truncating_divide(step, a, b);
    // A remainder whose sign is not the divisor's shows that the quotient was rounded up.
    let signs = step.binary(Binary::Xor, remainder, b);
    let is_inexact = step.is_nonzero(remainder);
    let signs_differ = step.compare_with(Comparison::Less, signs, 0);
    let rounded_up = step.binary(Binary::And, signs_differ, is_inexact);
    if wants_quotient {
        return Ok(step.binary(Binary::Sub, quotient, rounded_up));
    }
    let corrected = step.binary(Binary::Add, remainder, b);
    let divisor = step.facts(b);
    let remainder = step.select(rounded_up, corrected, remainder);
    Ok(step.refine(remainder, Facts::range(divisor.min.saturating_add(1).min(0), divisor.max.saturating_sub(1).max(0))))
}

/// Speculates that `a` is in the natural `range` and that `b` is positive.
pub fn unsigned_divide(step: &mut Step, wants_quotient: bool, a: Value, b: Value, range: Facts) -> Flow<Value> {
    let a = step.guard_range(a, range, Cause::Range)?;
    let b = step.guard_range(b, Facts::range(1, i64::MAX), Cause::Range)?;
    Ok(step.binary(if wants_quotient { Binary::UnsignedDiv } else { Binary::UnsignedRem }, a, b))
}

/// The quotient and the remainder by a nonzero `b`, as C computes them. The least integer divided by −1 wraps.
pub fn truncating_divide(step: &mut Step, a: Value, b: Value) -> (Value, Value) {
    let quotient = if step.facts(a).min > i64::MIN || !step.facts(b).allows(-1) {
        step.binary(Binary::Div, a, b)
    } else {
        // The processor would trap in that one case.
        let is_minus_one = step.compare_with(Comparison::Equal, b, -1);
        let one = step.int(1);
        let harmless = step.select(is_minus_one, one, b);
        let sign = step.select(is_minus_one, b, one);
        let quotient = step.binary(Binary::Div, a, harmless);
        step.binary(Binary::Mul, quotient, sign)
    };
    let multiple = step.binary(Binary::Mul, quotient, b);
    let remainder = step.binary(Binary::Sub, a, multiple);
    let facts = Facts::of_binary(Binary::Rem, step.facts(a), step.facts(b));
    (quotient, step.refine(remainder, facts))
}

/// C's `/` or `%` on 32-bit integers, before the quotient is wrapped.
pub fn divide_i32(step: &mut Step, wants_quotient: bool, a: Value, b: Value) -> Flow<Value> {
    fault_if_zero(step, b)?;
    let of_a = step.facts(a);
    let of_b = step.facts(b);
    let is_exact = of_b.constant().is_some_and(|b| b > 0 && b.count_ones() == 1 && !of_a.zeros & (b as u64 - 1) == 0);
    if step.may_speculate(Cause::Range) && !is_exact && of_a.max >= 0 && of_b.max > 0 {
        return unsigned_divide(step, wants_quotient, a, b, Facts::U31);
    }
    let (quotient, remainder) = truncating_divide(step, a, b);
    Ok(if wants_quotient { quotient } else { remainder })
}

fn power(step: &mut Step, base: Value, exponent: Value) -> Flow<Value> {
    let is_natural = step.within(exponent, Facts::NATURAL);
    step.fault_unless(is_natural)?;
    let one = step.int(1);
    if let Some(exponent @ 0..=UNROLLED_POWER) = step.constant(exponent) {
        return Ok((0..exponent).fold(one, |product, _| step.binary(Binary::Mul, product, base)));
    }
    match step.constant(base) {
        Some(0) => return Ok(step.compare_with(Comparison::Equal, exponent, 0)),
        Some(1) => return Ok(one),
        Some(-1) => {
            let is_odd = step.binary_with(Binary::And, exponent, 1);
            let twice = step.binary_with(Binary::ShiftLeft, is_odd, 1);
            return Ok(step.binary(Binary::Sub, one, twice));
        }
        _ => {}
    }
    if step.constant(base) == Some(2) {
        let fits = step.compare_with(Comparison::Less, exponent, 64);
        let zero = step.int(0);
        let power = step.binary(Binary::ShiftLeft, one, exponent);
        return Ok(step.select(fits, power, zero));
    }
    Ok(step.call(Helper::Power, &[base, exponent], Facts::ANY))
}
