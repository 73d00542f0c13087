//! Finds decision trees, and what each does for each value of its selector.

use super::evaluator::{CONDITIONAL, Effect, Evaluator, Event, Start, Term};
use super::walk::{MAX_STEPS_BETWEEN_BRANCHES, Walk};
use crate::config::Pass;
use crate::frontend::Request;
use crate::frontend::machine::{INT, Location};
use esojit_interp::Jump;
use esojit_interp::analysis::{Loop, length};
use esojit_interp::arith::Cell;
use esojit_interp::ir::{CellKind, Op, Pc};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::rc::Rc;

/// Code is a tree if it tests its selector this often for some value.
const MIN_TESTS: usize = 3;
/// A value that lies beyond all the cases of any tree.
const FAR: i64 = 1 << 20;
/// This many far values, which are scattered, must all do the same.
const FAR_PROBES: i64 = 10;
/// The cases are taken to have ended after this many values in a row that do what far ones do.
const MAX_GAP: usize = 100;
/// This many are enough once about as many cases have been found as far values pass tests.
const LAST_GAP: usize = 16;
const MAX_VALUES: usize = 1 << 13;
const ASCII: usize = 128;
/// Beyond ASCII, a table may have this many values for each place that it leads to.
const MAX_VALUES_PER_CASE: usize = 32;
/// These two bound the instructions that are evaluated for one tree and for one region.
const MAX_STEPS_FOR_TREE: usize = 1_000_000;
const MAX_STEPS_FOR_REGION: usize = 5_000_000;
/// The most jumps on a route, where each has to be counted.
const MAX_COUNTED_JUMPS: usize = 64;
/// Fewer values than this are not worth a load.
const MIN_LOOKUP_VALUES: usize = 4;
/// Searches that find nothing may evaluate this many instructions for each one in the region.
const WASTED_STEPS_PER_OP: usize = 8;
/// A short region has the budget of one with this many instructions, since it may inline long functions.
const MIN_BUDGETED_OPS: usize = 2000;
/// Evaluating this many instructions takes as long as translating one.
const STEPS_PER_UNIT_OF_WORK: usize = 16;

/// The way through a tree for one value. It ends after the last branch, and whatever tidies up after that.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Route {
    pub effect: Effect,
    /// These are recorded only if the run counts its jumps.
    pub jumps: Vec<Jump>,
    /// How often the selector is tested.
    pub tests: usize,
    /// Whether one of those tests has an outcome that it has never had in the profile.
    pub is_cold: bool,
    /// Whether the evaluation has stopped for lack of the selector's value.
    pub lacks_selector: bool,
}

pub struct Tree {
    /// For each value from 0 on, an index into `routes`.
    pub cases: Vec<u32>,
    pub routes: Vec<Route>,
    pub lookup: Option<Lookup>,
}

/// Some consecutive values for which a tree only pushes a result.
pub struct Lookup {
    pub values: Range<i64>,
    /// What happens besides that, in no steps.
    pub effect: Effect,
    pub steps: Vec<u32>,
    pub results: Results,
}

pub enum Results {
    /// The result is the global whose number is the selector plus this.
    Globals(i64),
    Constants(Vec<u64>),
}

/// A loop that starts with a tree.
pub struct DispatchLoop {
    pub code: Range<Pc>,
    /// Where it keeps its selector.
    pub source: Location,
}

/// What has been found in a region. It is kept from one attempt to the next.
#[derive(Default)]
pub struct DecisionTrees {
    dispatch_loops: Vec<DispatchLoop>,
    pub counts_jumps: bool,
    /// The cases that some path has been threaded to.
    pub threaded: FxHashSet<Pc>,
    examined_headers: FxHashSet<Pc>,
    /// The instructions at which no tree starts.
    pub barren: FxHashSet<Pc>,
    trees: FxHashMap<(Start, u32), Rc<Tree>>,
    routes: FxHashMap<Start, Option<Rc<Route>>>,
    /// The instructions that have been evaluated.
    steps: usize,
    /// How many of those have been charged for.
    charged_steps: usize,
    /// The instructions that have been evaluated in searches that found nothing.
    wasted_steps: usize,
}

impl DecisionTrees {
    pub fn new(counts_jumps: bool) -> Self {
        Self { counts_jumps, ..Self::default() }
    }

    pub fn take_work(&mut self) -> usize {
        let units = (self.steps - self.charged_steps) / STEPS_PER_UNIT_OF_WORK;
        self.charged_steps += units * STEPS_PER_UNIT_OF_WORK;
        units
    }

    pub fn has_dispatch_loop(&self) -> bool {
        !self.dispatch_loops.is_empty()
    }

