//! Builds comparisons, and recovers them from the arithmetic that programs use in their place.
//!
//! A language with no comparison gets one from a quotient that is tested for zero. One with no `not` or `and` gets them
//! from branches that leave a flag. The rules here are algebra on ranges, and know nothing of how a program spells such
//! things.

use crate::config::Pass;
use crate::ssa::{Binary, Builder, Comparison, Facts, Node, Value};

impl Builder {
    pub fn compare(&mut self, comparison: Comparison, a: Value, b: Value) -> Value {
        if let Some(result) = Facts::decide(comparison, self.facts(a), self.facts(b)) {
            return self.int(result.into());
        }
        let are_natural = self.facts(a).is_natural() && self.facts(b).is_natural();
        let simpler = match (comparison, self.constant(a), self.constant(b)) {
            _ if !self.is_enabled(Pass::Comparisons) => None,
            (Comparison::Equal | Comparison::NotEqual, Some(_), None) => Some(self.compare(comparison, b, a)),
            (Comparison::Equal, _, Some(constant)) => self.simpler_equality(a, constant),
            (Comparison::NotEqual, _, Some(constant)) => {
                self.simpler_equality(a, constant).map(|equal| self.not(equal))
            }
            (Comparison::Less, _, Some(0)) => self.simpler_sign_test(a),
            (Comparison::LessOrEqual, Some(0), _) => self.simpler_sign_test(b).map(|is_negative| self.not(is_negative)),
            (Comparison::Below, ..) if self.facts(b).min > self.facts(a).max.max(0) => {
                Some(self.within(a, Facts::NATURAL))
            }
            (Comparison::Below, ..) if are_natural => Some(self.compare(Comparison::Less, a, b)),
            (Comparison::BelowOrEqual, ..) if are_natural => Some(self.compare(Comparison::LessOrEqual, a, b)),
            (Comparison::Less | Comparison::LessOrEqual, None, Some(bound)) => {
                self.without_offset(a, bound).map(|(a, bound)| self.compare(comparison, a, bound))
            }
            (Comparison::Less | Comparison::LessOrEqual, Some(bound), None) => {
                self.without_offset(b, bound).map(|(b, bound)| self.compare(comparison, bound, b))
            }
            _ => None,
        };
        simpler.unwrap_or_else(|| self.compute(Node::Compare(comparison, a, b)))
    }

    /// Rewrites a comparison of `x + c` with `bound` as one of `x` with `bound - c`, if nothing can overflow.
    fn without_offset(&mut self, sum: Value, bound: i64) -> Option<(Value, Value)> {
        // A counter that has just been incremented is in a register anyway.
        let (term, offset) = self.split(Binary::Add, sum).filter(|(_, offset)| offset.unsigned_abs() > 1)?;
        let known = self.facts(term);
        known.min.checked_add(offset).and(known.max.checked_add(offset))?;
        Some((term, self.int(bound.checked_sub(offset)?)))
    }

    fn simpler_equality(&mut self, a: Value, constant: i64) -> Option<Value> {
        if self.is_flag(a) && !self.is_quotient(a) {
            return Some(if constant == 1 { a } else { self.not(a) });
        }
        match self.node(a) {
            Node::Binary(Binary::Sub, x, y) if constant == 0 => Some(self.compare(Comparison::Equal, x, y)),
            // A counter that has just been incremented is in a register anyway.
            Node::Binary(Binary::Add, x, y) => {
                let addend = self.constant(y)?;
                let term = constant.wrapping_sub(addend);
                let is_simpler = addend.unsigned_abs() > 1 || self.is_quotient(x) || !self.facts(x).allows(term);
                is_simpler.then(|| self.compare_with(Comparison::Equal, x, term))
            }
            Node::Binary(op, x, y) if self.is_quotient(a) => self.quotient_equals(op, x, y, constant),
            Node::Select(condition, x, y) => self.choice_equals(condition, x, y, constant),
            _ => None,
        }
    }

    fn is_flag(&self, value: Value) -> bool {
        self.facts(self.root(value)).implies(Facts::BOOL)
    }

    /// Merges two comparisons of one value with constants into one range test.
    pub(super) fn simpler_logic(&mut self, op: Binary, a: Value, b: Value) -> Option<Value> {
        let is_and = op == Binary::And;
        let (tested, first) = self.half_line(a, is_and)?;
        let (same, second) = self.half_line(b, is_and)?;
        let both = first.meet(second).filter(|_| self.root(tested) == self.root(same))?;
        let is_inside = self.within(self.root(tested), both);
        Some(if is_and { is_inside } else { self.not(is_inside) })
    }

    /// If one of two conditions is an equality that implies the other, returns that equality.
    pub(super) fn equality_that_decides(&self, a: Value, b: Value) -> Option<Value> {
        let implies = |equality: Value, other: Value| {
            let Node::Compare(Comparison::Equal, x, y) = self.node(equality) else { return None };
            let (tested, fixed) = if self.constant(x).is_some() { (y, x) } else { (x, y) };
            let Node::Binary(op, operand, constant) = self.node(other) else { return None };
            let outcome = op.apply(self.constant(fixed)?, self.constant(constant)?)?;
            (self.same(operand, tested) && outcome == 1).then_some(equality)
        };
        implies(a, b).or_else(|| implies(b, a))
    }

