//! Constant folding and algebraic simplification of arithmetic.

use crate::abi::CELL;
use crate::config::Pass;
use crate::ssa::{Binary, Builder, Facts, FloatBinary, FloatComparison, FloatUnary, Node, Value};

impl Builder {
    pub fn binary(&mut self, op: Binary, a: Value, b: Value) -> Value {
        let facts = Facts::of_binary(op, self.facts(a), self.facts(b));
        let facts = if self.is_even_product(op, a, b) { facts.with(Facts::bits(1, 0)) } else { facts };
        if let Some(constant) = facts.constant() {
            return self.int(constant);
        }
        if op.is_commutative() && self.constant(a).is_some() {
            return self.binary(op, b, a);
        }
        let simpler = match self.constant(b) {
            _ if !self.is_enabled(Pass::Algebra) => None,
            Some(constant) => self.simpler_with_constant(op, a, constant),
            None => self.simpler_pair(op, a, b),
        };
        match simpler {
            Some(simpler) => self.refine(simpler, facts),
            None => {
                let result = self.compute(Node::Binary(op, a, b));
                self.refine(result, facts)
            }
        }
    }

    pub fn binary_with(&mut self, op: Binary, a: Value, constant: i64) -> Value {
        let constant = self.int(constant);
        self.binary(op, a, constant)
    }

    /// Matches `value` against `operand op constant`.
    pub fn split(&self, op: Binary, value: Value) -> Option<(Value, i64)> {
        match self.node(value) {
            Node::Binary(found, operand, constant) if found == op => Some((operand, self.constant(constant)?)),
            _ => None,
        }
    }

    /// Splits `value` into a term and a constant addend, which may be 0.
    pub fn term_and_constant(&self, value: Value) -> (Value, i64) {
        self.split(Binary::Add, value).unwrap_or((value, 0))
    }

    /// The address and the offset of cell `index` of the array at `base`.
    pub fn element(&mut self, base: Value, index: Value) -> (Value, i32) {
        let as_offset =
            |cells: i64| i32::try_from(cells.checked_mul(CELL)?).ok().filter(|bytes| bytes.unsigned_abs() < 1 << 30);
        if let Some(offset) = self.constant(index).and_then(as_offset) {
            return (base, offset);
        }
        let split = self.split(Binary::Add, index).and_then(|(index, cells)| Some((index, as_offset(cells)?)));
        let (index, offset) = split.unwrap_or((index, 0));
        let bytes = self.binary_with(Binary::ShiftLeft, index, CELL.ilog2().into());
        (self.binary(Binary::Add, base, bytes), offset)
    }

    fn simpler_pair(&mut self, op: Binary, a: Value, b: Value) -> Option<Value> {
        match op {
            Binary::Sub | Binary::Xor if self.root(a) == self.root(b) => Some(self.int(0)),
            // The two parts of a rotation have no bit in common, so any of these joins them.
            Binary::Add | Binary::Or | Binary::Xor
                if let Some(rotated) = self.rotation(a, b).or_else(|| self.rotation(b, a)) =>
            {
                Some(rotated)
            }
            // Constants move outwards, where they meet each other or become an address's offset.
            Binary::Add => {
                let in_first = self.split(Binary::Add, a).map(|(x, constant)| (x, b, constant));
                let (x, y, constant) = in_first.or(self.split(Binary::Add, b).map(|(y, constant)| (a, y, constant)))?;
                let sum = self.binary(Binary::Add, x, y);
                Some(self.binary_with(Binary::Add, sum, constant))
            }
            Binary::Sub => self.simpler_difference(a, b),
            Binary::And if let Some(equality) = self.equality_that_decides(a, b) => Some(equality),
            Binary::And | Binary::Or => self.simpler_logic(op, a, b),
            _ => self.as_unsigned(op, a, b),
        }
    }

    /// An index that counts from the top of the stack is the depth less something. The depth cancels here.
    fn simpler_difference(&mut self, a: Value, b: Value) -> Option<Value> {
        let (a, in_a) = self.term_and_constant(a);
        let (b, in_b) = self.term_and_constant(b);
        let (rest, in_rest) = match self.node(b) {
            _ if self.root(a) == self.root(b) => return Some(self.int(in_a.wrapping_sub(in_b))),
            _ if let Some(minuend) = self.constant(a).filter(|_| in_b != 0) => {
                let minuend = self.int(minuend.wrapping_add(in_a).wrapping_sub(in_b));
                return Some(self.binary(Binary::Sub, minuend, b));
            }
            Node::Binary(Binary::Sub, minuend, rest) => {
                let (minuend, in_minuend) = self.term_and_constant(minuend);
                (self.root(minuend) == self.root(a)).then_some((rest, in_minuend))?
            }
            _ => return None,
        };
        Some(self.binary_with(Binary::Add, rest, in_a.wrapping_sub(in_b).wrapping_sub(in_rest)))
    }

