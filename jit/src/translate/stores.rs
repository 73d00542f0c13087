//! The tape, the queue, and globals whose numbers are computed.

use super::{Axis, Flow, Place, Translator};
use crate::exit::Cause;
use crate::graph::{Binary, Facts, Value};
use crate::native::Field;
use esojit_interp::ir::{GLOBALS, Op, Pc};

impl Translator<'_, '_, '_> {
    /// Takes a whole run of the same move at once, where nothing tells its steps apart. That changes no code, but
    /// most of a translated program is such runs.
    pub(super) fn move_tape(&mut self, op: Op) -> Flow {
        let is_plain = self.may_guess(Cause::Underflow) && self.may_guess(Cause::Growth) && !self.seen().faulted();
        let (first, machine) = (self.at.pc, &self.request.machine);
        let is_same = |&pc: &Pc| machine.program.ops[pc.index()] == op && !self.plan.is_join(pc) && self.covers(pc);
        let followers =
            (first.next().0..).map(Pc).take_while(|_| is_plain && machine.fuel.is_none()).take_while(is_same);
        let last = followers.last().unwrap_or(first);
        let count = i64::from(last.0 - first.0) + 1;
        if op == Op::TapeLeft {
            self.require(Axis::Tape, count)?
        } else {
            self.reach(Axis::Tape, count)
        }
        self.state.position_mut(Axis::Tape).offset += if op == Op::TapeLeft { -count } else { count };
        self.at.pc = last;
        Ok(())
    }

    /// The address of the value that has `index` others in front of it.
    fn queue_slot(&mut self, index: Value) -> Value {
        let [base, head, mask] = [Field::QueueBase, Field::QueueHead, Field::QueueMask].map(|field| self.field(field));
        let unwrapped = self.graph.binary(Binary::Add, head, index);
        let slot = self.graph.binary(Binary::And, unwrapped, mask);
        self.element(base, slot)
    }

    pub(super) fn enqueue(&mut self) -> Flow {
        let [value] = self.operands()?;
        self.reach(Axis::Queue, 1);
        let length = self.position_value(Axis::Queue);
        let back = self.queue_slot(length);
        self.store_cell(back, 0, value);
        self.state.position_mut(Axis::Queue).offset += 1;
        self.discard(1);
        Ok(())
    }

    pub(super) fn dequeue(&mut self) -> Flow {
        self.require(Axis::Queue, 1)?;
        let zero = self.graph.int(0);
        let front = self.queue_slot(zero);
        let value = self.load_cell(front, 0);
        self.push(value);
        let head = self.field(Field::QueueHead);
        let head = self.graph.binary_with(Binary::Add, head, 1);
        self.set_field(Field::QueueHead, head);
        self.state.position_mut(Axis::Queue).offset -= 1;
        Ok(())
    }

    pub(super) fn store_indexed(&mut self) -> Flow {
        let [value, index] = self.operands()?;
        let index = self.truncate_to_i32(index)?;
        let valid = Facts::range(0, GLOBALS as i64 - 1);
        let is_valid = self.graph.within(index, valid);
        self.demand(is_valid)?;
        let index = self.graph.refine(index, valid);
        if let Some(index) = self.graph.constant(index) {
            self.set(Place::Global(index as u8), value);
        } else {
            if !self.store_by_selects(index, value) {
                self.bypass_registers(index, true)?;
            }
            let globals = self.read_field(Field::Globals);
            let address = self.element(globals, index);
            self.store_cell(address, 0, value);
        }
        self.discard(2);
        Ok(())
    }
}
