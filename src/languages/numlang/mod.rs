//! Numlang: blocks and functions on a stack of floats. Its variables are the IR's globals.

mod opcodes;
mod table;
mod tokens;
mod warnings;

use super::emitter::{Parsed, try_insert, try_push};
use super::outline::Role;
use super::{Characters, Definition, Emitter, Finding, is_space, significant};
use crate::{Store, view};
use esojit_interp::arith::{FloatOp, Truth};
use esojit_interp::ir::{CellKind, OnFault, Op, Pc, Program, Rules, Span, Test};
use esojit_interp::{Fault, Machine};
use opcodes::{ELSE, IF, REPEAT, WHILE};
use rustc_hash::FxHashMap;
use tokens::{Token, Tokens};

pub const DEFINITION: Definition = Definition {
    name: "numlang",
    extension: "num",
    title: "Numlang",
    designer: "ewanc26",
    rules: Rules { cells: CellKind::Float, on_fault: OnFault::Fail, bounded_stack: true },
    parse,
    instructions: table::TABLE,
    identify: table::identify,
    describe_fault,
    likely_cause: warnings::likely_cause,
    quirky_echo: |_| None,
    warn_of_portability: warnings::warn_of_later_opcodes,
    code_in,
    line_comment: Some("#"),
    stores: &[Store::Stack, Store::Variables],
    show_state: view::stack,
};

#[derive(Clone, Copy, PartialEq)]
enum BlockKind {
    If,
    Else,
    While,
    Repeat,
    Function,
}

struct Block {
    kind: BlockKind,
    /// The jump that is to land after the block; for a function, its first operation.
    start: Pc,
    span: Span,
}

struct Parser<'e, 's> {
    out: &'e mut Emitter<'s>,
    tokens: Tokens<'s>,
    open: Vec<Block>,
    /// The functions' code while the main code is emitted, and the other way round.
    set_aside: Program,
    /// Each function's start within the functions' code, and its definition.
    functions: FxHashMap<&'s str, (Pc, Span)>,
    /// The name in each call. Until linking, a call's target is an index into this.
    calls: Vec<(&'s str, Span)>,
}

fn parse(out: &mut Emitter) -> Parsed {
    let tokens = Tokens::new(out.text, out.start);
    let set_aside = Program::new(out.program.rules);
    let mut parser =
        Parser { out, tokens, open: Vec::new(), set_aside, functions: FxHashMap::default(), calls: Vec::new() };
    loop {
        match parser.tokens.next() {
            Ok(Some((token, span))) => parser.token(token, span)?,
            Ok(None) => break,
            Err(error) => {
                parser.out.recover(error)?;
                parser.out.note_word(parser.tokens.skip_bad_token(), None)?;
            }
        }
    }
    while let Some(block) = parser.open.pop() {
        let span = block.span;
        parser.out.warn(span, format_args!("unclosed block: no `;` closes it, so it runs to the end of the file"));
        parser.close(block, span)?;
    }
    parser.out.end()?;
    parser.link()?;
    if out.wants_warnings() {
        warnings::warn_of_slips(out);
    }
    Ok(())
}

/// Spaces and comments may stand between a `.` or a `/` and its number.
fn code_in(text: &str) -> Characters<'_> {
    let has_number = text.starts_with(['.', '/']);
    let number_start = if has_number { text.trim_end_matches(|last: char| last.is_ascii_digit()).len() } else { 0 };
    Box::new(text.char_indices().filter(move |&(offset, _)| offset == 0 || offset >= number_start))
}

fn branch(when: bool, target: Pc) -> Op {
    Op::Branch { test: Test::Pop(Truth::NonZero), when, target }
}