    /// The product of two numbers that are an odd constant apart is even.
    fn is_even_product(&self, op: Binary, a: Value, b: Value) -> bool {
        let [(a, in_a), (b, in_b)] = [a, b].map(|factor| self.term_and_constant(factor));
        op == Binary::Mul && self.root(a) == self.root(b) && (in_a ^ in_b) & 1 == 1
    }

    /// A natural number's quotient needs no fix-up for its sign.
    fn as_unsigned(&mut self, op: Binary, a: Value, b: Value) -> Option<Value> {
        let unsigned = match op {
            Binary::Div | Binary::FloorDiv => Binary::UnsignedDiv,
            Binary::Rem | Binary::FloorMod => Binary::UnsignedRem,
            _ => return None,
        };
        (self.facts(a).is_natural() && self.facts(b).min > 0).then(|| self.binary(unsigned, a, b))
    }

    fn simpler_division(&mut self, op: Binary, dividend: Value, divisor: i64) -> Option<Value> {
        use Binary::*;
        let known = self.facts(dividend);
        let wants_quotient = matches!(op, Div | UnsignedDiv | FloorDiv);
        let low_bits = u64::try_from(divisor).ok()?.checked_sub(1)?;
        let is_exact = op == Div && known.zeros & low_bits == low_bits;
        let rounds_down = matches!(op, FloorDiv | FloorMod) || known.is_natural() || is_exact;
        if divisor.count_ones() == 1 && rounds_down {
            return Some(if wants_quotient {
                self.binary_with(ShiftRight, dividend, divisor.ilog2().into())
            } else {
                self.binary_with(And, dividend, low_bits as i64)
            });
        }
        if !wants_quotient && known.implies(Facts::range(0, low_bits as i64)) {
            return Some(dividend);
        }
        let divisor = self.int(divisor);
        self.as_unsigned(op, dividend, divisor)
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
            // Distributing lets the addresses of neighbouring elements share the product.
            (Mul, _) if let Some((term, offset)) = self.split(Add, a) => {
                let product = self.binary_with(Mul, term, constant);
                return Some(self.binary_with(Add, product, offset.wrapping_mul(constant)));
            }
            // This fits one addressing mode, where a multiplication takes three cycles.
            (Mul, 3 | 5 | 9) => {
                let scaled = self.binary_with(ShiftLeft, a, constant.ilog2().into());
                return Some(self.binary(Add, a, scaled));
            }
            _ if op.is_division() => return self.simpler_division(op, a, constant),
            _ => {}
        }
        if op.is_commutative()
            && let Some((operand, inner)) = self.split(op, a)
        {
            return Some(self.binary_with(op, operand, op.apply(inner, constant)?));
        }
        if op == Add
            && let Node::Binary(Sub, minuend, x) = self.node(a)
            && let Some(minuend) = self.constant(minuend)
        {
            let minuend = self.int(minuend.wrapping_add(constant));
            return Some(self.binary(Sub, minuend, x));
        }
        if op == Xor && self.split(And, a).is_some_and(|(_, mask)| mask == !constant) {
            // Clearing bits and then flipping them sets them.
            let (operand, _) = self.split(And, a)?;
            return Some(self.binary_with(Or, operand, constant));
        }
        if op == And && bits.wrapping_add(1).is_power_of_two() {
            // The low bits of a sum depend only on the low bits of its terms, so an inner mask is redundant.
            let (term, addend) = self.split(Add, a)?;
            let (operand, _) = self.split(And, term).filter(|&(_, inner)| inner & constant == constant)?;
            let sum = self.binary_with(Add, operand, addend);
            return Some(self.binary_with(And, sum, constant));
        }
        None
    }

    pub fn product_fits(&mut self, a: Value, b: Value) -> Value {
        let (min, max) = self.facts(a).product_bounds(self.facts(b));
        if min >= i64::MIN.into() && max <= i64::MAX.into() {
            return self.int(1);
        }
        self.compute(Node::ProductFits(a, b))
    }

    pub fn float_binary(&mut self, op: FloatBinary, a: Value, b: Value) -> Value {
        self.compute(Node::FloatBinary(op, a, b))
    }

    pub fn float_unary(&mut self, op: FloatUnary, a: Value) -> Value {
        self.compute(Node::FloatUnary(op, a))
    }

    pub fn float_compare(&mut self, comparison: FloatComparison, a: Value, b: Value) -> Value {
        let Some((a, b)) = self.float_constant(a).zip(self.float_constant(b)) else {
            return self.compute(Node::FloatCompare(comparison, false, a, b));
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
            None => self.compute(Node::IntToFloat(value)),
        }
    }

    pub fn float_to_int(&mut self, value: Value) -> Value {
        match self.float_constant(value) {
            Some(constant) => self.int(constant as i64),
            None => self.compute(Node::FloatToInt(value)),
        }
    }

    pub fn float_bits(&mut self, value: Value) -> Value {
        match self.float_constant(value) {
            Some(constant) => self.int(constant.to_bits() as i64),
            None => self.compute(Node::FloatBits(value)),
        }
    }
}
