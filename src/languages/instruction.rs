//! A row in a language's table of instructions.

use std::fmt;

/// One of a language's instructions. It displays as its name and its effect: `swap (a b -- b a)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Instruction {
    /// What it starts with in the source. A literal may have nothing but its operand.
    pub code: &'static str,
    /// A pattern of what follows the code, such as `nD`; or nothing.
    pub operand: &'static str,
    /// Its name, which no other instruction of the language has.
    pub name: &'static str,
    /// The values that it takes from the stack and those that it leaves, with the top on the right: `a b -- a>=b`.
    pub effect: &'static str,
    /// What it does, in Markdown.
    pub description: &'static str,
}

impl Instruction {
    /// How it is written: its code and the pattern of its operand.
    pub fn form(&self) -> String {
        [self.code, self.operand].concat()
    }

    pub(super) const fn with_operand(self, operand: &'static str) -> Self {
        Self { operand, ..self }
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.name, self.effect)
    }
}

/// It is in order of code.
pub type Table = &'static [Instruction];

pub const fn row(
    code: &'static str,
    name: &'static str,
    effect: &'static str,
    description: &'static str,
) -> Instruction {
    Instruction { code, operand: "", name, effect, description }
}

/// Of two rows with the same code, the first is found.
pub fn with_code(table: Table, code: &str) -> Option<&'static Instruction> {
    table.iter().find(|instruction| instruction.code == code)
}

pub fn with_name(table: Table, name: &str) -> Option<&'static Instruction> {
    table.iter().find(|instruction| instruction.name.eq_ignore_ascii_case(name))
}
