//! The abstract state on one path.

use super::outcomes::Outcomes;
use super::{Axis, Location, Operand, Position};
use crate::ssa::{Graph, Value};
use esojit_interp::Trail;

#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub location: Location,
    pub operand: Operand,
    /// Whether memory is out of date.
    pub dirty: bool,
    pub last_used: u32,
}

#[derive(Clone, Debug)]
pub struct State {
    pub positions: [Position; Axis::COUNT],
    /// These are sorted by location. A location that has no slot is up to date in memory.
    slots: Vec<Slot>,
    /// The fewest instructions on any path from the region's entry to here, less one for each preload.
    pub min_steps: i32,
    /// The most work on any path from a safepoint to here, in simple instructions.
    pub work_since_safepoint: u32,
    /// The root of the last value that a branch has shown to be nonzero, which facts cannot express.
    pub nonzero: Option<Value>,
    pub outcomes: Outcomes,
    /// The probability of this path, relative to the last loop header.
    pub probability: f32,
    /// How many steps are sure to be left, if they are limited.
    pub checked_steps: u32,
    /// The jumps that have been taken and are yet to be counted.
    pub trail: Option<Trail>,
}

impl State {
    pub fn new(anchors: [Value; Axis::COUNT]) -> Self {
        Self {
            positions: anchors.map(Position::at),
            slots: Vec::new(),
            min_steps: 0,
            work_since_safepoint: 0,
            nonzero: None,
            outcomes: Outcomes::default(),
            probability: 1.0,
            checked_steps: 0,
            trail: None,
        }
    }

    pub fn position(&self, axis: Axis) -> Position {
        self.positions[axis as usize]
    }

    pub fn position_mut(&mut self, axis: Axis) -> &mut Position {
        &mut self.positions[axis as usize]
    }

    /// The cell at `distance` from the position.
    pub fn cell(&self, axis: Axis, distance: i64) -> Location {
        Location::Cell(axis, self.position(axis).offset + distance)
    }

    /// Names a cell by its distance from the position, which means the same whatever the anchor.
    pub fn relative(&self, location: Location) -> Location {
        match location {
            Location::Cell(axis, offset) => Location::Cell(axis, offset - self.position(axis).offset),
            other => other,
        }
    }

    /// The inverse of [`relative`](Self::relative).
    pub fn absolute(&self, location: Location) -> Location {
        match location {
            Location::Cell(axis, distance) => self.cell(axis, distance),
            other => other,
        }
    }

    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    /// The caller must not change their locations.
    pub fn slots_mut(&mut self) -> &mut [Slot] {
        &mut self.slots
    }

    /// Every value that the state holds, in an order that depends only on its shape.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        let anchors = self.positions.iter().map(|position| position.anchor);
        anchors.chain(self.slots.iter().map(|slot| slot.operand.value))
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        let anchors = self.positions.iter_mut().map(|position| &mut position.anchor);
        anchors.chain(self.slots.iter_mut().map(|slot| &mut slot.operand.value))
    }

    pub fn is_at_same_position(&self, other: &Self, axis: Axis, graph: &Graph) -> bool {
        let [ours, theirs] = [self, other].map(|state| state.position(axis));
        ours.offset == theirs.offset && graph.same(ours.anchor, theirs.anchor)
    }

    /// Nearly every search is for the top of the stack, which sorts last.
    #[inline]
    fn search(&self, location: Location) -> Result<usize, usize> {
        let Location::Cell(Axis::Data, wanted) = location else {
            return self.slots.binary_search_by_key(&location.rank(), |slot| slot.location.rank());
        };
        for (index, slot) in self.slots.iter().enumerate().rev() {
            match slot.location {
                Location::Cell(Axis::Data, offset) if offset > wanted => {}
                Location::Cell(Axis::Data, offset) if offset == wanted => return Ok(index),
                _ => return Err(index + 1),
            }
        }
        Err(0)
    }

    pub fn slot(&self, location: Location) -> Option<&Slot> {
        self.search(location).ok().map(|index| &self.slots[index])
    }

    /// Does the same as [`slot`](Self::slot), but with no search if the slot has this index.
    pub fn slot_with_hint(&self, location: Location, index: usize) -> Option<&Slot> {
        self.slots.get(index).filter(|slot| slot.location == location).or_else(|| self.slot(location))
    }

    /// The slots whose locations the other state has not cached.
    pub fn slots_missing_from<'s>(&'s self, other: &'s Self) -> impl Iterator<Item = &'s Slot> {
        let mut theirs = other.slots.iter().map(|slot| slot.location.rank()).peekable();
        self.slots.iter().filter(move |slot| {
            let rank = slot.location.rank();
            while theirs.next_if(|&theirs| theirs < rank).is_some() {}
            theirs.next_if_eq(&rank).is_none()
        })
    }

    pub fn slot_mut(&mut self, location: Location) -> Option<&mut Slot> {
        self.search(location).ok().map(|index| &mut self.slots[index])
    }

    /// Returns whether the location is new.
    pub fn insert(&mut self, slot: Slot) -> bool {
        let found = self.search(slot.location);
        match found {
            Ok(index) => self.slots[index] = slot,
            Err(index) => self.slots.insert(index, slot),
        }
        found.is_err()
    }

    /// The slots from one location to another, inclusive.
    pub fn slots_between(&self, [first, last]: [Location; 2]) -> &[Slot] {
        let start = self.search(first).unwrap_or_else(|index| index);
        &self.slots[start..self.search(last).map_or_else(|index| index, |index| index + 1)]
    }

    /// Drops the cells of an axis from an offset up, without writing them back.
    pub fn forget_from(&mut self, axis: Axis, offset: i64) {
        let start = self.search(Location::Cell(axis, offset)).unwrap_or_else(|index| index);
        let count = self.slots[start..].iter().take_while(|slot| slot.location.is_on(axis)).count();
        self.slots.drain(start..start + count);
    }

    /// Drops slots without writing them back.
    pub fn forget(&mut self, unwanted: impl Fn(Location) -> bool) {
        self.slots.retain(|slot| !unwanted(slot.location));
    }

    /// Pops `count` cells without writing them back.
    pub fn discard(&mut self, axis: Axis, count: i64) {
        self.position_mut(axis).offset -= count;
        self.forget_from(axis, self.position(axis).offset);
    }

    /// Lets no bounds check from number `first` on be widened any further.
    pub fn close_checks_from(&mut self, first: usize) {
        self.positions.iter_mut().for_each(|position| position.check_is_open &= position.check < Some(first));
    }

    /// Only a few fields sort before these, so this is quicker than a search.
    pub fn cached_globals(&self) -> impl Iterator<Item = Location> {
        let locations = self.slots.iter().map(|slot| slot.location);
        let after_fields = locations.skip_while(|location| matches!(location, Location::Field(_)));
        after_fields.take_while(|location| matches!(location, Location::Global(_)))
    }

    /// The names of the cached variables, in order.
    pub fn cached_names(&self) -> Vec<i64> {
        let name = |slot: &Slot| if let Location::Variable(name) = slot.location { Some(name) } else { None };
        self.slots.iter().filter_map(name).collect()
    }

    /// Renumbers the cached cells of an axis.
    pub fn shift_cells(&mut self, axis: Axis, by: i64) {
        for slot in &mut self.slots {
            if let Location::Cell(on, offset) = &mut slot.location
                && *on == axis
            {
                *offset += by;
            }
        }
    }
}
