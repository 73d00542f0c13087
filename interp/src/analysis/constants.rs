//! Finds the variables and globals that the program's text sets only once, and whether it wraps its tape's cells to
//! bytes.
//!
//! Sizes, the bases of arrays and divisors are mostly set once. These answers are heuristics, since a computed name can
//! be any name and an instruction may do nothing. Native code must guard whatever it takes from them.

use crate::analysis::Loops;
use crate::arith::{IntOp, as_whole};
use crate::ir::{CellKind, Op, Pc, Program};
use rustc_hash::{FxHashMap, FxHashSet};

/// A longer program is not worth the time.
const MAX_OPS: usize = 200_000;
const MAX_SEARCHED_OPS: usize = 20_000;

/// About how many interpreter steps the two searches in this file take.
pub fn work(program: &Program) -> usize {
    8 * program.ops.len().min(MAX_OPS)
}

pub fn set_once(program: &Program, loops: &Loops) -> FxHashSet<i64> {
    if program.ops.len() > MAX_OPS || program.image.is_some() {
        return FxHashSet::default();
    }
    let repeats = repeating_code(program, loops);
    let mut is_once = FxHashMap::<i64, bool>::default();
    for (pc, name) in stores_by_constant_names(program) {
        is_once.entry(name).and_modify(|is_once| *is_once = false).or_insert(!repeats[pc.index()]);
    }
    is_once.into_iter().filter(|&(_, is_once)| is_once).map(|(name, _)| name).collect()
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
    let mut callers = FxHashMap::<Pc, Vec<usize>>::default();
    for (index, &op) in program.ops.iter().enumerate() {
        if let Op::Call(function) = op {
            callers.entry(function).or_default().push(index);
        }
    }
    // Only the main code's own callees can count as running once, which is enough to find a program's `main`.
    let runs_once = |sites: &Vec<usize>| matches!(sites[..], [site] if !repeats[site] && program.function_at(Pc(site as u32)).is_none());
    let repeated: Vec<_> =
        program.functions.iter().filter(|function| !callers.get(&function.start).is_some_and(runs_once)).collect();
    repeated.into_iter().for_each(|function| repeats[function.start.index()..function.end.index()].fill(true));
    repeats
}

fn stores_by_constant_names(program: &Program) -> impl Iterator<Item = (Pc, i64)> {
    constant_operands(program).filter_map(|(pc, [a, b])| match program.ops[pc.index()] {
        Op::StoreVariable => Some((pc, a?)),
        Op::StoreIndexed => Some((pc, b?)),
        _ => None,
    })
}

/// Whether the text puts a remainder by 256 on the tape, as a translation from a tape language does.
pub fn wraps_tape_cells(program: &Program) -> bool {
    let stores_remainder = |index: usize| matches!(program.ops[index..], [Op::Int(IntOp::FloorMod), Op::StoreTape, ..]);
    let Some(last) = (0..program.ops.len().min(MAX_SEARCHED_OPS)).rfind(|&index| stores_remainder(index)) else {
        return false;
    };
    let mut operands = constant_operands(program).take(last + 1);
    operands.any(|(pc, [_, divisor])| divisor == Some(256) && stores_remainder(pc.index()))
}

/// The top two values at each instruction, where they are constants. The text is read straight through, as if every
/// conditional ran once.
fn constant_operands(program: &Program) -> impl Iterator<Item = (Pc, [Option<i64>; 2])> {
    let mut stack = Vec::<Option<i64>>::new();
    (0..).map(Pc).zip(&program.ops).map(move |(pc, &op)| {
        let peek = |depth: usize| stack.len().checked_sub(depth).and_then(|index| stack[index]);
        let [a, b] = [peek(2), peek(1)];
        stack.truncate(stack.len().saturating_sub(op.pops()));
        match op {
            Op::Push(word) if program.rules.cells == CellKind::Float => stack.push(as_whole(f64::from_bits(word))),
            Op::Push(word) => stack.push(Some(word as i64)),
            Op::Dup => stack.push(b),
            Op::Over => stack.push(a),
            Op::Swap => stack.extend([b, a]),
            Op::AddConstant(step) => stack.push(b.map(|b| b.wrapping_add(step.into()))),
            Op::Int(op) => stack.push(a.zip(b).and_then(|(a, b)| op.apply(a, b).ok())),
            Op::LoadVariable | Op::LoadGlobal(_) | Op::LoadTape | Op::Dequeue | Op::Read(_) => stack.push(None),
            Op::Float(_) | Op::FloatUnary(_) | Op::Pick | Op::Depth | Op::Random | Op::Clock | Op::Call(_) => {
                stack.push(None)
            }
            _ => {}
        }
        (pc, [a, b])
    })
}
