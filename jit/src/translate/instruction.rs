//! Fetches an instruction, counts its step, and hands it to the file that knows its kind.

use super::{Axis, Flow, Operand, Place, Translator};
use crate::exit::Cause;
use crate::graph::{Binary, Comparison, Facts, Graph, Type};
use crate::native::helpers::{self, address};
use esojit_interp::ir::{Op, Pc, Test};

impl Translator<'_, '_, '_> {
    /// The operation at `pc`, unless it is code on the stack that the machine would not notice being rewritten.
    pub(super) fn fetch(&mut self, pc: Pc) -> Option<Op> {
        let machine = &mut *self.request.machine;
        let op = machine.op_at(pc).ok()?;
        if machine.program.image.is_some() {
            machine.code.get(pc)?;
            let last_read = if let Op::PushAndSkip(_) = op { pc.next() } else { op.target().unwrap_or(pc).max(pc) };
            self.reads = self.reads.max(last_read.index() + 1);
        }
        Some(op)
    }

    /// Returns `Ok` if control falls through to the next instruction.
    pub(super) fn instruction(&mut self) -> Flow {
        self.trim();
        let Some(op) = self.fetch(self.at.pc) else { return Err(self.leave(Cause::Unreached)) };
        if self.request.machine.fuel.is_some() && op != Op::End {
            self.reach(Axis::Fuel, -1);
            self.state.position_mut(Axis::Fuel).offset -= 1;
        }
        self.at.op = Some(op);
        self.translate(op)
    }

    fn translate(&mut self, op: Op) -> Flow {
        match op {
            Op::Nop => {}
            Op::Push(word) => self.push_constant(word),
            Op::PushAndSkip(word) => {
                self.push_constant(word);
                return Err(self.goto(self.at.pc.next().next()));
            }
            Op::Drop => {
                self.require(Axis::Data, 1)?;
                self.discard(1);
            }
            Op::Dup => self.copy_to_top(1)?,
            Op::Over => self.copy_to_top(2)?,
            Op::Swap => {
                let [a, b] = self.operands()?;
                self.replace(2, b);
                self.put(a);
            }
            Op::RotateToBottom => self.rotate_to_bottom()?,
            Op::Depth => {
                let depth = self.position_value(Axis::Data);
                self.push(Operand::whole(depth));
            }
            Op::Pick => self.pick()?,

            Op::Int(op) => {
                let [a, b] = self.operands()?;
                let result = self.int_op(op, a.value, b.value)?;
                self.replace(2, Operand::word(result));
            }
            Op::AddConstant(amount) => {
                let [b] = self.operands()?;
                let sum = self.graph.binary_with(Binary::Add, b.value, amount.into());
                self.replace(1, Operand::word(sum));
            }
            Op::Float(op) => {
                let [a, b] = self.operands()?;
                let result = self.float_op(op, a, b)?;
                self.replace(2, result);
            }
            Op::FloatUnary(op) => {
                let [b] = self.operands()?;
                let result = self.float_unary(op, b)?;
                self.replace(1, result);
            }
            Op::Nan(op) => self.nan_op(op)?,
            Op::KeepNan { top } => self.keep_nan(top)?,

            Op::LoadGlobal(index) => self.push_from(Place::Global(index))?,
            Op::StoreGlobal(index) => self.pop_into(Place::Global(index))?,
            Op::StoreIndexed => self.store_indexed()?,
            Op::LoadVariable => self.load_variable()?,
            Op::StoreVariable => self.store_variable()?,
            Op::Enqueue => self.enqueue()?,
            Op::Dequeue => self.dequeue()?,
            Op::TapeLeft | Op::TapeRight => self.move_tape(op)?,
            Op::LoadTape => self.push_from(self.state.cell(Axis::Tape, 0))?,
            Op::StoreTape => self.pop_into(self.state.cell(Axis::Tape, 0))?,

            Op::SetCursor(index) => self.set_cursor(index),
            Op::PushCell(cell) => {
                let cell = self.constant(cell.0);
                self.push_cell(cell);
            }
            Op::CopyCell => {
                let cell = self.cell_at_cursor()?;
                self.push_cell(cell);
            }
            Op::RemoveCell => self.remove_cell(false)?,
            Op::StashCell => self.remove_cell(true)?,
            Op::RecallCell => {
                let cell = self.get(Place::Global(0))?;
                self.push_cell(cell);
            }
            Op::Cell(op) => self.combine_cells(op)?,
            Op::PrintCell { skip_zero } => self.print_cell(skip_zero)?,
            Op::InputCell(input) => self.input_cell(input)?,

            Op::Jump(target) => return Err(self.goto(target)),
            Op::Branch { test, when, target } => self.test_and_branch(test, when, target)?,
            Op::JumpToWord => match self.jump_to_word()? {},
            Op::AssumeSigned => self.assume_signed()?,
            Op::Conditional { opens, otherwise } => self.conditional(opens, otherwise)?,
            Op::Label(label) => return Err(self.jump_to_label(label)),
            Op::RepeatStart(end) => self.repeat_start(end)?,
            Op::RepeatNext(body) => self.repeat_next(body)?,
            Op::Call(function) => return Err(self.call_function(function)),
            Op::Return => match self.return_from_function()? {},

            Op::Print { format, keep } => {
                let [b] = self.operands()?;
                self.print(format, b)?;
                self.discard((!keep).into());
            }
            Op::PrintText(text) => self.print_text(text)?,
            Op::Read(reader) => self.read(reader)?,
            Op::EchoByte { skip_zero } => self.echo_byte(skip_zero)?,
            Op::Random => {
                self.reach(Axis::Data, 1);
                let fraction = self.call(address!(helpers::random_float), [Graph::CONTEXT], Type::Float, Facts::ANY);
                self.put(Operand::float(fraction));
            }
            Op::Exit | Op::Halt | Op::End | Op::PrintStack | Op::Clock => self.interpret()?,
        }
        Ok(())
    }

    fn test_and_branch(&mut self, test: Test, when: bool, target: Pc) -> Flow {
        let [b] = self.operands()?;
        if let (Test::NonZero, false) = (test, when)
            && let Some(round) = self.closed_round(target)
        {
            self.finish_loop(&round, b.value)?;
            // Control falls through from the loop's last instruction.
            self.at.pc = Pc(target.0 - 1);
            return Ok(());
        }
        let holds = match test {
            Test::NonZero => self.graph.is_nonzero(b.value),
            Test::Signed => self.graph.compare_with(Comparison::Less, b.value, 0),
            Test::Pop(truth) => self.truth(truth, b),
        };
        let jumps = if when { holds } else { self.graph.not(holds) };
        self.branch(jumps, target, |this, _| this.discard(matches!(test, Test::Pop(_)).into()))
    }

    fn repeat_start(&mut self, end: Pc) -> Flow {
        let [count] = self.operands()?;
        let count = self.truncate_to_i32(count)?;
        let skips = self.graph.compare_with(Comparison::LessOrEqual, count, 0);
        self.branch(skips, end, |this, skips| {
            if skips {
                return this.discard(1);
            }
            this.reach(Axis::Loops, 2);
            let (count, zero) = (this.graph.refine(count, Facts::U31), this.graph.int(0));
            this.put_on(Axis::Loops, Operand::word(count));
            this.put_on(Axis::Loops, Operand::word(zero));
            this.replace(1, Operand::whole(zero));
        })
    }

    fn repeat_next(&mut self, body: Pc) -> Flow {
        let [count_place, index_place] = [-2, -1].map(|distance| self.state.cell(Axis::Loops, distance));
        let (count, index) = (self.get(count_place)?.value, self.get(index_place)?.value);
        let next = self.graph.binary_with(Binary::Add, index, 1);
        let again = self.graph.compare(Comparison::Less, next, count);
        self.branch(again, body, |this, again| {
            if !again {
                return this.discard_on(Axis::Loops, 2);
            }
            let next = this.graph.refine(next, Facts::U31);
            this.push(Operand::whole(next));
            this.set(index_place, Operand::word(next));
        })
    }
}
