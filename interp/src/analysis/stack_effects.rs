//! Finds each function's *stack effect*: how deep it reaches into its caller's stack, and what it leaves there.
//!
//! Every function is first taken never to return. One is looked at again whenever the effect of a callee has changed, so the
//! paths that end a recursion settle the effect of those that go on with it.

use super::call_cycles::callees;
use super::length;
use crate::arith::to_i32;
use crate::ir::{Op, Pc, Program, Successors};
use std::collections::VecDeque;
use std::ops::Range;

/// A function that reaches or leaves this many cells counts as having no bound. That ends the search where each level of a
/// recursion reaches further.
const FAR: i32 = 32;
/// The search gives up once it has visited each instruction this often, and this many more.
const VISITS_PER_OP: usize = 6;
const FURTHER_VISITS: usize = 20_000;
const STEPS_PER_VISIT: usize = 4;

/// What every call of a function does to the stack, if it returns. Cells are counted down from the top before the call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StackEffect {
    /// No call with fewer cells than this returns.
    pub needs: usize,
    /// No call reads more cells than this. It is `None` if that depends on a value.
    pub reads: Option<usize>,
    /// No call pops or changes more cells than this.
    pub takes: usize,
    /// This many cells are in their place afterwards.
    pub leaves: usize,
}

#[derive(Default)]
pub struct StackEffects {
    /// There is one for each function, or else none.
    pub effects: Vec<Option<StackEffect>>,
    pub known_depths: KnownDepths,
    /// About how many steps the search took.
    pub work: usize,
}

/// How many cells the stack is sure to hold at each instruction of a function that has an effect. They are those that
/// the function has pushed, and those of its caller's that it has already used.
#[derive(Default)]
pub struct KnownDepths {
    /// The index of the first instruction of any function.
    start: usize,
    depths: Vec<u8>,
}

impl KnownDepths {
    /// This is 0 where nothing is known.
    pub fn at(&self, pc: Pc) -> usize {
        let depth = pc.index().checked_sub(self.start).and_then(|index| self.depths.get(index));
        depth.map_or(0, |&depth| depth.into())
    }

    fn new(program: &Program) -> Self {
        let start = program.functions.first().map_or(program.ops.len(), |first| first.start.index());
        Self { start, depths: vec![0; program.ops.len() - start] }
    }

    fn of_function(&mut self, function: &Range<Pc>) -> &mut [u8] {
        &mut self.depths[function.start.index() - self.start..][..length(function)]
    }
}

/// What is known at an instruction, on all paths from the start of its function.
#[derive(Clone, Copy, PartialEq)]
struct Point {
    /// This is relative to the depth at the start.
    depth: i32,
    /// Every path has used this many of the caller's cells.
    needs: i32,
    /// The operand that a pick would find on top, if that is a constant.
    top: Option<i32>,
}

/// What has been found of a function so far.
#[derive(Clone, Copy, Default, PartialEq)]
struct Summary {
    reads: i32,
    takes: i32,
    at_return: Option<Point>,
}

/// A function is taken to read all of the stack if `reads_all` holds for its start.
pub fn stack_effects(program: &Program, reads_all: impl Fn(Pc) -> bool) -> StackEffects {
    let functions = &program.functions;
    let callers = callers(program);
    let max_visits = VISITS_PER_OP * functions.iter().map(length).sum::<usize>() + FURTHER_VISITS;
    let mut summaries = vec![Some(Summary::default()); functions.len()];
    let mut known_depths = KnownDepths::new(program);
    let mut queue: VecDeque<usize> = (0..functions.len()).collect();
    let mut is_queued = vec![true; functions.len()];
    let mut visits = 0;
    while let Some(index) = queue.pop_front() {
        is_queued[index] = false;
        visits += length(&functions[index]);
        if visits > max_visits {
            summaries.fill(None);
            break;
        }
        let reads = if reads_all(functions[index].start) { FAR } else { 0 };
        let depths = known_depths.of_function(&functions[index]);
        let summary = summarise(&functions[index], reads, &summaries, depths, program);
        if std::mem::replace(&mut summaries[index], summary) != summary {
            queue.extend(callers[index].iter().filter(|&&caller| !std::mem::replace(&mut is_queued[caller], true)));
        }
    }
    let effects: Vec<_> = summaries.into_iter().map(|summary| summary?.effect()).collect();
    // The sweeps that came before a failure have assumed too much.
    for (function, _) in functions.iter().zip(&effects).filter(|(_, effect)| effect.is_none()) {
        known_depths.of_function(function).fill(0);
    }
    StackEffects { effects, known_depths, work: STEPS_PER_VISIT * visits }
}

