//! Carries out on the abstract machine what the evaluator has found some code to do.

use super::evaluator::{CONDITIONAL, Effect, Start, Term};
use crate::abi::Field;
use crate::deopt::Cause;
use crate::frontend::machine::{AbstractMachine, Axis, Flow, Location, Operand, Repr, Step, counting, faults};
use crate::frontend::ops;
use esojit_interp::arith::Cell;
use smallvec::SmallVec;

/// An effect checks all of its cells at once, so it cannot be used where underflows are common.
pub fn may_apply(machine: &AbstractMachine) -> bool {
    machine.deopt_count(Cause::Underflow) < faults::UNDERFLOW_IS_COMMON
}

/// A start at the current instruction, with what is known of Decimal's cursor and conditional.
pub fn start_here(machine: &AbstractMachine) -> Start {
    let cursor = machine.state.slot(Location::Field(Field::Cursor)).map(|slot| slot.operand);
    let is_cursor_on_top =
        cursor.is_some_and(|cursor| cursor.repr == Repr::BelowTop && machine.graph.constant(cursor.value) == Some(1));
    let conditional = constant_at(machine, CONDITIONAL).map(|is_open| (CONDITIONAL, Term::Constant(is_open)));
    Start { pc: machine.pc(), known: conditional.into_iter().collect(), is_cursor_on_top, ..Start::default() }
}

/// The word at a location, if it is cached and constant. A cell is named by its distance from the position.
pub fn constant_at(machine: &AbstractMachine, location: Location) -> Option<u64> {
    let Operand { value, repr } = machine.state.slot(machine.state.absolute(location))?.operand;
    let number = machine.graph.constant(value);
    match repr {
        Repr::Word => Some(number? as u64),
        Repr::Whole => Some((number? as f64).to_bits()),
        Repr::Tagged(tag) => Some(Cell::new(tag, number? as i32).0),
        Repr::Float => machine.graph.float_constant(value).map(f64::to_bits),
        Repr::Boxed | Repr::BelowTop => None,
    }
}

/// Leaves it to the caller to move on to the effect's instruction. The `selector` is needed if the effect mentions it.
pub fn apply(machine: &mut AbstractMachine, effect: &Effect, selector: Option<Operand>) -> Flow {
    let is_checked = effect.steps <= counting::checked_steps(machine);
    let mut step = Step::new(machine);
    step.check_bounds(Axis::Data, -effect.popped);
    step.check_bounds(Axis::Data, effect.reach.highest_depth);
    step.check_bounds(Axis::Tape, effect.reach.leftmost);
    step.check_bounds(Axis::Tape, effect.reach.rightmost);
    let is_idle = step.int(0);
    step.check_unwatched(Axis::Data, -effect.popped..effect.reach.highest_depth, is_idle);
    let mut pushed = SmallVec::<[Operand; 4]>::new();
    for &term in &effect.pushed {
        pushed.push(operand_of(&mut step, term, selector)?);
    }
    let mut writes = SmallVec::<[(Location, Operand); 2]>::new();
    for &(location, term) in &effect.writes {
        let operand = match (location, term) {
            (CONDITIONAL, Term::Constant(is_open)) => Operand::word(step.int(is_open as i64)),
            _ => operand_of(&mut step, term, selector)?,
        };
        let operand =
            if location.is_on(Axis::Tape) { Operand::word(step.fit_to_tape(operand.value)?) } else { operand };
        writes.push((step.absolute(location), operand));
    }
    if is_checked {
        step.spend_steps(effect.steps);
    } else {
        let steps = step.int(effect.steps.into());
        step.check_extra_steps(steps);
        step.spend_extra_steps(steps);
    }
    writes.into_iter().for_each(|(location, operand)| step.set(location, operand));
    step.discard(effect.popped);
    pushed.into_iter().for_each(|operand| step.put(operand));
    step.move_by(Axis::Tape, effect.head);
    step.discard_on(Axis::Calls, effect.returns as i64);
    if effect.is_cursor_on_top {
        ops::point_below_top(&mut step, 1);
    }
    machine.metadata.decision_trees += 1;
    machine.state.min_steps += effect.steps as i32;
    machine.state.work_since_safepoint += 1;
    Ok(())
}

fn operand_of(step: &mut Step, term: Term, selector: Option<Operand>) -> Flow<Operand> {
    match term {
        Term::Constant(word) | Term::Derived(word) => Ok(step.literal(word)),
        Term::Selector => Ok(selector.expect("only a tree's effects mention its selector")),
        Term::Initial(location) => step.get(step.absolute(location)),
    }
}
