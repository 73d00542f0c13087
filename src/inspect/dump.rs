//! Lists a program's IR.

use crate::occurrence::Occurrence;
use crate::{Program, view};
use esojit_interp::ir::{self, Op, Pc};
use std::fmt::{self, Write as _};
use std::io::{self, Write};

const SPACES: &str = "                                ";
const PC_WIDTH: usize = 6;
const OPERATION_WIDTH: usize = 32;
const PLACE_WIDTH: usize = 7;
const SPELLING_WIDTH: usize = 14;

pub fn dump(program: &Program, output: &mut dyn Write) -> io::Result<()> {
    let ir = &program.ir;
    let mut locate = program.source.locator();
    let mut line = String::new();
    for pc in (0..ir.spans.len() as u32).map(Pc) {
        if ir.function_at(pc).is_some_and(|function| function.start == pc) {
            writeln!(output, "\nfunction {pc}:")?;
        }
        let occurrence = Occurrence::in_source(program, pc);
        line.clear();
        let padding = column(&mut line, PC_WIDTH, |line| write!(line, "{pc}"));
        line.insert_str(0, padding);
        line += "  ";
        let padding = column(&mut line, OPERATION_WIDTH, |line| write_operation(line, ir, occurrence.op));
        line.extend([padding, " ; "]);
        let padding = column(&mut line, PLACE_WIDTH, |line| write!(line, "{}", locate(ir.span(pc).range().start)));
        line.extend([padding, " "]);
        let padding = column(&mut line, SPELLING_WIDTH, |line| line.write_str(&occurrence.spelling));
        line.extend([padding, " ", occurrence.name()]);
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

fn write_operation(line: &mut String, ir: &ir::Program, op: Option<Op>) -> fmt::Result {
    match op {
        Some(op @ (Op::Push(word) | Op::PushAndSkip(word))) => {
            write!(line, "{} {}", op.mnemonic(), view::cell(ir, word))
        }
        Some(op @ Op::PushCell(cell)) => write!(line, "{} {}", op.mnemonic(), view::cell(ir, cell.0)),
        Some(op @ Op::PrintText(text)) => write!(line, "{} {}", op.mnemonic(), view::text(ir.text(text))),
        Some(op) => write!(line, "{op}"),
        None => line.write_str("data"),
    }
}
