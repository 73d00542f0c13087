//! What each operation does. This is the definition of the IR.
//!
//! An arm that faults, or reaches a limit, must leave the stacks as it found them.

use crate::arith::{Cell, FloatOp, IntOp, nan, to_i32};
use crate::io::{Format, Reader};
use crate::ir::{GLOBALS, Op, Pc, Test};
use crate::storage::Budget;
use crate::{Fault, Machine, Observer, Trap};
use std::time::SystemTime;

fn float(word: u64) -> f64 {
    f64::from_bits(word)
}

impl Machine<'_> {
    /// Sets `jump` if the operation has chosen the next instruction. As part of the result it would be packed and unpacked in
    /// each step.
    #[inline(always)]
    pub(crate) fn execute(
        &mut self,
        op: Op,
        pc: Pc,
        jump: &mut Option<Pc>,
        observer: &mut impl Observer,
    ) -> Result<(), Trap> {
        let observed = |value: f64| {
            observer.float(pc, value);
            value.to_bits()
        };
        match op {
            Op::Nop => {}
            Op::Push(word) => self.push(word)?,
            Op::PushAndSkip(word) => {
                self.push(word)?;
                *jump = Some(pc.next().next());
            }
            Op::Drop => drop(self.stack.pop()?),
            Op::Dup => {
                let top = self.stack.peek()?;
                self.push(top)?;
            }
            Op::Swap => self.stack.top::<2>()?.swap(0, 1),
            Op::Over => {
                let [a, _] = *self.stack.top()?;
                self.push(a)?;
            }
            Op::RotateToBottom => self.stack.rotate_to_bottom()?,
            Op::Depth => self.push_float(self.stack.depth() as f64)?,
            Op::Pick => {
                let below = usize::try_from(to_i32(float(self.stack.peek()?))).ok();
                let index = below.and_then(|below| self.stack.depth().checked_sub(below + 2));
                let value = index.and_then(|index| self.stack.get(index)).ok_or(Fault::PickRange)?;
                observer.load(pc, below.unwrap_or(0) as i64);
                observer.float(pc, float(value));
                self.stack.map(|_| Ok(value))?;
            }

            Op::Int(op) => self.stack.combine(
                #[inline(always)]
                |a, b| {
                    if matches!(op, IntOp::FloorDiv | IntOp::FloorMod) {
                        observer.division(pc, a as i64, b as i64);
                    }
                    Ok(op.apply(a as i64, b as i64)? as u64)
                },
            )?,
            Op::AddConstant(amount) => self.stack.map(|b| Ok(b.wrapping_add_signed(amount.into())))?,
            // Its operands say more than its result.
            Op::Float(op @ FloatOp::Near) => self.stack.combine(|a, b| {
                observer.float(pc, float(a));
                observer.float(pc, float(b));
                op.apply(float(a), float(b)).map(f64::to_bits)
            })?,
            Op::Float(op) => self.stack.combine(
                #[inline(always)]
                |a, b| op.apply(float(a), float(b)).map(observed),
            )?,
            Op::FloatUnary(op) => self.stack.map(|b| op.apply(float(b)).map(observed))?,
            Op::Nan(op) => self.stack.map(|b| op.apply(b))?,
            Op::KeepNan { top } => self.stack.combine(|a, b| Ok(if top { b } else { a } | nan::QUIET))?,

            Op::LoadGlobal(index) => self.push(self.globals[usize::from(index)])?,
            Op::StoreGlobal(index) => {
                let value = self.stack.pop()?;
                observer.global(index.into(), float(value));
                self.globals[usize::from(index)] = value;
            }
            Op::StoreIndexed => {
                let [value, index] = *self.stack.top()?;
                let index = usize::try_from(to_i32(float(index))).ok().filter(|&index| index < GLOBALS);
                let index = index.ok_or(Fault::GlobalRange)?;
                observer.global(index, float(value));
                observer.store(pc, index as i64, || false);
                self.globals[index] = value;
                self.stack.discard(2);
            }
            Op::LoadVariable => self.stack.map(|name| {
                observer.load(pc, name as i64);
                self.variables.get(name as i64).ok_or(Fault::UnsetVariable)
            })?,
            Op::StoreVariable => {
                let [name, value] = *self.stack.top()?;
                observer.store(pc, name as i64, || self.variables.get(name as i64).is_none());
                self.variables.set(name as i64, value, &mut self.budget)?;
                self.stack.discard(2);
            }
            Op::Enqueue => {
                self.queue.push(self.stack.peek()?, &mut self.budget)?;
                self.stack.discard(1);
            }
            Op::Dequeue => {
                self.stack.push(self.queue.get(0).ok_or(Fault::EmptyQueue)?, &mut self.budget)?;
                self.queue.pop()?;
            }
            Op::TapeLeft => self.tape.left()?,
            Op::TapeRight => self.tape.right(&mut self.budget)?,
            Op::LoadTape => self.stack.push(self.tape.load(), &mut self.budget)?,
            Op::StoreTape => self.tape.store(self.stack.pop()?),

            Op::SetCursor(index) => self.cursor = index,
            Op::PushCell(cell) => self.push_cell(cell)?,
            Op::CopyCell => self.push_cell(self.cell_at_cursor())?,
            Op::RemoveCell => self.remove_cell()?,
            Op::Cell(op) => observer.tag(pc, self.combine_cells(op)?.tag()),
            Op::StashCell => {
                let cell = self.cell_at_cursor();
                self.remove_cell()?;
                self.globals[0] = cell.0;
            }
            Op::RecallCell => self.push_cell(Cell(self.globals[0]))?,
            Op::PrintCell { skip_zero } => {
                observer.tag(pc, self.cell_at_cursor().tag());
                self.print_cell(self.cell_at_cursor(), skip_zero)?;
            }
            Op::InputCell(input) => self.reading(|machine| machine.input_cell(input))?,

            Op::Jump(target) => *jump = Some(target),
            Op::Branch { test, when, target } => {
                let holds = match test {
                    Test::NonZero => self.stack.peek()? != 0,
                    Test::Signed => self.stack.peek()? & nan::SIGN != 0,
                    Test::Pop(truth) => truth.of(float(self.stack.pop()?)),
                };
                *jump = Some(branch(observer, pc, holds == when, target));
            }
            Op::JumpToWord => {
                let target = self.stack.peek()? & !nan::ZERO;
                let target = u32::try_from(target).ok().filter(|&index| (index as usize) < self.stack.depth() - 1);
                let target = Pc(target.ok_or(Fault::OutOfCode)?);
                self.stack.discard(1);
                observer.computed_jump(pc, target);
                *jump = Some(target);
            }
            Op::AssumeSigned => {
                let taken = self.stack.peek()? & nan::SIGN == 0;
                let target = if taken { self.find_branch_target(pc)? } else { pc };
                *jump = Some(branch(observer, pc, taken, target));
            }
            Op::Conditional { .. } if self.conditional_open => self.conditional_open = false,
            Op::Conditional { opens, otherwise } => {
                let holds = self.cell_at_cursor().number() != 0;
                self.conditional_open = holds && opens;
                *jump = Some(branch(observer, pc, !holds, otherwise));
            }
            Op::Label(label) => match &mut self.labels[label.0 as usize] {
                Some(target) => {
                    self.conditional_open = false;
                    *jump = Some(*target);
                }
                undeclared => *undeclared = Some(pc.next()),
            },
            Op::RepeatStart(end) => {
                let count = to_i32(float(self.stack.peek()?));
                if count > 0 {
                    self.loops.push(count as u64, &mut self.budget)?;
                    self.loops.push(0, &mut self.budget).inspect_err(|_| self.loops.discard(1))?;
                    self.stack.map(|_| Ok(0f64.to_bits()))?;
                } else {
                    self.stack.discard(1);
                }
                *jump = Some(branch(observer, pc, count <= 0, end));
            }
            Op::RepeatNext(body) => {
                let [count, index] = *self.loops.top()?;
                let again = index + 1 < count;
                if again {
                    self.push_float(f64::from(index as u32 + 1))?;
                    self.loops.map(|index| Ok(index + 1))?;
                } else {
                    self.loops.discard(2);
                }
                *jump = Some(branch(observer, pc, again, body));
            }
            Op::Call(function) => {
                self.calls.push(pc.next().0.into(), &mut self.budget)?;
                observer.call(pc);
                observer.pass(function, self.stack.values());
                *jump = Some(function);
            }
            Op::Return => {
                let target = Pc(self.calls.pop()? as u32);
                observer.finish_call();
                observer.pass(pc, self.stack.values());
                *jump = Some(target);
            }
            Op::Exit => return Err(Trap::Halt(to_i32(float(self.stack.pop()?)) as u8)),
            Op::Halt | Op::End => return Err(Trap::Halt(0)),

            Op::Print { format, keep } => {
                self.streams.print(format, self.stack.peek()?)?;
                self.stack.discard(usize::from(!keep));
            }
            Op::PrintText(text) => self.streams.print_bytes(self.program.text(text))?,
            Op::PrintStack => self.print_stack()?,
            Op::Read(reader) => self.reading(|machine| machine.read(reader))?,
            Op::EchoByte { skip_zero } => {
                self.reading(|machine| match machine.streams.next_byte()?.unwrap_or(u8::MAX) {
                    0 if skip_zero => Ok(()),
                    byte => machine.streams.print(Format::Byte, byte.into()),
                })?
            }
            Op::Random => {
                let fraction = self.random_float();
                self.push_float(fraction)?;
            }
            Op::Clock => self.push_float(self.clock.unwrap_or_else(unix_time) as f64)?,
        }
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, word: u64) -> Result<(), Trap> {
        self.stack.push(word, &mut self.budget)
    }

    #[inline(always)]
    fn push_float(&mut self, value: f64) -> Result<(), Trap> {
        self.push(value.to_bits())
    }

    #[cold]
    fn find_branch_target(&mut self, pc: Pc) -> Result<Pc, Fault> {
        let image = self.program.image.as_ref().ok_or(Fault::Unpaired)?;
        self.code.decode(image, self.stack.values(), pc, true)?.target().ok_or(Fault::Unpaired)
    }

    fn print_stack(&mut self) -> Result<(), Trap> {
        self.streams.print_bytes(b"[nan")?;
        (1..self.stack.depth()).try_for_each(|_| self.streams.print_bytes(b", nan"))?;
        self.streams.print_bytes(b"]\n")
    }

    /// Does an instruction that takes input, and may fail when it has pushed some of that.
    #[inline(always)]
    fn reading(&mut self, read: impl FnOnce(&mut Self) -> Result<(), Trap>) -> Result<(), Trap> {
        let depth = self.stack.depth();
        self.streams.begin_read();
        read(self).inspect_err(|_| self.stack.truncate(depth))
    }

    fn read(&mut self, reader: Reader) -> Result<(), Trap> {
        let word = match reader {
            Reader::Integer => self.streams.scan_integer()? as u64,
            Reader::CodePoint => self.streams.scan_character()?.into(),
            Reader::Float => self.streams.scan_float(&mut self.scratch, &mut self.budget)?.to_bits(),
            Reader::FloatLine => {
                let value = self.streams.scan_float_line(&mut self.scratch, &mut self.budget)?;
                value.map_or(Ok(()), |value| self.push_float(value))?;
                f64::from(value.is_some()).to_bits()
            }
            Reader::TextLine => f64::from(self.push_line()?).to_bits(),
            Reader::NanByte => nan::ZERO | u64::from(self.streams.next_byte()?.unwrap_or(0)),
        };
        self.push(word)
    }

    /// Pushes a line's characters last to first. Returns false at the end of input.
    fn push_line(&mut self) -> Result<bool, Trap> {
        let found = self.streams.scan_line(&mut self.scratch, &mut self.budget)?;
        let is_quick = self.scratch.len() <= Budget::CELLS_BETWEEN_POLLS && self.scratch.is_ascii();
        if let Some(cells) = is_quick.then(|| self.stack.push_in_place(self.scratch.len())).flatten() {
            cells.iter_mut().zip(self.scratch.iter().rev()).for_each(|(cell, &byte)| *cell = f64::from(byte).to_bits());
            return Ok(found);
        }
        let start = self.stack.depth();
        for chunk in self.scratch.utf8_chunks() {
            let replacement = (!chunk.invalid().is_empty()).then_some(char::REPLACEMENT_CHARACTER);
            for character in chunk.valid().chars().chain(replacement) {
                self.budget.check_interrupt()?;
                self.stack.push(f64::from(u32::from(character)).to_bits(), &mut self.budget)?;
            }
        }
        self.stack.reverse_from(start);
        Ok(found)
    }
}

#[inline(always)]
fn branch(observer: &mut impl Observer, pc: Pc, taken: bool, target: Pc) -> Pc {
    observer.branch(pc, taken);
    if taken { target } else { pc.next() }
}

fn unix_time() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_secs())
}
