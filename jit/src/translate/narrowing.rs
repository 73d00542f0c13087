//! Runs whole numbers as integers.
//!
//! A language with only floats uses them mostly to count and to index. On floats a remainder is a library call, and
//! every index or bit operation converts twice; on integers each is one instruction. An integer can stand for a
//! float up to 2^53, as long as the float is not −0. So sums and products are guarded against leaving that range,
//! unless their facts rule it out, and whatever could give −0 is guarded too.
//!
//! Each function here returns `None` where the profile, or a lesson, says that the result is better left a float.

use super::{Flow, Form, Operand, Place, Translator};
use crate::exit::Cause;
use crate::graph::{Access, Binary, Comparison, Facts, FloatBinary, FloatComparison, FloatUnary, Node, Value};
use crate::profile::Seen;
use esojit_interp::arith::{WHOLE_LIMIT, as_whole, to_i32};

const NATURAL_WHOLE: Facts = Facts::range(0, WHOLE_LIMIT);

impl Translator<'_, '_, '_> {
    fn range_of(&self, seen: Seen) -> Option<Facts> {
        seen.whole_range(self.lessons(Cause::Range)).filter(|_| self.may_guess(Cause::Type))
    }

    /// The range in which to expect the current instruction's result.
    fn expected_range(&self) -> Option<Facts> {
        self.range_of(self.seen())
    }

    fn seen_at(&self, place: Place) -> Seen {
        if let Place::Global(index) = place { self.request.profile.seen_in_global(index) } else { Seen::default() }
    }

    /// Guesses that the operand is a whole number in `range`.
    pub(super) fn narrow(&mut self, operand: Operand, range: Facts) -> Flow<Value> {
        let integer = match self.as_integer(operand) {
            Some(integer) => integer,
            None => {
                let (integer, bits) = (self.graph.float_to_int(operand.value), self.graph.float_bits(operand.value));
                self.confirm(integer, bits)?;
                integer
            }
        };
        self.guess_range(integer, range, Cause::Range)
    }

    /// Loads a float that the profile expects to be a natural number, and decodes it with integer instructions.
    /// In a chain of table look-ups that has half the latency of a round trip through the float unit.
    pub(super) fn load_natural(&mut self, address: Value) -> Flow<Option<Value>> {
        let Some(range) = self.expected_range().filter(|range| range.is_natural()) else { return Ok(None) };
        let graph = &mut self.graph;
        let (bits, zero, exponent_of_top_bit) =
            (graph.load(Access::Word, address, 0, Facts::ANY), graph.int(0), graph.int(1023 + 63));
        // The leading 1, which a zero does not have.
        let negated = graph.binary(Binary::Sub, zero, bits);
        let (leading, fraction) =
            (graph.binary_with(Binary::And, negated, i64::MIN), graph.binary_with(Binary::ShiftLeft, bits, 11));
        let (significand, exponent) =
            (graph.binary(Binary::Or, leading, fraction), graph.binary_with(Binary::UnsignedShiftRight, bits, 52));
        let shift = graph.binary(Binary::Sub, exponent_of_top_bit, exponent);
        let integer = graph.binary(Binary::UnsignedShiftRight, significand, shift);
        self.confirm(integer, bits)?;
        self.guess_range(integer, range, Cause::Range).map(Some)
    }

    /// Guards that `integer` converts back to the float with these bits.
    fn confirm(&mut self, integer: Value, bits: Value) -> Flow {
        let back = self.graph.int_to_float(integer);
        let back = self.graph.float_bits(back);
        self.guess_equal(bits, back, Cause::Type)
    }

    /// The integer that the operand is known to equal.
    fn as_integer(&mut self, operand: Operand) -> Option<Value> {
        match self.graph.node(operand.value) {
            _ if operand.form == Form::Whole => Some(operand.value),
            Node::IntToFloat(integer) if self.graph.facts(integer).implies(Facts::WHOLE) => Some(integer),
            Node::Float(bits) => as_whole(f64::from_bits(bits)).map(|whole| self.graph.int(whole)),
            _ => None,
        }
    }

    /// `hint` is what the place holds at the moment.
    pub(super) fn narrow_by_hint(&mut self, place: Place, operand: Operand, hint: f64) -> Flow<Operand> {
        match self.range_of(self.seen_at(place).union(Seen::float(hint))) {
            Some(range) => self.narrow(operand, range).map(Operand::whole),
            None => Ok(operand),
        }
    }

    pub(super) fn may_narrow_on_entry(&self, place: Place, operand: Operand) -> bool {
        let is_fractional =
            self.graph.float_constant(operand.value).is_some_and(|constant| as_whole(constant).is_none());
        !is_fractional && self.range_of(self.seen_at(place)).is_some()
    }

    /// Both operands as integers. One that comes straight from memory is narrowed to keep an integer chain unbroken.
    fn integer_pair(&mut self, a: Operand, b: Operand) -> Flow<Option<(Value, Value)>> {
        let is_loaded = |operand: Operand| matches!(self.graph.node(operand.value), Node::Load { .. });
        let is_chain = |operand: Operand| operand.form == Form::Whole && self.graph.constant(operand.value).is_none();
        let range = match self.expected_range() {
            _ if a.form == Form::Whole && b.form == Form::Whole => return Ok(Some((a.value, b.value))),
            Some(range) if (is_loaded(a) && is_chain(b)) || (is_chain(a) && is_loaded(b)) => range,
            _ => return Ok(None),
        };
        let range = if range.implies(Facts::I32) { Facts::I32 } else { Facts::WHOLE };
        let mut narrow = |operand: Operand| {
            if operand.form == Form::Whole { Ok(operand.value) } else { self.narrow(operand, range) }
        };
        Ok(Some((narrow(a)?, narrow(b)?)))
    }

    /// `op` is `Add`, `Sub` or `Mul`.
    pub(super) fn whole_arithmetic(&mut self, op: Binary, a: Operand, b: Operand) -> Flow<Option<Value>> {
        let Some((a, b)) = self.integer_pair(a, b)? else { return Ok(None) };
        let (of_a, of_b) = (self.graph.facts(a), self.graph.facts(b));
        let zero_times_negative = (of_a.allows(0) && of_b.min < 0) || (of_b.allows(0) && of_a.min < 0);
        let may_be_negative_zero = op == Binary::Mul && zero_times_negative;
        let fits = if op == Binary::Mul { self.graph.product_fits(a, b) } else { self.graph.int(1) };
        let is_in_range =
            self.graph.constant(fits) == Some(1) && Facts::of_binary(op, of_a, of_b).implies(Facts::WHOLE);
        let result = self.graph.binary(op, a, b);
        if is_in_range && !may_be_negative_zero {
            return Ok(Some(result));
        }
        let Some(range) = self.expected_range() else { return Ok(None) };
        self.guard(fits, Cause::Range)?;
        if may_be_negative_zero {
            let signs = self.graph.binary(Binary::Or, a, b);
            self.guard_against_negative_zero(result, signs)?;
        }
        if is_in_range { Ok(Some(result)) } else { self.guess_range(result, range, Cause::Range).map(Some) }
    }

    /// A zero `result` would be −0 if `sign` is negative.
    fn guard_against_negative_zero(&mut self, result: Value, sign: Value) -> Flow {
        let (is_nonzero, is_natural) = (self.graph.is_nonzero(result), self.graph.within(sign, Facts::NATURAL));
        let holds = self.graph.binary(Binary::Or, is_nonzero, is_natural);
        self.guard(holds, Cause::Type)
    }

    pub(super) fn whole_negation(&mut self, x: Operand) -> Flow<Option<Value>> {
        if x.form != Form::Whole || (self.graph.facts(x.value).allows(0) && self.expected_range().is_none()) {
            return Ok(None);
        }
        let (is_nonzero, zero) = (self.graph.is_nonzero(x.value), self.graph.int(0));
        self.guard(is_nonzero, Cause::Type)?;
        Ok(Some(self.graph.binary(Binary::Sub, zero, x.value)))
    }

    /// Guesses that the nonzero `b` divides `a`.
    pub(super) fn whole_quotient(&mut self, a: Operand, b: Operand) -> Flow<Option<Value>> {
        let (Form::Whole, Form::Whole, Some(_)) = (a.form, b.form, self.expected_range()) else { return Ok(None) };
        if self.lessons(Cause::Range) > 0 || self.graph.facts(b.value).max <= 0 {
            return Ok(None);
        }
        let divisor = self.guess_range(b.value, Facts::range(1, WHOLE_LIMIT), Cause::Range)?;
        let (quotient, remainder) = match self.graph.constant(divisor).filter(|divisor| divisor.count_ones() == 1) {
            Some(power) => (
                self.graph.binary_with(Binary::ShiftRight, a.value, power.ilog2().into()),
                self.graph.binary_with(Binary::And, a.value, power - 1),
            ),
            None => self.truncating_divide(a.value, divisor),
        };
        let is_exact = self.graph.compare_with(Comparison::Equal, remainder, 0);
        self.guard(is_exact, Cause::Type)?;
        Ok(Some(self.graph.refine(quotient, Facts::WHOLE)))
    }

    /// The floor of a quotient of natural numbers, which is how these languages spell integer division.
    /// Below 2^52 the float quotient cannot round up to the next integer.
    pub(super) fn whole_floor_of_quotient(&mut self, x: Operand) -> Flow<Option<Value>> {
        let Node::FloatBinary(FloatBinary::Div, a, b) = self.graph.node(x.value) else { return Ok(None) };
        let operands = self.as_integer(Operand::float(a)).zip(self.as_integer(Operand::float(b)));
        let expects_natural = self.expected_range().is_some_and(Facts::is_natural) && self.may_guess(Cause::Range);
        let Some((a, b)) = operands.filter(|_| expects_natural) else { return Ok(None) };
        self.unsigned_divide(true, a, b, Facts::range(0, WHOLE_LIMIT / 2 - 1)).map(Some)
    }

    /// C's `fmod` by a nonzero `b`.
    pub(super) fn whole_remainder(&mut self, a: Operand, b: Operand) -> Flow<Option<Operand>> {
        let expected = self.expected_range();
        if expected.is_some_and(Facts::is_natural) && self.may_guess(Cause::Range) {
            let (a, b) = (self.narrow(a, NATURAL_WHOLE)?, self.narrow(b, NATURAL_WHOLE)?);
            return self.unsigned_divide(false, a, b, NATURAL_WHOLE).map(|remainder| Some(Operand::whole(remainder)));
        }
        if expected.is_none() && (a.form, b.form) != (Form::Whole, Form::Whole) {
            return Ok(None);
        }
        let (a, b) = (self.narrow(a, Facts::WHOLE)?, self.narrow(b, Facts::WHOLE)?);
        let (_, remainder) = self.truncating_divide(a, b);
        if expected.is_some() || self.graph.facts(a).is_natural() {
            self.guard_against_negative_zero(remainder, a)?;
            return Ok(Some(Operand::whole(remainder)));
        }
        let (magnitude, sign) = (self.graph.int_to_float(remainder), self.graph.int_to_float(a));
        Ok(Some(Operand::float(self.graph.float_binary(FloatBinary::CopySign, magnitude, sign))))
    }

    /// Truncates both operands, and gives a remainder with the sign of `b`.
    pub(super) fn whole_floor_mod(&mut self, a: Operand, b: Operand) -> Flow<Option<Value>> {
        let lessons = self.lessons(Cause::Range);
        if lessons > 1 && (a.form, b.form) != (Form::Whole, Form::Whole) {
            return Ok(None);
        }
        let (a, b) = (self.guess_truncation(a, WHOLE_LIMIT)?, self.guess_truncation(b, WHOLE_LIMIT)?);
        self.demand_nonzero(b)?;
        self.floor_divide(false, a, b, (lessons == 0).then_some(NATURAL_WHOLE)).map(Some)
    }

    fn is_smaller(&mut self, x: Value, bound: i64) -> Value {
        let (magnitude, bound) = (self.graph.float_unary(FloatUnary::Abs, x), self.graph.float(bound as f64));
        self.graph.float_compare(FloatComparison::Less, magnitude, bound)
    }

    /// Truncates an operand that is guessed to be smaller in magnitude than `bound`, unless it is whole.
    fn guess_truncation(&mut self, x: Operand, bound: i64) -> Flow<Value> {
        if let Some(integer) = self.as_integer(x) {
            return Ok(integer);
        }
        let fits = self.is_smaller(x.value, bound);
        self.guard(fits, Cause::Range)?;
        let integer = self.graph.float_to_int(x.value);
        Ok(self.graph.refine(integer, Facts::range(1 - bound, bound - 1)))
    }

    /// [`to_i32`]. The odd answer for what does not fit is left to the interpreter until it has been needed often.
    pub(super) fn truncate_to_i32(&mut self, x: Operand) -> Flow<Value> {
        if let Some(constant) = self.graph.float_constant(x.value) {
            return Ok(self.graph.int(to_i32(constant).into()));
        }
        let (integer, fits) = match self.as_integer(x) {
            Some(integer) => (integer, self.graph.within(integer, Facts::I32)),
            None => (self.graph.float_to_int(x.value), self.is_smaller(x.value, 1 << 31)),
        };
        let result = if self.may_guess(Cause::Range) && self.graph.constant(fits).is_none() {
            self.guard(fits, Cause::Range)?;
            integer
        } else {
            let smallest = self.graph.int(i32::MIN.into());
            self.graph.select(fits, integer, smallest)
        };
        Ok(self.graph.refine(result, Facts::I32))
    }
}