    /// Returns a value, and the range in which it lies exactly when `condition` comes out as `truth`.
    fn half_line(&self, condition: Value, truth: bool) -> Option<(Value, Facts)> {
        let Node::Compare(comparison, a, b) = self.node(condition) else { return None };
        let (comparison, a, b) = if truth { (comparison, a, b) } else { (comparison.negated_and_swapped(), b, a) };
        let gap = match comparison {
            Comparison::Less => 1,
            Comparison::LessOrEqual => 0,
            _ => return None,
        };
        match (self.constant(a), self.constant(b)) {
            (None, Some(bound)) => Some((a, Facts::range(i64::MIN, bound.checked_sub(gap)?))),
            (Some(bound), None) => Some((b, Facts::range(bound.checked_add(gap)?, i64::MAX))),
            _ => None,
        }
    }

    fn is_quotient(&self, value: Value) -> bool {
        match self.node(value) {
            Node::Binary(Binary::FloorDiv, _, divisor) => self.facts(divisor).min > 0,
            Node::Binary(Binary::UnsignedDiv, dividend, divisor) => {
                self.facts(dividend).is_natural() && self.facts(divisor).min > 0
            }
            Node::Binary(Binary::ShiftRight, _, count) => matches!(self.constant(count), Some(1..63)),
            _ => false,
        }
    }

    /// A quotient has a given value exactly when the dividend lies in a range as long as the divisor.
    fn quotient_equals(&mut self, op: Binary, dividend: Value, divisor: Value, quotient: i64) -> Option<Value> {
        let divisor = if op == Binary::ShiftRight { self.int(1 << self.constant(divisor)?) } else { divisor };
        if quotient == 0 {
            return Some(self.compare(Comparison::Below, dividend, divisor));
        }
        let length = self.constant(divisor)?;
        let first = quotient.checked_mul(length)?;
        Some(self.within(dividend, Facts::range(first, first.checked_add(length - 1)?)))
    }

    /// Compares a select with a constant. If facts settle that for one arm, only the other needs a comparison.
    fn choice_equals(&mut self, condition: Value, if_true: Value, if_false: Value, constant: i64) -> Option<Value> {
        let decided = |arm| Facts::decide(Comparison::Equal, self.facts(arm), Facts::exactly(constant));
        let (is_settled, result, other) = match (decided(if_true), decided(if_false)) {
            (Some(result), _) => (condition, result, if_false),
            (_, Some(result)) => (self.not(condition), result, if_true),
            _ => return None,
        };
        let other_equals = self.compare_with(Comparison::Equal, other, constant);
        let other_equals = self.plain_condition(other_equals)?;
        if result {
            return Some(self.binary(Binary::Or, is_settled, other_equals));
        }
        let is_open = self.not(is_settled);
        Some(self.binary(Binary::And, is_open, other_equals))
    }

    /// The value without its refinements, if it is a comparison or a constant truth value.
    fn plain_condition(&mut self, value: Value) -> Option<Value> {
        let is_comparison = matches!(self.node(value), Node::Compare(..) | Node::FloatCompare(..) | Node::Int(0 | 1));
        is_comparison.then(|| self.root(value))
    }

    /// A difference that cannot overflow is negative if its first term is the lesser.
    fn simpler_sign_test(&mut self, value: Value) -> Option<Value> {
        let (x, y) = match self.node(value) {
            Node::Binary(Binary::Sub, x, y) => (x, y),
            Node::Binary(Binary::Add, x, addend) => {
                let negated = self.constant(addend).filter(|addend| addend.unsigned_abs() > 1)?.checked_neg()?;
                (x, self.int(negated))
            }
            _ => return None,
        };
        let [of_x, of_y] = [x, y].map(|term| self.facts(term));
        let fits = of_x.min.checked_sub(of_y.max).and(of_x.max.checked_sub(of_y.min)).is_some();
        fits.then(|| self.compare(Comparison::Less, x, y))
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
            Node::Compare(Comparison::Equal, flag, zero) if self.constant(zero) == Some(0) && self.is_flag(flag) => {
                flag
            }
            Node::Compare(comparison, a, b) => self.compute(Node::Compare(comparison.negated_and_swapped(), b, a)),
            Node::FloatCompare(comparison, negated, a, b) => {
                self.compute(Node::FloatCompare(comparison, !negated, a, b))
            }
            _ => {
                let zero = self.int(0);
                self.compute(Node::Compare(Comparison::Equal, condition, zero))
            }
        }
    }

    /// Tests whether `value` lies within the bounds of `range`, with one comparison.
    pub fn within(&mut self, value: Value, range: Facts) -> Value {
        let known = self.facts(value);
        if let Node::Binary(Binary::Sub, minuend, subtrahend) = self.node(value)
            && let Some(minuend) = self.constant(minuend).filter(|_| !known.implies(range))
            && let Some((min, max)) = minuend.checked_sub(range.max).zip(minuend.checked_sub(range.min))
        {
            self.within(subtrahend, Facts::range(min, max))
        } else if known.max <= range.max {
            let min = self.int(range.min);
            self.compare(Comparison::LessOrEqual, min, value)
        } else if known.min >= range.min {
            self.compare_with(Comparison::LessOrEqual, value, range.max)
        } else {
            let above_min = self.binary_with(Binary::Sub, value, range.min);
            self.compare_with(Comparison::BelowOrEqual, above_min, range.max.wrapping_sub(range.min))
        }
    }
}
