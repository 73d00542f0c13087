//! Compiles a source program as a naive compiler would, for a language with no `goto`.
//!
//! The code is cut into blocks. Each ends by storing the next one's number, and a dispatch loop searches for that block.

use super::source::*;
use super::targets::{Primitive, Target};
use esojit::Language;
use fastrand::Rng;
use std::ops::Range;

// These are the cells of the target's memory.
const PROGRAM_COUNTER: usize = 0;
const FRAME_POINTER: usize = 1;
const RESULT: usize = 2;
const ITERATIONS_LEFT: usize = 3;
const FIRST_GLOBAL: usize = 4;
const FIRST_ELEMENT: usize = FIRST_GLOBAL + GLOBALS;
const FIRST_LOCAL: usize = FIRST_ELEMENT + ARRAY_LENGTH as usize;

/// The block number that ends a dispatch loop.
const STOP: usize = 0;

#[derive(Clone, Copy, Debug)]
pub struct Conventions {
    /// Whether a block is found by a binary search, or by testing for each in turn.
    dispatches_by_tree: bool,
    /// Whether locals are addressed from a frame pointer. Otherwise they have fixed cells, which a caller saves on the stack.
    has_frame_pointer: bool,
    /// Whether each function is one of the target's own, with its own dispatch loop. Otherwise a call pushes a block's number.
    calls_natively: bool,
}

impl Conventions {
    pub fn random(language: Language, random: &mut Rng) -> Self {
        let calls_natively = language == Language::Numlang && random.bool();
        Self { dispatches_by_tree: random.bool(), has_frame_pointer: random.bool(), calls_natively }
    }
}

pub fn compile(source: &Source, iterations: u32, target: &dyn Target, conventions: Conventions) -> String {
    let mut compiler =
        Compiler { target, conventions, blocks: vec![String::new()], entries: Vec::new(), current: STOP };
    let mut text = target.prelude();
    if !conventions.calls_natively {
        compiler.entries = source.functions.iter().map(|_| compiler.new_block()).collect();
    }
    for (index, body) in source.functions.iter().enumerate() {
        compiler.current = compiler.entries.get(index).copied().unwrap_or_else(|| compiler.new_block());
        let entry = compiler.current;
        compiler.function(body);
        if conventions.calls_natively {
            text += &format!("/{index} {};\n", compiler.dispatch_loop(entry, entry..compiler.blocks.len()));
        }
    }
    let entry = compiler.main(iterations);
    let first = if conventions.calls_natively { entry } else { STOP + 1 };
    text + &compiler.dispatch_loop(entry, first..compiler.blocks.len())
}

struct Compiler<'t> {
    target: &'t dyn Target,
    conventions: Conventions,
    blocks: Vec<String>,
    /// The first block of each function, unless calls are native.
    entries: Vec<usize>,
    current: usize,
}

