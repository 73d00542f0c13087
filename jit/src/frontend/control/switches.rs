//! Turns a [decision tree](crate::frontend::decision_trees) whose selector is unknown into a load or a jump table.

use super::attempt::Attempt;
use crate::abi::{CELL, Field, word_offset};
use crate::config::Pass;
use crate::deopt::Cause;
use crate::frontend::decision_trees::{Effect, Lookup, Results, Route, Term, Tree, effect};
use crate::frontend::machine::{
    AbstractMachine, Axis, Ended, Flow, INT, Location, Operand, Repr, bounds, counting, links, locations, speculation,
};
use crate::ssa::{Access, Binary, Buffer, Comparison, Facts, Value};
use esojit_interp::ir::{CellKind, Op, Pc};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::ops::Range;

/// A tree with fewer cases than this is as quick as a jump table.
const MIN_CASES: usize = 6;
/// A case with fewer instructions than this is compiled even if it has never run.
const MIN_PRUNED_OPS: u32 = 24;
/// A tree this few steps from the region's entry picks the case at which a run comes in.
const ENTRY_STEPS: i32 = 30;
/// The cases that have never run are left out until they have been missed this often.
const MAX_MISSES: u8 = 6;

impl Attempt<'_, '_> {
    /// Translates the tree that starts here, if there is one. The path goes on for the values that this does not cover.
    pub(super) fn translate_tree(&mut self) -> Flow {
        let pc = self.machine.pc();
        let Some(source) = source_of_top(&self.machine) else { return Ok(()) };
        let top = Location::Cell(Axis::Data, -1);
        self.split_selector(pc, |this| this.thread_constants(pc).err().unwrap_or_else(|| this.translate_from_here()))?;
        if effect::constant_at(&self.machine, top).is_some() {
            return self.thread_constants(pc);
        }
        if self.plan.decision_trees.barren.contains(&pc) || !effect::may_apply(&self.machine) {
            return Ok(());
        }
        let cell = self.machine.state.absolute(top);
        let selector = locations::get(&mut self.machine, cell)?;
        let Some(tag) = expected_tag(&self.machine, selector) else { return Ok(()) };
        let mut start = effect::start_here(&self.machine);
        start.known.extend([top, source].map(|location| (location, Term::Selector)));
        start.sources.push(source);
        let Some(tree) = self.plan.decision_trees.tree(&self.machine.request, start, tag) else { return Ok(()) };

        let known = if selector.repr.general() == selector.repr && self.machine.cells() != CellKind::Int {
            Facts::ANY
        } else {
            self.machine.graph.facts(selector.value)
        };
        let possible = |values: Range<i64>| values.start.max(known.min)..values.end.min(known.max.saturating_add(1));
        let may_load = self.machine.is_enabled(Pass::Lookups) && !self.plan.decision_trees.counts_jumps;
        if let Some(lookup) = tree.lookup.as_ref().filter(|_| may_load)
            && !possible(lookup.values.clone()).is_empty()
        {
            let values = possible(lookup.values.clone());
            return self.for_values(selector, source, values, |this, selector| this.load_result(lookup, selector));
        }
        let values = possible(0..tree.cases.len() as i64);
        let cases = tree.cases.get(values.start as usize..values.end.max(0) as usize).unwrap_or_default();
        let mut targets: Vec<Pc> = cases.iter().map(|&case| tree.routes[case as usize].effect.pc).collect();
        targets.sort_unstable();
        targets.dedup();
        if targets.len() < MIN_CASES || !self.machine.is_enabled(Pass::JumpTables) {
            return Ok(());
        }
        self.for_values(selector, source, values.clone(), |this, selector| {
            this.jump_by_table(&tree, values, source, selector)
        })
    }

