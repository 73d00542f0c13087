//! The debugger's `list`.

use crate::cli::console::{printable, say};
use esojit::{Debugger, Location, Target};

const LINES_EACH_SIDE: usize = 5;
/// A whole program may be one line, and only this much of that is shown.
const WIDTH: usize = 120;

/// `>` marks the line of the next instruction, and `*` one with a breakpoint.
pub fn around(debugger: &Debugger, line: Option<usize>) -> Result<(), String> {
    let here = debugger.position().location();
    let last = debugger.lines().count().max(1);
    let middle = line.or(here.map(|here| here.line.min(last))).unwrap_or(1);
    if !(1..=last).contains(&middle) {
        return Err(format!("the lines are numbered from 1 to {last}"));
    }
    let has_breakpoint = |number| {
        let mut targets = debugger.triggers().iter().map(|trigger| trigger.target);
        targets.any(|target| matches!(target, Target::Instruction(Location { line, .. }) if line == number))
    };
    let digits = (middle + LINES_EACH_SIDE).min(last).to_string().len();
    let shown =
        debugger.lines().zip(1..).take(middle + LINES_EACH_SIDE).skip(middle.saturating_sub(LINES_EACH_SIDE + 1));
    for (text, number) in shown {
        let column = here.filter(|here| here.line == number).map(|here| here.column);
        let arrow = if column.is_some() { '>' } else { ' ' };
        let star = if has_breakpoint(number) { '*' } else { ' ' };
        say!("{}", format!("{star}{arrow}{number:digits$} | {}", excerpt(text, column.unwrap_or(1))).trim_end());
    }
    Ok(())
}

fn excerpt(line: &str, column: usize) -> String {
    let skipped = if column < WIDTH { 0 } else { column - WIDTH / 2 };
    let mut characters = line.chars().skip(skipped);
    let shown: String = characters.by_ref().take(WIDTH).collect();
    let ellipsis = |is_cut| if is_cut { "…" } else { "" };
    [ellipsis(skipped > 0), &printable(&shown.replace('\t', "    ")), ellipsis(characters.next().is_some())].concat()
}