impl Compiler<'_> {
    fn dispatch_loop(&self, entry: usize, blocks: Range<usize>) -> String {
        let test_each =
            |block: usize| self.test_counter(Primitive::Equal, block) + &self.target.if_then(&self.blocks[block]);
        let search =
            if self.conventions.dispatches_by_tree { self.tree(blocks) } else { blocks.map(test_each).collect() };
        self.jump_to(entry) + &self.target.repeat_while(&self.target.load(PROGRAM_COUNTER), &search)
    }

    fn tree(&self, Range { start, end }: Range<usize>) -> String {
        if end - start == 1 {
            return self.blocks[start].clone();
        }
        let middle = start.midpoint(end);
        self.test_counter(Primitive::Less, middle)
            + &self.target.if_else(&self.tree(start..middle), &self.tree(middle..end))
    }

    fn test_counter(&self, comparison: Primitive, block: usize) -> String {
        self.target.load(PROGRAM_COUNTER) + &self.target.constant(block as u32) + &self.target.primitive(comparison)
    }

    fn jump_to(&self, block: usize) -> String {
        self.target.constant(block as u32) + &self.target.store(PROGRAM_COUNTER)
    }

    fn new_block(&mut self) -> usize {
        self.blocks.push(String::new());
        self.blocks.len() - 1
    }

    fn emit(&mut self, code: String) {
        self.blocks[self.current] += &code;
    }

    fn constant(&mut self, value: u32) {
        self.emit(self.target.constant(value));
    }

    fn primitive(&mut self, primitive: Primitive) {
        self.emit(self.target.primitive(primitive));
    }

    fn with_constant(&mut self, primitive: Primitive, value: u32) {
        self.constant(value);
        self.primitive(primitive);
    }

    fn load(&mut self, cell: usize) {
        self.emit(self.target.load(cell));
    }

    fn store(&mut self, cell: usize) {
        self.emit(self.target.store(cell));
    }

    fn change(&mut self, cell: usize, primitive: Primitive, amount: u32) {
        self.load(cell);
        self.with_constant(primitive, amount);
        self.store(cell);
    }

    /// `access` is a load or a store.
    fn scalar(&mut self, scalar: Scalar, access: Primitive) {
        let cell = match scalar {
            Scalar::Local(index) if self.conventions.has_frame_pointer => {
                self.load(FRAME_POINTER);
                self.with_constant(Primitive::Add, (FIRST_LOCAL + index) as u32);
                return self.primitive(access);
            }
            Scalar::Local(index) => FIRST_LOCAL + index,
            Scalar::Global(index) => FIRST_GLOBAL + index,
        };
        if matches!(access, Primitive::Load) { self.load(cell) } else { self.store(cell) }
    }

    fn element(&mut self, index: &Expression, access: Primitive) {
        self.expression(index);
        self.with_constant(Primitive::Remainder, ARRAY_LENGTH);
        self.with_constant(Primitive::Add, FIRST_ELEMENT as u32);
        self.primitive(access);
    }

    /// Pops a condition, and emits the arm for when it is true and the arm for when it is false.
    fn conditional(&mut self, mut arm: impl FnMut(&mut Self, bool)) {
        let [if_true, if_false, after] = [(); 3].map(|()| self.new_block());
        self.emit(self.target.if_else(&self.jump_to(if_true), &self.jump_to(if_false)));
        for (block, holds) in [(if_true, true), (if_false, false)] {
            self.current = block;
            arm(self, holds);
            self.emit(self.jump_to(after));
        }
        self.current = after;
    }

    fn repeat_while(&mut self, condition: impl FnOnce(&mut Self), body: impl FnOnce(&mut Self)) {
        let [header, first, after] = [(); 3].map(|()| self.new_block());
        self.emit(self.jump_to(header));
        self.current = header;
        condition(self);
        self.emit(self.target.if_else(&self.jump_to(first), &self.jump_to(after)));
        self.current = first;
        body(self);
        self.emit(self.jump_to(header));
        self.current = after;
    }

    /// Returns the first block.
    fn main(&mut self, iterations: u32) -> usize {
        let entry = self.new_block();
        self.current = entry;
        self.constant(iterations);
        self.store(ITERATIONS_LEFT);
        let push_arguments = |this: &mut Self| {
            this.constant(MAX_CALL_DEPTH);
            this.load(ITERATIONS_LEFT);
            this.load(ITERATIONS_LEFT);
        };
        let body = |this: &mut Self| {
            this.call(0, push_arguments);
            this.primitive(Primitive::Print);
            this.change(ITERATIONS_LEFT, Primitive::Sub, 1);
        };
        self.repeat_while(|this| this.load(ITERATIONS_LEFT), body);
        self.emit(self.jump_to(STOP));
        entry
    }

    fn function(&mut self, body: &[Statement]) {
        if self.conventions.has_frame_pointer {
            self.change(FRAME_POINTER, Primitive::Add, LOCALS as u32);
        }
        (PARAMETERS..LOCALS).for_each(|_| self.constant(0));
        (0..LOCALS).rev().for_each(|index| self.scalar(Scalar::Local(index), Primitive::Store));
        self.statements(body);
        self.return_with(&Expression::Scalar(Scalar::Local(1)));
    }

    fn return_with(&mut self, result: &Expression) {
        self.expression(result);
        if self.conventions.has_frame_pointer {
            self.change(FRAME_POINTER, Primitive::Sub, LOCALS as u32);
        }
        if self.conventions.calls_natively {
            self.emit(self.jump_to(STOP));
        } else {
            self.primitive(Primitive::Swap);
            self.store(PROGRAM_COUNTER);
        }
    }

    fn call(&mut self, function: usize, push_arguments: impl FnOnce(&mut Self)) {
        let saved = if self.conventions.has_frame_pointer { 0..0 } else { FIRST_LOCAL..FIRST_LOCAL + LOCALS };
        saved.clone().for_each(|cell| self.load(cell));
        if self.conventions.calls_natively {
            push_arguments(self);
            self.emit(format!(".{function} "));
        } else {
            let continuation = self.new_block();
            self.constant(continuation as u32);
            push_arguments(self);
            self.emit(self.jump_to(self.entries[function]));
            self.current = continuation;
        }
        self.store(RESULT);
        saved.rev().for_each(|cell| self.store(cell));
        self.load(RESULT);
    }

    fn statements(&mut self, statements: &[Statement]) {
        statements.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Assign(scalar, value) => {
                self.expression(value);
                self.scalar(*scalar, Primitive::Store);
            }
            Statement::AssignElement { value, index } => {
                self.expression(value);
                self.element(index, Primitive::Store);
            }
            Statement::If(condition, arms) => {
                self.expression(condition);
                self.conditional(|this, holds| this.statements(&arms[usize::from(!holds)]));
            }
            Statement::Repeat(counter, count, body) => {
                let counter = Scalar::Local(*counter);
                self.expression(count);
                self.with_constant(Primitive::Remainder, 4);
                self.scalar(counter, Primitive::Store);
                let iteration = |this: &mut Self| {
                    this.statements(body);
                    this.scalar(counter, Primitive::Load);
                    this.with_constant(Primitive::Sub, 1);
                    this.scalar(counter, Primitive::Store);
                };
                self.repeat_while(|this| this.scalar(counter, Primitive::Load), iteration);
            }
            Statement::Return(result) => {
                self.return_with(result);
                // Whatever follows goes into a block that nothing reaches.
                self.current = self.new_block();
            }
        }
    }

    fn expression(&mut self, expression: &Expression) {
        match expression {
            Expression::Constant(value) => self.constant(*value),
            Expression::Scalar(scalar) => self.scalar(*scalar, Primitive::Load),
            Expression::Element(index) => self.element(index, Primitive::Load),
            Expression::Binary(operator, operands) => {
                operands.iter().for_each(|operand| self.expression(operand));
                self.operator(*operator);
            }
            Expression::Call(function, arguments) => {
                let push_arguments = |this: &mut Self| {
                    this.scalar(Scalar::Local(0), Primitive::Load);
                    this.with_constant(Primitive::Sub, 1);
                    arguments.iter().for_each(|argument| this.expression(argument));
                };
                self.scalar(Scalar::Local(0), Primitive::Load);
                self.conditional(
                    |this, may_call| if may_call { this.call(*function, push_arguments) } else { this.constant(0) },
                );
            }
        }
    }

    fn operator(&mut self, operator: Operator) {
        match operator {
            Operator::Add => self.primitive(Primitive::Add),
            Operator::Sub => {
                self.primitive(Primitive::Sub);
                self.with_constant(Primitive::Add, MODULUS);
            }
            Operator::Mul => self.primitive(Primitive::Mul),
            Operator::Quotient | Operator::Remainder => {
                self.with_constant(Primitive::Add, 1);
                return self.primitive(if matches!(operator, Operator::Quotient) {
                    Primitive::Quotient
                } else {
                    Primitive::Remainder
                });
            }
            Operator::Less => return self.primitive(Primitive::Less),
            Operator::Equal => return self.primitive(Primitive::Equal),
        }
        self.with_constant(Primitive::Remainder, MODULUS);
    }
}
