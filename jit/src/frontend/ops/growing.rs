//! Reaches an array that is added to while it is used, by its [frontier](crate::abi::frontier).

use super::variables::{Use, check_or_set_flag, finish_fixed};
use crate::abi::array_view::gap_between;
use crate::abi::frontier::{Count, Frontier};
use crate::abi::word_offset;
use crate::config::Pass;
use crate::deopt::Cause;
use crate::frontend::machine::{Flow, Step};
use crate::ssa::{Access, Binary, Comparison, Facts, Value};
use std::ops::Range;

/// Each may have cost a lesson before the array was seen to grow.
const FIXED_WAYS: u8 = 2;

/// It does not in code that only fills an array, which is also likely to go on to another.
pub fn pays(step: &Step, run: &Range<i64>) -> bool {
    let request = step.request();
    let is_read = || request.profile.is_read(Facts::range(run.start, run.end - 1), request.code);
    step.is_enabled(Pass::GrowingArrays)
        && !step.feedback().faulted()
        && step.deopt_count(Cause::Sparse) <= FIXED_WAYS
        && is_read()
}

/// `run` is the array as it is now, and holds the name that was last `added` to it and the `example`, which is in no register.
pub fn use_frontier(step: &mut Step, access: Use, run: Range<i64>, [added, example]: [i64; 2]) -> Flow {
    let grows_up = added - run.start >= run.end - added;
    let gap = gap_between(&step.cached_names(), example);
    let frontier = step.frontier(run, gap, grows_up);
    let root = step.int(frontier.root());
    let [high, low] = if grows_up { [access.name, root] } else { [root, access.name] };
    let index = step.binary(Binary::Sub, high, low);
    let count = step.load(Access::Scratch, Value::CONTEXT, offset_of(&frontier, Count::Set), Facts::ANY);
    let is_set = step.compare(Comparison::Below, index, count);
    if access.value.is_none() {
        step.guard(is_set, Cause::Sparse)?;
    } else {
        let is_new = step.not(is_set);
        let probability = if step.feedback().overwrote() { 0.0 } else { 0.9 };
        let add = |step: &mut Step| {
            step.guard_equal(index, count, Cause::Sparse)?;
            advance(step, &frontier, index)?;
            let flag = step.fixed_flag(example, access.name);
            check_or_set_flag(step, access, flag)?;
            finish_fixed(step, access, example);
            Ok(())
        };
        step.fork(is_new, probability, |step| step.finish_with(add))?;
    }
    finish_fixed(step, access, example);
    Ok(())
}

/// Counts the name at `index`, which is the first beyond the frontier.
fn advance(step: &mut Step, frontier: &Frontier, index: Value) -> Flow {
    let room = step.load(Access::Follower, Value::CONTEXT, offset_of(frontier, Count::Room), Facts::ANY);
    let has_room = step.compare(Comparison::Below, index, room);
    step.guard(has_room, Cause::Sparse)?;
    let count = step.binary_with(Binary::Add, index, 1);
    step.store(Access::Scratch, Value::CONTEXT, offset_of(frontier, Count::Set), count);
    Ok(())
}

fn offset_of(frontier: &Frontier, count: Count) -> i32 {
    word_offset(frontier.word + count as u32)
}
