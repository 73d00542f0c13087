//! Translates each instruction, as one [`Step`] of the abstract machine. Each family of instructions has a file.

mod aliasing;
mod array_access;
mod branches;
mod cells;
mod closed_form;
mod cursor;
mod floats;
mod integers;
mod io;
mod map_access;
mod nan;
mod narrowing;
mod stack;
mod stores;
mod term;
mod variables;

pub use branches::Branch;
pub use closed_form::{Iteration, finish_loop};
pub use cursor::point_below_top;

use super::machine::{Axis, Flow, Location, Operand, Step};
use crate::ssa::{Binary, Facts, Helper};
use esojit_interp::ir::{Op, Pc};

/// Where control goes after an instruction. Other paths through it may have ended with [`Step::goto`].
pub enum Next {
    Following,
    Jump(Pc),
    Branch(Branch),
    Call(Pc),
    Return,
}

pub fn translate(step: &mut Step, op: Op) -> Flow<Next> {
    match op {
        Op::Nop => {}
        Op::Push(word) => stack::push_constant(step, word),
        Op::PushAndSkip(word) => {
            stack::push_constant(step, word);
            return Ok(Next::Jump(step.pc().next().next()));
        }
        Op::Drop => {
            step.require_cells(Axis::Data, 1)?;
            step.discard(1);
        }
        Op::Dup => stack::copy_to_top(step, 1)?,
        Op::Over => stack::copy_to_top(step, 2)?,
        Op::Swap => {
            let [a, b] = step.operands()?;
            step.replace_with_all(2, &[b, a]);
        }
        Op::RotateToBottom => stack::rotate_to_bottom(step)?,
        Op::Depth => {
            let depth = step.position(Axis::Data);
            step.push(Operand::whole(depth));
        }
        Op::Pick => stack::pick(step)?,

        Op::Int(op) => {
            let [a, b] = step.operands()?;
            let result = integers::int_op(step, op, a.value, b.value)?;
            step.replace(2, Operand::word(result));
        }
        Op::AddConstant(amount) => {
            let [b] = step.operands()?;
            let sum = step.binary_with(Binary::Add, b.value, amount.into());
            step.replace(1, Operand::word(sum));
        }
        Op::Float(op) => {
            let [a, b] = step.operands()?;
            let result = floats::float_op(step, op, a, b)?;
            step.replace(2, result);
        }
        Op::FloatUnary(op) => {
            let [b] = step.operands()?;
            let result = floats::float_unary(step, op, b)?;
            step.replace(1, result);
        }
        Op::Nan(op) => nan::nan_op(step, op)?,
        Op::KeepNan { top } => nan::keep_nan(step, top)?,

        Op::LoadGlobal(index) => stack::push_from(step, Location::Global(index))?,
        Op::StoreGlobal(index) => stack::pop_into(step, Location::Global(index))?,
        Op::StoreIndexed => stores::store_indexed(step)?,
        Op::LoadVariable => variables::load_variable(step)?,
        Op::StoreVariable => variables::store_variable(step)?,
        Op::Enqueue => stores::enqueue(step)?,
        Op::Dequeue => stores::dequeue(step)?,
        Op::TapeLeft => stores::move_tape(step, -1)?,
        Op::TapeRight => stores::move_tape(step, 1)?,
        Op::LoadTape => stack::push_from(step, step.cell(Axis::Tape, 0))?,
        Op::StoreTape => stack::pop_into(step, step.cell(Axis::Tape, 0))?,

        Op::SetCursor(index) => cursor::set_cursor(step, index),
        Op::PushCell(cell) => {
            let cell = step.literal(cell.0);
            cursor::push_cell(step, cell);
        }
        Op::CopyCell => {
            let cell = cursor::cell_at_cursor(step)?;
            cursor::push_cell(step, cell);
        }
        Op::RemoveCell => cursor::remove_cell(step, false)?,
        Op::StashCell => cursor::remove_cell(step, true)?,
        Op::RecallCell => {
            let cell = step.get(Location::Global(0))?;
            cursor::push_cell(step, cell);
        }
        Op::Cell(op) => cursor::combine_cells(step, op)?,
        Op::PrintCell { skip_zero } => io::print_cell(step, skip_zero)?,
        Op::InputCell(input) => io::input_cell(step, input)?,

        Op::Jump(target) => return Ok(Next::Jump(target)),
        Op::Branch { test, when, target } => return branches::on_top(step, test, when, target).map(Next::Branch),
        Op::JumpToWord => match nan::jump_to_word(step)? {},
        Op::AssumeSigned => nan::assume_signed(step)?,
        Op::Conditional { opens, otherwise } => return branches::conditional(step, opens, otherwise).map(Next::Branch),
        Op::Label(label) => return branches::label(step, label).map(Next::Jump),
        Op::RepeatStart(end) => return branches::repeat_start(step, end).map(Next::Branch),
        Op::RepeatNext(body) => return branches::repeat_next(step, body).map(Next::Branch),
        Op::Call(function) => return Ok(Next::Call(function)),
        Op::Return => return Ok(Next::Return),

        Op::Print { format, keep } => {
            let [b] = step.operands()?;
            io::print(step, format, b)?;
            step.discard((!keep).into());
        }
        Op::PrintText(text) => io::print_text(step, text)?,
        Op::Read(reader) => io::read(step, reader)?,
        Op::EchoByte { skip_zero } => io::echo_byte(step, skip_zero)?,
        Op::Random => {
            step.check_bounds(Axis::Data, 1);
            let fraction = step.draw(Helper::RandomFloat, Facts::ANY);
            step.put(Operand::float(fraction));
        }
        Op::Exit | Op::Halt | Op::End | Op::PrintStack | Op::Clock => step.interpret()?,
    }
    Ok(Next::Following)
}
