//! Finds the places where the text shows that `--quirks` may run a Decimal program differently.

use crate::languages::Emitter;
use crate::languages::emitter::MAX_WARNINGS;
use esojit_interp::arith::{Cell, CellType};
use esojit_interp::ir::{CellInput, Op, Span};

/// The instruction that a warning is about, and what it says.
type Difference = (Span, &'static str);

pub fn warn_of_quirks(out: &mut Emitter) {
    let differences = [stray_text, literals, closing_tests, reads].map(|find| find(out));
    for (span, difference) in differences.into_iter().flatten() {
        out.warn(span, format_args!("{difference}"));
    }
}

fn instructions<'a>(out: &'a Emitter) -> impl Iterator<Item = (Op, Span)> + 'a {
    out.program.ops.iter().copied().zip(out.program.spans.iter().copied())
}

fn stray_text(out: &Emitter) -> Vec<Difference> {
    let mut found: Vec<Difference> = Vec::new();
    let mut follows_text = false;
    for (op, span) in instructions(out) {
        let is_text = matches!(op, Op::PrintText(_));
        match found.last_mut() {
            Some((run, _)) if is_text && follows_text => run.end = span.end,
            _ if is_text => {
                found.push((span, "this text is no command: it is printed, but with --quirks it is ignored"))
            }
            _ => {}
        }
        follows_text = is_text;
        found.truncate(MAX_WARNINGS + 1);
    }
    found
}

fn literals(out: &Emitter) -> Vec<Difference> {
    let difference = |(index, (op, span)): (usize, (Op, Span))| {
        let Op::PushCell(cell) = op else { return None };
        let is_operand = matches!(out.program.ops[index + 1..], [Op::Cell(_), ..] | [Op::PushCell(_), Op::Cell(_), ..]);
        Some((span, literal_difference(out, cell, span, is_operand)?))
    };
    instructions(out).enumerate().filter_map(difference).take(MAX_WARNINGS).collect()
}

/// An operand is never printed as it stands.
fn literal_difference(out: &Emitter, cell: Cell, span: Span, is_operand: bool) -> Option<&'static str> {
    let (differs, difference) = match cell.cell_type() {
        CellType::Int => {
            let text = out.text[span.range()].splitn(3, '1').last()?.split('D').next()?;
            match Cell::spelled(text.as_bytes()) {
                (quirky, _) if quirky != cell => return Some("with --quirks this INT's value ends at the first space"),
                (_, is_plain) => (!is_plain, "with --quirks this INT prints as it is spelled"),
            }
        }
        CellType::Char => (cell.number() == 0, "with --quirks a zero byte prints nothing"),
        _ => (
            out.program.text(cell.spelling()?).contains(&0),
            "with --quirks a zero byte ends the printing of this STRING",
        ),
    };
    (differs && !is_operand).then_some(difference)
}

/// With quirks a `5` that closes a conditional is a test too, which is harmless only if the cell is true.
fn closing_tests(out: &Emitter) -> Vec<Difference> {
    let mut found = Vec::new();
    let mut is_declared = vec![false; out.program.label_count];
    let mut in_conditional = false;
    // The truth of the cell at the DSI, and whether a jump has come since the last `5`.
    let mut truth = None;
    let mut has_left = false;
    for (index, (op, span)) in instructions(out).enumerate() {
        match op {
            Op::Conditional { .. } => {
                let matters =
                    in_conditional && !has_left && out.program.ops[index + 1] != Op::End && found.len() < MAX_WARNINGS;
                found.extend(closing_difference(truth).filter(|_| matters).map(|difference| (span, difference)));
                in_conditional = !in_conditional;
                truth = in_conditional.then_some(true);
                has_left = false;
            }
            Op::PushCell(cell) => truth = Some(cell.number() != 0),
            Op::Halt => has_left = true,
            Op::Label(label) => {
                has_left |= std::mem::replace(&mut is_declared[label.0 as usize], true);
                truth = None;
            }
            Op::Nop | Op::CopyCell | Op::PrintCell { .. } | Op::PrintText(_) | Op::EchoByte { .. } => {}
            _ => truth = None,
        }
    }
    found
}

fn closing_difference(truth: Option<bool>) -> Option<&'static str> {
    match truth {
        Some(true) => None,
        Some(false) => {
            Some("this `5` closes a conditional, but with --quirks it tests the false cell before it and skips on")
        }
        None => Some(
            "this `5` closes a conditional, but with --quirks it tests the cell at the DSI, and skips on if that is false",
        ),
    }
}

/// What one `81D` leaves of its line is there for the next read.
fn reads(out: &Emitter) -> Vec<Difference> {
    const DIFFERENCE: &str =
        "`81D` reads a whole line, but with --quirks one word, and this gets the rest of that line";
    let ops = &out.program.ops;
    let Some(first) = ops.iter().position(|&op| op == Op::InputCell(CellInput::Line)) else { return Vec::new() };
    let is_read = |op: &Op| matches!(op, Op::InputCell(CellInput::Line | CellInput::Byte) | Op::EchoByte { .. });
    let next_read = ops[first + 1..].iter().position(is_read).map(|distance| first + 1 + distance);
    let mut is_declared = vec![false; out.program.label_count];
    let label = |op: &Op| if let Op::Label(label) = op { Some(label.0 as usize) } else { None };
    ops[..first].iter().filter_map(label).for_each(|label| is_declared[label] = true);
    let is_in_a_loop = ops[first..].iter().filter_map(label).any(|label| is_declared[label]);
    let affected = next_read.or(is_in_a_loop.then_some(first));
    affected.map(|index| (out.program.spans[index], DIFFERENCE)).into_iter().collect()
}
