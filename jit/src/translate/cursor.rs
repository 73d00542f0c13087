//! The cursor, the open conditional and the labels, as compile-time facts.
//!
//! The cursor nearly always points a known distance below the top, or at a known cell of a stack of known depth.
//! An instruction at the cursor is then a renaming like any other stack operation.

use super::bounds::UNDERFLOW_IS_COMMON;
use super::stack::FARTHEST_CELL;
use super::{Axis, Ended, Flow, Form, Operand, Place, Translator};
use crate::exit::Cause;
use crate::graph::{Binary, Comparison, Value};
use crate::native::Field;
use crate::tuning::RENAMED_CELLS;
use esojit_interp::arith::{Cell, CellOp};
use esojit_interp::ir::{LabelId, Pc};

const CURSOR: Place = Place::Field(Field::Cursor);

#[derive(Clone, Copy)]
enum Target {
    /// The cell so many places down, counting the top as 1. It exists.
    Down(i64),
    Nothing,
    /// The cell with this index, if there is one.
    Index(Value),
}

impl Translator<'_, '_, '_> {
    pub(super) fn specialise_on_cursor(&mut self) -> Flow {
        if !self.may_guess(Cause::Cursor) {
            return Ok(());
        }
        let machine = &self.request.machine;
        let (cursor, is_open) = (machine.cursor as i64, machine.conditional_open);
        let expected = match machine.stack.depth() as i64 - cursor {
            distance @ 0..=RENAMED_CELLS if distance > 0 || cursor == 0 => {
                Operand { value: self.graph.int(distance.max(1)), form: Form::BelowTop }
            }
            _ => Operand::word(self.graph.int(cursor)),
        };
        let is_open = Operand::word(self.graph.int(is_open.into()));
        for (field, operand) in [(Field::Cursor, expected), (Field::ConditionalOpen, is_open)] {
            let (found, expected) = (self.read_field(field), self.generalise(operand).value);
            self.guess_equal(found, expected, Cause::Cursor)?;
            self.hold(Place::Field(field), operand, false);
        }
        Ok(())
    }

    pub(super) fn index_below_top(&mut self, distance: Value) -> Value {
        let (depth, zero) = (self.position_value(Axis::Data), self.graph.int(0));
        let index = self.graph.binary(Binary::Sub, depth, distance);
        let is_negative = self.graph.compare(Comparison::Less, index, zero);
        let index = self.graph.select(is_negative, zero, index);
        self.graph.refine(index, Axis::Data.bounds())
    }

    pub(super) fn set_cursor(&mut self, index: u64) {
        let index = self.graph.int(index as i64);
        self.set_field(Field::Cursor, index);
    }

    pub(super) fn point_below_top(&mut self, distance: i64) {
        let value = self.graph.int(distance);
        self.set(CURSOR, Operand { value, form: Form::BelowTop });
    }

    pub(super) fn push_cell(&mut self, cell: Operand) {
        self.push(cell);
        self.point_below_top(1);
    }

    fn target(&mut self) -> Flow<Target> {
        let cursor = self.get(CURSOR)?;
        if let (Form::BelowTop, Some(distance), None) =
            (cursor.form, self.graph.constant(cursor.value), self.constant_depth())
            && self.lessons(Cause::Underflow) < UNDERFLOW_IS_COMMON
        {
            self.reach(Axis::Data, -distance);
            return Ok(Target::Down(distance));
        }
        let index = self.generalise(cursor).value;
        Ok(match self.constant_depth().zip(self.graph.constant(index)).map(|(depth, index)| depth - index) {
            Some(..=0) => Target::Nothing,
            Some(distance @ ..FARTHEST_CELL) => Target::Down(distance),
            _ => Target::Index(index),
        })
    }

    pub(super) fn cell_at_cursor(&mut self) -> Flow<Operand> {
        let index = match self.target()? {
            Target::Down(distance) => return self.peek(distance),
            Target::Nothing => return Ok(self.constant(Cell::UNSET.0)),
            Target::Index(index) => index,
        };
        self.flush(|place| place.is_on(Axis::Data));
        let (depth, zero) = (self.position_value(Axis::Data), self.graph.int(0));
        let exists = self.graph.compare(Comparison::Less, index, depth);
        // Cell 0 can be read even when the stack is empty, and the word 0 is an unset cell.
        let readable = self.graph.select(exists, index, zero);
        let cell = self.load_from_stack(readable).value;
        Ok(Operand::word(self.graph.select(exists, cell, zero)))
    }

    /// How far down the cursor's cell is, if it is near enough to be removed by renaming.
    fn near_target(&mut self, target: Target) -> Flow<Option<i64>> {
        match target {
            Target::Down(distance) => Ok((distance <= RENAMED_CELLS).then_some(distance)),
            Target::Index(index) if self.graph.constant(index).is_none() && self.may_guess(Cause::Cursor) => {
                let depth = self.position_value(Axis::Data);
                let top = self.graph.binary_with(Binary::Sub, depth, 1);
                self.guess_equal(index, top, Cause::Cursor).map(|()| Some(1))
            }
            Target::Index(_) | Target::Nothing => Ok(None),
        }
    }

    /// Takes out `count` cells from under the top `above`.
    fn close_gap(&mut self, above: Vec<Operand>, count: i64) {
        self.discard(above.len() as i64 + count);
        above.into_iter().for_each(|cell| self.put(cell));
    }

    /// With `stashes`, the cell goes to global 0.
    pub(super) fn remove_cell(&mut self, stashes: bool) -> Flow {
        let target = self.target()?;
        let removed = if let Some(distance) = self.near_target(target)? {
            let removed = if stashes { Some(self.peek(distance)?) } else { None };
            let above = self.top_values(distance - 1)?;
            self.close_gap(above, 1);
            self.point_below_top(distance);
            removed
        } else if matches!(target, Target::Nothing) {
            Some(self.constant(Cell::UNSET.0))
        } else if self.points_at_bottom() {
            Some(self.remove_bottom()?)
        } else {
            return self.interpret();
        };
        if let Some(removed) = removed.filter(|_| stashes) {
            self.set(Place::Global(0), removed);
        }
        Ok(())
    }

    fn points_at_bottom(&mut self) -> bool {
        let cursor = self.field(Field::Cursor);
        self.request.addresses_bottom && self.graph.constant(cursor) == Some(0)
    }

    /// Programs that use the stack as a queue do this, and it need not move the other cells.
    fn remove_bottom(&mut self) -> Flow<Operand> {
        let (depth, zero) = (self.position_value(Axis::Data), self.graph.int(0));
        let (base, highest) = (self.field(Field::StackBase), self.read_field(Field::HighestBase));
        let (exists, has_room) = (self.graph.is_nonzero(depth), self.graph.compare(Comparison::Below, base, highest));
        let is_simple = self.graph.binary(Binary::And, exists, has_room);
        self.usually(is_simple, Cause::Buffer)?;
        self.evict(|place| place.is_on(Axis::Data));
        let bottom = self.load_from_stack(zero);
        self.move_base(1);
        self.set_cursor(0);
        Ok(bottom)
    }

    pub(super) fn combine_cells(&mut self, op: CellOp) -> Flow {
        let target = self.target()?;
        let Some(distance) = self.near_target(target)? else { return self.interpret() };
        self.reach(Axis::Data, -distance - 1);
        let (left, right) = (self.peek(distance + 1)?, self.peek(distance)?);
        let above = self.top_values(distance - 1)?;
        let result = self.cell_op(op, left, right)?;
        self.close_gap(above, 2);
        self.put(result);
        self.point_below_top(1);
        Ok(())
    }

    fn set_conditional(&mut self, is_open: bool) {
        let flag = self.graph.int(is_open.into());
        self.set_field(Field::ConditionalOpen, flag);
    }

    pub(super) fn conditional(&mut self, opens: bool, otherwise: Pc) -> Flow {
        let is_open = self.field(Field::ConditionalOpen);
        self.fork(is_open, 0.5, |this| {
            this.set_conditional(false);
            this.goto(this.at.pc.next())
        })?;
        let cell = self.cell_at_cursor()?;
        let number = self.number_of(cell);
        let is_false = self.graph.compare_with(Comparison::Equal, number, 0);
        self.branch(is_false, otherwise, |this, is_false| this.set_conditional(opens && !is_false))
    }

    /// A label never moves once it is declared, and the interpreter sees to the declaration.
    pub(super) fn jump_to_label(&mut self, label: LabelId) -> Ended {
        let Some(target) = self.request.machine.labels[label.0 as usize] else { return self.leave(Cause::Unreached) };
        self.set_conditional(false);
        self.goto(target)
    }
}
