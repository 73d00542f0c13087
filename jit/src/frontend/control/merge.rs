//! Merges forward edges. Their states are first [brought to one shape](super::unification), and then only the values that
//! differ become parameters or selects.

use super::unification::unify;
use crate::frontend::machine::{AbstractMachine, Axis, Edge, Ended, Flow, NameSet, Position, State};
use crate::opt::if_conversion;
use crate::ssa::{Facts, Graph, Terminator, Value};
use esojit_interp::ir::Pc;

/// A chain of tests with up to this many outcomes may become selects.
const MAX_SELECTED_EDGES: usize = 4;

/// Continues at `pc` from all of `edges`. The `unwanted` names are not worth caching there. Unless the merge `preloads`,
/// neither is anything that only some of the edges have cached.
pub fn merge(machine: &mut AbstractMachine, pc: Pc, unwanted: &NameSet, preloads: bool, edges: Vec<Edge>) -> Flow {
    let mut edges = unify(machine, pc, unwanted, preloads, edges);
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
    state.outcomes.intersect(&other.outcomes);
    state.work_since_safepoint = state.work_since_safepoint.max(other.work_since_safepoint);
    for (ours, theirs) in state.slots_mut().iter_mut().zip(other.slots()) {
        ours.dirty |= theirs.dirty;
        ours.last_used = ours.last_used.max(theirs.last_used);
    }
}