    /// The dispatch loops round any of these instructions.
    pub fn dispatch_loops_around(&self, sites: &[Pc], pc: Pc) -> impl Iterator<Item = &DispatchLoop> {
        self.dispatch_loops.iter().filter(move |found| sites.iter().chain([&pc]).any(|pc| found.code.contains(pc)))
    }

    /// Notes the loop if it is a dispatch loop.
    pub fn examine(&mut self, request: &Request, candidate: Loop) {
        let is_enabled = request.tuning.passes.has(Pass::DispatchThreading) && !request.is_generic();
        if !is_enabled || !self.examined_headers.insert(candidate.header) || !has_enough_branches(request, candidate) {
            return;
        }
        let Some(start) = self.start_with_selector(request, candidate.header) else { return };
        if self.within_budget(request, |trees| trees.far_route(request, &start, INT)).is_some() {
            self.dispatch_loops.push(DispatchLoop { code: candidate.code(), source: start.sources[0] });
        }
    }

    /// Whether the function at `pc` starts with a tree that can become a load.
    pub fn starts_lookup(&mut self, request: &Request, pc: Pc) -> bool {
        let is_enabled = request.tuning.passes.has(Pass::Lookups) && !request.is_generic() && !self.counts_jumps;
        let start = (is_enabled && !self.barren.contains(&pc)).then(|| self.start_with_selector(request, pc)).flatten();
        start.and_then(|start| self.tree(request, start, INT)).is_some_and(|tree| tree.lookup.is_some())
    }

    /// Takes the first location whose value the code at `pc` needs for a selector.
    fn start_with_selector(&mut self, request: &Request, pc: Pc) -> Option<Start> {
        let mut start = Start { pc, is_cursor_on_top: true, ..Start::default() };
        start.known.push((CONDITIONAL, Term::Constant(0)));
        let mut evaluator = Evaluator::new(&request.entry, &start, 0);
        while evaluator.effect.steps < MAX_STEPS_BETWEEN_BRANCHES && evaluator.step().is_some() {}
        self.steps += evaluator.effect.steps as usize;
        let source = evaluator.missing?;
        start.known.push((source, Term::Selector));
        start.sources.push(source);
        Some(start)
    }

    /// The route from a start with some constants, if it passes a test of the selector or leads up to one.
    pub fn constant_route(&mut self, request: &Request, start: Start) -> Option<Rc<Route>> {
        if let Some(known) = self.routes.get(&start) {
            return known.clone();
        }
        let route = self.route(request, &start, 0).filter(|route| route.tests > 0 || route.lacks_selector).map(Rc::new);
        self.routes.insert(start, route.clone());
        route
    }

    /// The tree at `start`, if there is one. A selector that is a typed cell has this `tag`.
    pub fn tree(&mut self, request: &Request, start: Start, tag: u32) -> Option<Rc<Tree>> {
        let key = (start, tag);
        if !self.trees.contains_key(&key) {
            let Some(tree) = self.within_budget(request, |trees| trees.enumerate(request, &key.0, tag)) else {
                self.barren.insert(key.0.pc);
                return None;
            };
            self.trees.insert(key.clone(), Rc::new(tree));
        }
        self.trees.get(&key).cloned()
    }

    fn may_search(&self, request: &Request) -> bool {
        self.wasted_steps < WASTED_STEPS_PER_OP * length(request.code).max(MIN_BUDGETED_OPS)
    }

    /// Runs a search, unless too many have found nothing.
    fn within_budget<T>(&mut self, request: &Request, search: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let before = self.steps;
        let found = self.may_search(request).then(|| search(self)).flatten();
        self.wasted_steps += if found.is_none() { self.steps - before } else { 0 };
        found
    }

    /// What the code does for the values beyond its cases, if it is a tree.
    fn far_route(&mut self, request: &Request, start: &Start, tag: u32) -> Option<Route> {
        let mut tests_for = |value| self.count_first_tests(request, start, word_for(request, tag, value));
        let far_tests = tests_for(FAR);
        // All values take the same way up to the first test.
        if far_tests == 0 || (far_tests < MIN_TESTS && tests_for(0) < MIN_TESTS) {
            return None;
        }
        let mut route_for = |value| self.route(request, start, word_for(request, tag, value));
        let far = route_for(FAR)?;
        // Tests of a remainder or of bits have no last case.
        let is_alike = |value| route_for(value).is_some_and(|route| route.leads_where(&far));
        (2..=FAR_PROBES).map(|n| FAR + n.pow(7) + n).all(is_alike).then_some(far)
    }

