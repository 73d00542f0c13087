//! Moves operands between the general form that memory holds and the special ones that are cheaper to work on.
//!
//! The way to a special form is a guess, made from the profile and from what the real machine holds at the moment.

use super::{AbstractMachine, Axis, CHAR, Flow, Form, INT, Operand, Place, Position};
use crate::abi::Field;
use crate::config::Pass;
use crate::deopt::Cause;
use crate::profile::Seen;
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
                Operand { value: self.graph.int(Cell(word).number().into()), form: Form::Tagged(Cell(word).tag()) }
            }
            CellKind::Int | CellKind::Nan => Operand::word(self.graph.int(word as i64)),
        }
    }

    /// Brings an operand to the form that memory holds.
    pub fn generalise(&mut self, operand: Operand) -> Operand {
        match operand.form {
            Form::Word | Form::Float => operand,
            Form::Whole => Operand::float(self.graph.int_to_float(operand.value)),
            Form::Tagged(tag) => {
                let tag = self.graph.int(tag.into());
                Operand::packed(&mut self.graph, tag, operand.value)
            }
            Form::BelowTop => Operand::word(self.index_below_top(operand.value)),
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
    pub fn specialise(&mut self, place: Place, operand: Operand) -> Flow<Operand> {
        if let Some(word) = self.set_once(place) {
            return self.guess_constant(operand, word);
        }
        let entry = self.request.entry;
        let anchor = self.state.position(Axis::Data).anchor;
        let is_entry_anchor = self.graph.same(anchor, self.entry_anchors[Axis::Data as usize])
            || self.graph.constant(anchor) == Some(entry.stack.len() as i64);
        let hint = match place {
            Place::Global(index) => Some(entry.globals[usize::from(index)]),
            Place::Cell(Axis::Data, offset) if is_entry_anchor => {
                entry.stack.get(entry.stack.len().wrapping_add_signed(offset as isize)).copied()
            }
            _ => None,
        };
        match (self.cells(), operand.form, hint) {
            (CellKind::Float, Form::Float, Some(word)) => self.narrow_by_hint(place, operand, f64::from_bits(word)),
            (CellKind::Tagged, Form::Word, Some(word)) => self.untag_by_hint(operand, word),
            _ => Ok(operand),
        }
    }

    /// What a variable or a global holds, if it seems never to change.
    fn set_once(&self, place: Place) -> Option<u64> {
        let entry = self.request.entry;
        let (name, word) = match place {
            Place::Variable(name) => (name, entry.variables.get(name)?),
            Place::Global(index) if self.cells() == CellKind::Float => {
                (index.into(), entry.globals[usize::from(index)])
            }
            _ => return None,
        };
        // The profile has learned from the first failure too.
        let is_constant = self.request.outlook.set_once.contains(&name) && self.request.profile.is_set_once(name);
        (is_constant && self.runs(Pass::ConstantVariables) && self.lessons(Cause::Constant) < 2).then_some(word)
    }

    fn guess_constant(&mut self, operand: Operand, word: u64) -> Flow<Operand> {
        let bits = if operand.form == Form::Float { self.graph.float_bits(operand.value) } else { operand.value };
        let expected = self.graph.int(word as i64);
        self.guess_equal(bits, expected, Cause::Constant)?;
        Ok(self.literal(word))
    }

    pub(super) fn range_of(&self, seen: Seen) -> Option<Facts> {
        seen.whole_range(self.lessons(Cause::Range))
            .filter(|_| self.may_guess(Cause::Type) && self.runs(Pass::IntegerNarrowing))
    }

    fn seen_at(&self, place: Place) -> Seen {
        if let Place::Global(index) = place { self.request.profile.seen_in_global(index) } else { Seen::default() }
    }

    /// `hint` is what the place holds at the moment.
    fn narrow_by_hint(&mut self, place: Place, operand: Operand, hint: f64) -> Flow<Operand> {
        match self.range_of(self.seen_at(place).union(Seen::float(hint))) {
            Some(range) => self.narrow(operand, range).map(Operand::whole),
            None => Ok(operand),
        }
    }

    pub fn may_narrow_on_entry(&self, place: Place, operand: Operand) -> bool {
        let is_fractional =
            self.graph.float_constant(operand.value).is_some_and(|constant| as_whole(constant).is_none());
        !is_fractional && self.range_of(self.seen_at(place)).is_some()
    }

    /// Guesses that the operand is a whole number in `range`.
    pub fn narrow(&mut self, operand: Operand, range: Facts) -> Flow<Value> {
        let integer = match operand.as_integer(&mut self.graph) {
            Some(integer) => integer,
            None if range.implies(Facts::I32) && self.may_guess(Cause::Range) => self.narrow_small(operand.value)?,
            None => {
                let integer = self.graph.float_to_int(operand.value);
                let bits = self.graph.float_bits(operand.value);
                self.confirm(integer, bits, Cause::Type)?;
                integer
            }
        };
        self.guess_range(integer, range, Cause::Range)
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
        self.confirm(integer, bits, Cause::Range)?;
        Ok(integer)
    }

    /// Guards that `integer` converts back to the float with these bits.
    pub(super) fn confirm(&mut self, integer: Value, bits: Value, cause: Cause) -> Flow {
        let back = self.graph.int_to_float(integer);
        let back = self.graph.float_bits(back);
        self.guess_equal(bits, back, cause)
    }

    /// `hint` is what the cell's place holds at the moment.
    fn untag_by_hint(&mut self, cell: Operand, hint: u64) -> Flow<Operand> {
        match Cell(hint).tag() {
            tag @ (INT | CHAR) if self.may_guess(Cause::Type) => self.untag(cell, tag),
            _ => Ok(cell),
        }
    }

    /// Guesses that the cell has this tag.
    pub fn untag(&mut self, cell: Operand, tag: u32) -> Flow<Operand> {
        let found = cell.tag(&mut self.graph);
        let expected = self.graph.int(tag.into());
        self.guess_equal(found, expected, Cause::Type)?;
        let number = cell.number(&mut self.graph);
        let number = if tag == CHAR { self.graph.refine(number, Facts::BYTE) } else { number };
        Ok(Operand::tagged(tag, number))
    }

    pub fn specialise_on_cursor(&mut self) -> Flow {
        if !self.may_guess(Cause::Cursor) {
            return Ok(());
        }
        let entry = self.request.entry;
        let cursor = entry.cursor as i64;
        let is_open = entry.is_conditional_open;
        let expected = match entry.stack.len() as i64 - cursor {
            distance @ 0.. if distance <= self.tuning().renamed_cells && (distance > 0 || cursor == 0) => {
                Operand { value: self.graph.int(distance.max(1)), form: Form::BelowTop }
            }
            _ => Operand::word(self.graph.int(cursor)),
        };
        let is_open = Operand::word(self.graph.int(is_open.into()));
        for (field, operand) in [(Field::Cursor, expected), (Field::ConditionalOpen, is_open)] {
            let found = self.read_field(field);
            let expected = self.generalise(operand).value;
            self.guess_equal(found, expected, Cause::Cursor)?;
            self.hold(Place::Field(field), operand, false);
        }
        Ok(())
    }

    /// Where instructions count from the bottom of the stack, a constant depth turns them into renamings.
    pub fn specialise_on_depth(&mut self) -> Flow {
        let depth = self.graph.int(self.request.entry.stack.len() as i64);
        self.guess_equal(self.entry_anchors[Axis::Data as usize], depth, Cause::Depth)?;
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
