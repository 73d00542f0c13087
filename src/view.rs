//! Shows cells and stacks in a few characters.

use esojit_interp::Machine;
use esojit_interp::arith::{Cell, CellType};
use esojit_interp::ir::{CellKind, Program};

/// How many values of a stack or a queue are shown.
pub const SHOWN: usize = 8;
const TEXT_BYTES: usize = 24;

pub fn text(bytes: &[u8]) -> String {
    let shown = &bytes[..bytes.len().min(TEXT_BYTES)];
    format!("\"{}{}\"", shown.escape_ascii(), if shown.len() < bytes.len() { "…" } else { "" })
}

pub fn cell(program: &Program, word: u64) -> String {
    let cell = Cell(word);
    match (program.rules.cells, cell.cell_type()) {
        (CellKind::Int, _) => (word as i64).to_string(),
        (CellKind::Float, _) => format!("{:?}", f64::from_bits(word)).to_lowercase(),
        (CellKind::Nan, _) => {
            let name = program.image.as_ref().and_then(|image| (image.name)(word));
            name.map_or_else(|| format!("x'{word:016x}"), str::to_owned)
        }
        (CellKind::Tagged, CellType::Unset) => "unset".to_owned(),
        (CellKind::Tagged, CellType::Int) => format!("INT {}", cell.number()),
        (CellKind::Tagged, CellType::Char) => format!("CHAR '{}'", (cell.number() as u8).escape_ascii()),
        (CellKind::Tagged, CellType::Text) => {
            format!("STRING {}", text(cell.spelling().map_or(&[], |id| program.text(id))))
        }
    }
}

pub fn list(program: &Program, words: impl Iterator<Item = u64>) -> String {
    words.map(|word| cell(program, word)).collect::<Vec<_>>().join(", ")
}

/// The top of the stack, bottom first.
pub fn stack(machine: &Machine) -> String {
    let values = machine.stack.values();
    let hidden = values.len().saturating_sub(SHOWN);
    let shown = list(machine.program, values[hidden..].iter().copied());
    if hidden == 0 { format!("[{shown}]") } else { format!("[… {hidden} more, {shown}]") }
}