    /// Translates `inside` for the selector's `values`. Any other is a side exit at first, and later goes on.
    fn for_values(
        &mut self,
        selector: Operand,
        source: Location,
        values: Range<i64>,
        inside: impl FnOnce(&mut Self, Operand) -> Ended,
    ) -> Flow {
        let machine = &mut self.machine;
        let mut selector = match selector.repr {
            Repr::Float if machine.may_speculate(Cause::Range) => {
                Operand::whole(speculation::narrow(machine, selector, Facts::I32)?)
            }
            Repr::Float => Operand::whole(speculation::narrow(machine, selector, Facts::WHOLE)?),
            Repr::Word if machine.cells() == CellKind::Tagged => speculation::untag(machine, selector, INT)?,
            _ => selector,
        };
        replace_selector(machine, source, selector);
        let range = Facts::range(values.start, values.end - 1);
        if machine.may_speculate(Cause::Range) {
            selector.value = machine.guard_range(selector.value, range, Cause::Range)?;
            return Err(inside(self, selector));
        }
        let is_inside = machine.graph.within(selector.value, range);
        self.fork(is_inside, 0.9, |this| {
            let value = this.machine.graph.refine(selector.value, range);
            inside(this, Operand { value, ..selector })
        })?;
        // The values on each side take a path of their own, on which their range settles most of the tree's tests.
        let is_below = self.machine.graph.compare_with(Comparison::Less, selector.value, range.min);
        self.fork(is_below, 0.1, Self::translate_from_here)?;
        selector.value = self.machine.graph.refine(selector.value, Facts::range(values.end, i64::MAX));
        replace_selector(&mut self.machine, source, selector);
        Ok(())
    }

    /// Translates the rest of the block on a side path.
    fn translate_from_here(&mut self) -> Ended {
        let inline_stack = self.inline_stack.clone();
        let Err(Ended) = self.straight_line();
        self.inline_stack = inline_stack;
        Ended
    }

    fn load_result(&mut self, lookup: &Lookup, selector: Operand) -> Ended {
        let machine = &mut self.machine;
        let result = match &lookup.results {
            &Results::Globals(offset) => load_global(machine, selector.value, offset),
            Results::Constants(words) => load_constant(machine, selector.value, lookup.values.start, words),
        };
        let steps = machine.counts_steps().then(|| load_steps(machine, selector.value, lookup));
        steps.into_iter().for_each(|steps| counting::check_extra_steps(machine, steps));
        if let Err(ended) = effect::apply(machine, &lookup.effect, Some(selector)) {
            return ended;
        }
        steps.into_iter().for_each(|steps| counting::spend_extra_steps(machine, steps));
        machine.state.min_steps += lookup.steps.iter().min().map_or(0, |&steps| steps as i32);
        locations::put_on(machine, Axis::Data, result);
        machine.move_to_site(lookup.effect.pc);
        self.continue_here()
    }

    fn jump_by_table(&mut self, tree: &Tree, values: Range<i64>, source: Location, selector: Operand) -> Ended {
        let from = self.machine.pc();
        let cases = &tree.cases[values.start as usize..values.end as usize];
        let mut choices = self.choose_targets(tree, cases);
        self.share_links(tree, &mut choices);
        // Each target has the range of the values that lead to it.
        let mut targets = Vec::<(Target, Facts)>::new();
        let mut numbers = FxHashMap::default();
        let mut table = Vec::new();
        for (&case, value) in cases.iter().zip(values.clone().map(Facts::exactly)) {
            let target = choices[case as usize];
            let number = *numbers.entry(target).or_insert(targets.len());
            match targets.get_mut(number) {
                Some((_, values)) => *values = values.join(value),
                None => targets.push((target, value)),
            }
            table.push(number as u32);
        }
        if self.is_in_dispatch_loop(from) {
            // Each case uses few of the variables that the last one has used.
            let source = self.machine.state.absolute(source);
            locations::evict(&mut self.machine, |location| location != source && is_program_variable(location));
        }
        let highest_depth = cases.iter().map(|&case| tree.routes[case as usize].effect.reach.highest_depth).max();
        bounds::check(&mut self.machine, Axis::Data, highest_depth.unwrap_or(0));
        let index = self.machine.graph.binary_with(Binary::Sub, selector.value, values.start);
        for (edge, (target, values)) in self.machine.switch(index, table).into_iter().zip(targets) {
            self.machine.resume(edge);
            let mut refined_selector = || {
                let value = self.machine.graph.refine(selector.value, values);
                let selector = Operand { value: self.machine.graph.plain_if_constant(value), ..selector };
                replace_selector(&mut self.machine, source, selector);
                selector
            };
            let Ended = match target {
                Target::Exit(deopt_site) => self.machine.leave_for_sake_of(deopt_site, Cause::Unreached),
                Target::Route(route) => {
                    let selector = refined_selector();
                    self.follow_route(from, &tree.routes[route], Some(selector))
                }
                Target::Link(route) => {
                    let selector = refined_selector();
                    let cases = &tree.cases[values.min as usize..=values.max as usize];
                    let sites = linked_sites(tree, cases, &choices, route);
                    link_by_table(&mut self.machine, &tree.routes[route].effect, selector, values.min, &sites)
                }
            };
        }
        Ended
    }

