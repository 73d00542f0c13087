//! 3.725254969642999e-321: the source is the stack's first content, and instructions are decoded from the stack.

mod decode;
mod table;
mod warnings;
mod words;

use super::Definition;
use crate::{Store, view};
use esojit_interp::ir::{CellKind, OnFault, Rules};
use esojit_interp::{Fault, Machine};

pub const DEFINITION: Definition = Definition {
    name: "nan",
    extension: "nan",
    title: "3.725254969642999e-321 (NaN)",
    designer: "Quelklef",
    rules: Rules { cells: CellKind::Nan, on_fault: OnFault::Fail, bounded_stack: false },
    parse: words::parse,
    instructions: table::TABLE,
    identify: table::identify,
    describe_fault,
    likely_cause: warnings::likely_cause,
    quirky_echo: |message| message.split_once(':').map(|(code, _)| format!("{code}\n")),
    warn_of_portability: |_| {},
    code_in: |text| Box::new(text.char_indices()),
    line_comment: Some("--"),
    stores: &[Store::Stack],
    show_state: view::stack,
};

/// Every message starts with its error code.
fn describe_fault(fault: Fault, machine: &Machine) -> String {
    let message = match fault {
        Fault::NotNan if machine.stack.depth() == 0 => {
            "NeN: this word is not a NaN, and every word on the stack must be"
        }
        Fault::NotNan => "NeN: this instruction's result is not a NaN, and every word on the stack must be",
        Fault::NotAnInstruction => "NaI: this word is not an instruction",
        Fault::Unpaired => "NpI: this `[` has no matching `]`",
        Fault::OutOfCode if machine.pc.index() < machine.stack.depth() => {
            "NiB: this jump goes to a place that is not on the stack"
        }
        Fault::OutOfCode => {
            return "NiB: the instruction pointer ran off the top of the stack; is a `stop` missing?".into();
        }
        _ => "NiB: stack underflow",
    };
    let original = machine.program.image.as_ref().and_then(|image| image.words.get(machine.pc.index()));
    match machine.stack.get(machine.pc.index()).filter(|word| Some(word) != original) {
        Some(word) => format!(
            "{message} (word {}, `{}`, was put there at run time)",
            machine.pc.0,
            view::cell(machine.program, word)
        ),
        None => message.into(),
    }
}
