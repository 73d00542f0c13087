//! Input and output as accesses to the buffers.
//!
//! A filter spends its time on single bytes, and a call for each would cost more than the rest of the loop. Only a
//! refill or a flush leaves native code.

use super::cells::{CHAR, INT};
use super::{Axis, Flow, Form, Operand, Translator};
use crate::exit::Cause;
use crate::graph::{Access, Binary, Comparison, Facts, Graph, Type, Value};
use crate::native::Field;
use crate::native::helpers::{self, address};
use esojit_interp::arith::{Cell, nan};
use esojit_interp::io::{Format, MAX_FORMATTED, Reader};
use esojit_interp::ir::{CellInput, TextId};

const ASCII: Facts = Facts::range(0, 127);

impl Translator<'_, '_, '_> {
    /// Where up to [`MAX_FORMATTED`] bytes can be written.
    fn output_room(&mut self) -> Flow<Value> {
        let (next, limit) = (self.field(Field::OutputNext), self.read_field(Field::OutputLimit));
        let has_room = self.graph.compare(Comparison::Below, next, limit);
        self.usually(has_room, Cause::Buffer).map(|()| next)
    }

    fn advance_field(&mut self, field: Field, bytes: Value) {
        let next = self.field(field);
        let next = self.graph.binary(Binary::Add, next, bytes);
        self.set_field(field, next);
    }

    fn print_byte(&mut self, byte: Value, skip_zero: bool) -> Flow {
        let room = self.output_room()?;
        self.graph.store(Access::Byte, room, 0, byte);
        let length = if skip_zero { self.graph.is_nonzero(byte) } else { self.graph.int(1) };
        self.advance_field(Field::OutputNext, length);
        Ok(())
    }

    pub(super) fn print(&mut self, format: Format, operand: Operand) -> Flow {
        let byte = match format {
            Format::Byte => operand.value,
            Format::SevenBits => self.graph.binary_with(Binary::And, operand.value, 0x7f),
            Format::FloatByte => self.truncate_to_i32(operand)?,
            Format::CodePoint if self.may_guess(Cause::Type) => self.guess_range(operand.value, ASCII, Cause::Type)?,
            Format::FloatCodePoint if self.may_guess(Cause::Type) => {
                let code = self.truncate_to_i32(operand)?;
                self.guess_range(code, ASCII, Cause::Type)?
            }
            _ => return self.print_formatted(format, operand),
        };
        self.print_byte(byte, false)
    }

    fn print_formatted(&mut self, format: Format, operand: Operand) -> Flow {
        let room = self.output_room()?;
        let general = self.generalise(operand);
        let word = if general.form == Form::Float { self.graph.float_bits(general.value) } else { general.value };
        let can_fail = matches!(format, Format::CodePoint | Format::FloatCodePoint);
        let (format, lengths) = (self.graph.int(format as i64), Facts::range((!can_fail).into(), MAX_FORMATTED as i64));
        let length = self.call(address!(helpers::format), [format, word, room], Type::Int, lengths);
        self.demand_nonzero(length)?;
        self.advance_field(Field::OutputNext, length);
        Ok(())
    }

    pub(super) fn print_text(&mut self, text: TextId) -> Flow {
        let text = self.request.machine.program.text(text);
        if text.len() > MAX_FORMATTED {
            return self.interpret();
        }
        let room = self.output_room()?;
        for (chunk, offset) in text.chunks(8).zip((0..).step_by(8)) {
            let mut bytes = [0; 8];
            bytes[..chunk.len()].copy_from_slice(chunk);
            let word = self.graph.int(i64::from_ne_bytes(bytes));
            self.graph.store(Access::Word, room, offset, word);
        }
        let length = self.graph.int(text.len() as i64);
        self.advance_field(Field::OutputNext, length);
        Ok(())
    }

    pub(super) fn print_cell(&mut self, skip_zero: bool) -> Flow {
        let cell = self.cell_at_cursor()?;
        let cell = self.untag_by_profile(cell)?;
        match cell.form {
            Form::Tagged(INT) => self.print_formatted(Format::Integer, Operand::word(cell.value)),
            Form::Tagged(CHAR) => self.print_byte(cell.value, skip_zero),
            Form::Tagged(tag) => Cell::new(tag, 0).spelling().map_or(Ok(()), |text| self.print_text(text)),
            _ => self.interpret(),
        }
    }

    /// The next input byte, which is not consumed yet.
    fn peek_input(&mut self) -> Flow<Value> {
        let (next, end) = (self.field(Field::InputNext), self.read_field(Field::InputEnd));
        let is_buffered = self.graph.compare(Comparison::Below, next, end);
        self.usually(is_buffered, Cause::Buffer)?;
        Ok(self.graph.load(Access::Byte, next, 0, Facts::BYTE))
    }

    fn consume_input(&mut self) {
        let one = self.graph.int(1);
        self.advance_field(Field::InputNext, one);
    }

    pub(super) fn read(&mut self, reader: Reader) -> Flow {
        let word = match reader {
            Reader::NanByte => {
                let byte = self.peek_input()?;
                self.graph.binary_with(Binary::Or, byte, nan::ZERO as i64)
            }
            Reader::CodePoint => {
                let byte = self.peek_input()?;
                let is_ascii = self.graph.within(byte, ASCII);
                self.usually(is_ascii, Cause::Type)?;
                self.graph.refine(byte, ASCII)
            }
            _ => return self.interpret(),
        };
        self.push(Operand::word(word));
        self.consume_input();
        Ok(())
    }

    pub(super) fn echo_byte(&mut self, skip_zero: bool) -> Flow {
        let byte = self.peek_input()?;
        self.print_byte(byte, skip_zero)?;
        self.consume_input();
        Ok(())
    }

    pub(super) fn input_cell(&mut self, input: CellInput) -> Flow {
        match input {
            CellInput::Byte => {
                let value = self.peek_input()?;
                self.push_cell(Operand { value, form: Form::Tagged(CHAR) });
                self.consume_input();
            }
            CellInput::Random => {
                self.reach(Axis::Data, 1);
                let value = self.call(address!(helpers::random_int), [Graph::CONTEXT], Type::Int, Facts::U31);
                self.push_cell(Operand { value, form: Form::Tagged(INT) });
            }
            CellInput::Line | CellInput::Word => self.interpret()?,
        }
        Ok(())
    }
}
