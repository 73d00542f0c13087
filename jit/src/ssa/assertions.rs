//! Makes *checked code*, for tests. It asserts at run time what the optimiser has taken to be true.
//!
//! Every integer is checked against its range and its known bits where it is defined or refined, and every load and
//! store against the bounds of its buffer. A false fact then fails at once, even where the output happens to be right.

use super::{
    Access, Binary, Block, Buffer, Comparison, Facts, Graph, Helper, Node, Statement, Terminator, Type, Value,
};
use crate::abi::{CELL, word_offset};
use esojit_interp::io::MAX_FORMATTED;

/// Returns what each assertion claims. One that fails leaves by the exit `first_exit` plus its index.
pub fn add_assertions(graph: &mut Graph, first_exit: usize, context_words: u32) -> Vec<String> {
    let blocks = graph.reverse_postorder();
    let mut asserter = Asserter { graph, first_exit, context_words, claims: Vec::new() };
    blocks.into_iter().for_each(|block| asserter.block(block));
    asserter.claims
}

struct Asserter<'g> {
    graph: &'g mut Graph,
    first_exit: usize,
    context_words: u32,
    claims: Vec<String>,
}

impl Asserter<'_> {
    fn block(&mut self, block: Block) {
        let statements = self.graph.rewrite(block);
        self.graph.block(block).params.clone().into_iter().for_each(|param| self.assert_facts(param));
        for statement in statements {
            self.assert_memory_use(statement);
            self.graph.append(statement);
            if let Statement::Define(value) | Statement::Refine(value) = statement {
                self.assert_facts(value);
            }
        }
    }

    fn assert_facts(&mut self, value: Value) {
        let facts = self.graph.facts(value);
        let root = self.graph.root(value);
        let follows_from_root = root != value && self.graph.facts(root).implies(facts);
        if facts == Facts::ANY || follows_from_root {
            return;
        }
        let above_min = self.with_constant(Binary::Sub, root, facts.min);
        let width = self.graph.int(facts.max.wrapping_sub(facts.min));
        let is_in_range = self.opaque(Node::Compare(Comparison::BelowOrEqual, above_min, width));
        let known_bits = self.with_constant(Binary::And, root, (facts.zeros | facts.ones) as i64);
        let ones = self.graph.int(facts.ones as i64);
        let has_bits = self.opaque(Node::Compare(Comparison::Equal, known_bits, ones));
        let holds = self.opaque(Node::Binary(Binary::And, is_in_range, has_bits));
        self.assert(holds, format!("{value}, which is {:?}, has {facts:x?}", self.graph.node(value)));
    }

    fn assert_memory_use(&mut self, statement: Statement) {
        match statement {
            Statement::Store { access, address, offset, .. } => {
                self.assert_access(Helper::CanStore, access, address, offset)
            }
            Statement::Define(value) => match self.graph.node(value) {
                Node::Load { access, address, offset } => self.assert_access(Helper::CanLoad, access, address, offset),
                Node::Call { helper: Helper::Format, args: [_, _, Some(text), _] } => {
                    self.assert_in_buffer(Helper::CanStore, Buffer::Output, text, MAX_FORMATTED as i64);
                }
                _ => {}
            },
            _ => {}
        }
    }

    fn assert_access(&mut self, test: Helper, access: Access, address: Value, offset: i32) {
        let (buffer, bytes) = match access {
            Access::Byte(buffer) => (buffer, 1),
            Access::Word(buffer) | Access::Float(buffer) => (buffer, CELL),
            Access::Count => (Buffer::Counts, CELL),
            Access::Field(_) | Access::Scratch | Access::ViewBase | Access::ViewBound => {
                let offsets = 0..word_offset(self.context_words);
                let is_in_context = self.graph.same(address, Value::CONTEXT) && offsets.contains(&offset);
                return assert!(is_in_context, "{access:?} at {address}{offset:+} lies outside the context");
            }
            Access::EntryNumber | Access::EntryPoint => return,
            // These addresses are constants that were taken from references.
            Access::Flag | Access::Coverage => return assert!(self.graph.constant(address).is_some() && offset == 0),
        };
        let start = self.with_constant(Binary::Add, address, offset.into());
        self.assert_in_buffer(test, buffer, start, bytes);
    }

    fn assert_in_buffer(&mut self, test: Helper, buffer: Buffer, start: Value, bytes: i64) {
        let [buffer_number, length] = [buffer as i64, bytes].map(|constant| self.graph.int(constant));
        let holds = self.graph.call_with_context(test, &[buffer_number, start, length], Facts::ANY);
        self.assert(holds, format!("{test:?} at {:?} in {buffer:?}", self.graph.node(start)));
    }

    /// Appends a node with no facts, so that the facts under test cannot fold their own test away.
    fn opaque(&mut self, node: Node) -> Value {
        self.graph.define(node, Type::Int, Facts::ANY)
    }

    fn with_constant(&mut self, op: Binary, operand: Value, constant: i64) -> Value {
        let constant = self.graph.int(constant);
        self.opaque(Node::Binary(op, operand, constant))
    }

    fn assert(&mut self, holds: Value, claim: String) {
        let exit = self.graph.new_block(None);
        let failure = self.graph.block_mut(exit);
        failure.cold = true;
        failure.terminator = Terminator::Leave(self.first_exit + self.claims.len());
        self.graph.append(Statement::Guard { holds, exit });
        self.claims.push(claim);
    }
}
