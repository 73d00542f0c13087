//! Simplifies selects.
//!
//! If-conversion makes one for each value that the arms change, and many of those are plain arithmetic.

use crate::config::Pass;
use crate::ssa::{Binary, Builder, Comparison, Facts, Node, Value};

impl Builder {
    pub fn select(&mut self, condition: Value, if_true: Value, if_false: Value) -> Value {
        let facts = self.facts(if_true).join(self.facts(if_false));
        self.select_with_facts(condition, [if_true, if_false], facts)
    }

    /// Makes a select, of whose result the `facts` are known to hold.
    pub fn select_with_facts(&mut self, condition: Value, [if_true, if_false]: [Value; 2], facts: Facts) -> Value {
        let chosen = self.folded_select(condition, if_true, if_false, facts);
        let chosen = self.refine(chosen, facts);
        self.plain_if_constant(chosen)
    }

    fn folded_select(&mut self, condition: Value, if_true: Value, if_false: Value, facts: Facts) -> Value {
        if let Some(constant) = self.constant(condition) {
            return if constant != 0 { if_true } else { if_false };
        }
        if !self.is_enabled(Pass::Selects) {
            return self.compute(Node::Select(condition, if_true, if_false));
        }
        let if_true = self.given(condition, true, if_true).unwrap_or(if_true);
        let if_false = self.given(condition, false, if_false).unwrap_or(if_false);
        let simpler = self.simpler_select(condition, if_true, if_false);
        let simpler = simpler.or_else(|| self.select_as_wrap([if_true, if_false], facts));
        simpler.unwrap_or_else(|| self.compute(Node::Select(condition, if_true, if_false)))
    }

    /// Simplifies `value` for a known outcome of `condition`, if an earlier select or sum has used that condition.
    fn given(&mut self, condition: Value, holds: bool, value: Value) -> Option<Value> {
        let (term, constant) = self.term_and_constant(value);
        let (term, constant) = match self.node(term) {
            Node::Select(earlier, a, b) => (if self.agree(earlier, condition)? == holds { a } else { b }, constant),
            Node::Binary(Binary::Add, a, flag) => {
                (a, constant.wrapping_add((self.agree(flag, condition)? == holds).into()))
            }
            _ => return None,
        };
        Some(if constant == 0 { self.root(term) } else { self.binary_with(Binary::Add, self.root(term), constant) })
    }

    /// Returns true if two comparisons always have the same outcome, and false if they always have opposite ones.
    fn agree(&self, first: Value, second: Value) -> Option<bool> {
        let Node::Compare(comparison, a, b) = self.node(first) else { return None };
        let Node::Compare(other, c, d) = self.node(second) else { return None };
        let are_same = |[x, y]: [Value; 2]| self.same(a, x) && self.same(b, y);
        let is_symmetric = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        let is_opposite = are_same([d, c]) || (is_symmetric && are_same([c, d]));
        if comparison == other && are_same([c, d]) {
            Some(true)
        } else {
            (comparison == other.negated_and_swapped() && is_opposite).then_some(false)
        }
    }

    fn simpler_select(&mut self, condition: Value, if_true: Value, if_false: Value) -> Option<Value> {
        if self.root(if_true) == self.root(if_false) {
            return Some(self.root(if_true));
        }
        match [if_true, if_false].map(|arm| self.constant(arm)) {
            [Some(1), Some(0)] => return Some(self.is_nonzero(condition)),
            [Some(0), Some(1)] => return Some(self.compare_with(Comparison::Equal, condition, 0)),
            _ => {}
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
        self.add_sign(tested, if_signed, if_unsigned).or_else(|| self.add_condition(condition, if_true, if_false))
    }

    /// If both arms are one term plus a constant, returns the term and the two constants.
    fn shared_term(&self, arms: [Value; 2]) -> Option<(Value, [i64; 2])> {
        let [(term, first), (other_term, second)] = arms.map(|arm| self.term_and_constant(arm));
        (self.root(term) == self.root(other_term)).then(|| (self.root(term), [first, second]))
    }

    /// Selects by a sign between numbers that are 1 apart, by adding or subtracting the sign bit. That needs only a
    /// shift.
    fn add_sign(&mut self, tested: Value, if_signed: Value, if_unsigned: Value) -> Option<Value> {
        let (term, [signed, unsigned]) = self.shared_term([if_signed, if_unsigned])?;
        let op = match signed.wrapping_sub(unsigned) {
            1 => Binary::Add,
            -1 => Binary::Sub,
            _ => return None,
        };
        let sign = self.binary_with(Binary::UnsignedShiftRight, self.root(tested), 63);
        let sum = self.binary(op, term, sign);
        Some(self.binary_with(Binary::Add, sum, unsigned))
    }

    /// A select between `x + 1` and `x` is `x` plus the condition.
    fn add_condition(&mut self, condition: Value, if_true: Value, if_false: Value) -> Option<Value> {
        let Node::Compare(..) = self.node(condition) else { return None };
        let (term, addend) = match self.shared_term([if_true, if_false])? {
            (term, [1, 0]) => (term, condition),
            (term, [0, 1]) => (term, self.not(condition)),
            _ => return None,
        };
        Some(self.binary(Binary::Add, term, addend))
    }
}
