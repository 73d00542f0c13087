//! A small imperative language, and random programs in it.
//!
//! Every value is a natural number below [`MODULUS`], so floats and integers agree about it.

use fastrand::Rng;

pub const MODULUS: u32 = 10_007;
pub const GLOBALS: usize = 4;
pub const ARRAY_LENGTH: u32 = 8;
/// Local 0 is how many calls may still nest. The next two are parameters, and the last two count the iterations of loops.
pub const LOCALS: usize = 5;
pub const PARAMETERS: usize = 3;
pub const MAX_CALL_DEPTH: u32 = 3;

#[derive(Clone, Copy)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    /// This and the next divide by one more than the right operand.
    Quotient,
    Remainder,
    Less,
    Equal,
}

#[derive(Clone, Copy)]
pub enum Scalar {
    Local(usize),
    Global(usize),
}

pub enum Expression {
    Constant(u32),
    Scalar(Scalar),
    /// The index is taken modulo the array's length.
    Element(Box<Self>),
    Binary(Operator, Box<[Self; 2]>),
    /// It gives 0, and evaluates nothing, where no more calls may nest.
    Call(usize, Box<[Self; 2]>),
}

pub enum Statement {
    Assign(Scalar, Expression),
    AssignElement {
        value: Expression,
        index: Expression,
    },
    If(Expression, [Vec<Self>; 2]),
    /// It counts a local down from the expression, modulo 4.
    Repeat(usize, Expression, Vec<Self>),
    Return(Expression),
}

/// The program calls function 0 once for each iteration, with the numbers of iterations left as its arguments, and prints each
/// result. A function that runs off its end returns its local 1.
pub struct Source {
    pub functions: Vec<Vec<Statement>>,
}

impl Source {
    pub fn random(random: &mut Rng) -> Self {
        let mut generator = Generator { functions: random.usize(1..5), random };
        Self { functions: (0..generator.functions).map(|_| generator.statements(0)).collect() }
    }
}

struct Generator<'r> {
    random: &'r mut Rng,
    functions: usize,
}

impl Generator<'_> {
    fn statements(&mut self, nesting: usize) -> Vec<Statement> {
        let count = if nesting == 0 { self.random.usize(2..5) } else { self.random.usize(1..3) };
        (0..count).map(|_| self.statement(nesting)).collect()
    }

    fn statement(&mut self, nesting: usize) -> Statement {
        let may_nest = PARAMETERS + nesting < LOCALS;
        match self.random.u8(..10) {
            0..3 if may_nest => Statement::If(self.condition(), [(); 2].map(|()| self.statements(nesting + 1))),
            3..5 if may_nest => {
                Statement::Repeat(PARAMETERS + nesting, self.expression(1), self.statements(nesting + 1))
            }
            5 if nesting > 0 => Statement::Return(self.expression(2)),
            6 => Statement::AssignElement { value: self.expression(2), index: self.expression(1) },
            7 => Statement::Assign(Scalar::Global(self.random.usize(..GLOBALS)), self.expression(2)),
            _ => Statement::Assign(Scalar::Local(self.random.usize(1..PARAMETERS)), self.expression(2)),
        }
    }

    fn condition(&mut self) -> Expression {
        let operator = self.random.choice([Operator::Less, Operator::Equal, Operator::Remainder]).unwrap();
        Expression::Binary(operator, self.operands(1))
    }

    fn operands(&mut self, depth: u32) -> Box<[Expression; 2]> {
        Box::new([(); 2].map(|()| self.expression(depth)))
    }

    fn expression(&mut self, depth: u32) -> Expression {
        use Operator::*;
        match self.random.u8(..if depth == 0 { 6 } else { 16 }) {
            0 => Expression::Constant(self.random.u32(..6)),
            1 => Expression::Constant(self.random.u32(..MODULUS)),
            2..5 => Expression::Scalar(Scalar::Local(self.random.usize(..LOCALS))),
            5 => Expression::Scalar(Scalar::Global(self.random.usize(..GLOBALS))),
            6..8 => Expression::Element(Box::new(self.expression(depth - 1))),
            8 => Expression::Call(self.random.usize(..self.functions), self.operands(depth - 1)),
            _ => {
                let operator = self.random.choice([Add, Add, Sub, Mul, Mul, Quotient, Remainder, Less]).unwrap();
                Expression::Binary(operator, self.operands(depth - 1))
            }
        }
    }
}
