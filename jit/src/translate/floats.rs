//! Float arithmetic. Each operation first asks [`narrowing`](super::narrowing) whether integers will do.

use super::{Flow, Form, Operand, Translator};
use crate::graph::{self, Binary, Comparison, Facts, FloatBinary, FloatComparison, Type, Value};
use crate::native::helpers;
use esojit_interp::Fault;
use esojit_interp::arith::{FloatOp, FloatUnary, TOLERANCE, Truth};

impl Translator<'_, '_, '_> {
    fn float_of(&mut self, operand: Operand) -> Value {
        self.generalise(operand).value
    }

    fn known_float(&self, operand: Operand) -> Option<f64> {
        self.graph.float_constant(operand.value).or(self.graph.constant(operand.value).map(|whole| whole as f64))
    }

    fn folded(&mut self, result: Result<f64, Fault>) -> Flow<Operand> {
        result.map(|value| self.constant(value.to_bits())).map_err(|_| self.fault())
    }

    pub(super) fn float_op(&mut self, op: FloatOp, a: Operand, b: Operand) -> Flow<Operand> {
        use FloatComparison::{Equal, Less, LessOrEqual};
        if let Some((a, b)) = self.known_float(a).zip(self.known_float(b)) {
            return self.folded(op.apply(a, b));
        }
        let whole = match op {
            FloatOp::Add => return self.arithmetic(Binary::Add, FloatBinary::Add, a, b),
            FloatOp::Sub => return self.arithmetic(Binary::Sub, FloatBinary::Sub, a, b),
            FloatOp::ReverseSub => return self.arithmetic(Binary::Sub, FloatBinary::Sub, b, a),
            FloatOp::Mul => return self.arithmetic(Binary::Mul, FloatBinary::Mul, a, b),
            FloatOp::Div => return self.divide(a, b),
            FloatOp::ReverseDiv => return self.divide(b, a),
            FloatOp::Rem => {
                self.demand_true(b)?;
                return Ok(self
                    .whole_remainder(a, b)?
                    .unwrap_or_else(|| self.library(helpers::float_binary(op), [a, b])));
            }
            FloatOp::ReverseFloorMod => match self.whole_floor_mod(b, a)? {
                Some(remainder) => remainder,
                None => {
                    // The helper gives NaN for a fault, and never otherwise.
                    let remainder = self.library(helpers::float_binary(op), [a, b]);
                    let is_number = self.ordered(Equal, remainder, remainder);
                    return self.demand(is_number).map(|()| remainder);
                }
            },
            FloatOp::Min | FloatOp::Max => {
                let keeps_a = if op == FloatOp::Min { self.ordered(Less, a, b) } else { self.ordered(Less, b, a) };
                let [a, b] = if a.form == b.form { [a, b] } else { [a, b].map(|operand| self.generalise(operand)) };
                return Ok(Operand { value: self.graph.select(keeps_a, a.value, b.value), form: a.form });
            }
            FloatOp::Pow if self.known_float(b) == Some(2.0) => {
                return self.arithmetic(Binary::Mul, FloatBinary::Mul, a, a);
            }
            FloatOp::Pow | FloatOp::Atan2 => return Ok(self.library(helpers::float_binary(op), [a, b])),
            FloatOp::Less => self.ordered(Less, a, b),
            FloatOp::Greater => self.ordered(Less, b, a),
            FloatOp::LessOrEqual => self.ordered(LessOrEqual, a, b),
            FloatOp::GreaterOrEqual => self.ordered(LessOrEqual, b, a),
            FloatOp::Equal => self.ordered(Equal, a, b),
            FloatOp::NotEqual => {
                let is_equal = self.ordered(Equal, a, b);
                self.graph.not(is_equal)
            }
            FloatOp::Near if (a.form, b.form) == (Form::Whole, Form::Whole) => self.ordered(Equal, a, b),
            FloatOp::Near => {
                let difference = self.on_floats(FloatBinary::Sub, a, b);
                let distance = self.graph.float_unary(graph::FloatUnary::Abs, difference.value);
                let tolerance = self.graph.float(TOLERANCE);
                self.graph.float_compare(Less, distance, tolerance)
            }
            FloatOp::Both(truth) | FloatOp::Either(truth) => {
                let (a, b) = (self.truth(truth, a), self.truth(truth, b));
                self.graph.binary(if matches!(op, FloatOp::Both(_)) { Binary::And } else { Binary::Or }, a, b)
            }
            FloatOp::IntRem => self.on_i32(Binary::Rem, a, b)?,
            FloatOp::BitAnd => self.on_i32(Binary::And, a, b)?,
            FloatOp::BitOr => self.on_i32(Binary::Or, a, b)?,
            FloatOp::BitXor => self.on_i32(Binary::Xor, a, b)?,
            FloatOp::ShiftLeft => self.on_i32(Binary::ShiftLeft, a, b)?,
            FloatOp::ShiftRight => self.on_i32(Binary::ShiftRight, a, b)?,
        };
        Ok(Operand::whole(whole))
    }

    fn on_floats(&mut self, op: FloatBinary, a: Operand, b: Operand) -> Operand {
        let (a, b) = (self.float_of(a), self.float_of(b));
        Operand::float(self.graph.float_binary(op, a, b))
    }

    fn arithmetic(&mut self, on_integers: Binary, op: FloatBinary, a: Operand, b: Operand) -> Flow<Operand> {
        Ok(self.whole_arithmetic(on_integers, a, b)?.map_or_else(|| self.on_floats(op, a, b), Operand::whole))
    }

    fn divide(&mut self, a: Operand, b: Operand) -> Flow<Operand> {
        self.demand_true(b)?;
        Ok(self.whole_quotient(a, b)?.map_or_else(|| self.on_floats(FloatBinary::Div, a, b), Operand::whole))
    }

    fn demand_true(&mut self, x: Operand) -> Flow {
        let is_nonzero = self.truth(Truth::NonZero, x);
        self.demand(is_nonzero)
    }

    fn on_i32(&mut self, op: Binary, a: Operand, b: Operand) -> Flow<Value> {
        let (a, mut b) = (self.truncate_to_i32(a)?, self.truncate_to_i32(b)?);
        if op == Binary::Rem {
            return self.divide_i32(false, a, b);
        }
        if matches!(op, Binary::ShiftLeft | Binary::ShiftRight) {
            let is_count = self.graph.within(b, Facts::range(0, 63));
            self.demand(is_count)?;
            b = self.graph.binary_with(Binary::And, b, 31);
        }
        let result = self.graph.binary(op, a, b);
        Ok(self.graph.wrap32(result))
    }

    fn library<const N: usize>(&mut self, function: Option<usize>, args: [Operand; N]) -> Operand {
        let args = args.map(|arg| self.float_of(arg));
        Operand::float(self.call(function.expect("the operation is in the library"), args, Type::Float, Facts::ANY))
    }

    /// A comparison that is false if either operand is NaN.
    fn ordered(&mut self, comparison: FloatComparison, a: Operand, b: Operand) -> Value {
        if (a.form, b.form) != (Form::Whole, Form::Whole) {
            let (a, b) = (self.float_of(a), self.float_of(b));
            return self.graph.float_compare(comparison, a, b);
        }
        let comparison = match comparison {
            FloatComparison::Equal => Comparison::Equal,
            FloatComparison::Less => Comparison::Less,
            FloatComparison::LessOrEqual => Comparison::LessOrEqual,
        };
        self.graph.compare(comparison, a.value, b.value)
    }

    pub(super) fn truth(&mut self, truth: Truth, x: Operand) -> Value {
        match (x.form, truth, self.graph.float_constant(x.value)) {
            (Form::Whole, ..) => self.graph.is_nonzero(x.value),
            (_, _, Some(constant)) => self.graph.int(truth.of(constant).into()),
            (_, Truth::NonZero, _) => {
                let zero = self.graph.float(0.0);
                let is_zero = self.graph.float_compare(FloatComparison::Equal, x.value, zero);
                self.graph.not(is_zero)
            }
            (_, Truth::Tolerant, _) => {
                let (tolerance, magnitude) =
                    (self.graph.float(TOLERANCE), self.graph.float_unary(graph::FloatUnary::Abs, x.value));
                self.graph.float_compare(FloatComparison::LessOrEqual, tolerance, magnitude)
            }
        }
    }

    pub(super) fn float_unary(&mut self, op: FloatUnary, x: Operand) -> Flow<Operand> {
        use FloatUnary::*;
        if let Some(x) = self.known_float(x) {
            return self.folded(op.apply(x));
        }
        let whole = match op {
            IsTrue(truth) => Some(self.truth(truth, x)),
            IsFalse(truth) => {
                let is_true = self.truth(truth, x);
                Some(self.graph.not(is_true))
            }
            Complement => {
                let integer = self.truncate_to_i32(x)?;
                Some(self.graph.binary_with(Binary::Xor, integer, -1))
            }
            Floor | Ceil | Round | Truncate if x.form == Form::Whole => Some(x.value),
            Floor | Truncate => self.whole_floor_of_quotient(x)?,
            Abs if x.form == Form::Whole => {
                let (is_negative, zero) = (self.graph.compare_with(Comparison::Less, x.value, 0), self.graph.int(0));
                let negated = self.graph.binary(Binary::Sub, zero, x.value);
                let magnitude = self.graph.select(is_negative, negated, x.value);
                Some(self.graph.refine(magnitude, Facts::NATURAL))
            }
            Negate => self.whole_negation(x)?,
            _ => None,
        };
        match whole {
            Some(whole) => Ok(Operand::whole(whole)),
            None => self.unary_on_float(op, x),
        }
    }

    fn unary_on_float(&mut self, op: FloatUnary, x: Operand) -> Flow<Operand> {
        use FloatUnary::*;
        let (mut value, zero) = (self.float_of(x), self.constant(0));
        let outside_domain = match op {
            Sqrt => self.ordered(FloatComparison::Less, x, zero),
            Ln | Log10 => self.ordered(FloatComparison::LessOrEqual, x, zero),
            Asin | Acos => {
                let (one, magnitude) = (self.graph.float(1.0), self.graph.float_unary(graph::FloatUnary::Abs, value));
                self.graph.float_compare(FloatComparison::Less, one, magnitude)
            }
            _ => zero.value,
        };
        let in_domain = self.graph.not(outside_domain);
        self.demand(in_domain)?;
        let instruction = match op {
            Abs => graph::FloatUnary::Abs,
            Negate => graph::FloatUnary::Negate,
            Floor => graph::FloatUnary::Floor,
            Ceil => graph::FloatUnary::Ceil,
            Truncate => graph::FloatUnary::Truncate,
            Sqrt => graph::FloatUnary::Sqrt,
            Round => {
                // Adding a full half would round the float just below it up to 1.
                let almost_half = self.graph.float(0.5f64.next_down());
                let nudge = self.graph.float_binary(FloatBinary::CopySign, almost_half, value);
                value = self.graph.float_binary(FloatBinary::Add, value, nudge);
                graph::FloatUnary::Truncate
            }
            _ => return Ok(self.library(helpers::float_unary(op), [x])),
        };
        Ok(Operand::float(self.graph.float_unary(instruction, value)))
    }
}