    /// How often the selector is tested before any backward jump, up to [`MIN_TESTS`]. Most searches end with this, so
    /// it gives up as soon as it can.
    fn count_first_tests(&mut self, request: &Request, start: &Start, selector: u64) -> usize {
        let mut walk = Walk::new(&request.entry, start, selector);
        let mut tests = 0;
        while tests < MIN_TESTS
            && let Some((event, jump)) = walk.step()
            && !walk.evaluator.has_gone_back_from(jump.from)
        {
            tests += usize::from(matches!(event, Event::Branched { on_selector: true, .. }));
            // If a tree follows, it starts with another copy, and will be found from there.
            if tests == 0 && walk.evaluator.has_used_up_copy() {
                break;
            }
        }
        self.steps += walk.steps() as usize;
        tests
    }

    fn enumerate(&mut self, request: &Request, start: &Start, tag: u32) -> Option<Tree> {
        let far = self.far_route(request, start, tag)?;
        let mut tree = Tree { cases: Vec::new(), routes: Vec::new(), lookup: None };
        let mut numbers = FxHashMap::default();
        let mut targets = FxHashSet::default();
        let mut gap = 0;
        let max_steps = self.steps + MAX_STEPS_FOR_TREE;
        loop {
            let value = tree.cases.len();
            let has_all_cases = gap >= if 2 * targets.len() < far.tests { MAX_GAP } else { LAST_GAP };
            // A selector that may be a character keeps the cases for the rest of ASCII.
            let may_be_character = (usize::from(b'9')..ASCII).contains(&value) && targets.len() < value / 3;
            if has_all_cases && !may_be_character {
                break;
            }
            let route = self.route(request, start, word_for(request, tag, value as i64))?;
            gap = if route.leads_where(&far) { gap + 1 } else { 0 };
            targets.insert(route.effect.pc);
            let number = numbers.entry(route).or_insert_with_key(|route| {
                tree.routes.push(route.clone());
                tree.routes.len() as u32 - 1
            });
            tree.cases.push(*number);
            // Code that computes with the selector has a route for each value, and few places that they lead to.
            let is_arithmetic = tree.routes.len() > 2 * (targets.len() + LAST_GAP);
            let is_sparse = value > ASCII.max(targets.len() * MAX_VALUES_PER_CASE);
            if is_arithmetic || is_sparse || value == MAX_VALUES || self.steps > max_steps {
                return None;
            }
        }
        tree.lookup = self.lookup(request, start, tag, &tree);
        Some(tree)
    }

    /// Returns `None` if the code does not get past a branch, or takes too long.
    fn route(&mut self, request: &Request, start: &Start, selector: u64) -> Option<Route> {
        if self.steps > MAX_STEPS_FOR_REGION {
            return None;
        }
        let mut walk = Walk::new(&request.entry, start, selector);
        let mut so_far =
            Route { effect: Effect::default(), jumps: Vec::new(), tests: 0, is_cold: false, lacks_selector: false };
        let mut jumps_on_route = 0;
        let mut has_gone_back = false;
        while let Some((event, jump)) = walk.step() {
            // A second iteration would be the unrolling of a loop.
            let goes_back = walk.evaluator.has_gone_back_from(jump.from);
            if (goes_back && std::mem::replace(&mut has_gone_back, true)) || so_far.jumps.len() == MAX_COUNTED_JUMPS {
                break;
            }
            if self.counts_jumps && jump.to != jump.from.next() {
                so_far.jumps.push(jump);
            }
            if let Event::Branched { on_selector, jumps } = event {
                so_far.tests += usize::from(on_selector);
                so_far.is_cold |= on_selector && !request.profile.has_taken(jump.from, jumps);
            }
            let follows_route = walk.last_branch > 0 && so_far.effect.steps + 1 == walk.steps();
            if walk.last_branch == walk.steps() || (event == Event::Tidied && follows_route) {
                so_far.effect.clone_from(&walk.evaluator.effect);
                jumps_on_route = so_far.jumps.len();
            }
        }
        self.steps += walk.steps() as usize;
        so_far.lacks_selector = walk.evaluator.missing.is_some_and(|missing| start.sources.contains(&missing));
        so_far.jumps.truncate(jumps_on_route);
        let has_passed_branch = so_far.effect.steps > 0;
        (has_passed_branch && !walk.has_given_up()).then_some(so_far)
    }