impl<'s> Parser<'_, 's> {
    fn token(&mut self, token: Token<'s>, mut span: Span) -> Parsed {
        let op = match token {
            Token::Op(op) => op,
            Token::Text(bytes) => Op::PrintText(self.out.intern(&bytes)?),
            Token::Integer(digits) => match digits.parse() {
                Ok(IF) => return self.open(BlockKind::If, branch(false, Pc(0)), span),
                Ok(WHILE) => return self.open(BlockKind::While, branch(false, Pc(0)), span),
                Ok(REPEAT) => return self.open(BlockKind::Repeat, Op::RepeatStart(Pc(0)), span),
                Ok(ELSE) if let Some(block) = self.open.pop_if(|block| block.kind == BlockKind::If) => {
                    self.open(BlockKind::Else, Op::Jump(Pc(0)), span)?;
                    self.out.land(block.start);
                    return self.out.note_block(block.span, span);
                }
                code => code.ok().and_then(opcodes::operation).unwrap_or_else(|| tokens::push(digits)),
            },
            Token::Slash
                if self.open.is_empty()
                    && let Some(name) = self.name(&mut span) =>
            {
                return self.define(name, span);
            }
            Token::Slash => Op::Float(FloatOp::Div),
            Token::Dot => {
                let Some(name) = self.name(&mut span) else {
                    self.out.recover(Finding::error(span, "`.` calls a function, and needs its number after it"))?;
                    return self.out.note_word(span, None);
                };
                self.note_name(span, Role::Use, name)?;
                try_push(&mut self.calls, (name, span))?;
                Op::Call(Pc(self.calls.len() as u32 - 1))
            }
            Token::Semicolon => {
                let block = self.open.pop();
                if block.as_ref().is_none_or(|block| matches!(block.kind, BlockKind::If | BlockKind::Else)) {
                    self.out.note_word(span, Some(Op::Nop))?;
                }
                return block.map_or(Ok(()), |block| self.close(block, span));
            }
        };
        self.out.emit(op, span).map(drop)
    }

    /// Takes a function's number, if one comes next, and extends `span` over it.
    fn name(&mut self, span: &mut Span) -> Option<&'s str> {
        let mut ahead = self.tokens.clone();
        let Ok(Some((Token::Integer(digits), number))) = ahead.next() else { return None };
        self.tokens = ahead;
        span.end = number.end;
        Some(significant(digits))
    }

    fn note_name(&mut self, span: Span, role: Role, name: &str) -> Parsed {
        self.out.note_name(span, role, if name.is_empty() { "0" } else { name })
    }

    fn open(&mut self, kind: BlockKind, jump: Op, span: Span) -> Parsed {
        let start = self.out.emit(jump, span)?;
        try_push(&mut self.open, Block { kind, start, span })
    }

    fn switch_code(&mut self) {
        std::mem::swap(&mut self.out.program.ops, &mut self.set_aside.ops);
        std::mem::swap(&mut self.out.program.spans, &mut self.set_aside.spans);
    }

    fn define(&mut self, name: &'s str, span: Span) -> Parsed {
        self.switch_code();
        let start = self.out.here();
        if try_insert(&mut self.functions, name, (start, span))?.is_some() {
            self.out.recover(Finding::error(span, "this function is defined twice"))?;
        }
        self.out.note_word(span, Some(Op::Nop))?;
        self.note_name(span, Role::Function, name)?;
        try_push(&mut self.open, Block { kind: BlockKind::Function, start, span })
    }

    fn close(&mut self, block: Block, span: Span) -> Parsed {
        let body = block.start.next();
        if matches!(block.kind, BlockKind::While | BlockKind::Repeat) && body == self.out.here() {
            self.out.recover(Finding::error(block.span, "this loop has an empty body"))?;
        }
        self.out.note_block(block.span, span)?;
        match block.kind {
            BlockKind::If | BlockKind::Else => {}
            BlockKind::While => drop(self.out.emit(branch(true, body), span)?),
            BlockKind::Repeat => drop(self.out.emit(Op::RepeatNext(body), span)?),
            BlockKind::Function => {
                let end = self.out.emit(Op::Return, span)?.next();
                self.switch_code();
                try_push(&mut self.out.program.definitions, block.span)?;
                return try_push(&mut self.out.program.functions, block.start..end);
            }
        }
        self.out.land(block.start);
        Ok(())
    }

    /// Appends the functions to the main code, and points each call at its function.
    fn link(self) -> Parsed {
        let Self { out, set_aside, mut functions, calls, .. } = self;
        for &(_, span) in calls.iter().filter(|(name, _)| !functions.contains_key(name)) {
            out.recover(Finding::error(span, "this calls an undefined function"))?;
        }
        let main_length = out.here().0;
        let moved = |pc: Pc| Pc(pc.0 + main_length);
        for (mut op, span) in set_aside.ops.into_iter().zip(set_aside.spans) {
            if !matches!(op, Op::Call(_)) {
                op.target_mut().into_iter().for_each(|target| *target = moved(*target));
            }
            out.emit(op, span)?;
        }
        out.program.functions.iter_mut().for_each(|code| *code = moved(code.start)..moved(code.end));
        for op in &mut out.program.ops {
            if let Op::Call(target) = op {
                *target = functions.get(calls[target.index()].0).map_or(Pc(0), |&(start, _)| moved(start));
            }
        }
        if out.wants_warnings() {
            for (name, _) in calls {
                functions.remove(name);
            }
            // A definition that starts a line was meant as one, as in a library that is not all used.
            let text = out.text;
            let starts_a_line = |span: Span| {
                let before = text[..span.range().start].chars().rev();
                before.take_while(|&character| character != '\n').all(is_space)
            };
            for (_, span) in functions.into_values().filter(|&(_, span)| !starts_a_line(span)) {
                let hint = "outside every block, `/` before an integer does not divide";
                out.warn(span, format_args!("this defines a function that nothing calls; {hint}"));
            }
        }
        Ok(())
    }
}

fn describe_fault(fault: Fault, machine: &Machine) -> String {
    match fault {
        Fault::Overflow => format!("Stack overflow: the stack holds {} values (--stack-size)", machine.stack.depth()),
        _ => fault.to_string(),
    }
}
