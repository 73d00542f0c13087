//! Names the words of the machine that the front end can cache.

use crate::abi::Field;
use crate::ssa::{Buffer, Facts, Graph, Value};
use esojit_interp::Trail;
use esojit_interp::analysis::Globals;
use esojit_interp::ir::Op;
use rustc_hash::FxHashSet;
use std::rc::Rc;

/// A store, or anything else that has a position between 0 and a limit, which instructions move by constant amounts.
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

    /// Regions pass these positions to one another in registers, and the others in the context.
    pub const IN_REGISTERS: [Self; 2] = [Self::Data, Self::Calls];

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

/// A position is an *anchor*, which is known only at run time, plus a constant offset. Moving it emits nothing.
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

/// A word of the machine that can be cached in an SSA value.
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
    pub fn is_among(self, globals: Globals) -> bool {
        matches!(self, Self::Global(index) if globals & 1 << index != 0)
    }

    /// A number that sorts as the location does, in one comparison.
    #[inline]
    pub(super) fn rank(self) -> i128 {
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

/// A set of globals and variables.
pub struct NameSet {
    /// This has a bit for each global.
    pub globals: Globals,
    pub variables: Rc<FxHashSet<i64>>,
}

impl NameSet {
    pub fn contains(&self, location: Location) -> bool {
        match location {
            Location::Variable(name) => self.variables.contains(&name),
            _ => location.is_among(self.globals),
        }
    }
}
