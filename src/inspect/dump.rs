//! Lists a program's IR.

use super::describe;
use crate::Program;
use crate::view;
use esojit_interp::ir::{Op, Pc};
use std::io::{self, Write};

pub fn dump(program: &Program, output: &mut dyn Write) -> io::Result<()> {
    let ir = &program.ir;
    for pc in (0..ir.spans.len() as u32).map(Pc) {
        if ir.function_at(pc).is_some_and(|function| function.start == pc) {
            writeln!(output, "\nfunction {pc}:")?;
        }
        let op = ir.image.as_ref().map_or_else(
            || Ok(ir.ops[pc.index()]),
            |image| (image.decode)(&image.words, pc.index(), false).map(|decoded| decoded.op),
        );
        let op = match op {
            Ok(op @ (Op::Push(word) | Op::PushAndSkip(word))) => format!("{} {}", op.mnemonic(), view::cell(ir, word)),
            Ok(op @ Op::PushCell(cell)) => format!("{} {}", op.mnemonic(), view::cell(ir, cell.0)),
            Ok(op @ Op::PrintText(text)) => format!("{} {}", op.mnemonic(), view::text(ir.text(text))),
            Ok(op) => op.to_string(),
            Err(_) => "data".to_owned(),
        };
        let (place, text) = describe(program, pc);
        writeln!(output, "{}", format!("{:>6}  {op:<32} ; {place:<7} {text}", pc.to_string()).trim_end())?;
    }
    output.flush()
}