fn callers(program: &Program) -> Vec<Vec<usize>> {
    let mut callers = vec![Vec::new(); program.functions.len()];
    for (caller, function) in program.functions.iter().enumerate() {
        callees(function, program).for_each(|callee| callers[callee].push(caller));
    }
    callers
}

/// Sweeps once through a function, and notes its known `depths`. Returns `None` if the depth at some instruction depends on the path.
fn summarise(
    function: &Range<Pc>,
    reads: i32,
    summaries: &[Option<Summary>],
    depths: &mut [u8],
    program: &Program,
) -> Option<Summary> {
    let mut summary = Summary { reads, ..Summary::default() };
    let mut points = vec![None; length(function)];
    points[0] = Some(Point { depth: 0, needs: 0, top: None });
    for (index, pc) in (function.start.0..function.end.0).map(Pc).enumerate() {
        let Some(before) = points[index] else { continue };
        depths[index] = (before.needs + before.depth).clamp(0, FAR) as u8;
        let op = program.ops[pc.index()];
        let Successors { next, target } = op.successors(pc);
        for (successor, jumps) in [(next, false), (target, true)] {
            let done = match op {
                Op::Call(callee) => summaries[program.function_index(callee)?]?,
                _ => Summary::of_op(op, before.top, jumps)?,
            };
            let Some((successor, after)) = successor.zip(summary.append(before, done)) else { continue };
            let point = points.get_mut(successor.index().checked_sub(function.start.index())?)?;
            let merged = point.map_or(Some(after), |other| after.merge(other))?;
            // A back edge must bring nothing new, since its target is not visited again.
            if point.replace(merged) != Some(merged) && successor <= pc {
                return None;
            }
        }
        if op == Op::Return {
            summary.at_return = Some(summary.at_return.map_or(Some(before), |other| before.merge(other))?);
        }
    }
    let leaves = summary.at_return.map_or(0, |point| summary.takes + point.depth);
    (summary.takes < FAR && leaves < FAR).then_some(summary)
}

impl Point {
    fn merge(self, other: Self) -> Option<Self> {
        let top = self.top.filter(|_| self.top == other.top);
        (self.depth == other.depth).then_some(Self { depth: self.depth, needs: self.needs.min(other.needs), top })
    }
}

impl Summary {
    /// Describes one edge of an operation as if it were a function.
    fn of_op(op: Op, top: Option<i32>, jumps: bool) -> Option<Self> {
        let depth = match (op, op.depth_change().into_inner()) {
            (Op::RepeatStart(_), _) => -i32::from(jumps),
            (Op::RepeatNext(_), _) => i32::from(jumps),
            (_, (least, most)) => (least == most).then_some(most)?,
        };
        let needs = op.needs() as i32;
        let (needs, reads) = match (op, top) {
            (Op::Pick, Some(below @ 0..FAR)) => (below + 2, below + 2),
            (Op::Pick, _) => (needs, FAR),
            _ => (needs, needs),
        };
        let top = if let Op::Push(word) = op { Some(to_i32(f64::from_bits(word))) } else { None };
        Some(Self { reads, takes: op.pops() as i32, at_return: Some(Point { depth, needs, top }) })
    }

    /// Notes what is `done` at a point, and returns the point after that if there is one.
    fn append(&mut self, before: Point, done: Self) -> Option<Point> {
        let reads = if done.reads < FAR { done.reads - before.depth } else { FAR };
        self.reads = self.reads.max(reads).min(FAR);
        self.takes = self.takes.max(done.takes - before.depth);
        let after = done.at_return?;
        let needs = before.needs.max(after.needs - before.depth).min(FAR);
        Some(Point { depth: before.depth + after.depth, needs, top: after.top })
    }

