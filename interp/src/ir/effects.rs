//! What each operation does to the depth of the stack, and where control goes after it.

use super::{Op, Pc, Test};
use crate::io::Reader;
use std::ops::RangeInclusive;

/// The edges that leave an instruction in its function's control-flow graph.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Successors {
    pub next: Option<Pc>,
    pub target: Option<Pc>,
}

impl Op {
    /// How many values the operation removes from the top of the stack or overwrites there.
    pub fn pops(self) -> usize {
        use Op::*;
        match self {
            Swap | Int(_) | Float(_) | KeepNan { .. } | StoreIndexed | StoreVariable => 2,
            Drop | RotateToBottom | Pick | AddConstant(_) | FloatUnary(_) | Nan(_) => 1,
            StoreGlobal(_) | LoadVariable | Enqueue | StoreTape | JumpToWord | RepeatStart(_) | Exit => 1,
            Branch { test: Test::Pop(_), .. } | Print { keep: false, .. } => 1,
            _ => 0,
        }
    }

    /// The least depth at which the operation can be carried out.
    pub fn needs(self) -> usize {
        use Op::*;
        match self {
            Over | Cell(_) => 2,
            Dup | Branch { .. } | AssumeSigned | Print { .. } => 1,
            _ => self.pops(),
        }
    }

    /// By how much the depth may change when the operation is carried out.
    pub fn depth_change(self) -> RangeInclusive<i32> {
        use Op::*;
        match self {
            Read(Reader::TextLine) => 1..=i32::MAX,
            Read(Reader::FloatLine) => 1..=2,
            Push(_) | PushAndSkip(_) | Dup | Over | Depth | LoadGlobal(_) | Dequeue | LoadTape => 1..=1,
            PushCell(_) | CopyCell | RecallCell | InputCell(_) | Read(_) | Random | Clock => 1..=1,
            RepeatNext(_) => 0..=1,
            RemoveCell | StashCell | RepeatStart(_) => -1..=0,
            Drop | Int(_) | Float(_) | KeepNan { .. } | Cell(_) | StoreGlobal(_) | Enqueue | StoreTape => -1..=-1,
            Branch { test: Test::Pop(_), .. } | JumpToWord | Exit | Print { keep: false, .. } => -1..=-1,
            StoreIndexed | StoreVariable => -2..=-2,
            _ => 0..=0,
        }
    }

    /// Where control may go from the operation at `pc`. A call is stepped over. A label and a computed jump also lead to
    /// places that they do not spell out.
    pub fn successors(self, pc: Pc) -> Successors {
        match self {
            Op::Return | Op::Exit | Op::Halt | Op::End => Successors { next: None, target: None },
            Op::Jump(target) => Successors { next: None, target: Some(target) },
            Op::Call(_) => Successors { next: Some(pc.next()), target: None },
            _ => Successors { next: Some(pc.next()), target: self.target() },
        }
    }

    /// Where a run goes on if the operation at `pc` faults and the rules forgive that.
    pub fn successor_on_fault(self, pc: Pc) -> Pc {
        match self {
            Op::Branch { when: false, target, .. } => target,
            _ => pc.next(),
        }
    }
}