    fn lookup(&mut self, request: &Request, start: &Start, tag: u32, tree: &Tree) -> Option<Lookup> {
        let word = |value: usize| word_for(request, tag, value as i64);
        // The last route may be a default case that does something else.
        let late = tree.cases.iter().position(|&case| case as usize + 2 == tree.routes.len())?;
        let [first_way, late_way] = [0, late].map(|value| self.way_after_tests(request, start, word(value)));
        let join = *first_way.iter().find(|pc| late_way.contains(pc))?;
        let mut split = |value| {
            let mut effect = self.effect_up_to(join, request, start, word(value))?;
            let result = effect.pushed.pop()?;
            Some((effect, result))
        };
        let leaves: Vec<Option<(Effect, Term)>> = (0..tree.cases.len()).map(&mut split).collect();
        let numbered: Vec<_> = (0..).zip(&leaves).collect();
        let run = numbered.chunk_by(|a, b| continues_lookup(a.1, b.1)).max_by_key(|run| run.len())?;
        let values = run[0].0..run[0].0 + run.len() as i64;
        let routes: FxHashSet<u32> = values.clone().map(|value| tree.cases[value as usize]).collect();
        if routes.len() < MIN_LOOKUP_VALUES.max(tree.routes.len() / 2) {
            return None;
        }
        let leaves: Vec<&(Effect, Term)> = run.iter().filter_map(|(_, leaf)| leaf.as_ref()).collect();
        let results = match leaves[0].1 {
            Term::Initial(Location::Global(first)) => Results::Globals(i64::from(first) - values.start),
            _ => Results::Constants(leaves.iter().map(|(_, term)| constant_of(*term)).collect::<Option<_>>()?),
        };
        let steps = leaves.iter().map(|(effect, _)| effect.steps).collect();
        let mut effect = Effect { steps: 0, ..leaves[0].0.clone() };
        effect.reach.highest_depth = leaves.iter().map(|(effect, _)| effect.reach.highest_depth).max()?;
        Some(Lookup { values, effect, steps, results })
    }

    /// The instructions that are reached after the last test of the selector.
    fn way_after_tests(&mut self, request: &Request, start: &Start, selector: u64) -> Vec<Pc> {
        let mut evaluator = Evaluator::new(&request.entry, start, selector);
        let mut way = Vec::new();
        let mut pc = start.pc;
        while let Some(event) = evaluator.step().filter(|_| evaluator.effect.pc > pc) {
            pc = evaluator.effect.pc;
            if matches!(event, Event::Branched { on_selector: true, .. }) {
                way.clear();
            }
            way.push(pc);
        }
        self.steps += evaluator.effect.steps as usize;
        way
    }

    /// Returns `None` unless the code gets to `end` by going only forwards.
    fn effect_up_to(&mut self, end: Pc, request: &Request, start: &Start, selector: u64) -> Option<Effect> {
        let mut evaluator = Evaluator::new(&request.entry, start, selector);
        while let pc = evaluator.effect.pc
            && pc < end
        {
            self.steps += 1;
            evaluator.step().filter(|_| evaluator.effect.pc > pc)?;
        }
        (evaluator.effect.pc == end).then_some(evaluator.effect)
    }
}

impl Route {
    fn leads_where(&self, other: &Self) -> bool {
        (self.effect.pc, self.effect.steps) == (other.effect.pc, other.effect.steps)
    }
}

/// Whether a loop has room for a tree. Most loops have not, and this is much quicker to see than by evaluating them.
fn has_enough_branches(request: &Request, candidate: Loop) -> bool {
    let Range { start, end } = candidate.code();
    let ops = request.entry.program.ops.get(start.index()..end.index()).unwrap_or_default();
    let mut branches = ops.iter().filter(|op| matches!(op, Op::Branch { .. } | Op::Conditional { .. }));
    branches.nth(MIN_TESTS - 1).is_some()
}

/// Whether the leaves for two consecutive values can be served by one load.
fn continues_lookup(first: &Option<(Effect, Term)>, second: &Option<(Effect, Term)>) -> bool {
    let (Some((a, first)), Some((b, second))) = (first, second) else { return false };
    let mut alike = Effect { steps: b.steps, ..a.clone() };
    alike.reach.highest_depth = b.reach.highest_depth;
    let results_fit = match (*first, *second) {
        (Term::Initial(Location::Global(first)), Term::Initial(Location::Global(second))) => first + 1 == second,
        _ => constant_of(*first).and(constant_of(*second)).is_some(),
    };
    results_fit && alike == *b
}

fn constant_of(term: Term) -> Option<u64> {
    match term {
        Term::Constant(word) | Term::Derived(word) => Some(word),
        Term::Selector | Term::Initial(_) => None,
    }
}

/// The word that a selector with this value is.
pub fn word_for(request: &Request, tag: u32, value: i64) -> u64 {
    match request.entry.program.rules.cells {
        CellKind::Float => (value as f64).to_bits(),
        CellKind::Tagged => Cell::new(tag, value as i32).0,
        CellKind::Int | CellKind::Nan => value as u64,
    }
}
