//! Brings the edges of a merge to one shape: the same counts, positions, cached locations and representations.

use crate::frontend::machine::{
    AbstractMachine, Axis, Edge, Flow, Location, NameSet, Slot, counting, locations, speculation,
};
use esojit_interp::ir::Pc;
use std::collections::BTreeMap;

/// Returns the edges that still lead to `pc` once they agree. The arguments are those of [`merge`](super::merge::merge).
pub fn unify(machine: &mut AbstractMachine, pc: Pc, unwanted: &NameSet, preloads: bool, edges: Vec<Edge>) -> Vec<Edge> {
    let mut unifier = Unifier { machine, pc, edges };
    if unifier.edges.len() > 1 {
        unifier.unify_counts();
        let moved = unifier.unify_positions();
        unifier.unify_locations(&moved, unwanted, preloads);
        unifier.unify_reprs();
    }
    unifier.edges
}

/// The edges of a merge, while they are brought to one shape.
struct Unifier<'m, 'a> {
    machine: &'m mut AbstractMachine<'a>,
    pc: Pc,
    edges: Vec<Edge>,
}

impl Unifier<'_, '_> {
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
    fn unify_locations(&mut self, moved: &[Axis], unwanted: &NameSet, preloads: bool) {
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
        if mixed.is_empty() {
            return;
        }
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
