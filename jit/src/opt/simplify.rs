//! Folds and simplifies each node as it is made.
//!
//! These languages spell everything the long way: constants are built from digits, a test pushes a number that is
//! then compared with zero, and a sign is set by a branch and two flips. Folding on the spot, rather than in
//! Cranelift, lets the translator see the constant in time to pick a cell, a variable or a jump target with it.

use crate::graph::{Binary, Builder, Comparison, Facts, FloatBinary, FloatComparison, FloatUnary, Node, Type, Value};

impl Builder {
    pub fn binary(&mut self, op: Binary, a: Value, b: Value) -> Value {
        let facts = Facts::of_binary(op, self.facts(a), self.facts(b));
        if let Some(constant) = facts.constant() {
            return self.int(constant);
        }
        if op.is_commutative() && self.constant(a).is_some() {
            return self.binary(op, b, a);
        }
        match self.constant(b).and_then(|constant| self.simpler_with_constant(op, a, constant)) {
            Some(simpler) => self.refine(simpler, facts),
            None => self.define(Node::Binary(op, a, b), Type::Int, facts),
        }
    }

    pub fn binary_with(&mut self, op: Binary, a: Value, constant: i64) -> Value {
        let constant = self.int(constant);
        self.binary(op, a, constant)
    }

    /// `value` as `operand op constant`, if that is what computes it.
    pub fn split(&self, op: Binary, value: Value) -> Option<(Value, i64)> {
        match self.node(value) {
            Node::Binary(found, operand, constant) if found == op => Some((operand, self.constant(constant)?)),
            _ => None,
        }
    }

    fn simpler_with_constant(&mut self, op: Binary, a: Value, constant: i64) -> Option<Value> {
        use Binary::*;
        let known = self.facts(a);
        let bits = constant as u64;
        match (op, constant) {
            (Add | Xor | ShiftLeft | ShiftRight | UnsignedShiftRight, 0) | (Mul, 1) => return Some(a),
            (And, _) if !bits & !known.zeros == 0 => return Some(a),
            (Or, _) if bits & !known.ones == 0 => return Some(a),
            (Sub, _) => return Some(self.binary_with(Add, a, constant.wrapping_neg())),
            // One address computation, where a multiplication takes three cycles.
            (Mul, 3 | 5 | 9) => {
                let scaled = self.binary_with(ShiftLeft, a, constant.ilog2().into());
                return Some(self.binary(Add, a, scaled));
            }
            _ if op.is_division() => return self.divide_by_constant(op, a, constant),
            _ => {}
        }
        if op.is_commutative()
            && let Some((operand, inner)) = self.split(op, a)
        {
            return Some(self.binary_with(op, operand, op.apply(inner, constant)?));
        }
        if op == Xor && self.split(And, a).is_some_and(|(_, mask)| mask == !constant) {
            // Clearing bits and then flipping them sets them.
            let (operand, _) = self.split(And, a)?;
            return Some(self.binary_with(Or, operand, constant));
        }
        if op == And && bits.wrapping_add(1).is_power_of_two() {
            // The low bits of a sum depend only on the low bits of its terms, so an inner mask is idle.
            let (term, step) = self.split(Add, a)?;
            let (operand, _) = self.split(And, term).filter(|&(_, inner)| inner & constant == constant)?;
            let sum = self.binary_with(Add, operand, step);
            return Some(self.binary_with(And, sum, constant));
        }
        None
    }

    pub fn compare(&mut self, comparison: Comparison, a: Value, b: Value) -> Value {
        if let Some(result) = Facts::decide(comparison, self.facts(a), self.facts(b)) {
            return self.int(result.into());
        }
        if matches!(comparison, Comparison::Equal | Comparison::NotEqual)
            && self.facts(self.root(a)).implies(Facts::BOOL)
            && let Some(constant) = self.constant(b)
        {
            return if (constant == 1) == (comparison == Comparison::Equal) { a } else { self.not(a) };
        }
        self.define(Node::Compare(comparison, a, b), Type::Int, Facts::BOOL)
    }

    pub fn compare_with(&mut self, comparison: Comparison, a: Value, constant: i64) -> Value {
        let constant = self.int(constant);
        self.compare(comparison, a, constant)
    }

    pub fn is_nonzero(&mut self, value: Value) -> Value {
        self.compare_with(Comparison::NotEqual, value, 0)
    }

    /// Negates a value that is 0 or 1.
    pub fn not(&mut self, condition: Value) -> Value {
        match self.node(condition) {
            _ if self.constant(condition).is_some() => self.binary_with(Binary::Xor, condition, 1),
            Node::Compare(comparison, a, b) => {
                self.define(Node::Compare(comparison.negated_and_swapped(), b, a), Type::Int, Facts::BOOL)
            }
            Node::FloatCompare(comparison, negated, a, b) => {
                self.define(Node::FloatCompare(comparison, !negated, a, b), Type::Int, Facts::BOOL)
            }
            _ => {
                let zero = self.int(0);
                self.define(Node::Compare(Comparison::Equal, condition, zero), Type::Int, Facts::BOOL)
            }
        }
    }

