//! How the abstract machine branches, sets paths aside and resumes them, and what it learns from a branch's condition.

use super::edge::PendingJump;
use super::{AbstractMachine, Edge, Ended, Flow, State};
use crate::config::Pass;
use crate::ssa::{Binary, Block, Comparison, Facts, Node, Terminator, Value};
use esojit_interp::ir::Pc;

/// A condition's facts are propagated this many operations back.
const INFERENCE_DEPTH: u32 = 4;

/// The path on which a branch's condition is false, if there is one.
pub struct Untaken(Option<Edge>);

impl AbstractMachine<'_> {
    /// A copy of the current path.
    pub fn edge(&self) -> Edge {
        Edge { block: self.graph.current(), state: self.state.clone(), at: self.at }
    }

    pub fn resume(&mut self, edge: Edge) {
        self.graph.switch_to(edge.block);
        self.state = edge.state;
        self.at = edge.at;
    }

    /// Sets the current path aside. The machine has no path until it resumes one.
    pub fn suspend(&mut self) -> Edge {
        let state = std::mem::replace(&mut self.state, State::new(self.entry_anchors));
        Edge { block: self.graph.current(), state, at: self.at }
    }

    /// Emits a branch, and goes on where `condition` holds. Returns `None`, having changed nothing, if it never does.
    pub fn branch_off(&mut self, condition: Value, probability: f32) -> Option<Untaken> {
        if let Some(constant) = self.graph.constant(condition) {
            return (constant != 0).then_some(Untaken(None));
        }
        self.graph.add_pressure(2 * self.state.slots().len());
        let parent = Some(self.graph.current());
        let if_false = self.graph.new_block(parent);
        let if_true = self.graph.new_block(parent);
        // Cranelift lays out the target for a false condition next, so that should be the likelier one.
        let branch = if probability <= 0.5 {
            Terminator::Branch { condition, targets: [if_false, if_true], probability }
        } else {
            Terminator::Branch {
                condition: self.graph.not(condition),
                targets: [if_true, if_false],
                probability: 1.0 - probability,
            }
        };
        self.graph.terminate(branch);
        self.graph.block_mut(if_true).cold = probability == 0.0;

        let before = self.state.clone();
        self.graph.switch_to(if_false);
        self.assume(condition, false);
        self.state.probability *= 1.0 - probability;
        let untaken = Edge { block: if_false, state: std::mem::replace(&mut self.state, before), at: self.at };
        self.graph.switch_to(if_true);
        self.assume(condition, true);
        self.state.probability *= probability;
        Some(Untaken(Some(untaken)))
    }

    /// Ends the current block with a jump through a table. Returns an edge for each case that the table names.
    pub fn switch(&mut self, index: Value, table: Vec<u32>) -> Vec<Edge> {
        let count = table.iter().max().map_or(0, |&last| last as usize + 1);
        self.graph.add_pressure(count * self.state.slots().len());
        let targets: Vec<Block> = (0..count).map(|_| self.graph.new_block(None)).collect();
        self.graph.terminate(Terminator::Switch { index, table, targets: targets.clone() });
        // Each case may need other cells, so none may widen a bounds check that all of them pass.
        self.state.close_checks_from(0);
        self.state.probability /= count as f32;
        targets.into_iter().map(|block| Edge { block, ..self.edge() }).collect()
    }

    pub fn resume_untaken(&mut self, untaken: Untaken) -> Flow {
        untaken.0.map(|edge| self.resume(edge)).ok_or(Ended)
    }

    /// Translates `side` for when `condition` holds, and goes on for when it does not.
    pub(super) fn fork(&mut self, condition: Value, probability: f32, side: impl FnOnce(&mut Self) -> Ended) -> Flow {
        let Some(untaken) = self.branch_off(condition, probability) else { return Ok(()) };
        side(self);
        self.resume_untaken(untaken)
    }

    /// Ends the instruction on this path with a jump, which the region's control flow will follow later.
    pub(super) fn goto(&mut self, target: Pc) -> Ended {
        let edge = self.suspend();
        self.jumps.push(PendingJump { edge, target });
        Ended
    }

    /// Records that `condition`, which is 0 or 1, has come out as `truth`.
    pub(super) fn assume(&mut self, condition: Value, truth: bool) {
        self.learn(condition, Facts::exactly(truth.into()), INFERENCE_DEPTH);
    }

    /// The value that `condition` shows not to be zero, if it has these facts.
    fn shown_nonzero(&self, condition: Value, facts: Facts) -> Option<Value> {
        let Node::Compare(comparison, a, b) = self.graph.node(condition) else { return None };
        let differ = matches!((comparison, facts.constant()?), (Comparison::Equal, 0) | (Comparison::NotEqual, 1));
        let (value, _) = [(a, b), (b, a)].into_iter().find(|&(_, other)| self.graph.constant(other) == Some(0))?;
        differ.then(|| self.graph.root(value))
    }

    fn learn(&mut self, value: Value, facts: Facts, depth: u32) {
        let known = self.graph.facts(value);
        let Some(facts) = known.meet(facts).filter(|&facts| facts != known && depth > 0) else { return };
        for slot in self.state.slots_mut() {
            if self.graph.root(slot.operand.value) == self.graph.root(value) {
                slot.operand.value = self.graph.refine(slot.operand.value, facts);
            } else if let Some((_, addend)) = self
                .graph
                .split(Binary::Add, slot.operand.value)
                .filter(|&(term, _)| self.graph.root(term) == self.graph.root(value))
            {
                let sum = Facts::of_binary(Binary::Add, facts, Facts::exactly(addend));
                slot.operand.value = self.graph.refine(slot.operand.value, sum);
            }
        }
        self.state.nonzero = self.shown_nonzero(value, facts).or(self.state.nonzero);
        if let Some(truth) = facts.constant().filter(|_| self.is_enabled(Pass::KnownComparisons)) {
            self.state.outcomes.note(self.graph.node(value), truth != 0);
        }
        let of = |operand| self.graph.facts(operand);
        let (a, b, implied) = match (self.graph.node(value), facts.constant()) {
            (Node::Compare(comparison, a, b), Some(1)) => (a, b, Facts::given(comparison, of(a), of(b))),
            (Node::Compare(comparison, a, b), Some(_)) => {
                (b, a, Facts::given(comparison.negated_and_swapped(), of(b), of(a)))
            }
            (Node::Binary(Binary::And, a, b), _) => {
                let given = |other: Facts| Facts::bits(facts.zeros & other.ones, facts.ones);
                (a, b, Some((given(of(b)), given(of(a)))))
            }
            (Node::Binary(Binary::Or, a, b), _) => {
                (a, b, Some((Facts::bits(facts.zeros, 0), Facts::bits(facts.zeros, 0))))
            }
            (Node::Binary(Binary::Add, a, b), _) => {
                (a, b, Some((Facts::of_binary(Binary::Sub, facts, of(b)), Facts::ANY)))
            }
            (Node::Binary(Binary::Sub, a, b), _) => {
                (a, b, Some((Facts::ANY, Facts::of_binary(Binary::Sub, of(a), facts))))
            }
            _ => return,
        };
        if let Some((of_a, of_b)) = implied {
            self.learn(a, of_a, depth - 1);
            self.learn(b, of_b, depth - 1);
        }
    }
}
