//! Lists a program's IR.

use super::spelling;
use crate::{Program, view};
use esojit_interp::ir::{self, Op, Pc};
use std::fmt::{self, Write as _};
use std::io::{self, Write};

const SPACES: &str = "                                ";
const PC_WIDTH: usize = 6;
const OPERATION_WIDTH: usize = 32;
const PLACE_WIDTH: usize = 7;

pub fn dump(program: &Program, output: &mut dyn Write) -> io::Result<()> {
    let ir = &program.ir;
    let mut locate = program.source.locator();
    let mut line = String::new();
    for pc in (0..ir.spans.len() as u32).map(Pc) {
        if ir.function_at(pc).is_some_and(|function| function.start == pc) {
            writeln!(output, "\nfunction {pc}:")?;
        }
        line.clear();
        let padding = column(&mut line, PC_WIDTH, |line| write!(line, "{pc}"));
        line.insert_str(0, padding);
        line += "  ";
        let padding = column(&mut line, OPERATION_WIDTH, |line| write_operation(line, ir, pc));
        line.extend([padding, " ; "]);
        let padding = column(&mut line, PLACE_WIDTH, |line| write!(line, "{}", locate(ir.span(pc).range().start)));
        line.extend([padding, " ", &spelling(program, pc)]);
        line.truncate(line.trim_end().len());
        line.push('\n');
        output.write_all(line.as_bytes())?;
    }
    output.flush()
}

/// Appends a column's text, and returns the spaces that it lacks. Padding by a format is several times slower.
fn column(line: &mut String, width: usize, write: impl FnOnce(&mut String) -> fmt::Result) -> &'static str {
    let start = line.len();
    write(line).expect("a string takes any text");
    &SPACES[..width.saturating_sub(line[start..].chars().count())]
}

fn write_operation(line: &mut String, ir: &ir::Program, pc: Pc) -> fmt::Result {
    let op = match &ir.image {
        Some(image) => (image.decode)(&image.words, pc.index(), false).map(|decoded| decoded.op),
        None => Ok(ir.ops[pc.index()]),
    };
    match op {
        Ok(op @ (Op::Push(word) | Op::PushAndSkip(word))) => write!(line, "{} {}", op.mnemonic(), view::cell(ir, word)),
        Ok(op @ Op::PushCell(cell)) => write!(line, "{} {}", op.mnemonic(), view::cell(ir, cell.0)),
        Ok(op @ Op::PrintText(text)) => write!(line, "{} {}", op.mnemonic(), view::text(ir.text(text))),
        Ok(op) => write!(line, "{op}"),
        Err(_) => line.write_str("data"),
    }
}
