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

/// A cell that the program's text spells.
pub fn cell(program: &Program, word: u64) -> String {
    spelled_cell(program, word, Cell(word).spelling().filter(|_| is_tagged(program)).map(|id| program.text(id)))
}

/// A cell of a running program.
pub fn live_cell(machine: &Machine, word: u64) -> String {
    let spelling = Cell(word).spelling().filter(|_| is_tagged(machine.program));
    spelled_cell(machine.program, word, spelling.map(|id| machine.text(id)))
}

fn is_tagged(program: &Program) -> bool {
    program.rules.cells == CellKind::Tagged
}

fn spelled_cell(program: &Program, word: u64, spelling: Option<&[u8]>) -> String {
    let cell = Cell(word);
    match (program.rules.cells, cell.cell_type()) {
        (CellKind::Int, _) => (word as i64).to_string(),
        (CellKind::Float, _) => format!("{:?}", f64::from_bits(word)).to_lowercase(),
        (CellKind::Nan, _) => {
            let name = program.image.as_ref().and_then(|image| (image.name)(word));
            name.map_or_else(|| format!("x'{word:016x}"), str::to_owned)
        }
        (CellKind::Tagged, CellType::Unset) => "unset".to_owned(),
        (CellKind::Tagged, CellType::Int) => format!("INT {}", spelling.map_or(cell.number().to_string(), text)),
        (CellKind::Tagged, CellType::Char) => format!("CHAR '{}'", (cell.number() as u8).escape_ascii()),
        (CellKind::Tagged, CellType::Text) => format!("STRING {}", text(spelling.unwrap_or_default())),
    }
}

pub fn list(machine: &Machine, words: impl Iterator<Item = u64>) -> String {
    words.map(|word| live_cell(machine, word)).collect::<Vec<_>>().join(", ")
}

/// The top of the stack, bottom first.
pub fn stack(machine: &Machine) -> String {
    let values = machine.stack.values();
    let hidden = values.len().saturating_sub(SHOWN);
    let shown = list(machine, values[hidden..].iter().copied());
    if hidden == 0 { format!("[{shown}]") } else { format!("[… {hidden} more, {shown}]") }
}
