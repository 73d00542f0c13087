//! Input and output as accesses to the buffers.
//!
//! A filter spends its time on single bytes, and a call for each would cost more than the rest of the loop. Only a
//! refill or a flush leaves native code.

use super::narrowing;
use super::{cells, cursor, integers};
use crate::abi::Field;
use crate::deopt::Cause;
use crate::frontend::machine::{Axis, CHAR, Flow, INT, Operand, Repr, Step};
use crate::ssa::{Access, Binary, Buffer, Comparison, Facts, Helper, Value};
use esojit_interp::arith::{Cell, nan};
use esojit_interp::io::{Format, MAX_FORMATTED, Reader};
use esojit_interp::ir::{CellInput, TextId};

const ASCII: Facts = Facts::range(0, 127);

/// Returns an address in the output buffer with room for [`MAX_FORMATTED`] bytes.
fn output_room(step: &mut Step) -> Flow<Value> {
    let next = step.field(Field::OutputNext);
    let limit = step.read_field(Field::OutputLimit);
    let has_room = step.compare(Comparison::Below, next, limit);
    step.interpret_unless(has_room, Cause::Buffer).map(|()| next)
}

fn advance_field(step: &mut Step, field: Field, bytes: Value) {
    let next = step.field(field);
    let next = step.binary(Binary::Add, next, bytes);
    step.set_field(field, next);
}

fn print_byte(step: &mut Step, byte: Value, skip_zero: bool) -> Flow {
    let room = output_room(step)?;
    step.store(Access::Byte(Buffer::Output), room, 0, byte);
    let length = if skip_zero { step.is_nonzero(byte) } else { step.int(1) };
    advance_field(step, Field::OutputNext, length);
    Ok(())
}

pub fn print(step: &mut Step, format: Format, operand: Operand) -> Flow {
    let byte = match format {
        Format::Byte => operand.value,
        Format::SevenBits => step.binary_with(Binary::And, operand.value, 0x7f),
        Format::FloatByte => narrowing::truncate_to_i32(step, operand)?,
        Format::CodePoint if step.may_speculate(Cause::Type) => step.guard_range(operand.value, ASCII, Cause::Type)?,
        Format::FloatCodePoint if step.may_speculate(Cause::Type) => {
            let code = narrowing::truncate_to_i32(step, operand)?;
            step.guard_range(code, ASCII, Cause::Type)?
        }
        _ => return print_formatted(step, format, operand),
    };
    print_byte(step, byte, false)
}

fn print_formatted(step: &mut Step, format: Format, operand: Operand) -> Flow {
    let room = output_room(step)?;
    let general = step.generalise(operand);
    let word = if general.repr == Repr::Float { step.float_bits(general.value) } else { general.value };
    let can_fail = matches!(format, Format::CodePoint | Format::FloatCodePoint);
    let format = step.int(format as i64);
    let lengths = Facts::range((!can_fail).into(), MAX_FORMATTED as i64);
    let length = step.call(Helper::Format, &[format, word, room], lengths);
    integers::fault_if_zero(step, length)?;
    advance_field(step, Field::OutputNext, length);
    Ok(())
}

pub fn print_text(step: &mut Step, text: TextId) -> Flow {
    let text = step.request().entry.program.text(text);
    if text.len() > MAX_FORMATTED {
        return step.interpret();
    }
    let room = output_room(step)?;
    for (chunk, offset) in text.chunks(8).zip((0..).step_by(8)) {
        let mut bytes = [0; 8];
        bytes[..chunk.len()].copy_from_slice(chunk);
        let word = step.int(i64::from_ne_bytes(bytes));
        step.store(Access::Word(Buffer::Output), room, offset, word);
    }
    let length = step.int(text.len() as i64);
    advance_field(step, Field::OutputNext, length);
    Ok(())
}

pub fn print_cell(step: &mut Step, skip_zero: bool) -> Flow {
    let cell = cursor::cell_at_cursor(step)?;
    let cell = cells::untag_by_profile(step, cell)?;
    match cell.repr {
        Repr::Tagged(INT) => print_formatted(step, Format::Integer, Operand::word(cell.value)),
        Repr::Tagged(CHAR) => print_byte(step, cell.value, skip_zero),
        Repr::Tagged(tag) => Cell::new(tag, 0).spelling().map_or(Ok(()), |text| print_text(step, text)),
        _ => step.interpret(),
    }
}

/// Loads the next input byte without consuming it. Once the input has ended the buffer is never refilled, and `at_end`
/// then translates the whole instruction for an empty buffer.
fn peek_input(step: &mut Step, at_end: impl FnOnce(&mut Step) -> Flow) -> Flow<Value> {
    let next = step.field(Field::InputNext);
    let end = step.read_field(Field::InputEnd);
    let is_buffered = step.compare(Comparison::Below, next, end);
    if step.request().entry.has_input_ended {
        let is_empty = step.not(is_buffered);
        step.fork(is_empty, 0.5, |step| step.finish_with(at_end))?;
    } else {
        step.interpret_unless(is_buffered, Cause::Buffer)?;
    }
    Ok(step.load(Access::Byte(Buffer::Input), next, 0, Facts::BYTE))
}

fn consume_input(step: &mut Step) {
    let one = step.int(1);
    advance_field(step, Field::InputNext, one);
}

pub fn read(step: &mut Step, reader: Reader) -> Flow {
    let word = match reader {
        Reader::NanByte => {
            let byte = peek_input(step, |step| {
                super::stack::push_constant(step, nan::ZERO);
                Ok(())
            })?;
            step.binary_with(Binary::Or, byte, nan::ZERO as i64)
        }
        Reader::CodePoint => {
            let byte = peek_input(step, |step| Err(step.fault()))?;
            let is_ascii = step.within(byte, ASCII);
            step.interpret_unless(is_ascii, Cause::Type)?;
            step.refine(byte, ASCII)
        }
        _ => return step.interpret(),
    };
    step.push(Operand::word(word));
    consume_input(step);
    Ok(())
}

pub fn echo_byte(step: &mut Step, skip_zero: bool) -> Flow {
    let byte = peek_input(step, |step| {
        let byte = step.int(u8::MAX.into());
        print_byte(step, byte, false)
    })?;
    print_byte(step, byte, skip_zero)?;
    consume_input(step);
    Ok(())
}

pub fn input_cell(step: &mut Step, input: CellInput) -> Flow {
    match input {
        CellInput::Byte => {
            let value = peek_input(step, |step| {
                let cell = step.literal(Cell::char(u8::MAX).0);
                cursor::push_cell(step, cell);
                Ok(())
            })?;
            cursor::push_cell(step, Operand::tagged(CHAR, value));
            consume_input(step);
        }
        CellInput::Random => {
            step.check_bounds(Axis::Data, 1);
            let value = step.draw(Helper::RandomInt, Facts::U31);
            step.put(Operand::tagged(INT, value));
            cursor::point_below_top(step, 1);
        }
        CellInput::Line | CellInput::Word => step.interpret()?,
    }
    Ok(())
}
