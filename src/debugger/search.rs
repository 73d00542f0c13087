//! Finds what a run would have stopped for, from the present backwards.
//!
//! The run is repeated over ever longer *stretches*, each of which ends where the one before began. A stretch with very
//! many hits is not worth finishing, and the search goes on by halves instead.

use super::timeline::{Event, Heed, Timeline};
use esojit_interp::Machine;
use esojit_interp::triggers::Triggers;
use std::ops::Range;
use std::sync::atomic::Ordering;

const FIRST_STRETCH: u64 = 1 << 12;
const GROWTH: u64 = 8;
/// A stretch is given up once it has this many more hits than are wanted. It is no less than the first has steps.
const SPARE_HITS: usize = 1 << 15;
const MOST_HITS: usize = 1 << 20;

/// A step to stand at: a breakpoint holds there, or the next instruction changes something that is watched.
#[derive(Clone, Copy)]
pub struct Hit {
    pub step: u64,
    pub is_change: bool,
}

/// Finds the hit that is the `count`th from the present, and no earlier than `earliest`. It leaves the run anywhere,
/// except that an interrupt leaves it at the earliest step from which on all has been searched.
pub fn backwards(
    timeline: &mut Timeline,
    triggers: &Triggers,
    mut count: usize,
    earliest: u64,
) -> Result<Option<Hit>, Event> {
    let mut end = timeline.steps;
    let mut length = FIRST_STRETCH;
    // Too many hits lie before this step to run through them.
    let mut crowded_until = earliest;
    while end > earliest {
        if end <= crowded_until + FIRST_STRETCH {
            crowded_until = earliest;
        }
        let start = match crowded_until > earliest {
            true => end - length.min((end - crowded_until) / 2),
            false => end.saturating_sub(length).max(earliest),
        };
        // A stretch that starts at a checkpoint needs no run to get there.
        let checkpoint = timeline.checkpoints.latest_step(start);
        let start = if checkpoint >= crowded_until && start - checkpoint <= length { checkpoint } else { start };
        let most_hits = count.saturating_add(SPARE_HITS).min(MOST_HITS);
        match hits_in(timeline, triggers, start..end, most_hits) {
            Ok(hits) if hits.len() >= count => return Ok(Some(hits[hits.len() - count])),
            Ok(hits) => {
                count -= hits.len();
                end = start;
                length = length.saturating_mul(GROWTH);
            }
            Err(Event::Triggered) => {
                crowded_until = timeline.steps;
                length = ((end - crowded_until) / 2).max(FIRST_STRETCH);
            }
            Err(Event::Interrupted) => return go_despite_interrupts(timeline, end).and(Err(Event::Interrupted)),
            Err(event) => return Err(event),
        }
    }
    Ok(None)
}

/// Gives [`Event::Triggered`] if there are more than `most`.
fn hits_in(timeline: &mut Timeline, triggers: &Triggers, steps: Range<u64>, most: usize) -> Result<Vec<Hit>, Event> {
    timeline.go_to(steps.start)?;
    let mut hits = Vec::<Hit>::new();
    if triggers.breakpoints.iter().any(|breakpoint| super::holds_here(breakpoint, &timeline.machine)) {
        hits.push(Hit { step: steps.start, is_change: false });
    }
    let mut note = |machine: &Machine, step: u64| {
        if !machine.triggers.hits.is_empty() {
            hits.pop_if(|last| last.step == step - 1);
            hits.push(Hit { step: step - 1, is_change: true });
        }
        if step < steps.end && machine.check_breakpoint(machine.pc).is_err() {
            hits.push(Hit { step, is_change: false });
        }
        hits.len() > most
    };
    match timeline.run_to(steps.end, Heed { triggers, stops: &mut note, deadline: None }) {
        Ok(()) | Err(Event::Ended(_)) => Ok(hits),
        Err(event) => Err(event),
    }
}

/// The flag is raised again afterwards, if it has been raised at all.
pub fn go_despite_interrupts(timeline: &mut Timeline, goal: u64) -> Result<(), Event> {
    let flag = timeline.machine.streams.interrupt;
    let mut was_raised = false;
    loop {
        was_raised |= flag.swap(false, Ordering::Relaxed);
        match timeline.go_to(goal) {
            Err(Event::Interrupted) => {}
            result => {
                flag.fetch_or(was_raised, Ordering::Relaxed);
                return if timeline.steps == goal { Ok(()) } else { result };
            }
        }
    }
}
