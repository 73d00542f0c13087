//! Names the instruction at a place in a program, for errors, traces, listings and the debugger.

use crate::languages::underflows::need;
use crate::{Instruction, Program, view};
use esojit_interp::ir::{Op, Pc};
use esojit_interp::{Fault, Machine};

pub struct Occurrence {
    /// The text, cut short and without the comments inside it.
    pub spelling: String,
    pub instruction: Option<&'static Instruction>,
    /// A word that cannot be decoded has no operation.
    pub op: Option<Op>,
    /// This is false for a word that the program has put on its own stack.
    pub is_in_source: bool,
}

impl Occurrence {
    pub fn in_source(program: &Program, pc: Pc) -> Self {
        let words = program.ir.image.as_ref().map_or(&[][..], |image| &image.words);
        Self::among(words, program, pc)
    }

    /// The instruction that the machine would run next.
    pub fn next_in(machine: &Machine, program: &Program) -> Self {
        Self::among(machine.stack.values(), program, machine.pc)
    }

    /// `words` is the stack, which matters if the program lives there.
    fn among(words: &[u64], program: &Program, pc: Pc) -> Self {
        let definition = program.language.definition();
        let text = program.listing().text_at(pc);
        let Some(image) = &program.ir.image else {
            let op = program.ir.ops[pc.index()];
            let instruction = (op != Op::End).then(|| (definition.identify)(op, text)).flatten();
            return Self { spelling: definition.short_spelling(text), instruction, op: Some(op), is_in_source: true };
        };
        let word = words.get(pc.index());
        let is_in_source = word == image.words.get(pc.index());
        let shown = word.map_or(String::new(), |&word| view::cell(&program.ir, word));
        Self {
            instruction: (definition.identify)(Op::Nop, &shown),
            spelling: if is_in_source { definition.short_spelling(text) } else { shown },
            op: word.and_then(|_| (image.decode)(words, pc.index(), false).ok()).map(|decoded| decoded.op),
            is_in_source,
        }
    }

    /// The name, unless the spelling says the same.
    pub fn name(&self) -> &'static str {
        self.instruction.map(|instruction| instruction.name).filter(|&name| name != self.spelling).unwrap_or_default()
    }

    /// The name and the effect.
    pub fn label(&self) -> String {
        self.instruction.map(Instruction::to_string).unwrap_or_default()
    }

    /// The label, and the operands that the instruction has failed on.
    pub fn label_of_fault(&self, fault: Fault, machine: &Machine) -> String {
        let values = machine.stack.values();
        let end =
            if matches!(self.op, Some(Op::Cell(_))) { machine.cursor_index().saturating_add(1) } else { values.len() };
        let operands = self.op.and_then(|op| values.get(end.checked_sub(op.needs())?..end)).unwrap_or_default();
        if operands.is_empty() || fault == Fault::Overflow || self.instruction.is_none() {
            return self.label();
        }
        let operands: Vec<String> = operands.iter().map(|&word| view::live_cell(machine, word)).collect();
        format!("{}, given {}", self.label(), operands.join(" and "))
    }

    /// Says what is wrong, and names the likely cause if there is one. The machine must stand before the instruction.
    pub fn describe_fault(&self, fault: Fault, machine: &Machine, program: &Program) -> String {
        let definition = program.language.definition();
        let depth = machine.stack.depth();
        let needs = self.op.map_or(0, Op::needs);
        let mut message = (definition.describe_fault)(fault, machine);
        if fault == Fault::Underflow && depth < needs {
            let supply = if depth == 0 { "is empty".into() } else { format!("has only {}", view::stack(machine)) };
            message = format!("{message}: {}, but the stack {supply}", need(&self.spelling, self.instruction, needs));
        } else if fault == Fault::Underflow {
            message = format!("{message}: `{}` needs a word after it, but is the last on the stack", self.spelling);
        }
        let cause = (definition.likely_cause)(program.listing(), machine.pc, fault, needs.saturating_sub(depth));
        match cause.filter(|_| self.is_in_source) {
            Some(cause) => format!("{message}; {}", cause.message),
            None => message,
        }
    }
}
