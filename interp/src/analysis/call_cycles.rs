//! Finds the *call cycles* of a program: the groups of functions that can all lead to one another by calls.
//!
//! These are the strongly connected components of the call graph, found by Gabow's path-based search.

use super::length;
use crate::ir::{Op, Pc, Program};
use std::ops::Range;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CallCycle {
    /// The length of its functions. Other functions that they call do not count.
    pub ops: usize,
    /// How many calls lead from one of its functions to one of them.
    pub calls: usize,
}

pub struct CallCycles {
    /// For each function, the index of the one that stands for its component.
    leaders: Vec<usize>,
    /// This is indexed by leader. A component with no calls is one function that is not recursive.
    components: Vec<CallCycle>,
}

impl CallCycles {
    /// Returns `None` if the system has no memory for it.
    pub fn of(program: &Program) -> Option<Self> {
        let leaders = Search::new(program)?.run();
        let mut components = filled(leaders.len(), CallCycle::default())?;
        for (function, &leader) in program.functions.iter().zip(&leaders) {
            components[leader].ops += length(function);
            components[leader].calls += callees(function, program).filter(|&callee| leaders[callee] == leader).count();
        }
        Some(Self { leaders, components })
    }

    /// The cycle of the function that holds `pc`, if that is recursive.
    pub fn at(&self, pc: Pc, program: &Program) -> Option<CallCycle> {
        let leader = self.leaders[program.function_index(pc)?];
        Some(self.components[leader]).filter(|cycle| cycle.calls > 0)
    }

    /// Whether `code` makes a call that can lead back to the function that it lies in.
    pub fn recurses(&self, code: &Range<Pc>, program: &Program) -> bool {
        let Some(function) = program.function_index(code.start) else { return false };
        callees(code, program).any(|callee| self.leaders[callee] == self.leaders[function])
    }
}

/// The index of the function that each call in `code` leads to.
pub(super) fn callees<'p>(code: &Range<Pc>, program: &'p Program) -> impl Iterator<Item = usize> + use<'p> {
    program.ops[code.start.index()..code.end.index()].iter().filter_map(|&op| callee(op, program))
}

fn callee(op: Op, program: &Program) -> Option<usize> {
    let Op::Call(start) = op else { return None };
    program.function_index(start)
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Unvisited,
    /// The function has this place among the open ones.
    Open(usize),
    Closed,
}

/// A depth-first search. It keeps its own stack, since a chain of calls can be as long as the program.
struct Search<'p> {
    program: &'p Program,
    marks: Vec<Mark>,
    leaders: Vec<usize>,
    /// The functions that lead to the current one, each with its code that is yet to be looked at.
    path: Vec<(usize, Range<usize>)>,
    /// The functions that have been visited and whose component is not complete.
    open: Vec<usize>,
    /// The places in `open` at which a component may start.
    boundaries: Vec<usize>,
}

impl<'p> Search<'p> {
    fn new(program: &'p Program) -> Option<Self> {
        let count = program.functions.len();
        Some(Self {
            program,
            marks: filled(count, Mark::Unvisited)?,
            leaders: filled(count, 0)?,
            path: reserved(count)?,
            open: reserved(count)?,
            boundaries: reserved(count)?,
        })
    }

    /// Returns each function's leader.
    fn run(mut self) -> Vec<usize> {
        for root in 0..self.marks.len() {
            self.visit(root);
            while let Some((function, rest)) = self.path.last_mut() {
                let function = *function;
                match rest.find_map(|index| callee(self.program.ops[index], self.program)) {
                    Some(callee) => self.visit(callee),
                    None => self.leave(function),
                }
            }
        }
        self.leaders
    }

    fn visit(&mut self, function: usize) {
        match self.marks[function] {
            Mark::Unvisited => {
                let code = &self.program.functions[function];
                self.path.push((function, code.start.index()..code.end.index()));
                self.marks[function] = Mark::Open(self.open.len());
                self.boundaries.push(self.open.len());
                self.open.push(function);
            }
            // The call closes a cycle, so all that has been opened since is in one component.
            Mark::Open(place) => while self.boundaries.pop_if(|boundary| *boundary > place).is_some() {},
            Mark::Closed => {}
        }
    }

    fn leave(&mut self, function: usize) {
        self.path.pop();
        let Some(start) = self.boundaries.pop_if(|boundary| self.open[*boundary] == function) else { return };
        for member in self.open.drain(start..) {
            self.marks[member] = Mark::Closed;
            self.leaders[member] = function;
        }
    }
}

fn reserved<T>(capacity: usize) -> Option<Vec<T>> {
    let mut values = Vec::new();
    values.try_reserve_exact(capacity).ok()?;
    Some(values)
}

fn filled<T: Clone>(count: usize, value: T) -> Option<Vec<T>> {
    let mut values = reserved(count)?;
    values.resize(count, value);
    Some(values)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{CellKind, OnFault, Rules};
    use std::collections::BTreeSet;

    /// A program whose functions make these calls and do nothing else.
    fn program(calls: &[Vec<usize>]) -> Program {
        let mut program = Program::new(Rules { cells: CellKind::Int, on_fault: OnFault::Skip, bounded_stack: false });
        program.ops.push(Op::End);
        let mut start = 1;
        for callees in calls {
            let end = start + callees.len() as u32 + 1;
            program.functions.push(Pc(start)..Pc(end));
            start = end;
        }
        for callees in calls {
            program.ops.extend(callees.iter().map(|&callee| Op::Call(program.functions[callee].start)));
            program.ops.push(Op::Return);
        }
        program
    }

    fn reachable(calls: &[Vec<usize>], from: usize) -> BTreeSet<usize> {
        let mut found = BTreeSet::new();
        let mut work = calls[from].clone();
        while let Some(function) = work.pop() {
            if found.insert(function) {
                work.extend(&calls[function]);
            }
        }
        found
    }

    #[test]
    fn a_cycle_has_the_functions_that_reach_one_another() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let count = random.usize(1..12);
            let mut callees = |_| (0..random.usize(0..3)).map(|_| random.usize(0..count)).collect();
            let calls: Vec<Vec<usize>> = (0..count).map(&mut callees).collect();
            let program = program(&calls);
            let cycles = CallCycles::of(&program).unwrap();
            for (function, code) in program.functions.iter().enumerate() {
                let mut members = reachable(&calls, function);
                members.retain(|&other| reachable(&calls, other).contains(&function));
                let made = || members.iter().flat_map(|&member| &calls[member]);
                let expected = CallCycle {
                    ops: made().count() + members.len(),
                    calls: made().filter(|callee| members.contains(callee)).count(),
                };
                let is_recursive = !members.is_empty();
                assert_eq!(cycles.at(code.start, &program), is_recursive.then_some(expected), "{calls:?}");
                assert_eq!(cycles.recurses(code, &program), is_recursive, "{calls:?}");
            }
        }
    }

    #[test]
    fn a_long_ring_does_not_overflow_the_stack() {
        const COUNT: usize = 200_000;
        let program = program(&(0..COUNT).map(|function| vec![(function + 1) % COUNT]).collect::<Vec<_>>());
        let cycle = CallCycles::of(&program).unwrap().at(Pc(1), &program);
        assert_eq!(cycle, Some(CallCycle { ops: 2 * COUNT, calls: COUNT }));
    }
}
