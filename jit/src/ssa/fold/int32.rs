//! Recovers 32-bit arithmetic from the wider arithmetic in which programs spell it.
//!
//! Hashes, ciphers and random number generators work modulo 2^32. With only floats or 64-bit integers, a sum is brought back
//! into range by tests, and a rotation takes two shifts and a mask. The rules here rest on *congruence*: two values are
//! congruent if their low 32 bits are the same.

use crate::ssa::{Binary, Builder, Facts, Node, Value};

/// How many operations deep [`Builder::residue`] searches.
const SEARCH_DEPTH: u32 = 4;
const LOW_BITS: i64 = u32::MAX as i64;

/// A term plus a constant, modulo 2^32.
#[derive(Clone, Copy, PartialEq)]
struct Residue {
    term: Value,
    constant: i32,
}

impl Builder {
    pub fn wrap32(&mut self, value: Value) -> Value {
        match self.constant(value) {
            Some(constant) => self.int((constant as i32).into()),
            None if self.facts(value).implies(Facts::I32) => value,
            None => {
                let wide = self.without_inner_wraps(value);
                self.compute(Node::Wrap32(wide))
            }
        }
    }

    /// Returns a congruent value that may be simpler. The low bits of these operations depend only on those of their operands.
    fn without_inner_wraps(&mut self, value: Value) -> Value {
        let Node::Binary(op @ (Binary::Add | Binary::Sub | Binary::Mul | Binary::Xor), a, b) = self.node(value) else {
            return value;
        };
        let wide = [a, b].map(|operand| self.unwrapped(operand));
        if wide == [a, b] { value } else { self.binary(op, wide[0], wide[1]) }
    }

    fn unwrapped(&self, value: Value) -> Value {
        if let Node::Wrap32(wide) = self.node(value) { wide } else { value }
    }

    /// The simplest sum that is congruent to `value`.
    fn residue(&self, value: Value, depth: u32) -> Residue {
        let itself = Residue { term: self.root(value), constant: 0 };
        match self.node(value) {
            _ if depth == 0 => itself,
            Node::Binary(Binary::Add, term, addend) if let Some(addend) = self.constant(addend) => {
                let inner = self.residue(term, depth - 1);
                Residue { constant: inner.constant.wrapping_add(addend as i32), ..inner }
            }
            Node::Select(_, a, b) => self.shared_residue([a, b], depth - 1).unwrap_or(itself),
            _ => itself,
        }
    }

    fn shared_residue(&self, values: [Value; 2], depth: u32) -> Option<Residue> {
        let [first, second] = values.map(|value| self.residue(value, depth));
        (first == second).then_some(first)
    }

    /// A select between congruent `arms` needs no condition, if its `facts` show that it fits in 32 bits.
    pub(super) fn select_as_wrap(&mut self, arms: [Value; 2], facts: Facts) -> Option<Value> {
        let is_signed = facts.implies(Facts::I32);
        let fits = is_signed || facts.implies(Facts::range(0, LOW_BITS));
        let Residue { term, constant } = fits.then(|| self.shared_residue(arms, SEARCH_DEPTH))??;
        let sum = self.binary_with(Binary::Add, term, constant.into());
        Some(if is_signed { self.wrap32(sum) } else { self.binary_with(Binary::And, sum, LOW_BITS) })
    }

    /// Joins the two parts of a rotation: `high` is a number shifted left, and `low` is the bits that this has shifted out.
    pub(super) fn rotation(&mut self, high: Value, low: Value) -> Option<Value> {
        let Node::Wrap32(shifted) = self.node(high) else { return None };
        let (operand, left @ 1..32) = self.split(Binary::ShiftLeft, shifted)? else { return None };
        let unmasked = self.split(Binary::And, low).filter(|&(_, mask)| mask == (1 << left) - 1)?.0;
        let (same, right) = self.split(Binary::ShiftRight, unmasked)?;
        if left + right != 32 || !self.same(operand, same) {
            return None;
        }
        let operand = self.without_inner_wraps(self.unwrapped(operand));
        let rotated = self.binary_with(Binary::RotateLeft32, operand, left);
        Some(self.wrap32(rotated))
    }
}