    fn effect(self) -> Option<StackEffect> {
        let Point { depth, needs, .. } = self.at_return?;
        Some(StackEffect {
            needs: needs as usize,
            reads: (self.reads < FAR).then_some(self.reads as usize),
            takes: self.takes as usize,
            leaves: (self.takes + depth) as usize,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arith::{FloatOp, Truth};
    use crate::ir::{CellKind, OnFault, Rules, Test};

    const ADD: Op = Op::Float(FloatOp::Add);

    /// A call names its function by index, and a jump counts from the start of its function.
    fn program(functions: &[&[Op]]) -> Program {
        let mut program = Program::new(Rules { cells: CellKind::Float, on_fault: OnFault::Fail, bounded_stack: true });
        program.ops.push(Op::End);
        for ops in functions {
            let start = Pc(program.ops.len() as u32);
            program.ops.extend(ops.iter().chain(&[Op::Return]));
            program.functions.push(start..Pc(program.ops.len() as u32));
        }
        for function in program.functions.clone() {
            for op in &mut program.ops[function.start.index()..function.end.index()] {
                match op {
                    Op::Call(callee) => *callee = program.functions[callee.index()].start,
                    _ => op.target_mut().into_iter().for_each(|target| target.0 += function.start.0),
                }
            }
        }
        program
    }

    fn effects(functions: &[&[Op]]) -> Vec<Option<StackEffect>> {
        stack_effects(&program(functions), |_| false).effects
    }

    /// These are for the main code's one instruction, and then for the function's.
    fn known_depths(function: &[Op]) -> Vec<usize> {
        let program = program(&[function]);
        let known = stack_effects(&program, |_| false).known_depths;
        (0..program.ops.len() as u32).map(|pc| known.at(Pc(pc))).collect()
    }

    fn effect(needs: usize, reads: Option<usize>, takes: usize, leaves: usize) -> Option<StackEffect> {
        Some(StackEffect { needs, reads, takes, leaves })
    }

    fn push(value: f64) -> Op {
        Op::Push(value.to_bits())
    }

    fn branch(when: bool, target: u32) -> Op {
        Op::Branch { test: Test::Pop(Truth::NonZero), when, target: Pc(target) }
    }

    #[test]
    fn a_pick_reads_and_does_not_take() {
        let constant = [push(2.0), Op::Pick, ADD];
        let computed = [Op::Dup, Op::Pick];
        let either = [branch(false, 3), push(5.0), Op::Jump(Pc(4)), push(0.0), Op::Pick];
        let expected = [effect(3, Some(3), 1, 1), effect(1, None, 0, 1), effect(1, None, 1, 1)];
        assert_eq!(effects(&[&constant, &computed, &either]), expected);
    }

    #[test]
    fn only_what_every_path_uses_is_needed() {
        assert_eq!(effects(&[&[branch(false, 2), Op::Swap]]), [effect(1, Some(3), 3, 2)]);
    }

    #[test]
    fn a_callee_counts_from_the_depth_of_its_call() {
        let caller = [push(1.0), Op::Call(Pc(1)), Op::Call(Pc(1))];
        assert_eq!(effects(&[&caller, &[ADD]]), [effect(2, Some(2), 2, 1), effect(2, Some(2), 2, 1)]);
    }

    #[test]
    fn a_recursion_has_the_effect_of_the_path_that_ends_it() {
        let sums = [Op::Dup, branch(false, 5), Op::Dup, Op::Call(Pc(0)), ADD];
        let digs = [Op::Dup, branch(false, 5), Op::Drop, Op::Call(Pc(1)), push(0.0)];
        assert_eq!(effects(&[&sums, &digs]), [effect(1, Some(1), 1, 1), None]);
    }

    #[test]
    fn a_depth_that_depends_on_the_path_is_no_effect_and_spreads_to_callers() {
        let skips = [branch(false, 2), Op::Drop];
        let piles = [Op::RepeatStart(Pc(2)), Op::RepeatNext(Pc(1))];
        let balanced = [Op::RepeatStart(Pc(3)), Op::Drop, Op::RepeatNext(Pc(1))];
        let expected = [None, None, effect(1, Some(1), 1, 0), None];
        assert_eq!(effects(&[&skips, &piles, &balanced, &[Op::Call(Pc(0))]]), expected);
    }

    #[test]
    fn the_known_depth_counts_what_every_path_has_pushed_or_used() {
        assert_eq!(known_depths(&[push(2.0), Op::Pick, ADD, Op::Drop]), [0, 0, 1, 4, 3, 2]);
        assert_eq!(known_depths(&[branch(false, 3), Op::Swap, Op::Nop]), [0, 0, 0, 2, 0]);
    }

    #[test]
    fn no_depth_is_known_in_a_function_that_turns_out_to_have_no_effect() {
        let digs = [Op::Dup, branch(false, 5), Op::Drop, Op::Call(Pc(0)), push(0.0)];
        assert_eq!(known_depths(&digs), [0; 7]);
    }

    #[test]
    fn a_callee_that_ends_the_run_still_reads() {
        let quits = [push(3.0), Op::Pick, Op::Exit];
        let checks = [branch(false, 2), Op::Call(Pc(0))];
        assert_eq!(effects(&[&quits, &checks]), [None, effect(1, Some(5), 1, 0)]);
    }
}
