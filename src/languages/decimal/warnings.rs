//! Finds the places where the text shows that `--quirks` would run a Decimal program differently.

use super::DEFINITION;
use crate::languages::Emitter;
use esojit_interp::arith::{Cell, CellType};
use esojit_interp::ir::{Op, Span};

pub fn warn_of_quirks(out: &mut Emitter) {
    let mut in_conditional = false;
    let mut index = 0;
    while let Some(&op) = out.program.ops.get(index) {
        let mut span = out.program.spans[index];
        let following = &out.program.ops[index + 1..];
        let difference = match (op, following) {
            (Op::PrintText(_), _) => {
                index += following.iter().take_while(|op| matches!(op, Op::PrintText(_))).count();
                span.end = out.program.spans[index].end;
                Some("this text is no command: it is printed, but with --quirks it is ignored")
            }
            (Op::Conditional { .. }, _) => {
                in_conditional = !in_conditional;
                None
            }
            (Op::PushCell(cell), [Op::Conditional { .. }, ..]) if in_conditional && cell.number() == 0 => {
                span = out.program.spans[index + 1];
                Some("this `5` closes a conditional, but with --quirks it tests the false cell before it and skips on")
            }
            // An operand is never printed as it stands.
            (Op::PushCell(_), [Op::Cell(_), ..] | [Op::PushCell(_), Op::Cell(_), ..]) => None,
            (Op::PushCell(cell), _) => printed_differently(out, cell, span),
            _ => None,
        };
        if let Some(difference) = difference {
            out.warn(span, format_args!("{difference}"));
        }
        index += 1;
    }
}

fn printed_differently(out: &Emitter, cell: Cell, span: Span) -> Option<&'static str> {
    let (differs, difference) = match cell.cell_type() {
        CellType::Int => {
            let command = (DEFINITION.spell)(&out.text[span.range()]);
            let is_plain = command[2..].trim_end_matches('D') == cell.number().to_string();
            (!is_plain, "with --quirks this INT prints as it is spelled")
        }
        CellType::Char => (cell.number() == 0, "with --quirks a zero byte prints nothing"),
        _ => (
            out.program.text(cell.spelling()?).contains(&0),
            "with --quirks a zero byte ends the printing of this STRING",
        ),
    };
    differs.then_some(difference)
}