    /// Lets the routes out of the region share their code where they differ only in where they lead. A large program
    /// has thousands of them.
    fn share_links(&self, tree: &Tree, choices: &mut [Target]) {
        if self.machine.request.linking.is_none() || self.plan.decision_trees.counts_jumps {
            return;
        }
        let mut first_routes = FxHashMap::default();
        for choice in choices {
            let Target::Route(route) = *choice else { continue };
            let effect = &tree.routes[route].effect;
            if !self.covers(effect.pc) && effect.returns == 0 {
                let steps = if self.machine.counts_steps() { effect.steps } else { 0 };
                let shared = Effect { pc: Pc(0), steps, ..effect.clone() };
                *choice = Target::Link(*first_routes.entry(shared).or_insert(route));
            }
        }
    }

    /// Returns a target for each of the tree's routes.
    ///
    /// A case is left out if it has never run. So is one that threaded jumps lead to, since the table is then likely to
    /// serve only for returns, and its edge would spoil what those jumps know. A run that enters the region here must find
    /// some case soon, so it is offered the loop headers too.
    fn choose_targets(&self, tree: &Tree, cases: &[u32]) -> Vec<Target> {
        let machine = &self.machine;
        let is_entry = machine.state.min_steps < ENTRY_STEPS;
        let prunes = machine.is_enabled(Pass::BranchPruning) && machine.deopt_count(Cause::Unreached) < MAX_MISSES;
        let has_run = cases.iter().any(|&case| !tree.routes[case as usize].is_cold);
        let starts: BTreeSet<Pc> = tree.routes.iter().map(|route| route.effect.pc).collect();
        let choose = |(index, route): (usize, &Route)| {
            let pc = route.effect.pc;
            let is_short = starts.range(pc.next()..Pc(pc.0 + MIN_PRUNED_OPS)).next().is_some();
            let is_threaded = prunes && self.plan.decision_trees.threaded.contains(&pc);
            let is_cold = prunes && has_run && route.is_cold && (is_threaded || !is_short);
            if is_cold || (is_threaded && !is_entry && machine.may_speculate(Cause::Unreached)) {
                Target::Exit(machine.pc())
            } else if is_threaded
                && is_entry
                && !self.plan.is_header(&self.key(pc))
                && machine.request.deopt_count(pc, Cause::Unreached) == 0
            {
                Target::Exit(pc)
            } else {
                Target::Route(index)
            }
        };
        tree.routes.iter().enumerate().map(choose).collect()
    }
}

/// Where an entry of a jump table leads.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Target {
    Route(usize),
    /// This route's effect is followed by a link to the selector's own case.
    Link(usize),
    /// The instruction answers for the side exit.
    Exit(Pc),
}

/// Where each of the `cases` leads, if it shares the link of `route`. The others never get there, and are given its site.
fn linked_sites(tree: &Tree, cases: &[u32], choices: &[Target], route: usize) -> Vec<Pc> {
    let site_of = |&case: &u32| {
        let shares_link = choices[case as usize] == Target::Link(route);
        tree.routes[if shares_link { case as usize } else { route }].effect.pc
    };
    cases.iter().map(site_of).collect()
}

/// Carries out an effect, and leaves for one of the `sites`, which are those of the selector's values from `first` on.
fn link_by_table(machine: &mut AbstractMachine, effect: &Effect, selector: Operand, first: i64, sites: &[Pc]) -> Ended {
    let target = load_number(machine, selector.value, first, sites.iter().map(|site| site.0.into()).collect());
    links::may_link(machine)
        .and_then(|()| effect::apply(machine, effect, Some(selector)))
        .err()
        .unwrap_or_else(|| links::jump_to_one_of(machine, sites, target))
}

fn is_program_variable(location: Location) -> bool {
    matches!(
        location,
        Location::Global(_)
            | Location::Variable(_)
            | Location::Cell(Axis::Tape, _)
            | Location::Field(Field::InputNext | Field::OutputNext)
    )
}

