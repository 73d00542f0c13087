//! Says what each word of a source means.

use super::Gloss;
use crate::diagnostic::shortened;
use crate::languages::outline::Word;
use crate::languages::{Definition, Survey};
use crate::{Instruction, view};
use esojit_interp::ir::Op;

const LONGEST_NUMBER: usize = 20;

#[derive(Clone, Copy)]
pub struct Glossary<'a> {
    pub definition: &'static Definition,
    pub text: &'a str,
    pub survey: &'a Survey,
}

impl<'a> Glossary<'a> {
    pub fn text_of(self, word: &Word) -> &'a str {
        &self.text[word.span.range()]
    }

    pub fn instruction(self, word: &Word) -> Option<&'static Instruction> {
        (self.definition.identify)(word.op?, self.text_of(word))
    }

    pub fn gloss(self, word: &Word) -> Option<Gloss> {
        Some(Gloss { range: word.span.range(), instruction: self.instruction(word)?, title: self.title(word) })
    }

    /// The instruction's name and operand; or what a word is that is no instruction.
    pub fn title(self, word: &Word) -> String {
        let Some(Instruction { name, .. }) = self.instruction(word) else {
            return if word.op == Some(Op::Nop) { "(does nothing)" } else { "(data)" }.into();
        };
        self.operand(word).map_or_else(|| name.to_string(), |operand| format!("{name} {operand}"))
    }

    fn operand(self, word: &Word) -> Option<String> {
        let program = &self.survey.program;
        match word.op? {
            Op::Push(bits) | Op::PushAndSkip(bits) => Some(view::cell(program, bits)),
            // The instruction's name has the type already.
            Op::PushCell(cell) => view::cell(program, cell.0).split_once(' ').map(|(_, value)| value.to_owned()),
            Op::SetCursor(index) => Some(index.to_string()),
            _ => self.survey.outline.name_in(word).map(|name| shortened(&name.number, LONGEST_NUMBER)),
        }
    }

    /// Whether a reader would want the name beside the word. Literals, names and the signs of arithmetic speak for themselves.
    pub fn is_cryptic(self, word: &Word) -> bool {
        let text = self.text_of(word);
        let Some(Instruction { code, operand, name, .. }) = self.instruction(word) else { return false };
        let is_numeric = code.starts_with(|first: char| first.is_ascii_digit());
        is_numeric || (operand.is_empty() && !name.eq_ignore_ascii_case(text) && !["+", "-", "*", "/"].contains(&text))
    }
}
