//! The front ends. Each turns source text into the IR, and is described to the rest of the crate by a [`Definition`].

mod decimal;
mod emitter;
mod magic;
mod mcl;
mod nan;
mod numlang;

pub(crate) use emitter::{Emitter, ParseError};

use crate::Store;
use crate::diagnostic::shortened;
use esojit_interp::ir::Rules;
use esojit_interp::{Fault, Machine};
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
    pub describe_fault: fn(Fault, &Machine) -> String,
    /// What the original implementation prints on standard output for an error with this message.
    pub quirky_echo: fn(&str) -> Option<String>,
    /// Looks through a program that was parsed without quirks for what they would change.
    pub warn_of_quirks: fn(&mut Emitter),
    /// An instruction's source text without the comments and spaces inside it.
    pub spell: fn(&str) -> String,
    pub stores: &'static [Store],
    pub show_state: fn(&Machine) -> String,
}

impl Definition {
    /// An instruction as messages and listings show it, from its text in the source.
    pub fn short_spelling(&self, text: &str) -> String {
        const MOST_SHOWN: usize = 20;
        // An instruction can be as long as its source, which is too much to copy.
        const MOST_READ: usize = 4096;
        shortened(&(self.spell)(&text[..text.floor_char_boundary(MOST_READ)]), MOST_SHOWN)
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
fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{200b}' | '\u{2060}' | '\u{feff}')
}

/// A number of any length as a key that ignores its leading zeros.
fn significant(digits: &str) -> &str {
    digits.trim_start_matches('0')
}
