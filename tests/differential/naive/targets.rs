//! How MCL and Numlang spell a stack machine with a small, flat memory.

use esojit::Language;
use fastrand::Rng;

/// How many cells the memory has.
pub const CELLS: usize = 48;

/// The instructions that take all of their operands from the stack.
#[derive(Clone, Copy)]
pub enum Primitive {
    Add,
    Sub,
    Mul,
    Quotient,
    Remainder,
    Less,
    Equal,
    Swap,
    Print,
    /// This and the next take a cell's number from the top of the stack.
    Load,
    Store,
}

pub trait Target {
    fn language(&self) -> Language;
    /// What the program must start with.
    fn prelude(&self) -> String;
    fn constant(&self, value: u32) -> String;
    fn load(&self, cell: usize) -> String;
    fn store(&self, cell: usize) -> String;
    fn primitive(&self, primitive: Primitive) -> String;
    /// This and the next pop their condition.
    fn if_then(&self, then: &str) -> String;
    fn if_else(&self, then: &str, otherwise: &str) -> String;
    fn repeat_while(&self, condition: &str, body: &str) -> String;
}

#[derive(Debug)]
pub struct Mcl {
    /// The code for the name of cell 0.
    base: &'static str,
    /// This cell lives in the register. It is one that no computed address reaches.
    register_cell: Option<usize>,
    compares_by_power: bool,
}

impl Mcl {
    pub fn random(random: &mut Rng) -> Self {
        let base = random.choice(["0", "94p", "093p-", "99p"]).unwrap();
        Self { base, register_cell: random.choice([None, Some(0), Some(1)]).unwrap(), compares_by_power: random.bool() }
    }
}

impl Target for Mcl {
    fn language(&self) -> Language {
        Language::Mcl
    }

    fn prelude(&self) -> String {
        format!("{} w d $ {}+ 0xV :_ ", self.constant(CELLS as u32), self.base)
    }

    fn constant(&self, value: u32) -> String {
        if value < 9 { format!("{value} ") } else { format!("{}9*{}+ ", self.constant(value / 9), value % 9) }
    }

    fn load(&self, cell: usize) -> String {
        if self.register_cell == Some(cell) {
            "r ".into()
        } else {
            self.constant(cell as u32) + &self.primitive(Primitive::Load)
        }
    }

    fn store(&self, cell: usize) -> String {
        if self.register_cell == Some(cell) {
            "R ".into()
        } else {
            self.constant(cell as u32) + &self.primitive(Primitive::Store)
        }
    }

    fn primitive(&self, primitive: Primitive) -> String {
        match primitive {
            Primitive::Add => "+ ".into(),
            Primitive::Sub => "- ".into(),
            Primitive::Mul => "* ".into(),
            Primitive::Quotient => "/ ".into(),
            Primitive::Remainder => "m ".into(),
            // A power with a negative exponent does nothing, and so leaves its exponent on top in place of a 1.
            Primitive::Less if self.compares_by_power => "- 0% 1%p d ?___10:_ ".into(),
            Primitive::Less => "- 99p/ 0%- ".into(),
            Primitive::Equal => "- 1% ?_d0:_ ".into(),
            Primitive::Swap => "% ".into(),
            Primitive::Print => "o 55+O ".into(),
            Primitive::Load => format!("{}+xv ", self.base),
            Primitive::Store => format!("{}+%xV ", self.base),
        }
    }

    fn if_then(&self, then: &str) -> String {
        format!("?_ {then}0:_\n")
    }

    fn if_else(&self, then: &str, otherwise: &str) -> String {
        format!("1% ?__ {then}00:_ {}", self.if_then(otherwise))
    }

    fn repeat_while(&self, condition: &str, body: &str) -> String {
        format!("{condition}w_ {body}{condition}:_\n")
    }
}

#[derive(Debug)]
pub struct Numlang {
    compares_by_minimum: bool,
}

impl Numlang {
    /// The function that loads a cell, since no instruction takes a variable's number from the stack.
    const LOAD: usize = 99;

    pub fn random(random: &mut Rng) -> Self {
        Self { compares_by_minimum: random.bool() }
    }

    /// A tree of comparisons that replaces a number in this range with its cell.
    fn load_among(&self, first: usize, end: usize) -> String {
        if end - first == 1 {
            return format!("18 {}", self.load(first));
        }
        let middle = first.midpoint(end);
        let arms = self.if_else(&self.load_among(first, middle), &self.load_among(middle, end));
        format!("16 {}{}{arms}", self.constant(middle as u32), self.primitive(Primitive::Less))
    }
}

impl Target for Numlang {
    fn language(&self) -> Language {
        Language::Numlang
    }

    fn prelude(&self) -> String {
        format!("/{} {};\n", Self::LOAD, self.load_among(0, CELLS))
    }

    fn constant(&self, value: u32) -> String {
        format!("{value}.0 ")
    }

    fn load(&self, cell: usize) -> String {
        format!("|{cell} ")
    }

    fn store(&self, cell: usize) -> String {
        format!("{cell}.0 & ")
    }

    fn primitive(&self, primitive: Primitive) -> String {
        match primitive {
            Primitive::Add => "+ ".into(),
            Primitive::Sub => "- ".into(),
            Primitive::Mul => "* ".into(),
            Primitive::Quotient => "/ 23 ".into(),
            Primitive::Remainder => "% ".into(),
            Primitive::Less if self.compares_by_minimum => "- 0 26 ! ! ".into(),
            Primitive::Less => "10 ".into(),
            Primitive::Equal => "12 ".into(),
            Primitive::Swap => "17 ".into(),
            Primitive::Print => "| ".into(),
            Primitive::Load => format!(".{} ", Self::LOAD),
            Primitive::Store => "& ".into(),
        }
    }

    fn if_then(&self, then: &str) -> String {
        format!("20 {then};\n")
    }

    fn if_else(&self, then: &str, otherwise: &str) -> String {
        format!("20 {then}28 {otherwise};\n")
    }

    fn repeat_while(&self, condition: &str, body: &str) -> String {
        format!("{condition}30 {body}{condition};\n")
    }
}
