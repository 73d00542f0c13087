//! Jumps and branches, and what a branch shows about the values that it tests.

use super::plan::Change;
use super::{Axis, Edge, Ended, Flow, Key, Translator};
use crate::exit::Cause;
use crate::graph::{Binary, Facts, Node, Terminator, Value};
use esojit_interp::Observer;
use esojit_interp::ir::Pc;

/// How many operations back a fact is followed.
const INFERENCE_DEPTH: u32 = 4;

impl Translator<'_, '_, '_> {
    pub(super) fn key(&self, pc: Pc) -> Key {
        Key::new(&self.at.path, pc)
    }

    pub(super) fn covers(&self, pc: Pc) -> bool {
        !self.at.path.is_empty() || self.plan.covers(pc)
    }

    /// Finishes the current instruction.
    pub(super) fn advance(&mut self, next: Pc) {
        self.mark_executed();
        (self.at.pc, self.at.op) = (next, None);
    }

    /// Finishes the current instruction with a jump.
    pub(super) fn goto(&mut self, target: Pc) -> Ended {
        let from = self.at.pc;
        self.advance(target);
        if target > from {
            return self.continue_here();
        }
        if !self.covers(target) {
            self.request.profile.note_loop(target, from);
            return self.leave(Cause::Link);
        }
        let latch = Key::latch(&self.at.path, target, self.plan.note_backward_jump(target, from));
        if !self.started.contains_key(&latch) {
            return self.transfer(latch);
        }
        self.poll();
        self.continue_here()
    }

    /// Ends the block with an edge to the instruction that is next.
    pub(super) fn continue_here(&mut self) -> Ended {
        if self.covers(self.at.pc) { self.transfer(self.key(self.at.pc)) } else { self.leave(Cause::Link) }
    }

    pub(super) fn transfer(&mut self, key: Key) -> Ended {
        self.plan.note_join(key.pc());
        match self.started.get(&key) {
            None => {
                let edge = Edge { block: self.graph.current(), state: self.state.clone() };
                self.pending.entry(key).or_default().push(edge);
            }
            Some(Some(open_loop)) => self.close_loop(&key, open_loop.clone()),
            Some(None) => {
                self.plan.headers.entry(key).or_default();
                self.plan.note(Change::Shape);
            }
        }
        Ended
    }

    /// Translates `side` for when `condition` holds, which it does with probability `odds`, and goes on for when it
    /// does not.
    pub(super) fn fork(&mut self, condition: Value, odds: f32, side: impl FnOnce(&mut Self) -> Ended) -> Flow {
        match self.graph.constant(condition) {
            Some(0) => return Ok(()),
            Some(_) => return Err(side(self)),
            None => {}
        }
        let parent = Some(self.graph.current());
        let ways = [self.graph.new_block(parent), self.graph.new_block(parent)];
        // Cranelift lays out the way for a false condition next, so that should be the likelier one.
        let branch = match odds {
            ..=0.5 => Terminator::Branch { condition, ways, odds },
            _ => {
                Terminator::Branch { condition: self.graph.not(condition), ways: [ways[1], ways[0]], odds: 1.0 - odds }
            }
        };
        self.graph.terminate(branch);
        self.graph.block_mut(ways[1]).cold = odds == 0.0;
        let saved = (self.state.clone(), self.at.clone());
        self.graph.switch_to(ways[1]);
        self.assume(condition, true);
        side(self);
        (self.state, self.at) = saved;
        self.graph.switch_to(ways[0]);
        self.assume(condition, false);
        Ok(())
    }

    /// A conditional jump. `commit` makes the instruction's changes, given whether it jumps.
    ///
    /// A way that has never been taken is left to the interpreter: it would only blur the facts of the other.
    pub(super) fn branch(&mut self, mut jumps: Value, target: Pc, commit: impl Fn(&mut Self, bool)) -> Flow {
        let pc = self.at.pc;
        let odds = self.request.profile.jump_odds(pc);
        if let (Some(odds @ (0.0 | 1.0)), None) = (odds, self.graph.constant(jumps)) {
            let always_jumps = odds == 1.0;
            if self.covers(if always_jumps { pc.next() } else { target }) {
                let as_always = if always_jumps { jumps } else { self.graph.not(jumps) };
                self.guard(as_always, Cause::Unreached)?;
                jumps = self.graph.int(always_jumps.into());
            } else {
                // The interpreter will not see this way taken, and an enclosing region must not think it unreached.
                self.request.profile.branch(pc, !always_jumps);
            }
        }
        if let Some(jumps) = self.graph.constant(jumps).map(|jumps| jumps != 0)
            && odds != Some(jumps.into())
        {
            self.note_folded_way(if jumps { pc.next() } else { target }, |this| commit(this, !jumps));
        }
        if target <= pc && self.loop_moves(target, Axis::Tape) {
            // Both ways would soon store the same cells.
            self.flush(|place| place.is_on(Axis::Tape));
        }
        self.fork(jumps, odds.unwrap_or(if target <= pc { 0.9 } else { 0.5 }).max(f32::EPSILON), |this| {
            commit(this, true);
            this.goto(target)
        })?;
        if target <= pc {
            self.close_checks_inside_loop(target);
        }
        commit(self, false);
        Ok(())
    }

    /// Until its header has been weakened enough, a loop can seem endless and hide all that follows it. Each of a row
    /// of loops would then take passes of its own. So its way out is kept, for a pass that turns out not to be the last.
    fn note_folded_way(&mut self, way: Pc, commit: impl FnOnce(&mut Self)) {
        if !self.at.path.is_empty() || !self.covers(way) || !self.plan.leaves_a_loop(self.at.pc, way) {
            return;
        }
        let (state, block, unreachable) = (self.state.clone(), self.graph.current(), self.graph.new_block(None));
        self.graph.switch_to(unreachable);
        self.state.close_checks();
        commit(self);
        let edge = Edge { block: unreachable, state: std::mem::replace(&mut self.state, state) };
        self.folded_ways.push((self.key(way), edge));
        self.graph.switch_to(block);
    }

    /// Records that `condition`, which is 0 or 1, has come out as `truth`.
    pub(super) fn assume(&mut self, condition: Value, truth: bool) {
        self.learn(condition, Facts::exactly(truth.into()), INFERENCE_DEPTH);
    }

    fn learn(&mut self, value: Value, facts: Facts, depth: u32) {
        let known = self.graph.facts(value);
        let Some(facts) = known.meet(facts).filter(|&facts| facts != known && depth > 0) else { return };
        for slot in &mut self.state.slots {
            if self.graph.root(slot.operand.value) == self.graph.root(value) {
                slot.operand.value = self.graph.refine(slot.operand.value, facts);
            }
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
            _ => return,
        };
        if let Some((of_a, of_b)) = implied {
            self.learn(a, of_a, depth - 1);
            self.learn(b, of_b, depth - 1);
        }
    }
}
