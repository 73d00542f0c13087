//! The front ends. Each turns source text into the IR, and is described to the rest of the crate by a [`Definition`].

mod decimal;
mod emitter;
mod finding;
mod instruction;
mod magic;
mod mcl;
mod nan;
mod numlang;
pub(crate) mod outline;
pub(crate) mod underflows;

pub(crate) use emitter::{Emitter, ParseError};
pub use finding::Finding;
pub use instruction::Instruction;

use crate::diagnostic::shortened;
use crate::{Source, Store};
use esojit_interp::ir::{Op, Pc, Program, Rules};
use esojit_interp::{Fault, Machine};
use instruction::{Table, with_code, with_name};
use outline::Outline;
use std::path::Path;

/// A language that esojit runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// Magic Number.
    Magic,
    /// Decimal, or 09D.
    Decimal,
    /// Manother Coding Language, Working Draft 2.
    Mcl,
    /// Numlang.
    Numlang,
    /// 3.725254969642999e-321.
    Nan,
}

pub(crate) struct Definition {
    name: &'static str,
    extension: &'static str,
    title: &'static str,
    designer: &'static str,
    pub rules: Rules,
    pub parse: fn(&mut Emitter) -> Result<(), ParseError>,
    instructions: Table,
    /// The instruction that an operation was made from, given its text.
    pub identify: fn(Op, &str) -> Option<&'static Instruction>,
    pub describe_fault: fn(Fault, &Machine) -> String,
    /// Looks for a slip that would explain a fault at an instruction. The number is how many values an underflow lacks.
    pub likely_cause: fn(Listing, Pc, Fault, usize) -> Option<Finding>,
    /// What the original implementation prints on standard output for an error with this message.
    pub quirky_echo: fn(&str) -> Option<String>,
    /// Looks through a program that was parsed without quirks for what another implementation may run differently.
    pub warn_of_portability: fn(&mut Emitter),
    /// The characters of an instruction's text, with their offsets, but for the comments and spaces inside it.
    pub code_in: fn(&str) -> Characters<'_>,
    pub line_comment: Option<&'static str>,
    pub stores: &'static [Store],
    pub show_state: fn(&Machine) -> String,
}

type Characters<'t> = Box<dyn Iterator<Item = (usize, char)> + 't>;

/// A program beside its source.
#[derive(Clone, Copy)]
pub(crate) struct Listing<'a> {
    pub program: &'a Program,
    pub text: &'a str,
}

impl<'a> Listing<'a> {
    pub fn text_at(self, pc: Pc) -> &'a str {
        &self.text[self.program.span(pc).range()]
    }
}

/// All that can be said of a source, whether or not it is a program.
#[derive(Debug)]
pub(crate) struct Survey {
    /// It cannot be run if there are syntax errors.
    pub program: Program,
    pub outline: Outline,
    pub findings: Vec<Finding>,
}

impl Definition {
    /// Parses, and looks for what is legal but probably a mistake.
    pub fn check(&self, out: &mut Emitter) -> Result<(), ParseError> {
        out.start_warnings();
        (self.parse)(out)?;
        if out.wants_warnings() && !out.is_garbled {
            underflows::warn_of_underflows(out, self);
        }
        Ok(())
    }

    /// Goes on after any syntax error, and so fails only for lack of memory.
    pub fn survey(&self, source: &Source, quirks: bool) -> Option<Survey> {
        let mut out = Emitter::new(source, self.rules, quirks);
        out.outline = Some(Outline::default());
        self.check(&mut out).ok()?;
        let mut outline = out.outline.take()?;
        outline.finish(&out.program).ok()?;
        Some(Survey { findings: out.take_findings(), program: out.program, outline })
    }

    /// An instruction as messages and listings show it, from its text in the source.
    pub fn short_spelling(&self, text: &str) -> String {
        const MOST_SHOWN: usize = 20;
        let start: String = (self.code_in)(text).take(MOST_SHOWN + 1).map(|(_, character)| character).collect();
        shortened(&start, MOST_SHOWN)
    }
}

impl Language {
    /// Every language.
    pub const ALL: &[Self] = &[Self::Magic, Self::Decimal, Self::Mcl, Self::Numlang, Self::Nan];

    pub(crate) fn definition(self) -> &'static Definition {
        match self {
            Self::Magic => &magic::DEFINITION,
            Self::Decimal => &decimal::DEFINITION,
            Self::Mcl => &mcl::DEFINITION,
            Self::Numlang => &numlang::DEFINITION,
            Self::Nan => &nan::DEFINITION,
        }
    }

    /// The short name that `--lang` takes.
    pub fn name(self) -> &'static str {
        self.definition().name
    }

    /// The file extension, without its dot.
    pub fn extension(self) -> &'static str {
        self.definition().extension
    }

    /// The full name.
    pub fn title(self) -> &'static str {
        self.definition().title
    }

    /// Who designed it.
    pub fn designer(self) -> &'static str {
        self.definition().designer
    }

    /// Every instruction, in order of code.
    pub fn instructions(self) -> &'static [Instruction] {
        self.definition().instructions
    }

    /// The instruction with this name or code, or that this text spells: `dup`, `16` and `016` are the same in Numlang.
    pub fn instruction(self, word: &str) -> Option<&'static Instruction> {
        let definition = self.definition();
        let table = definition.instructions;
        let by_form = || table.iter().find(|instruction| instruction.form() == word);
        let by_spelling = || {
            let source = Source::from(word);
            let [only] = definition.survey(&source, false)?.outline.words[..] else { return None };
            (definition.identify)(only.op?, &source.text()[only.span.range()])
                .filter(|_| only.span.range() == (0..word.len()))
        };
        // People leave out the zeros that Magic Number's codes start with.
        let by_code = || with_code(table, word).or_else(|| with_code(table, &format!("{word:0>3}")));
        with_name(table, word).or_else(by_form).or_else(by_spelling).or_else(by_code).filter(|_| !word.is_empty())
    }

    /// The language with this short name, in either case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|language| name.eq_ignore_ascii_case(language.name()))
    }

    /// The language that a file's extension names, in either case.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        let extension = path.as_ref().extension()?;
        Self::ALL.iter().copied().find(|language| extension.eq_ignore_ascii_case(language.extension()))
    }
}

/// Whitespace, and the invisible spaces that come along with text copied from the web.
pub(crate) fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{200b}' | '\u{2060}' | '\u{feff}')
}

/// A number of any length as a key that ignores its leading zeros.
fn significant(digits: &str) -> &str {
    digits.trim_start_matches('0')
}