/// Where the top of the stack has just been copied from. A cell is named by its distance from the position.
fn source_of_top(machine: &AbstractMachine) -> Option<Location> {
    let state = &machine.state;
    let source = match *machine.ops().get(machine.pc().index().checked_sub(1)?)? {
        Op::LoadGlobal(index) => Location::Global(index),
        Op::RecallCell => Location::Global(0),
        Op::Dup | Op::CopyCell => Location::Cell(Axis::Data, -2),
        Op::LoadTape => Location::Cell(Axis::Tape, 0),
        Op::LoadVariable => {
            let variables = state.slots_between([Location::Variable(i64::MIN), Location::Variable(i64::MAX)]);
            variables.iter().max_by_key(|slot| slot.last_used)?.location
        }
        _ => return None,
    };
    let top = state.slot(state.cell(Axis::Data, -1))?.operand;
    let copied = state.slot(state.absolute(source))?.operand;
    (copied.repr == top.repr && machine.graph.same(copied.value, top.value)).then_some(source)
}

/// The tag that a selector has, or is speculated to have. It is `None` if the selector may not be taken for an integer.
fn expected_tag(machine: &AbstractMachine, selector: Operand) -> Option<u32> {
    match selector.repr {
        Repr::Tagged(tag) => Some(tag),
        Repr::Whole => Some(INT),
        Repr::Word if machine.cells() == CellKind::Int => Some(INT),
        _ => machine.may_speculate(Cause::Type).then_some(INT),
    }
}

/// Puts what has been learned of the selector on top of the stack and in its source.
fn replace_selector(machine: &mut AbstractMachine, source: Location, selector: Operand) {
    for location in [Location::Cell(Axis::Data, -1), source] {
        if let Some(slot) = machine.state.slot_mut(machine.state.absolute(location)) {
            slot.operand = selector;
        }
    }
}

fn load_global(machine: &mut AbstractMachine, selector: Value, offset: i64) -> Operand {
    let index = machine.graph.binary_with(Binary::Add, selector, offset);
    let indexes = machine.graph.facts(index);
    locations::flush(machine, |location| matches!(location, Location::Global(global) if indexes.allows(global.into())));
    let globals = machine.read_field(Field::Globals);
    let (address, offset) = machine.graph.element(globals, index);
    locations::load_cell(machine, Buffer::Globals, address, offset)
}

/// The table of `words` starts at the value `first`. It holds them in their special representation, if they all have one.
fn load_constant(machine: &mut AbstractMachine, selector: Value, first: i64, words: &[u64]) -> Operand {
    let operands: Vec<Operand> = words.iter().map(|&word| speculation::literal(machine, word)).collect();
    let repr = operands[0].repr;
    let number = |operand: &Operand| machine.graph.constant(operand.value).filter(|_| operand.repr == repr);
    if let Some(numbers) = operands.iter().map(number).collect() {
        return Operand { value: load_number(machine, selector, first, numbers), repr };
    }
    let (address, offset) = table_element(machine, selector, first, words.to_vec());
    locations::load_cell(machine, Buffer::Tables, address, offset)
}

fn load_steps(machine: &mut AbstractMachine, selector: Value, lookup: &Lookup) -> Value {
    load_number(machine, selector, lookup.values.start, lookup.steps.iter().map(|&steps| steps.into()).collect())
}

fn load_number(machine: &mut AbstractMachine, selector: Value, first: i64, numbers: Vec<i64>) -> Value {
    let facts = numbers.iter().copied().map(Facts::exactly).reduce(Facts::join).unwrap_or(Facts::ANY);
    if let Some(constant) = facts.constant() {
        return machine.graph.int(constant);
    }
    let words = numbers.into_iter().map(|number| number as u64).collect();
    let (address, offset) = table_element(machine, selector, first, words);
    machine.graph.load(Access::Word(Buffer::Tables), address, offset, facts)
}

/// Puts a table in the context, and returns the address and the offset of the selector's word in it.
fn table_element(machine: &mut AbstractMachine, selector: Value, first: i64, words: Vec<u64>) -> (Value, i32) {
    let start = word_offset(machine.metadata.add_table(words));
    let (address, offset) = machine.graph.element(Value::CONTEXT, selector);
    (address, offset + start - (first * CELL) as i32)
}
