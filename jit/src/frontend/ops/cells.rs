//! Arithmetic on Decimal's typed cells. Where the tags are known at compile time, only the numbers are left at run
//! time.

use super::integers;
use crate::deopt::Cause;
use crate::frontend::machine::{CHAR, Flow, INT, Operand, Repr, Step};
use crate::ssa::{Binary, Comparison, Facts, Value};
use esojit_interp::arith::{Cell, CellOp};

/// Speculates that the cell has the one type that the current instruction has seen.
pub fn untag_by_profile(step: &mut Step, cell: Operand) -> Flow<Operand> {
    match step.feedback().only_type() {
        Some(only) if cell.repr == Repr::Word && step.may_speculate(Cause::Type) => step.untag(cell, only as u32),
        _ => Ok(cell),
    }
}

/// Returns the cell's type, which must be INT or CHAR.
fn numeric_type(step: &mut Step, cell: Operand) -> Flow<Value> {
    let tag = cell.tag(step);
    let cell_type = step.binary_with(Binary::And, tag, Cell::TYPE_MASK.into());
    step.guard_range(cell_type, Facts::range(INT.into(), CHAR.into()), Cause::Fault)
}

pub fn cell_op(step: &mut Step, op: CellOp, left: Operand, right: Operand) -> Flow<Operand> {
    let left = untag_by_profile(step, left)?;
    let result_type = numeric_type(step, left)?;
    numeric_type(step, right)?;
    let a = left.number(step);
    let b = right.number(step);
    let result = match op {
        CellOp::Add => step.binary(Binary::Add, a, b),
        CellOp::Sub => step.binary(Binary::Sub, a, b),
        CellOp::Mul => step.binary(Binary::Mul, a, b),
        CellOp::Div | CellOp::Rem => integers::divide_i32(step, op == CellOp::Div, a, b)?,
        CellOp::And => step.binary(Binary::And, a, b),
        CellOp::Or => step.binary(Binary::Or, a, b),
        CellOp::Xor => step.binary(Binary::Xor, a, b),
        CellOp::ShiftLeft | CellOp::ShiftRight => {
            let count = step.binary_with(Binary::And, b, 31);
            step.binary(if op == CellOp::ShiftLeft { Binary::ShiftLeft } else { Binary::ShiftRight }, a, count)
        }
        CellOp::Equal => step.compare(Comparison::Equal, a, b),
        CellOp::NotEqual => step.compare(Comparison::NotEqual, a, b),
        CellOp::GreaterOrEqual => step.compare(Comparison::LessOrEqual, b, a),
        CellOp::LessOrEqual => step.compare(Comparison::LessOrEqual, a, b),
        CellOp::Greater => step.compare(Comparison::Less, b, a),
        CellOp::Less => step.compare(Comparison::Less, a, b),
    };
    let as_char = |step: &mut Step| step.binary_with(Binary::And, result, 0xff);
    Ok(match step.constant(result_type).map(|tag| tag as u32) {
        Some(CHAR) => Operand::tagged(CHAR, as_char(step)),
        Some(_) => Operand::tagged(INT, step.wrap32(result)),
        None => {
            let is_char = step.compare_with(Comparison::Equal, result_type, CHAR.into());
            let as_char = as_char(step);
            let number = step.select(is_char, as_char, result);
            Operand::packed(step, result_type, number)
        }
    })
}
