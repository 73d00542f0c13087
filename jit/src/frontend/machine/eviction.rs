//! Bounds how many locations of each kind are cached, since Cranelift's time grows with the number of live values.

use super::{AbstractMachine, Axis, Location, Slot, State, locations};
use esojit_interp::Trail;

// These are the cache sizes.
const STACK_CELLS: usize = 32;
const LOOP_CELLS: usize = 8;
const RETURN_ADDRESSES: usize = 16;
const TAPE_CELLS: usize = 8;
/// This also counts the tape cells that are known to hold constants, which need no register.
const KNOWN_TAPE_CELLS: usize = 48;
const VARIABLES: usize = 24;
const GLOBALS: usize = 48;
const COUNTS: usize = 2;

/// Evicts the least recently used locations from each cache that has outgrown its size.
#[inline]
pub fn trim(machine: &mut AbstractMachine) {
    if std::mem::take(&mut machine.usage.has_grown) {
        trim_all(machine);
    }
}

fn trim_all(machine: &mut AbstractMachine) {
    let max_size = machine.request.tuning.max_cache_size;
    let cells = |axis| [Location::Cell(axis, i64::MIN), Location::Cell(axis, i64::MAX)];
    trim_tape(machine, cells(Axis::Tape), TAPE_CELLS.min(max_size));
    for (kind, size) in [
        (cells(Axis::Tape), KNOWN_TAPE_CELLS),
        (cells(Axis::Data), STACK_CELLS),
        (cells(Axis::Loops), LOOP_CELLS),
        (cells(Axis::Calls), RETURN_ADDRESSES),
        ([Location::Variable(i64::MIN), Location::Variable(i64::MAX)], VARIABLES),
        ([Location::Global(0), Location::Global(u8::MAX)], GLOBALS),
        ([Location::Count(Trail(0)), Location::Count(Trail(u32::MAX))], COUNTS),
    ] {
        while let Some(oldest) = oldest_beyond(&machine.state, size.min(max_size), kind, |_| true) {
            locations::evict(machine, |location| location == oldest.location);
        }
    }
}

/// A constant that is also in memory stays cached. It needs no register and no write-back, and may yet fold a branch.
fn trim_tape(machine: &mut AbstractMachine, tape: [Location; 2], size: usize) {
    let is_constant = |machine: &AbstractMachine, slot: &Slot| machine.graph.constant(slot.operand.value).is_some();
    while let Some(oldest) = oldest_beyond(&machine.state, size, tape, |slot| slot.dirty || !is_constant(machine, slot))
    {
        locations::flush(machine, |location| location == oldest.location);
        if !is_constant(machine, &oldest) {
            machine.state.forget(|location| location == oldest.location);
        }
    }
}

/// The least recently used slot of a kind that `counts`, if more than `size` of them do.
#[inline]
fn oldest_beyond(state: &State, size: usize, kind: [Location; 2], counts: impl Fn(&Slot) -> bool) -> Option<Slot> {
    if state.slots().len() <= size {
        return None;
    }
    let cached = Some(state.slots_between(kind)).filter(|cached| cached.len() > size)?;
    let counted = cached.iter().filter(|slot| counts(slot));
    counted.clone().nth(size)?;
    counted.min_by_key(|slot| slot.last_used).copied()
}
