//! Finds the variables and globals that the program's text sets only once, as it mostly does sizes and the bases of arrays.
//!
//! The answer is a heuristic, since a computed name can be any name. Native code must guard whatever it takes from it.

use super::Loops;
use super::constant_operands::{STEPS_PER_OP, constant_operands};
use crate::ir::{Op, Pc, Program};
use rustc_hash::{FxHashMap, FxHashSet};

/// A longer program is not worth the time.
const MAX_OPS: usize = 20_000;

fn is_searched(program: &Program) -> bool {
    program.ops.len() <= MAX_OPS && program.image.is_none()
}

/// About how many interpreter steps the search takes.
pub fn work(program: &Program) -> usize {
    if is_searched(program) { STEPS_PER_OP * program.ops.len() } else { 0 }
}

/// The names to which exactly one instruction stores, where that instruction does not repeat.
pub fn names(program: &Program, loops: &Loops) -> FxHashSet<i64> {
    if !is_searched(program) {
        return FxHashSet::default();
    }
    let repeats = repeating_code(program, loops);
    let mut is_once = FxHashMap::<i64, bool>::default();
    for (pc, name) in stores_by_constant_names(program) {
        is_once.entry(name).and_modify(|is_once| *is_once = false).or_insert(!repeats[pc.index()]);
    }
    is_once.into_iter().filter_map(|(name, is_once)| is_once.then_some(name)).collect()
}

fn stores_by_constant_names(program: &Program) -> impl Iterator<Item = (Pc, i64)> {
    constant_operands(program).filter_map(|(pc, [a, b])| match program.ops[pc.index()] {
        Op::StoreVariable => Some((pc, a?)),
        Op::StoreIndexed => Some((pc, b?)),
        _ => None,
    })
}

/// For each instruction, whether it is in a loop, or in a function that may be called more than once.
fn repeating_code(program: &Program, loops: &Loops) -> Vec<bool> {
    let mut repeats = vec![false; program.ops.len()];
    let mut marked_end = 0;
    for found in loops.all() {
        let start = found.header.index().max(marked_end);
        marked_end = marked_end.max(found.end.index());
        repeats[start..marked_end].fill(true);
    }
    // Only the main code's own callees can count as running once, which is enough to find a program's `main`.
    let mut runs_once = FxHashMap::<Pc, bool>::default();
    for (pc, &op) in (0..).map(Pc).zip(&program.ops) {
        let Op::Call(function) = op else { continue };
        let is_single = !repeats[pc.index()] && program.function_at(pc).is_none();
        runs_once.entry(function).and_modify(|runs_once| *runs_once = false).or_insert(is_single);
    }
    for function in program.functions.iter().filter(|function| runs_once.get(&function.start) != Some(&true)) {
        repeats[function.start.index()..function.end.index()].fill(true);
    }
    repeats
}
