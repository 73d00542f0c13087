//! Joins forward edges. They are first brought to one shape; then only what differs becomes a parameter.

use super::{Axis, Edge, Ended, Flow, Place, Position, State, Translator};
use crate::exit::Cause;
use crate::graph::{Block, Facts, Terminator, Type, Value};
use crate::opt::select;
use std::collections::BTreeMap;

impl State {
    /// Every value that the state holds, in an order that depends only on its shape.
    fn values(&self) -> impl Iterator<Item = Value> {
        Axis::ALL
            .map(|axis| self.position(axis).anchor)
            .into_iter()
            .chain(self.slots.iter().map(|slot| slot.operand.value))
    }

    fn set_values(&mut self, values: &[Value]) {
        let (anchors, operands) = values.split_at(Axis::COUNT);
        Axis::ALL.into_iter().zip(anchors).for_each(|(axis, &anchor)| self.position_mut(axis).anchor = anchor);
        self.slots.iter_mut().zip(operands).for_each(|(slot, &value)| slot.operand.value = value);
    }
}

impl Translator<'_, '_, '_> {
    /// Goes on from all of `edges`.
    pub(super) fn merge(&mut self, mut edges: Vec<Edge>) -> Flow {
        if edges.len() > 1 {
            let moved =
                Axis::ALL.map(|axis| !edges.iter().all(|edge| self.same_position(&edge.state, &edges[0].state, axis)));
            self.on_each(&mut edges, |this| {
                Axis::ALL.into_iter().filter(|&axis| moved[axis as usize]).for_each(|axis| this.reanchor(axis));
                Ok(())
            });
            self.hold_same_places(&mut edges, moved);
            self.use_same_forms(&mut edges);
        }
        let first = edges.first().ok_or(Ended)?;
        self.state = first.state.clone();
        self.graph.switch_to(first.block);
        if edges.len() > 1 {
            self.join_values(&edges);
            edges.iter().for_each(|edge| self.join_bookkeeping(&edge.state));
        }
        Ok(())
    }

    pub(super) fn same_position(&self, a: &State, b: &State, axis: Axis) -> bool {
        let (a, b) = (a.position(axis), b.position(axis));
        a.offset == b.offset && self.graph.same(a.anchor, b.anchor)
    }

    /// Extends each edge with `change`, and drops those that it ends.
    fn on_each(&mut self, edges: &mut Vec<Edge>, change: impl Fn(&mut Self) -> Flow) {
        edges.retain_mut(|edge| {
            self.graph.switch_to(edge.block);
            std::mem::swap(&mut self.state, &mut edge.state);
            let goes_on = change(self).is_ok();
            std::mem::swap(&mut self.state, &mut edge.state);
            goes_on
        });
    }

    /// A place that only some edges hold is loaded on the others, so that the loop around can keep it in a register.
    /// Not so the tape, which would fill all the registers, or a cell that may not exist on every edge.
    fn hold_same_places(&mut self, edges: &mut Vec<Edge>, moved: [bool; Axis::COUNT]) {
        let mut holders = BTreeMap::<Place, usize>::new();
        edges.iter().flat_map(|edge| &edge.state.slots).for_each(|slot| *holders.entry(slot.place).or_default() += 1);
        holders.retain(|&place, &mut count| match place {
            Place::Cell(axis, _) if count < edges.len() => {
                axis != Axis::Tape && !moved[axis as usize] && self.may_preload_cells()
            }
            _ => true,
        });
        self.on_each(edges, |this| {
            holders.keys().try_for_each(|&place| this.preload(place))?;
            this.evict(|place| !holders.contains_key(&place));
            Ok(())
        });
    }

    pub(super) fn may_preload_cells(&self) -> bool {
        self.lessons(Cause::Underflow) < 2 && self.lessons(Cause::Growth) < 2
    }

    /// Holds a place that no instruction has asked for yet.
    pub(super) fn preload(&mut self, place: Place) -> Flow {
        if self.state.slot(place).is_some() {
            return Ok(());
        }
        if let Place::Cell(axis, distance) = self.state.relative(place) {
            self.reach(axis, distance);
        }
        self.get(place).map(drop)
    }

    fn use_same_forms(&mut self, edges: &mut Vec<Edge>) {
        let Some((first, others)) = edges.split_first() else { return };
        let forms = first.state.slots.iter().map(|slot| slot.operand.form).enumerate();
        let mixed =
            forms.filter(|&(index, form)| others.iter().any(|edge| edge.state.slots[index].operand.form != form));
        let mixed: Vec<_> = mixed.map(|(index, _)| index).collect();
        self.on_each(edges, |this| {
            for &index in &mixed {
                this.state.slots[index].operand = this.generalise(this.state.slots[index].operand);
            }
            Ok(())
        });
    }

    fn join_values(&mut self, edges: &[Edge]) {
        let rows: Vec<Vec<Value>> = edges.iter().map(|edge| edge.state.values().collect()).collect();
        let columns: Vec<Vec<Value>> =
            (0..rows[0].len()).map(|index| rows.iter().map(|row| row[index]).collect()).collect();
        let shared: Vec<_> = columns.iter().map(|column| self.shared_value(column)).collect();
        let differing: Vec<_> =
            columns.iter().zip(&shared).filter(|(_, shared)| shared.is_none()).map(|(column, _)| &column[..]).collect();
        let joined =
            self.join_with_selects(edges, &differing).unwrap_or_else(|| self.join_with_params(edges, &differing));
        let mut joined = joined.into_iter();
        let values: Vec<_> = shared.into_iter().filter_map(|shared| shared.or_else(|| joined.next())).collect();
        self.state.set_values(&values);
    }

    fn joined_facts(&self, values: &[Value]) -> Facts {
        values.iter().map(|&value| self.graph.facts(value)).reduce(Facts::join).unwrap_or(Facts::ANY)
    }

    /// The value that all edges bring, with what all of them know of it.
    fn shared_value(&mut self, values: &[Value]) -> Option<Value> {
        if values.iter().all(|&value| value == values[0]) {
            return Some(values[0]);
        }
        let facts = self.joined_facts(values);
        if values.iter().all(|&value| self.graph.root(value) == self.graph.root(values[0])) {
            return Some(self.graph.with_facts(values[0], facts));
        }
        facts.constant().map(|constant| self.graph.int(constant))
    }

    fn join_with_selects(&mut self, edges: &[Edge], columns: &[&[Value]]) -> Option<Vec<Value>> {
        let [first, second] = edges else { return None };
        // x86-64 selects a float by branching, so nothing would be gained.
        if columns.iter().any(|column| self.graph.type_of(column[0]) == Type::Float) {
            return None;
        }
        let came_by_first = select::flatten(&mut self.graph, [first.block, second.block], columns.len())?;
        Some(columns.iter().map(|column| self.graph.select(came_by_first, column[0], column[1])).collect())
    }

    fn join_with_params(&mut self, edges: &[Edge], columns: &[&[Value]]) -> Vec<Value> {
        let join: Block = self.graph.new_block(None);
        for (index, edge) in edges.iter().enumerate() {
            let args = columns.iter().map(|column| column[index]).collect();
            self.graph.block_mut(edge.block).terminator = Terminator::Jump(join, args);
        }
        self.graph.switch_to(join);
        let param = |column: &&[Value]| {
            let (ty, facts) = (self.graph.type_of(column[0]), self.joined_facts(column));
            self.graph.add_param(join, ty, facts)
        };
        columns.iter().map(param).collect()
    }

    fn join_bookkeeping(&mut self, other: &State) {
        for axis in Axis::ALL {
            let (ours, theirs) = (self.state.position(axis), other.position(axis));
            let check_is_open = ours.check_is_open && theirs.check_is_open && ours.check == theirs.check;
            *self.state.position_mut(axis) =
                Position { check: self.common_check(ours.check, theirs.check), check_is_open, ..ours };
        }
        for (ours, theirs) in self.state.slots.iter_mut().zip(&other.slots) {
            (ours.dirty, ours.last_used) = (ours.dirty || theirs.dirty, ours.last_used.max(theirs.last_used));
        }
    }
}
