//! The stack's operations. Most only rename values.

use super::places::CELL;
use super::{Axis, Flow, Form, Operand, Place, Translator};
use crate::exit::Cause;
use crate::graph::{Binary, Comparison, Graph, Value};
use crate::native::Field;
use crate::tuning::RENAMED_CELLS;
use esojit_interp::arith::{Cell, as_whole};
use esojit_interp::ir::CellKind;

/// Cells further than this from the top are addressed by index, so that offsets stay small.
pub const FARTHEST_CELL: i64 = 1 << 20;

impl Translator<'_, '_, '_> {
    /// A word of the program's kind, in its most special form.
    pub(super) fn constant(&mut self, word: u64) -> Operand {
        match self.cells {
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

    /// The value `depth` places down, counting the top as 1. The caller has made sure that there is one.
    pub(super) fn peek(&mut self, depth: i64) -> Flow<Operand> {
        self.get(self.state.cell(Axis::Data, -depth))
    }

    /// The top `N` values, deepest first, which stay on the stack.
    pub(super) fn operands<const N: usize>(&mut self) -> Flow<[Operand; N]> {
        self.require(Axis::Data, N as i64)?;
        let mut operands = [Operand::word(Graph::CONTEXT); N];
        for (operand, depth) in operands.iter_mut().rev().zip(1..) {
            *operand = self.peek(depth)?;
        }
        Ok(operands)
    }

    /// Pushes where there is known to be room.
    pub(super) fn put_on(&mut self, axis: Axis, operand: Operand) {
        self.set(self.state.cell(axis, 0), operand);
        self.state.position_mut(axis).offset += 1;
    }

    pub(super) fn discard_on(&mut self, axis: Axis, count: i64) {
        self.state.position_mut(axis).offset -= count;
        let first_free = self.state.cell(axis, 0);
        self.state.forget(|place| place.is_on(axis) && place >= first_free);
    }

    pub(super) fn put(&mut self, operand: Operand) {
        self.put_on(Axis::Data, operand);
    }

    pub(super) fn discard(&mut self, count: i64) {
        self.discard_on(Axis::Data, count);
    }

    /// This checks for room, so it must be the instruction's first change.
    pub(super) fn push(&mut self, operand: Operand) {
        self.reach(Axis::Data, 1);
        self.put(operand);
    }

    pub(super) fn replace(&mut self, count: i64, result: Operand) {
        self.discard(count);
        self.put(result);
    }

    pub(super) fn push_constant(&mut self, word: u64) {
        let constant = self.constant(word);
        self.push(constant);
    }

    pub(super) fn push_from(&mut self, place: Place) -> Flow {
        self.get(place).map(|operand| self.push(operand))
    }

    pub(super) fn pop_into(&mut self, place: Place) -> Flow {
        let [top] = self.operands()?;
        self.set(place, top);
        self.discard(1);
        Ok(())
    }

    pub(super) fn copy_to_top(&mut self, depth: i64) -> Flow {
        self.require(Axis::Data, depth)?;
        self.push_from(self.state.cell(Axis::Data, -depth))
    }

    pub(super) fn constant_depth(&self) -> Option<i64> {
        let position = self.state.position(Axis::Data);
        Some(self.graph.constant(position.anchor)? + position.offset)
    }

    /// The top `count` values, deepest first.
    pub(super) fn top_values(&mut self, count: i64) -> Flow<Vec<Operand>> {
        (1..=count).rev().map(|depth| self.peek(depth)).collect()
    }

    pub(super) fn rotate_to_bottom(&mut self) -> Flow {
        let [top] = self.operands()?;
        if let Some(depth) = self.constant_depth().filter(|depth| (1..=RENAMED_CELLS).contains(depth)) {
            let mut values = self.top_values(depth)?;
            values.rotate_right(1);
            self.discard(depth);
            values.into_iter().for_each(|value| self.put(value));
            return Ok(());
        }
        let (base, lowest) = (self.field(Field::StackBase), self.read_field(Field::LowestBase));
        let has_room = self.graph.compare(Comparison::Below, lowest, base);
        self.usually(has_room, Cause::Buffer)?;
        self.discard(1);
        self.move_base(-1);
        let base = self.field(Field::StackBase);
        self.store_cell(base, 0, top);
        Ok(())
    }

    /// Adds cells at the bottom of the stack or takes them away. Those above stay where they are in memory.
    pub(super) fn move_base(&mut self, cells: i64) {
        let base = self.field(Field::StackBase);
        let moved = self.graph.binary_with(Binary::Add, base, cells * CELL);
        self.set_field(Field::StackBase, moved);
        self.state.shift_cells(Axis::Data, -cells);
        self.state.position_mut(Axis::Data).offset -= cells;
    }

    /// The address of the cell at `index` from the bottom.
    fn stack_slot(&mut self, index: Value) -> Value {
        let base = self.field(Field::StackBase);
        self.element(base, index)
    }

    /// Memory must be up to date at `index`.
    pub(super) fn load_from_stack(&mut self, index: Value) -> Operand {
        let address = self.stack_slot(index);
        self.load_cell(address, 0)
    }

    pub(super) fn pick(&mut self) -> Flow {
        let [below] = self.operands()?;
        let below = self.truncate_to_i32(below)?;
        let picked = if let Some(below @ 0..FARTHEST_CELL) = self.graph.constant(below) {
            self.require(Axis::Data, below + 2)?;
            self.peek(below + 2)?
        } else {
            let depth = self.position_value(Axis::Data);
            let available = self.graph.binary_with(Binary::Sub, depth, 1);
            let exists = self.graph.compare(Comparison::Below, below, available);
            self.demand(exists)?;
            let top = self.state.cell(Axis::Data, -1);
            self.flush(|place| place.is_on(Axis::Data) && place != top);
            let second = self.graph.binary_with(Binary::Sub, depth, 2);
            let index = self.graph.binary(Binary::Sub, second, below);
            let address = self.stack_slot(index);
            self.load_natural(address)?.map_or_else(|| self.load_cell(address, 0), Operand::whole)
        };
        self.replace(1, picked);
        Ok(())
    }
}
