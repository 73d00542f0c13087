//! Finds the instructions that underflow the stack whenever they run.
//!
//! It bounds the depth from above, over all paths. Each function is summarised first, so that a call has an effect of its
//! own however deep the stack is at other calls.

use super::dataflow::{Fact, Worklist};
use crate::arith::{IntOp, to_i32};
use crate::io::Format;
use crate::ir::{OnFault, Op, Pc, Program, Successors, Test};

/// A bound on the memory that the search takes.
pub const BYTES_PER_OP: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Underflow {
    pub pc: Pc,
    /// For a call, this is what the function needs in order to return.
    pub needs: usize,
    pub greatest_depth: usize,
}

/// The program must not live on its own stack.
pub fn certain_underflows(program: &Program) -> impl Iterator<Item = Underflow> {
    let graph = FlowGraph::new(program);
    let effects = function_effects(&graph);
    let depths = greatest_depths(&graph, &effects);
    (0..program.ops.len() as u32).map(Pc).filter_map(move |pc| {
        let Depth(depth) = depths.at(pc)?;
        let needs = graph.needs(pc, &effects);
        let is_certain = depth < needs && !graph.is_bypassed(pc);
        is_certain.then_some(Underflow { pc, needs: needs as usize, greatest_depth: depth as usize })
    })
}

/// An upper bound on a depth, or on a change in depth.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Depth(i32);

impl Depth {
    const UNBOUNDED: Self = Self(i32::MAX);

    fn plus(self, change: Self) -> Self {
        // Functions that call each other can double a loss with each level.
        const LOWEST: i32 = -(1 << 29);
        if self.max(change) == Self::UNBOUNDED {
            Self::UNBOUNDED
        } else {
            Self(self.0.saturating_add(change.0).max(LOWEST))
        }
    }
}

impl Fact for Depth {
    fn join(self, other: Self) -> Self {
        self.max(other)
    }

    fn widen(self, joined: Self) -> Self {
        if joined == self { self } else { Self::UNBOUNDED }
    }
}

/// What every path from a function's start has done to the stack.
#[derive(Clone, Copy, PartialEq)]
struct Effect {
    change: Depth,
    /// Every path has needed at least so many of the caller's values.
    needs: i32,
}

impl Fact for Effect {
    fn join(self, other: Self) -> Self {
        Self { change: self.change.join(other.change), needs: self.needs.min(other.needs) }
    }

    fn widen(self, joined: Self) -> Self {
        Self {
            change: self.change.widen(joined.change),
            needs: if joined.needs == self.needs { self.needs } else { 0 },
        }
    }
}

/// The effect at a function's `return` is that of the whole function.
fn function_effects(graph: &FlowGraph) -> Worklist<Effect> {
    let program = graph.program;
    let mut effects = Worklist::new(if program.functions.is_empty() { 0 } else { program.ops.len() });
    let return_of_call = |(&op, site): (&Op, Pc)| Some((graph.return_of_callee(op)?, site));
    let mut calls: Vec<(Pc, Pc)> = program.ops.iter().zip((0..).map(Pc)).filter_map(return_of_call).collect();
    calls.sort_unstable();
    for function in &program.functions {
        effects.flow_to(function.start, Effect { change: Depth(0), needs: 0 });
    }
    while let Some((pc, effect)) = effects.pop() {
        if program.ops[pc.index()] == Op::Return {
            let first = calls.partition_point(|&(end, _)| end < pc);
            calls[first..].iter().take_while(|&&(end, _)| end == pc).for_each(|&(_, site)| effects.revisit(site));
        }
        let needs = effect.needs.max(graph.needs(pc, &effects).saturating_sub(effect.change.0));
        for edge in graph.edges(pc, &effects).into_iter().flatten() {
            effects.flow_to(edge.to, Effect { change: effect.change.plus(edge.change), needs });
        }
    }
    effects
}

fn greatest_depths(graph: &FlowGraph, effects: &Worklist<Effect>) -> Worklist<Depth> {
    let Program { ops, rules, .. } = graph.program;
    let mut depths = Worklist::new(ops.len());
    depths.flow_to(Pc(0), Depth(0));
    while let Some((pc, depth)) = depths.pop() {
        let op = ops[pc.index()];
        let needs = graph.needs(pc, effects);
        if let Op::Call(function) = op {
            depths.flow_to(function, depth);
        }
        if depth.0 >= needs {
            for edge in graph.edges(pc, effects).into_iter().flatten() {
                depths.flow_to(edge.to, depth.plus(edge.change));
            }
        }
        // The stack may be shallower than its bound, and some rules let a run go on after an underflow.
        match rules.on_fault {
            OnFault::Skip if fails_on_some_values(op) => depths.flow_to(pc.next(), depth),
            OnFault::Skip if needs > 0 && (depth.0 < needs || op.target().is_none()) => {
                depths.flow_to(op.successor_on_fault(pc), depth.min(Depth(needs - 1)));
            }
            OnFault::Consume if depth.0 < needs => depths.flow_to(op.successor_on_fault(pc), Depth(0)),
            _ => {}
        }
    }
    depths
}

