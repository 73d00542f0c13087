//! Threads the jumps of a dispatch loop: a path on which the selector is a constant goes straight to the case that the
//! tests would pick. The cases then form the control-flow graph of the program that was compiled into the loop.

use super::attempt::Attempt;
use super::plan::Change;
use crate::frontend::decision_trees::{DispatchLoop, Route, Start, Term, effect};
use crate::frontend::machine::{AbstractMachine, Axis, Ended, Flow, Location, Operand, Repr, Slot, speculation};
use esojit_interp::ir::Pc;

/// The constants among this many cells on top of the stack may be flags, or the selector on its way to its source.
const KNOWN_CELLS: i64 = 2;

impl Attempt<'_, '_> {
    /// Ends the path with a jump to a case, if the constants on it decide one. It has come here from the instruction `from`.
    pub(super) fn thread_dispatch(&mut self, from: Pc) -> Flow {
        self.split_selector(from, |this| this.thread_constants(from).err().unwrap_or_else(|| this.arrive_from(from)))?;
        self.thread_constants(from)
    }

    /// A compiler may compute the next case from a condition, with no branch. This puts the branch back, and leaves it to
    /// `side` to finish the path on which the condition holds.
    pub(super) fn split_selector(&mut self, from: Pc, side: impl FnOnce(&mut Self) -> Ended) -> Flow {
        let AbstractMachine { state, graph, .. } = &self.machine;
        let as_choice = |found: &DispatchLoop| {
            let selector = state.slot(state.absolute(found.source))?.operand;
            let choice = graph.as_choice(selector.value)?;
            Some((selector, choice.condition?, choice.bits))
        };
        let choice = self.plan.decision_trees.dispatch_loops_around(&self.inline_stack, from).find_map(as_choice);
        let Some((selector, condition, [if_false, if_true])) = choice else { return Ok(()) };
        self.fork(condition, 0.5, |this| {
            make_constant(&mut this.machine, selector, if_true);
            side(this)
        })?;
        make_constant(&mut self.machine, selector, if_false);
        Ok(())
    }

    pub(super) fn thread_constants(&mut self, from: Pc) -> Flow {
        let Some(start) = self.start_with_constants(from) else { return Ok(()) };
        let Some(route) = self.plan.decision_trees.constant_route(&self.machine.request, start) else { return Ok(()) };
        if route.tests > 0 && self.plan.decision_trees.threaded.insert(route.effect.pc) {
            self.plan.note(Change::Shape);
        }
        Err(self.follow_route(from, &route, None))
    }

    pub(super) fn is_in_dispatch_loop(&self, pc: Pc) -> bool {
        self.plan.decision_trees.dispatch_loops_around(&self.inline_stack, pc).next().is_some()
    }

    fn start_with_constants(&self, from: Pc) -> Option<Start> {
        let machine = &self.machine;
        let mut loops = self.plan.decision_trees.dispatch_loops_around(&self.inline_stack, from).peekable();
        loops.peek().filter(|_| effect::may_apply(machine))?;
        let mut start = effect::start_here(machine);
        start.sources = loops.map(|found| found.source).collect();
        start.inline_stack = self.inline_stack.to_vec();
        let is_on_stack = start.sources.iter().any(|source| source.is_on(Axis::Data));
        let cells = (1..=KNOWN_CELLS).map(|depth| Location::Cell(Axis::Data, -depth));
        for location in cells.chain(start.sources.iter().copied()) {
            let term = if is_on_stack { Term::Derived } else { Term::Constant };
            start.known.extend(effect::constant_at(machine, location).map(|word| (location, term(word))));
        }
        Some(start)
    }

    /// Carries out a route that starts at the current instruction, and jumps to its end.
    pub(super) fn follow_route(&mut self, mut from: Pc, route: &Route, selector: Option<Operand>) -> Ended {
        if let Err(ended) = effect::apply(&mut self.machine, &route.effect, selector) {
            return ended;
        }
        route.jumps.iter().for_each(|jump| self.machine.note_jump(jump.from, jump.to));
        let inline_stack = self.inline_stack.clone();
        for _ in 0..route.effect.returns {
            from = self.inline_stack.pop().expect("the evaluator returns only from inlined calls");
        }
        self.machine.move_to_site(route.effect.pc);
        self.arrive_from(from);
        // Other paths through the same instruction are still inside those calls.
        self.inline_stack = inline_stack;
        Ended
    }
}

/// Puts the constant with these bits in place of an operand, wherever that is cached.
fn make_constant(machine: &mut AbstractMachine, operand: Operand, bits: i64) {
    let constant = match operand.repr {
        Repr::Float => speculation::literal(machine, bits as u64),
        repr => Operand { value: machine.graph.int(bits), repr },
    };
    let AbstractMachine { state, graph, .. } = machine;
    let is_copy = |slot: &&mut Slot| {
        slot.operand.repr == operand.repr && graph.root(slot.operand.value) == graph.root(operand.value)
    };
    state.slots_mut().iter_mut().filter(is_copy).for_each(|slot| slot.operand = constant);
}