    /// Whether `value` lies within the bounds of `range`, in one comparison.
    pub fn within(&mut self, value: Value, range: Facts) -> Value {
        let known = self.facts(value);
        if known.max <= range.max {
            let min = self.int(range.min);
            self.compare(Comparison::LessOrEqual, min, value)
        } else if known.min >= range.min {
            self.compare_with(Comparison::LessOrEqual, value, range.max)
        } else {
            let above_min = self.binary_with(Binary::Sub, value, range.min);
            self.compare_with(Comparison::BelowOrEqual, above_min, range.max.wrapping_sub(range.min))
        }
    }

    pub fn product_fits(&mut self, a: Value, b: Value) -> Value {
        let (min, max) = self.facts(a).product_bounds(self.facts(b));
        if min >= i64::MIN.into() && max <= i64::MAX.into() {
            return self.int(1);
        }
        self.define(Node::ProductFits(a, b), Type::Int, Facts::BOOL)
    }

    pub fn wrap32(&mut self, value: Value) -> Value {
        match self.constant(value) {
            Some(constant) => self.int((constant as i32).into()),
            None if self.facts(value).implies(Facts::I32) => value,
            None => self.define(Node::Wrap32(value), Type::Int, Facts::I32),
        }
    }

    pub fn select(&mut self, condition: Value, if_true: Value, if_false: Value) -> Value {
        if let Some(constant) = self.constant(condition) {
            return if constant != 0 { if_true } else { if_false };
        }
        let facts = self.facts(if_true).join(self.facts(if_false));
        if let Some(simpler) = self.simpler_select(condition, if_true, if_false) {
            return self.refine(simpler, facts);
        }
        match facts.constant() {
            Some(constant) => self.int(constant),
            None => self.define(Node::Select(condition, if_true, if_false), self.type_of(if_true), facts),
        }
    }

    /// What is known of an arm holds only where it is chosen, so only roots are built upon here.
    fn simpler_select(&mut self, condition: Value, if_true: Value, if_false: Value) -> Option<Value> {
        if self.root(if_true) == self.root(if_false) {
            return Some(self.root(if_true));
        }
        let (tested, true_if_signed) = match self.node(condition) {
            Node::Compare(Comparison::Less, x, zero) if self.constant(zero) == Some(0) => (x, true),
            Node::Compare(Comparison::LessOrEqual, zero, x) if self.constant(zero) == Some(0) => (x, false),
            _ => return self.add_condition(condition, if_true, if_false),
        };
        let (if_signed, if_unsigned) = if true_if_signed { (if_true, if_false) } else { (if_false, if_true) };
        let flipped = self.split(Binary::Xor, if_signed).filter(|&(_, mask)| mask == i64::MIN);
        if flipped.is_some_and(|(x, _)| self.same(x, tested)) && self.same(if_unsigned, tested) {
            return Some(self.binary_with(Binary::And, tested, i64::MAX));
        }
        self.add_condition(condition, if_true, if_false)
    }

    /// `x + 1` or `x`, by a condition, is `x` plus the condition.
    fn add_condition(&mut self, condition: Value, if_true: Value, if_false: Value) -> Option<Value> {
        let Node::Compare(..) = self.node(condition) else { return None };
        let follows =
            |next, x| self.split(Binary::Add, next).is_some_and(|(y, step)| step == 1 && self.root(y) == self.root(x));
        let (x, step) = match (follows(if_true, if_false), follows(if_false, if_true)) {
            (true, _) => (if_false, condition),
            (_, true) => (if_true, self.not(condition)),
            _ => return None,
        };
        Some(self.binary(Binary::Add, self.root(x), step))
    }

    pub fn float_binary(&mut self, op: FloatBinary, a: Value, b: Value) -> Value {
        self.define(Node::FloatBinary(op, a, b), Type::Float, Facts::ANY)
    }

    pub fn float_unary(&mut self, op: FloatUnary, a: Value) -> Value {
        self.define(Node::FloatUnary(op, a), Type::Float, Facts::ANY)
    }

    pub fn float_compare(&mut self, comparison: FloatComparison, a: Value, b: Value) -> Value {
        let Some((a, b)) = self.float_constant(a).zip(self.float_constant(b)) else {
            return self.define(Node::FloatCompare(comparison, false, a, b), Type::Int, Facts::BOOL);
        };
        self.int(i64::from(match comparison {
            FloatComparison::Equal => a == b,
            FloatComparison::Less => a < b,
            FloatComparison::LessOrEqual => a <= b,
        }))
    }

    pub fn int_to_float(&mut self, value: Value) -> Value {
        match self.constant(value) {
            Some(constant) => self.float(constant as f64),
            None => self.define(Node::IntToFloat(value), Type::Float, Facts::ANY),
        }
    }

    pub fn float_to_int(&mut self, value: Value) -> Value {
        match self.float_constant(value) {
            Some(constant) => self.int(constant as i64),
            None => self.define(Node::FloatToInt(value), Type::Int, Facts::ANY),
        }
    }

    pub fn float_bits(&mut self, value: Value) -> Value {
        match self.float_constant(value) {
            Some(constant) => self.int(constant.to_bits() as i64),
            None => self.define(Node::FloatBits(value), Type::Int, Facts::ANY),
        }
    }
}