/// Whether an operation on integers may be skipped even when it has its operands, and so leave them on the stack.
fn fails_on_some_values(op: Op) -> bool {
    matches!(op, Op::Int(IntOp::FloorDiv | IntOp::FloorMod | IntOp::Pow) | Op::Print { format: Format::CodePoint, .. })
}

#[derive(Clone, Copy)]
struct Edge {
    to: Pc,
    change: Depth,
}

/// The control-flow graph, with each edge's effect on the depth.
struct FlowGraph<'p> {
    program: &'p Program,
    /// Any use of a label may be the one that declares it. So each has an edge to the one before, and the first to the last.
    label_edges: Vec<Option<Pc>>,
}

impl<'p> FlowGraph<'p> {
    fn new(program: &'p Program) -> Self {
        let mut label_edges = vec![None; if program.label_count == 0 { 0 } else { program.ops.len() }];
        let mut last_use = vec![None; program.label_count];
        let instructions = program.ops.iter().zip((0..).map(Pc)).take(label_edges.len());
        // The second round closes each cycle.
        for (&op, pc) in instructions.clone().chain(instructions) {
            if let Op::Label(label) = op {
                label_edges[pc.index()] = last_use[label.0 as usize].replace(pc);
            }
        }
        Self { program, label_edges }
    }

    fn return_of_callee(&self, op: Op) -> Option<Pc> {
        let Op::Call(start) = op else { return None };
        self.program.function_at(start).map(|function| Pc(function.end.0 - 1))
    }

    fn needs(&self, pc: Pc, effects: &Worklist<Effect>) -> i32 {
        let op = self.program.ops[pc.index()];
        match self.return_of_callee(op) {
            Some(end) => effects.at(end).map_or(0, |effect| effect.needs),
            None => op.needs() as i32,
        }
    }

    /// Whether the branch after `pc` jumps, if `pc` pushes the constant that it tests.
    fn decision(&self, pc: Pc) -> Option<bool> {
        let Op::Push(word) = self.program.ops[pc.index()] else { return None };
        match self.program.ops[pc.next().index()] {
            Op::Branch { test: Test::NonZero, when, .. } => Some((word != 0) == when),
            Op::Branch { test: Test::Pop(truth), when, .. } => Some(truth.of(f64::from_bits(word)) == when),
            Op::RepeatStart(_) => Some(to_i32(f64::from_bits(word)) <= 0),
            _ => None,
        }
    }

    /// Whether an edge leads past the branch at `pc`, so that its own bound does not cover every path.
    fn is_bypassed(&self, pc: Pc) -> bool {
        pc.0.checked_sub(1).is_some_and(|before| self.decision(Pc(before)).is_some())
    }

    /// The edge to the next instruction, and the one that jumps.
    fn edges(&self, pc: Pc, effects: &Worklist<Effect>) -> [Option<Edge>; 2] {
        if let Some(jumps) = self.decision(pc) {
            let taken = self.edges(pc.next(), effects)[usize::from(jumps)];
            return [taken.map(|edge| Edge { change: edge.change.plus(Depth(1)), ..edge }), None];
        }
        let op = self.program.ops[pc.index()];
        let Successors { next, target } = op.successors(pc);
        let (least, most) = op.depth_change().into_inner();
        let edge = |to: Option<Pc>, change: i32| to.map(|to| Edge { to, change: Depth(change) });
        match op {
            Op::Call(_) => {
                let effect = self.return_of_callee(op).and_then(|end| effects.at(end));
                [effect.and_then(|effect| edge(next, effect.change.0)), None]
            }
            // A program that asks for the depth is taken to guard itself with the answer.
            Op::Depth => [edge(next, Depth::UNBOUNDED.0), None],
            Op::Label(_) => [edge(next, 0), edge(self.label_edges[pc.index()], 0)],
            // The index is pushed only on the way into the loop's body.
            Op::RepeatStart(_) => [edge(next, most), edge(target, least)],
            Op::RepeatNext(_) => [edge(next, least), edge(target, most)],
            _ => [edge(next, most), edge(target, most)],
        }
    }
}
