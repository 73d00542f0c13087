//! Merges forward edges. Their states are first brought to one shape, and then only the values that differ become
//! parameters or selects.

use crate::frontend::machine::{
    AbstractMachine, Axis, Edge, Ended, Flow, Location, NameSet, Position, Slot, State, counting, locations,
    speculation,
};
use crate::opt::if_conversion;
use crate::ssa::{Facts, Graph, Terminator, Value};
use esojit_interp::ir::Pc;
use std::collections::BTreeMap;

/// A chain of tests with up to this many outcomes may become selects.
const MAX_SELECTED_EDGES: usize = 4;

/// Continues at `pc` from all of `edges`. The `unwanted` names are not worth caching there. Unless the merge `preloads`,
/// neither is anything that only some of the edges have cached.
pub fn merge(machine: &mut AbstractMachine, pc: Pc, unwanted: NameSet, preloads: bool, edges: Vec<Edge>) -> Flow {
    let mut merge = Merge { machine, pc, edges };
    if merge.edges.len() > 1 {
        merge.unify_counts();
        let moved = merge.unify_positions();
        merge.unify_locations(&moved, unwanted, preloads);
        merge.unify_reprs();
    }
    let Merge { machine, mut edges, .. } = merge;
    while edges.len() <= MAX_SELECTED_EDGES && merge_a_diamond(machine, &mut edges) {}
    if edges.len() > 1 {
        let columns = Columns::of(&machine.graph, &edges);
        let params = merge_with_params(&mut machine.graph, &edges, &columns.differing());
        let edge = merged_edge(machine, &edges, &columns, params);
        edges = vec![edge];
    }
    machine.resume(edges.pop().ok_or(Ended)?);
    machine.move_to_site(pc);
    Ok(())
}

/// The edges of a merge, while they are brought to one shape.
struct Merge<'m, 'a> {
    machine: &'m mut AbstractMachine<'a>,
    pc: Pc,
    edges: Vec<Edge>,
}

impl Merge<'_, '_> {
    /// Extends each edge with `change`, and drops those that it ends.
    fn on_each(&mut self, change: impl Fn(&mut AbstractMachine) -> Flow) {
        for edge in std::mem::take(&mut self.edges) {
            self.machine.resume(edge);
            self.machine.move_to_site(self.pc);
            if change(self.machine).is_ok() {
                self.edges.push(self.machine.suspend());
            }
        }
    }

    fn unify_counts(&mut self) {
        let likeliest =
            self.edges.iter().map(|edge| &edge.state).max_by(|a, b| a.probability.total_cmp(&b.probability));
        if let Some(usual) = likeliest.filter(|_| self.machine.counts_steps_or_jumps()).cloned() {
            self.on_each(|machine| {
                counting::count_like(machine, &usual);
                Ok(())
            });
        }
    }

    /// Returns the axes on which the edges differed.
    fn unify_positions(&mut self) -> Vec<Axis> {
        let first = &self.edges[0].state;
        let is_shared =
            |axis| self.edges.iter().all(|edge| edge.state.is_at_same_position(first, axis, &self.machine.graph));
        // The fuel has the same offset on every edge already.
        let moved: Vec<Axis> = Axis::ALL.into_iter().filter(|&axis| axis != Axis::Fuel && !is_shared(axis)).collect();
        self.on_each(|machine| {
            moved.iter().for_each(|&axis| machine.reanchor(axis));
            Ok(())
        });
        moved
    }

    /// A location that only some edges have cached is loaded on the others, so that an enclosing loop can keep it in a
    /// register.
    ///
    /// The exceptions are evicted instead: tape cells and counts, which would fill all the registers; a cell that may
    /// not exist on every edge; and whatever will not be read.
    fn unify_locations(&mut self, moved: &[Axis], unwanted: NameSet, preloads: bool) {
        let mut holders = BTreeMap::<Location, usize>::new();
        for slot in self.edges.iter().flat_map(|edge| edge.state.slots()) {
            *holders.entry(slot.location).or_default() += 1;
        }
        holders.retain(|&location, &mut count| match location {
            _ if count < self.edges.len() && !preloads => false,
            Location::Cell(axis, _) if count < self.edges.len() => {
                axis != Axis::Tape && !moved.contains(&axis) && locations::may_preload_cells(self.machine)
            }
            Location::Count(_) => count == self.edges.len(),
            // A dead global is kept only for the debugger to show, which is not worth a parameter.
            Location::Global(_) if unwanted.contains(location) && self.machine.counts_steps() => {
                self.is_alike_on_all(location)
            }
            _ => count == self.edges.len() || !unwanted.contains(location),
        });
        self.on_each(|machine| {
            holders.keys().try_for_each(|&location| locations::preload(machine, location))?;
            locations::evict(machine, |location| !holders.contains_key(&location));
            Ok(())
        });
    }

    fn is_alike_on_all(&self, location: Location) -> bool {
        let value = |edge: &Edge| edge.state.slot(location).map(|slot| slot.operand.value);
        let first = value(&self.edges[0]);
        self.edges.iter().all(|edge| value(edge).zip(first).is_some_and(|(a, b)| self.machine.graph.same(a, b)))
    }

    fn unify_reprs(&mut self) {
        let mixed = self.mixed_locations();
        self.on_each(|machine| mixed.iter().try_for_each(|&location| speculation::narrow_global(machine, location)));
        let mixed = self.mixed_locations();
        self.on_each(|machine| {
            for &location in &mixed {
                let slot = *machine.state.slot(location).expect("all edges cache the same locations");
                let operand = speculation::generalise(machine, slot.operand);
                machine.state.insert(Slot { operand, ..slot });
            }
            Ok(())
        });
    }

