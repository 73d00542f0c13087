//! What a run stops for.

use super::{Condition, Place};
use crate::{Location, Program};
use esojit_interp::ir::Pc;
use esojit_interp::triggers::{self as ir, Breakpoint, Triggers, Watch};

/// A breakpoint or a watch, and any condition.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trigger {
    /// What sets it off.
    pub target: Target,
    /// It stops the run only if this holds: before a breakpoint's instruction, or after a watch's change.
    pub condition: Option<Condition>,
}

/// What sets a [`Trigger`] off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// The run has come to the first instruction from here on.
    Instruction(Location),
    /// A step has changed the value here.
    Place(Place),
}

impl Trigger {
    /// A trigger that stops the run whenever it is set off and the condition, if there is one, holds.
    pub fn new(target: Target, condition: Option<Condition>) -> Self {
        Self { target, condition }
    }
}

/// A list of triggers, beside the form that a machine takes them in.
#[derive(Default)]
pub struct TriggerList {
    pub listed: Vec<Trigger>,
    pub lowered: Triggers,
    /// The index in the list of each breakpoint, and of each watch with its place.
    pub breakpoints: Vec<usize>,
    pub watches: Vec<(usize, Place)>,
}

impl TriggerList {
    /// One that can never be set off is only listed.
    pub fn push(&mut self, program: &Program, trigger: Trigger) {
        let index = self.listed.len();
        let condition = trigger.condition.as_ref().map_or(ir::Condition::ALWAYS, |given| given.lower(program.language));
        match trigger.target {
            Target::Instruction(location) if let Some(pc) = first_from(program, location) => {
                self.lowered.breakpoints.push(Breakpoint { pc, condition });
                self.breakpoints.push(index);
            }
            Target::Place(place) if let Some(lowered) = place.lower(program.language) => {
                self.lowered.watches.push(Watch { place: lowered, condition });
                self.watches.push((index, place));
            }
            _ => {}
        }
        self.listed.push(trigger);
    }
}

pub fn first_from(program: &Program, location: Location) -> Option<Pc> {
    program.ir.first_from(program.source.offset_of(location)?)
}
