//! Evaluates a source program directly, which gives an answer that neither engine has computed.

use super::source::*;
use std::ops::ControlFlow::{self, Break, Continue};

type Locals = [u32; LOCALS];

pub struct Evaluator<'s> {
    source: &'s Source,
    globals: [u32; GLOBALS],
    array: [u32; ARRAY_LENGTH as usize],
    /// How many expressions have been evaluated.
    pub work: u64,
}

impl<'s> Evaluator<'s> {
    pub fn new(source: &'s Source) -> Self {
        Self { source, globals: [0; _], array: [0; _], work: 0 }
    }

    /// Returns what the program prints.
    pub fn run(&mut self, iterations: u32) -> String {
        (1..=iterations).rev().map(|left| format!("{}\n", self.call(0, [MAX_CALL_DEPTH, left, left]))).collect()
    }

    fn call(&mut self, function: usize, arguments: [u32; PARAMETERS]) -> u32 {
        let mut locals = [0; LOCALS];
        locals[..PARAMETERS].copy_from_slice(&arguments);
        self.statements(&self.source.functions[function], &mut locals).break_value().unwrap_or(locals[1])
    }

    /// Breaks with the function's result.
    fn statements(&mut self, statements: &[Statement], locals: &mut Locals) -> ControlFlow<u32> {
        for statement in statements {
            match statement {
                Statement::Assign(Scalar::Local(index), value) => locals[*index] = self.value(value, locals),
                Statement::Assign(Scalar::Global(index), value) => self.globals[*index] = self.value(value, locals),
                Statement::AssignElement { value, index } => {
                    let value = self.value(value, locals);
                    let index = self.value(index, locals) % ARRAY_LENGTH;
                    self.array[index as usize] = value;
                }
                Statement::If(condition, arms) => {
                    let arm = &arms[usize::from(self.value(condition, locals) == 0)];
                    self.statements(arm, locals)?;
                }
                Statement::Repeat(counter, count, body) => {
                    locals[*counter] = self.value(count, locals) % 4;
                    while locals[*counter] != 0 {
                        self.statements(body, locals)?;
                        locals[*counter] -= 1;
                    }
                }
                Statement::Return(value) => return Break(self.value(value, locals)),
            }
        }
        Continue(())
    }

    fn value(&mut self, expression: &Expression, locals: &Locals) -> u32 {
        self.work += 1;
        match expression {
            Expression::Constant(constant) => *constant,
            Expression::Scalar(Scalar::Local(index)) => locals[*index],
            Expression::Scalar(Scalar::Global(index)) => self.globals[*index],
            Expression::Element(index) => {
                let index = self.value(index, locals) % ARRAY_LENGTH;
                self.array[index as usize]
            }
            Expression::Binary(operator, operands) => {
                let [a, b] = operands.each_ref().map(|operand| self.value(operand, locals));
                apply(*operator, a, b)
            }
            Expression::Call(..) if locals[0] == 0 => 0,
            Expression::Call(function, arguments) => {
                let [a, b] = arguments.each_ref().map(|argument| self.value(argument, locals));
                self.call(*function, [locals[0] - 1, a, b])
            }
        }
    }
}

fn apply(operator: Operator, a: u32, b: u32) -> u32 {
    match operator {
        Operator::Add => (a + b) % MODULUS,
        Operator::Sub => (a + MODULUS - b) % MODULUS,
        Operator::Mul => a * b % MODULUS,
        Operator::Quotient => a / (b + 1),
        Operator::Remainder => a % (b + 1),
        Operator::Less => (a < b).into(),
        Operator::Equal => (a == b).into(),
    }
}
