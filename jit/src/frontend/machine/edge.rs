//! A path that has been set aside, to be resumed later.

use super::State;
use crate::ssa::Block;
use esojit_interp::ir::{Op, Pc};

/// The path has ended or has been set aside, so the rest of the instruction must not be translated on it.
pub struct Ended;

pub type Flow<T = ()> = Result<T, Ended>;

/// The instruction that a path has reached.
#[derive(Clone, Copy)]
pub struct CurrentOp {
    pub pc: Pc,
    /// This is set from when the instruction's step is counted until the instruction is finished.
    pub op: Option<Op>,
}

/// An open block, and the state at its end.
#[derive(Clone)]
pub struct Edge {
    pub block: Block,
    pub state: State,
    pub(super) at: CurrentOp,
}

/// A path on which the current instruction has jumped.
pub struct PendingJump {
    pub edge: Edge,
    pub target: Pc,
}
