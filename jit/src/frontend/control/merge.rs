//! Joins forward edges. They are first brought to one shape; then only what differs becomes a parameter.

use crate::frontend::machine::{
    AbstractMachine, Axis, Edge, Ended, Flow, Location, NameSet, Position, State, counting, locations, speculation,
};
use crate::opt::if_conversion;
use crate::ssa::{Facts, Graph, Terminator, Value};
use esojit_interp::ir::Pc;
use std::collections::BTreeMap;

/// Goes on at `pc`, where the `live` names will be read, from all of `edges`.
pub fn merge(machine: &mut AbstractMachine, pc: Pc, live: NameSet, edges: Vec<Edge>) -> Flow {
    let mut join = Join { machine, pc, edges };
    if join.edges.len() > 1 {
        join.unify_counts();
        let moved = join.unify_positions();
        join.unify_locations(&moved, live);
        join.unify_reprs();
    }
    let Join { machine, mut edges, .. } = join;
    let first = if edges.len() > 1 { edges.first().cloned() } else { edges.pop() };
    machine.resume(first.ok_or(Ended)?);
    machine.move_to_site(pc);
    if !edges.is_empty() {
        merge_values(machine, &edges);
        edges.iter().for_each(|edge| merge_bookkeeping(machine, &edge.state));
    }
    Ok(())
}

/// Edges that are being brought to one shape.
struct Join<'j, 'a> {
    machine: &'j mut AbstractMachine<'a>,
    pc: Pc,
    edges: Vec<Edge>,
}

impl Join<'_, '_> {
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
        // The steps have the same offset already.
        let moved: Vec<Axis> = Axis::ALL.into_iter().filter(|&axis| axis != Axis::Fuel && !is_shared(axis)).collect();
        self.on_each(|machine| {
            moved.iter().for_each(|&axis| machine.reanchor(axis));
            Ok(())
        });
        moved
    }

    /// A place that only some edges hold is loaded on the others, so that the loop around can keep it in a register.
    /// Not so the tape or a count, which would fill all the registers, a cell that may not exist on every edge, or what will
    /// not be read.
    fn unify_locations(&mut self, moved: &[Axis], live: NameSet) {
        let mut holders = BTreeMap::<Location, usize>::new();
        for slot in self.edges.iter().flat_map(|edge| edge.state.slots()) {
            *holders.entry(slot.location).or_default() += 1;
        }
        holders.retain(|&location, &mut count| match location {
            Location::Cell(axis, _) if count < self.edges.len() => {
                axis != Axis::Tape && !moved.contains(&axis) && locations::may_preload_cells(self.machine)
            }
            Location::Count(_) => count == self.edges.len(),
            // It is kept only for a stop to show, which is not worth a parameter.
            Location::Global(_) if live.lacks(location) && self.machine.counts_steps() => {
                self.is_alike_on_all(location)
            }
            _ => count == self.edges.len() || !live.lacks(location),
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
        let Some((first, others)) = self.edges.split_first() else { return };
        let is_mixed = |&index: &usize| {
            let repr = |edge: &Edge| edge.state.slots()[index].operand.repr;
            others.iter().any(|other| repr(other) != repr(first))
        };
        let mixed: Vec<usize> = (0..first.state.slots().len()).filter(is_mixed).collect();
        self.on_each(|machine| {
            for &index in &mixed {
                let general = speculation::generalise(machine, machine.state.slots()[index].operand);
                machine.state.slots_mut()[index].operand = general;
            }
            Ok(())
        });
    }
}

/// A *column* is the values that the edges bring for one place.
fn merge_values(machine: &mut AbstractMachine, edges: &[Edge]) {
    let AbstractMachine { state, graph, .. } = machine;
    let rows: Vec<Vec<Value>> = edges.iter().map(|edge| edge.state.values().collect()).collect();
    let column = |index: usize| rows.iter().map(move |row| row[index]);
    let differs = |&index: &usize| {
        let has_one_root = column(index).all(|value| graph.root(value) == graph.root(rows[0][index]));
        !has_one_root && joined_facts(graph, column(index)).constant().is_none()
    };
    let differing: Vec<usize> = (0..rows[0].len()).filter(differs).collect();
    let columns: Vec<Vec<Value>> = differing.iter().map(|&index| column(index).collect()).collect();
    let joined =
        merge_with_selects(graph, edges, &columns).unwrap_or_else(|| merge_with_params(graph, edges, &columns));
    let mut joined = differing.into_iter().zip(joined).peekable();
    for (index, value) in state.values_mut().enumerate() {
        *value = match joined.next_if(|&(differing, _)| differing == index) {
            Some((_, joined)) => joined,
            None => shared_value(graph, column(index)),
        };
    }
}

fn joined_facts(graph: &Graph, column: impl Iterator<Item = Value>) -> Facts {
    column.map(|value| graph.facts(value)).reduce(Facts::join).unwrap_or(Facts::ANY)
}

/// The value or the constant that all edges bring, with what all of them know of it.
fn shared_value(graph: &mut Graph, column: impl Iterator<Item = Value> + Clone) -> Value {
    let first = column.clone().next().expect("a join has edges");
    if column.clone().all(|value| value == first) {
        return first;
    }
    let facts = joined_facts(graph, column.clone());
    match facts.constant() {
        Some(constant) if column.clone().any(|value| graph.root(value) != graph.root(first)) => graph.int(constant),
        _ => graph.with_facts(first, facts),
    }
}

fn merge_with_selects(graph: &mut Graph, edges: &[Edge], columns: &[Vec<Value>]) -> Option<Vec<Value>> {
    let [first, second] = edges else { return None };
    let choices: Vec<[Value; 2]> = columns.iter().map(|column| [column[0], column[1]]).collect();
    if_conversion::convert(graph, [first.block, second.block], &choices)
}

fn merge_with_params(graph: &mut Graph, edges: &[Edge], columns: &[Vec<Value>]) -> Vec<Value> {
    let join = graph.new_block(None);
    for (index, edge) in edges.iter().enumerate() {
        let args = columns.iter().map(|column| column[index]).collect();
        graph.block_mut(edge.block).terminator = Terminator::Jump(join, args);
    }
    graph.switch_to(join);
    let add_param = |column: &Vec<Value>| {
        let ty = graph.type_of(column[0]);
        let facts = joined_facts(graph, column.iter().copied());
        graph.add_param(join, ty, facts)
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
    state.probability += other.probability;
    state.elements.keep_shared_with(&other.elements);
    state.checked_steps = state.checked_steps.min(other.checked_steps);
    state.nonzero = state.nonzero.filter(|_| state.nonzero == other.nonzero);
    state.work_since_safepoint = state.work_since_safepoint.max(other.work_since_safepoint);
    for (ours, theirs) in state.slots_mut().iter_mut().zip(other.slots()) {
        ours.dirty |= theirs.dirty;
        ours.last_used = ours.last_used.max(theirs.last_used);
    }
}
