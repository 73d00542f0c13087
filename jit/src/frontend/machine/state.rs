//! The machine's state as the translator knows it.

use super::Operand;
use super::elements::Elements;
use crate::abi::Field;
use crate::ssa::{Buffer, Facts, Graph, Value};
use esojit_interp::Trail;
use esojit_interp::ir::Op;
use std::cmp::Ordering;

/// Something that has a position between 0 and a limit, and that instructions move by constant amounts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Axis {
    Calls,
    Loops,
    Tape,
    /// The queue's length.
    Queue,
    /// The steps that are left.
    Fuel,
    Data,
}

impl Axis {
    pub const COUNT: usize = 6;
    pub const ALL: [Self; Self::COUNT] = [Self::Calls, Self::Loops, Self::Tape, Self::Queue, Self::Fuel, Self::Data];

    /// The fields that hold the base address, the position and its limit. Fuel has only a position.
    fn fields(self) -> [Field; 3] {
        use Field::*;
        match self {
            Self::Data => [StackBase, StackDepth, StackLimit],
            Self::Calls => [CallsBase, CallsDepth, CallsLimit],
            Self::Loops => [LoopsBase, LoopsDepth, LoopsLimit],
            Self::Tape => [TapeBase, TapeHead, TapeLimit],
            Self::Queue => [QueueBase, QueueLength, QueueLimit],
            Self::Fuel => [Fuel; 3],
        }
    }

    pub fn base_field(self) -> Field {
        self.fields()[0]
    }

    pub fn position_field(self) -> Field {
        self.fields()[1]
    }

    pub fn limit_field(self) -> Field {
        self.fields()[2]
    }

    pub fn bounds(self) -> Facts {
        if self == Self::Fuel { Facts::NATURAL } else { Facts::range(0, Op::MAX_CURSOR as i64) }
    }

    pub fn load_position(self, graph: &mut Graph) -> Value {
        graph.load_field(self.position_field(), self.bounds())
    }
}

/// A position is an *anchor*, known only at run time, plus an offset known now. Moving emits nothing.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    pub anchor: Value,
    pub offset: i64,
    /// The last bounds check on this anchor that every path here has passed.
    pub check: Option<usize>,
    /// Whether that check may still be widened to cover what follows.
    pub check_is_open: bool,
}

impl Position {
    pub fn at(anchor: Value) -> Self {
        Self { anchor, offset: 0, check: None, check_is_open: false }
    }
}

/// A word of the machine that can be held in an SSA value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Location {
    Field(Field),
    Global(u8),
    /// A variable that is set.
    Variable(i64),
    /// How often a trail has been taken.
    Count(Trail),
    /// A cell, by its offset from the axis's anchor. A stack's top is at the position's offset less one.
    Cell(Axis, i64),
}

impl Location {
    /// Sorts as the place does, in one comparison.
    #[inline]
    fn rank(self) -> i128 {
        let (class, number) = match self {
            Self::Field(field) => (0, field as i64),
            Self::Global(index) => (1, index.into()),
            Self::Variable(name) => (2, name),
            Self::Count(trail) => (3, trail.0.into()),
            Self::Cell(axis, offset) => (4 + axis as i64, offset),
        };
        (i128::from(class) << 64) + i128::from(number)
    }

    /// Where it lies in memory. A field lies in the context, and has no buffer.
    pub fn buffer(self) -> Buffer {
        match self {
            Self::Global(_) => Buffer::Globals,
            Self::Variable(_) => Buffer::Variables,
            Self::Count(_) => Buffer::Counts,
            Self::Cell(Axis::Data, _) => Buffer::Stack,
            Self::Cell(Axis::Calls, _) => Buffer::Calls,
            Self::Cell(Axis::Loops, _) => Buffer::Loops,
            Self::Cell(Axis::Tape, _) => Buffer::Tape,
            Self::Cell(Axis::Queue | Axis::Fuel, _) | Self::Field(_) => unreachable!("{self:?} is in no buffer"),
        }
    }

    pub fn is_on(self, axis: Axis) -> bool {
        matches!(self, Self::Cell(on, _) if on == axis)
    }
}

/// A set of globals and variables. A variable may share its bit, so with variables it serves only for guesses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NameSet(u128);

impl NameSet {
    pub const ALL: Self = Self(u128::MAX);

    /// Empty for any other kind of place.
    pub fn of(location: Location) -> Self {
        match location {
            Location::Global(index) => Self(1 << index),
            Location::Variable(name) => Self(2 << name.rem_euclid(127)),
            Location::Field(_) | Location::Count(_) | Location::Cell(..) => Self(0),
        }
    }

    /// From a bit for each.
    pub fn of_globals(globals: u128) -> Self {
        Self(globals)
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Whether `location` is a global or a variable, and not in the set.
    pub fn lacks(self, location: Location) -> bool {
        Self::of(location).without(self).0 != 0
    }
}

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
    positions: [Position; Axis::COUNT],
    /// Sorted by place. A place that has no slot is up to date in memory.
    slots: Vec<Slot>,
    pub elements: Elements,
    /// The fewest instructions on a path from the region's entry to here, less the loads that they did not ask for.
    pub min_steps: i32,
    /// The most work on a path from a poll to here, in light instructions.
    pub work_since_safepoint: u32,
    /// The root of the last value that a branch has shown not to be zero, which facts cannot say.
    pub nonzero: Option<Value>,
    /// What has been written since the block began.
    pub written: NameSet,
    /// How likely the path is, against others from the last loop header.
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
            elements: Elements::default(),
            min_steps: 0,
            work_since_safepoint: 0,
            nonzero: None,
            written: NameSet::default(),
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

    /// Their places must stay as they are.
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
        let rank = location.rank();
        for (index, slot) in self.slots.iter().enumerate().rev().take(3) {
            match slot.location.rank().cmp(&rank) {
                Ordering::Less => return Err(index + 1),
                Ordering::Equal => return Ok(index),
                Ordering::Greater => {}
            }
        }
        self.slots.binary_search_by_key(&rank, |slot| slot.location.rank())
    }

    pub fn slot(&self, location: Location) -> Option<&Slot> {
        self.search(location).ok().map(|index| &self.slots[index])
    }

    pub fn slot_mut(&mut self, location: Location) -> Option<&mut Slot> {
        self.search(location).ok().map(|index| &mut self.slots[index])
    }

    /// Returns whether the place is new.
    pub fn insert(&mut self, slot: Slot) -> bool {
        let found = self.search(slot.location);
        match found {
            Ok(index) => self.slots[index] = slot,
            Err(index) => self.slots.insert(index, slot),
        }
        found.is_err()
    }

    /// The slots from one place to another, inclusive.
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

    /// Renumbers the cells of an axis that have slots.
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
