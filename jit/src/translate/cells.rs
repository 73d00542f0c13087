//! Typed cells with their tags known at compile time, so that only the numbers are left at run time.

use super::{Flow, Form, Operand, Translator};
use crate::exit::Cause;
use crate::graph::{Binary, Comparison, Facts, Graph, Value};
use esojit_interp::arith::{Cell, CellOp, CellType};

pub const INT: u32 = CellType::Int as u32;
pub const CHAR: u32 = CellType::Char as u32;

impl Translator<'_, '_, '_> {
    pub(super) fn pack_cell(&mut self, tag: Value, number: Value) -> Value {
        let high = self.graph.binary_with(Binary::ShiftLeft, tag, 32);
        let low = self.graph.binary_with(Binary::And, number, u32::MAX.into());
        self.graph.binary(Binary::Or, low, high)
    }

    pub(super) fn number_of(&mut self, cell: Operand) -> Value {
        if cell.form == Form::Word { self.graph.wrap32(cell.value) } else { cell.value }
    }

    fn tag_of(&mut self, cell: Operand) -> Value {
        match cell.form {
            Form::Tagged(tag) => self.graph.int(tag.into()),
            _ => self.graph.binary_with(Binary::UnsignedShiftRight, cell.value, 32),
        }
    }

    /// Guesses that the cell has this tag.
    pub(super) fn untag(&mut self, cell: Operand, tag: u32) -> Flow<Operand> {
        let (found, expected) = (self.tag_of(cell), self.graph.int(tag.into()));
        self.guess_equal(found, expected, Cause::Type)?;
        let number = self.number_of(cell);
        Ok(Operand {
            value: if tag == CHAR { self.graph.refine(number, Facts::BYTE) } else { number },
            form: Form::Tagged(tag),
        })
    }

    /// `hint` is what the cell's place holds at the moment.
    pub(super) fn untag_by_hint(&mut self, cell: Operand, hint: u64) -> Flow<Operand> {
        match Cell(hint).tag() {
            tag @ (INT | CHAR) if self.may_guess(Cause::Type) => self.untag(cell, tag),
            _ => Ok(cell),
        }
    }

    /// Guesses that the cell has the one type that the current instruction has seen.
    pub(super) fn untag_by_profile(&mut self, cell: Operand) -> Flow<Operand> {
        match self.seen().only_type() {
            Some(only) if cell.form == Form::Word && self.may_guess(Cause::Type) => self.untag(cell, only as u32),
            _ => Ok(cell),
        }
    }

    /// Returns the cell's [`CellType`], which must be INT or CHAR.
    fn numeric_type(&mut self, cell: Operand) -> Flow<Value> {
        let tag = self.tag_of(cell);
        let cell_type = self.graph.binary_with(Binary::And, tag, Cell::TYPE_MASK.into());
        self.guess_range(cell_type, Facts::range(INT.into(), CHAR.into()), Cause::Fault)
    }

    pub(super) fn cell_op(&mut self, op: CellOp, left: Operand, right: Operand) -> Flow<Operand> {
        let left = self.untag_by_profile(left)?;
        let result_type = self.numeric_type(left)?;
        self.numeric_type(right)?;
        let (a, b) = (self.number_of(left), self.number_of(right));
        let graph = &mut self.graph;
        let result = match op {
            CellOp::Add => graph.binary(Binary::Add, a, b),
            CellOp::Sub => graph.binary(Binary::Sub, a, b),
            CellOp::Mul => graph.binary(Binary::Mul, a, b),
            CellOp::Div | CellOp::Rem => self.divide_i32(op == CellOp::Div, a, b)?,
            CellOp::And => graph.binary(Binary::And, a, b),
            CellOp::Or => graph.binary(Binary::Or, a, b),
            CellOp::Xor => graph.binary(Binary::Xor, a, b),
            CellOp::ShiftLeft | CellOp::ShiftRight => {
                let count = graph.binary_with(Binary::And, b, 31);
                graph.binary(if op == CellOp::ShiftLeft { Binary::ShiftLeft } else { Binary::ShiftRight }, a, count)
            }
            CellOp::Equal => graph.compare(Comparison::Equal, a, b),
            CellOp::NotEqual => graph.compare(Comparison::NotEqual, a, b),
            CellOp::GreaterOrEqual => graph.compare(Comparison::LessOrEqual, b, a),
            CellOp::LessOrEqual => graph.compare(Comparison::LessOrEqual, a, b),
            CellOp::Greater => graph.compare(Comparison::Less, b, a),
            CellOp::Less => graph.compare(Comparison::Less, a, b),
        };
        let as_char = |graph: &mut Graph| graph.binary_with(Binary::And, result, 0xff);
        Ok(match self.graph.constant(result_type).map(|tag| tag as u32) {
            Some(CHAR) => Operand { value: as_char(&mut self.graph), form: Form::Tagged(CHAR) },
            Some(_) => Operand { value: self.graph.wrap32(result), form: Form::Tagged(INT) },
            None => {
                let (is_char, as_char) =
                    (self.graph.compare_with(Comparison::Equal, result_type, CHAR.into()), as_char(&mut self.graph));
                let number = self.graph.select(is_char, as_char, result);
                Operand::word(self.pack_cell(result_type, number))
            }
        })
    }
}
