//! Moves operands between the general form that memory holds and the special ones that are cheaper to work on.
//!
//! The way to a special form is a guess, made from the profile and from what the real machine holds at the moment.

use super::{AbstractMachine, Axis, CHAR, Flow, INT, Location, Operand, Position, Repr};
use crate::abi::Field;
use crate::config::Pass;
use crate::deopt::Cause;
use crate::profile::Feedback;
use crate::ssa::{Binary, Comparison, Facts, FloatBinary, Value};
use esojit_interp::arith::{Cell, as_whole};
use esojit_interp::ir::CellKind;

impl AbstractMachine<'_> {
    /// A word of the program's kind, in its most special form.
    pub(super) fn literal(&mut self, word: u64) -> Operand {
        match self.cells() {
            CellKind::Float => match as_whole(f64::from_bits(word)) {
                Some(whole) => Operand::whole(self.graph.int(whole)),
                None => Operand::float(self.graph.float(f64::from_bits(word))),
            },
            CellKind::Tagged => {
                Operand { value: self.graph.int(Cell(word).number().into()), repr: Repr::Tagged(Cell(word).tag()) }
            }
            CellKind::Int | CellKind::Nan => Operand::word(self.graph.int(word as i64)),
        }
    }

    /// Brings an operand to the form that memory holds.
    pub fn generalise(&mut self, operand: Operand) -> Operand {
        match operand.repr {
            Repr::Word | Repr::Float => operand,
            Repr::Whole => Operand::float(self.graph.int_to_float(operand.value)),
            Repr::Tagged(tag) => {
                let tag = self.graph.int(tag.into());
                Operand::packed(&mut self.graph, tag, operand.value)
            }
            Repr::BelowTop => Operand::word(self.index_below_top(operand.value)),
        }
    }

    fn index_below_top(&mut self, distance: Value) -> Value {
        let depth = self.position_value(Axis::Data);
        let zero = self.graph.int(0);
        let index = self.graph.binary(Binary::Sub, depth, distance);
        let is_negative = self.graph.compare(Comparison::Less, index, zero);
        let index = self.graph.select(is_negative, zero, index);
        self.graph.refine(index, Axis::Data.bounds())
    }

    /// Guesses that a place holds the kind of value that it holds now, while the region is compiled.
    pub fn specialise(&mut self, location: Location, operand: Operand) -> Flow<Operand> {
        if let Some(word) = self.set_once(location) {
            return self.speculate_constant(operand, word);
        }
        let entry = self.request.entry;
        let anchor = self.state.position(Axis::Data).anchor;
        let is_entry_anchor = self.graph.same(anchor, self.entry_anchors[Axis::Data as usize])
            || self.graph.constant(anchor) == Some(entry.stack.len() as i64);
        let hint = match location {
            Location::Global(index) => Some(entry.globals[usize::from(index)]),
            Location::Cell(Axis::Data, offset) if is_entry_anchor => {
                entry.stack.get(entry.stack.len().wrapping_add_signed(offset as isize)).copied()
            }
            _ => None,
        };
        match (self.cells(), operand.repr, hint) {
            (CellKind::Float, Repr::Float, Some(word)) => self.narrow_by_hint(location, operand, f64::from_bits(word)),
            (CellKind::Tagged, Repr::Word, Some(word)) => self.untag_by_hint(operand, word),
            _ => Ok(operand),
        }
    }

    /// What a variable or a global holds, if it seems never to change.
    fn set_once(&self, location: Location) -> Option<u64> {
        let entry = self.request.entry;
        let (name, word) = match location {
            Location::Variable(name) => (name, entry.variables.get(name)?),
            Location::Global(index) if self.cells() == CellKind::Float => {
                (index.into(), entry.globals[usize::from(index)])
            }
            _ => return None,
        };
        // The profile has learned from the first failure too.
        let is_constant = self.request.analysis.set_once.contains(&name) && self.request.profile.is_set_once(name);
        (is_constant && self.is_enabled(Pass::ConstantVariables) && self.deopt_count(Cause::Constant) < 2)
            .then_some(word)
    }

    fn speculate_constant(&mut self, operand: Operand, word: u64) -> Flow<Operand> {
        let bits = if operand.repr == Repr::Float { self.graph.float_bits(operand.value) } else { operand.value };
        let expected = self.graph.int(word as i64);
        self.guard_equal(bits, expected, Cause::Constant)?;
        Ok(self.literal(word))
    }

    pub(super) fn range_of(&self, seen: Feedback) -> Option<Facts> {
        seen.whole_range(self.deopt_count(Cause::Range))
            .filter(|_| self.may_speculate(Cause::Type) && self.is_enabled(Pass::IntegerNarrowing))
    }

    fn feedback_at(&self, location: Location) -> Feedback {
        if let Location::Global(index) = location {
            self.request.profile.global_feedback(index)
        } else {
            Feedback::default()
        }
    }

    /// `hint` is what the place holds at the moment.
    fn narrow_by_hint(&mut self, location: Location, operand: Operand, hint: f64) -> Flow<Operand> {
        match self.range_of(self.feedback_at(location).union(Feedback::float(hint))) {
            Some(range) => self.narrow(operand, range).map(Operand::whole),
            None => Ok(operand),
        }
    }

    pub fn may_narrow_on_entry(&self, location: Location, operand: Operand) -> bool {
        let is_fractional =
            self.graph.float_constant(operand.value).is_some_and(|constant| as_whole(constant).is_none());
        !is_fractional && self.range_of(self.feedback_at(location)).is_some()
    }

    /// Guesses that the operand is a whole number in `range`.
    pub fn narrow(&mut self, operand: Operand, range: Facts) -> Flow<Value> {
        let integer = match operand.as_integer(&mut self.graph) {
            Some(integer) => integer,
            None if range.implies(Facts::I32) && self.may_speculate(Cause::Range) => {
                self.narrow_small(operand.value)?
            }
            None => {
                let integer = self.graph.float_to_int(operand.value);
                let bits = self.graph.float_bits(operand.value);
                self.guard_round_trip(integer, bits, Cause::Type)?;
                integer
            }
        };
        self.guard_range(integer, range, Cause::Range)
    }

    /// Guesses that a float is a whole number of 32 bits. Cranelift's own conversion would jump over a test for NaN.
    fn narrow_small(&mut self, float: Value) -> Flow<Value> {
        // Floats of this size are 1 apart, so the sum's last bits are the number.
        let rounder = self.graph.float((3u64 << 51) as f64);
        let sum = self.graph.float_binary(FloatBinary::Add, float, rounder);
        let sum_bits = self.graph.float_bits(sum);
        let integer = self.graph.wrap32(sum_bits);
        let bits = self.graph.float_bits(float);
        // A large number fails as a fraction does, and its lesson is the milder one.
        self.guard_round_trip(integer, bits, Cause::Range)?;
        Ok(integer)
    }

    /// Guards that `integer` converts back to the float with these bits.
    pub(super) fn guard_round_trip(&mut self, integer: Value, bits: Value, cause: Cause) -> Flow {
        let back = self.graph.int_to_float(integer);
        let back = self.graph.float_bits(back);
        self.guard_equal(bits, back, cause)
    }

    /// `hint` is what the cell's place holds at the moment.
    fn untag_by_hint(&mut self, cell: Operand, hint: u64) -> Flow<Operand> {
        match Cell(hint).tag() {
            tag @ (INT | CHAR) if self.may_speculate(Cause::Type) => self.untag(cell, tag),
            _ => Ok(cell),
        }
    }

    /// Guesses that the cell has this tag.
    pub fn untag(&mut self, cell: Operand, tag: u32) -> Flow<Operand> {
        let found = cell.tag(&mut self.graph);
        let expected = self.graph.int(tag.into());
        self.guard_equal(found, expected, Cause::Type)?;
        let number = cell.number(&mut self.graph);
        let number = if tag == CHAR { self.graph.refine(number, Facts::BYTE) } else { number };
        Ok(Operand::tagged(tag, number))
    }

    pub fn specialise_on_cursor(&mut self) -> Flow {
        if !self.may_speculate(Cause::Cursor) {
            return Ok(());
        }
        let entry = self.request.entry;
        let cursor = entry.cursor as i64;
        let is_open = entry.is_conditional_open;
        let expected = match entry.stack.len() as i64 - cursor {
            distance @ 0.. if distance <= self.tuning().renamed_cells && (distance > 0 || cursor == 0) => {
                Operand { value: self.graph.int(distance.max(1)), repr: Repr::BelowTop }
            }
            _ => Operand::word(self.graph.int(cursor)),
        };
        let is_open = Operand::word(self.graph.int(is_open.into()));
        for (field, operand) in [(Field::Cursor, expected), (Field::ConditionalOpen, is_open)] {
            let found = self.read_field(field);
            let expected = self.generalise(operand).value;
            self.guard_equal(found, expected, Cause::Cursor)?;
            self.cache(Location::Field(field), operand, false);
        }
        Ok(())
    }

    /// Where instructions count from the bottom of the stack, a constant depth turns them into renamings.
    pub fn specialise_on_depth(&mut self) -> Flow {
        let depth = self.graph.int(self.request.entry.stack.len() as i64);
        self.guard_equal(self.entry_anchors[Axis::Data as usize], depth, Cause::Depth)?;
        *self.state.position_mut(Axis::Data) = Position::at(depth);
        Ok(())
    }

    /// Guesses that the tape is short, which it then stays until the region is left.
    pub fn specialise_on_short_tape(&mut self) -> Flow {
        let limit = self.read_field(Field::TapeLimit);
        let is_short = self.graph.compare_with(Comparison::Below, limit, self.request.tuning.short_tape as i64);
        self.guard(is_short, Cause::Growth)
    }
}
