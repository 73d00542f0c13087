//! Accesses a variable through an [array view](crate::abi::ArrayView).
//!
//! Every such access has the same three parts: a check of the view's bounds, the byte that says whether the variable is
//! set unless the bounds imply that, and the load or the store.

use crate::abi::{ViewBounds, ViewWord, gap_between, intersection, word_offset};
use crate::deopt::Cause;
use crate::frontend::machine::{Flow, Step};
use crate::ssa::{Access, Binary, Buffer, Comparison, Facts, Value};
use std::ops::Range;

/// One instruction's load or store.
#[derive(Clone, Copy)]
pub struct VariableAccess {
    pub name: Value,
    /// This is `None` for a load.
    pub stored: Option<Value>,
}

/// The view that an instruction is speculated to stay within.
pub struct ViewChoice {
    pub bounds: BoundsChoice,
    /// Whether every variable within the bounds is set.
    pub is_initialised: bool,
    /// A name that the instruction has used.
    pub example: i64,
}

/// Each of these gives the [`ViewBounds`] of the same name. A range is the array as it is now.
pub enum BoundsChoice {
    Constant(Range<i64>),
    Following,
    Growing(Range<i64>),
}

/// Where a view's two addresses come from.
#[derive(Clone, Copy)]
pub enum Addresses {
    /// They are those of the view with constant bounds round this variable.
    Shared(i64),
    Own(ViewWords),
}

/// The words of a view that has loaded bounds.
#[derive(Clone, Copy)]
pub struct ViewWords {
    pub first: u32,
    /// This says whether the words can change while the region runs.
    pub access: Access,
}

impl ViewWords {
    fn offset(self, word: ViewWord) -> i32 {
        word_offset(self.first + word as u32)
    }

    fn load(self, step: &mut Step, word: ViewWord) -> Value {
        step.load(self.access, Value::CONTEXT, self.offset(word), Facts::ANY)
    }

    pub fn contains(self, step: &mut Step, name: Value) -> Value {
        let first = self.load(step, ViewWord::First);
        let index = step.binary(Binary::Sub, name, first);
        let length = self.load(step, ViewWord::Length);
        step.compare(Comparison::Below, index, length)
    }
}

pub fn through_view(step: &mut Step, mut access: VariableAccess, view: ViewChoice) -> Flow {
    let cached_names = step.cached_names();
    let uncached = gap_between(&cached_names, view.example);
    let addresses = match view.bounds {
        BoundsChoice::Constant(names) => {
            let allowed = intersection(&names, &uncached);
            let cause = if allowed == names { Cause::Sparse } else { Cause::Alias };
            access.name = step.guard_range(access.name, Facts::range(allowed.start, allowed.end - 1), cause)?;
            Addresses::Shared(view.example)
        }
        BoundsChoice::Following => {
            let bounds = ViewBounds::Following { pc: step.pc(), cached_names, is_initialised: view.is_initialised };
            let words = ViewWords { first: step.add_view(view.example, bounds), access: Access::ViewBound };
            let is_inside = words.contains(step, access.name);
            step.guard(is_inside, Cause::Segment)?;
            Addresses::Own(words)
        }
        BoundsChoice::Growing(initialised) => {
            let addresses = Addresses::Shared(view.example);
            check_growing(step, access, addresses, initialised.start.max(uncached.start)..uncached.end, initialised)?;
            addresses
        }
    };
    within_bounds(step, access, addresses, view.is_initialised)
}

/// Goes on where the name is within the initialised length. A store just beyond that extends the array.
fn check_growing(
    step: &mut Step,
    access: VariableAccess,
    addresses: Addresses,
    allowed: Range<i64>,
    initialised: Range<i64>,
) -> Flow {
    let index = step.binary_with(Binary::Sub, access.name, allowed.start);
    let words = ViewWords { first: step.growing_view(allowed, initialised), access: Access::Scratch };
    let length = words.load(step, ViewWord::Length);
    let is_inside = step.compare(Comparison::Below, index, length);
    if access.stored.is_none() {
        return step.guard(is_inside, Cause::Sparse);
    }
    let extend = |step: &mut Step| {
        step.guard_equal(index, length, Cause::Sparse)?;
        let capacity = ViewWords { access: Access::ViewBound, ..words }.load(step, ViewWord::Capacity);
        let has_room = step.compare(Comparison::Below, index, capacity);
        step.guard(has_room, Cause::Sparse)?;
        let new_length = step.binary_with(Binary::Add, index, 1);
        step.store(Access::Scratch, Value::CONTEXT, words.offset(ViewWord::Length), new_length);
        within_bounds(step, access, addresses, false)
    };
    let is_outside = step.not(is_inside);
    let probability = if step.feedback().overwrote() { 0.0 } else { 0.9 };
    step.fork(is_outside, probability, |step| step.finish_with(extend))
}

/// Finishes an access whose name is known to be within the view's bounds.
pub fn within_bounds(step: &mut Step, access: VariableAccess, addresses: Addresses, is_initialised: bool) -> Flow {
    let locate = |step: &mut Step, address: ViewWord| match addresses {
        Addresses::Shared(example) => step.locate_variable(address, example, access.name),
        Addresses::Own(words) => (words.load(step, address), access.name),
    };
    if !is_initialised {
        let (flags, index) = locate(step, ViewWord::SetFlags);
        let flag = step.binary(Binary::Add, flags, index);
        if access.stored.is_some() {
            let one = step.int(1);
            step.store(Access::Byte(Buffer::SetFlags), flag, 0, one);
        } else {
            let is_set = step.load(Access::Byte(Buffer::SetFlags), flag, 0, Facts::BOOL);
            step.fault_unless(is_set)?;
        }
    }
    let (values, index) = locate(step, ViewWord::Values);
    let (address, offset) = step.element(values, index);
    finish_at(step, access, address, offset);
    Ok(())
}

/// Finishes an access to a variable that is set, or is being set, at this address.
pub fn finish_at(step: &mut Step, access: VariableAccess, address: Value, offset: i32) {
    if let Some(value) = access.stored {
        step.store(Access::Word(Buffer::Variables), address, offset, value);
        step.discard(2);
    } else {
        let loaded = step.load_cell(Buffer::Variables, address, offset);
        step.replace(1, loaded);
    }
}
