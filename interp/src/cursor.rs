//! The operations that work on typed cells at the cursor.

use crate::arith::{Cell, CellOp, CellType};
use crate::io::Format;
use crate::ir::{CellInput, TextId};
use crate::storage::Texts;
use crate::{Fault, Machine, Trap};

impl Machine<'_> {
    /// Where `usize` has 32 bits, a cursor beyond that must not wrap round to a cell.
    #[inline(always)]
    pub fn cursor_index(&self) -> usize {
        usize::try_from(self.cursor).unwrap_or(usize::MAX)
    }

    #[inline(always)]
    pub(crate) fn cell_at_cursor(&self) -> Cell {
        self.stack.get(self.cursor_index()).map_or(Cell::UNSET, Cell)
    }

    #[inline(always)]
    pub(crate) fn push_cell(&mut self, cell: Cell) -> Result<(), Trap> {
        let index = self.stack.depth();
        self.push(cell.0)?;
        self.cursor = index as u64;
        Ok(())
    }

    /// Closing a gap in a deep stack takes as long as thousands of other instructions.
    #[inline(always)]
    fn poll_before_removal(&self) -> Result<(), Trap> {
        const DEEP: usize = 1024;
        if self.stack.depth() > DEEP { self.budget.check_interrupt() } else { Ok(()) }
    }

    #[inline(always)]
    pub(crate) fn remove_cell(&mut self) -> Result<(), Trap> {
        self.poll_before_removal()?;
        if self.cursor_index() < self.stack.depth() {
            self.stack.remove(self.cursor_index());
            self.cursor = self.cursor.saturating_sub(1);
        }
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn combine_cells(&mut self, op: CellOp) -> Result<Cell, Trap> {
        self.poll_before_removal()?;
        let index = self.cursor_index();
        let (a, b) = self.stack.get(index.wrapping_sub(1)).zip(self.stack.get(index)).ok_or(Fault::MissingOperand)?;
        let result = op.apply(Cell(a), Cell(b))?;
        self.stack.remove(index);
        self.stack.remove(index - 1);
        self.push_cell(result)?;
        Ok(result)
    }

    #[inline(always)]
    pub(crate) fn print_cell(&mut self, cell: Cell, skip_zero: bool) -> Result<(), Trap> {
        let number = i64::from(cell.number()) as u64;
        match (cell.spelling(), cell.cell_type()) {
            (Some(text), _) => self.streams.print_bytes(self.texts.or_own(text, self.program)),
            (None, CellType::Int) => self.streams.print(Format::Integer, number),
            (None, CellType::Char) if number != 0 || !skip_zero => self.streams.print(Format::Byte, number),
            _ => Ok(()),
        }
    }

    #[inline(always)]
    pub(crate) fn input_cell(&mut self, input: CellInput) -> Result<(), Trap> {
        let cell = match input {
            CellInput::Byte => Cell::char(self.streams.next_byte()?.unwrap_or(u8::MAX)),
            CellInput::Line => Cell::int(self.streams.scan_line_integer()? as i32),
            CellInput::Word => self.read_word()?,
            CellInput::Random => Cell::int(self.random_int()),
        };
        self.push_cell(cell)
    }

    fn read_word(&mut self) -> Result<Cell, Trap> {
        self.streams.scan_word(&mut self.scratch, &mut self.budget)?;
        let (cell, is_plain) = Cell::spelled(&self.scratch);
        if is_plain {
            return Ok(cell);
        }
        // A zero byte ends the printing.
        self.scratch.truncate(memchr::memchr(0, &self.scratch).unwrap_or(usize::MAX));
        if self.texts.is_due(self.stack.depth()) {
            self.collect_texts();
        }
        let number = self.texts.add(&self.scratch, &mut self.budget)?;
        Ok(cell.printed_as(TextId((self.program.texts.len() + number) as u32)))
    }

    fn collect_texts(&mut self) {
        let cells = self.stack.values().iter().chain(&self.globals[..1]);
        self.texts.collect(cells.filter_map(|&word| Texts::number(Cell(word).spelling()?, self.program)));
    }
}