    /// The locations whose representation differs from edge to edge.
    fn mixed_locations(&self) -> Vec<Location> {
        let Some((first, others)) = self.edges.split_first() else { return Vec::new() };
        let is_mixed = |&(index, slot): &(usize, &Slot)| {
            others.iter().any(|other| other.state.slots()[index].operand.repr != slot.operand.repr)
        };
        first.state.slots().iter().enumerate().filter(is_mixed).map(|(_, slot)| slot.location).collect()
    }
}

/// A *column* is the values that the edges bring for one location.
struct Columns {
    rows: Vec<Vec<Value>>,
    /// The columns that need a parameter or a select.
    differing: Vec<usize>,
}

impl Columns {
    fn of(graph: &Graph, edges: &[Edge]) -> Self {
        let rows = edges.iter().map(|edge| edge.state.values().collect()).collect();
        let all = Self { rows, differing: Vec::new() };
        let differs = |&index: &usize| {
            let has_one_root = all.column(index).all(|value| graph.root(value) == graph.root(all.rows[0][index]));
            !has_one_root && joined_facts(graph, all.column(index)).constant().is_none()
        };
        Self { differing: (0..all.rows[0].len()).filter(differs).collect(), ..all }
    }

    fn column(&self, index: usize) -> impl Iterator<Item = Value> + Clone {
        self.rows.iter().map(move |row| row[index])
    }

    fn differing(&self) -> Vec<Vec<Value>> {
        self.differing.iter().map(|&index| self.column(index).collect()).collect()
    }
}

/// Replaces two of the edges by one, if they are the arms of a diamond that is better as selects. Returns whether it has.
fn merge_a_diamond(machine: &mut AbstractMachine, edges: &mut Vec<Edge>) -> bool {
    for second in 1..edges.len() {
        let pair = &edges[second - 1..=second];
        let columns = Columns::of(&machine.graph, pair);
        let choices: Vec<[Value; 2]> = columns.differing().iter().map(|column| [column[0], column[1]]).collect();
        if let Some(selects) = if_conversion::convert(&mut machine.graph, [pair[0].block, pair[1].block], &choices) {
            edges[second - 1] = merged_edge(machine, pair, &columns, selects);
            edges.remove(second);
            return true;
        }
    }
    false
}

/// The edge that goes on from the current block, which has a `merged` value for each column that differs.
fn merged_edge(machine: &mut AbstractMachine, edges: &[Edge], columns: &Columns, merged: Vec<Value>) -> Edge {
    machine.state = edges[0].state.clone();
    let AbstractMachine { state, graph, .. } = machine;
    let mut merged = columns.differing.iter().zip(merged).peekable();
    for (index, value) in state.values_mut().enumerate() {
        *value = match merged.next_if(|&(&differing, _)| differing == index) {
            Some((_, merged)) => merged,
            None => shared_value(graph, columns.column(index)),
        };
    }
    edges.iter().for_each(|edge| merge_bookkeeping(machine, &edge.state));
    machine.state.probability = edges.iter().map(|edge| edge.state.probability).sum();
    machine.suspend()
}

fn joined_facts(graph: &Graph, column: impl Iterator<Item = Value>) -> Facts {
    column.map(|value| graph.facts(value)).reduce(Facts::join).unwrap_or(Facts::ANY)
}

/// The value or the constant that all edges bring, with the facts that hold on all of them.
fn shared_value(graph: &mut Graph, column: impl Iterator<Item = Value> + Clone) -> Value {
    let first = column.clone().next().expect("a merge has edges");
    if column.clone().all(|value| value == first) {
        return first;
    }
    let facts = joined_facts(graph, column.clone());
    match facts.constant() {
        Some(constant) if column.clone().any(|value| graph.root(value) != graph.root(first)) => graph.int(constant),
        _ => graph.with_facts(first, facts),
    }
}

fn merge_with_params(graph: &mut Graph, edges: &[Edge], columns: &[Vec<Value>]) -> Vec<Value> {
    let block = graph.new_block(None);
    for (index, edge) in edges.iter().enumerate() {
        let args = columns.iter().map(|column| column[index]).collect();
        graph.block_mut(edge.block).terminator = Terminator::Jump(block, args);
    }
    graph.switch_to(block);
    let add_param = |column: &Vec<Value>| {
        let ty = graph.type_of(column[0]);
        let facts = joined_facts(graph, column.iter().copied());
        graph.add_param(block, ty, facts)
    };
    columns.iter().map(add_param).collect()
}

fn merge_bookkeeping(machine: &mut AbstractMachine, other: &State) {
    for axis in Axis::ALL {
        let ours = machine.state.position(axis);
        let theirs = other.position(axis);
        let check_is_open = ours.check_is_open && theirs.check_is_open && ours.check == theirs.check;
        let check = machine.checks.common_ancestor(ours.check, theirs.check);
        *machine.state.position_mut(axis) = Position { check, check_is_open, ..ours };
    }
    let state = &mut machine.state;
    state.min_steps = state.min_steps.min(other.min_steps);
    state.checked_steps = state.checked_steps.min(other.checked_steps);
    state.nonzero = state.nonzero.filter(|_| state.nonzero == other.nonzero);
    state.work_since_safepoint = state.work_since_safepoint.max(other.work_since_safepoint);
    for (ours, theirs) in state.slots_mut().iter_mut().zip(other.slots()) {
        ours.dirty |= theirs.dirty;
        ours.last_used = ours.last_used.max(theirs.last_used);
    }
}
