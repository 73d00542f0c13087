//! Finds the tail calls that can follow one another without end, as they do in a state machine made of functions.
//!
//! A tail call still pushes its return address, since it counts towards the depth and shows among the callers. But
//! returning there does nothing except return again.

use crate::ir::{Op, Pc, Program};

#[derive(Default)]
pub struct TailCalls {
    /// For each instruction, whether it comes after such a call. This is empty if there is none.
    follows_one: Vec<bool>,
}

struct Call {
    site: Pc,
    /// This and the next are indices of functions.
    caller: usize,
    callee: usize,
}

impl TailCalls {
    pub fn of(program: &Program) -> Self {
        let calls = tail_calls(program);
        let reaches_cycle = functions_that_reach_a_cycle(&calls, program.functions.len());
        let mut follows_one = Vec::new();
        for call in calls.iter().filter(|call| reaches_cycle[call.callee]) {
            follows_one.resize(program.ops.len(), false);
            follows_one[call.site.next().index()] = true;
        }
        Self { follows_one }
    }

    /// Whether one of these calls pushes the return address.
    pub fn returns_to(&self, address: Pc) -> bool {
        self.follows_one.get(address.index()) == Some(&true)
    }
}

/// Every call that has only forward jumps between itself and a return.
fn tail_calls(program: &Program) -> Vec<Call> {
    let mut calls = Vec::new();
    for (caller, function) in program.functions.iter().enumerate() {
        let start = function.start.index();
        let ops = &program.ops[start..function.end.index()];
        let mut only_returns = vec![false; ops.len() + 1];
        for (index, &op) in ops.iter().enumerate().rev() {
            let site = Pc((start + index) as u32);
            match op {
                Op::Return => only_returns[index] = true,
                Op::Jump(target) if (site..function.end).contains(&target) => {
                    only_returns[index] = only_returns[target.index() - start];
                }
                Op::Call(target) if only_returns[index + 1] => {
                    let callee = program.function_index(target);
                    calls.extend(callee.map(|callee| Call { site, caller, callee }));
                }
                _ => {}
            }
        }
    }
    calls
}

/// Strikes out each function that calls only those struck out already. The rest lie on a cycle, or lead to one.
fn functions_that_reach_a_cycle(calls: &[Call], functions: usize) -> Vec<bool> {
    let mut open_calls = vec![0; functions];
    let mut callers = vec![Vec::new(); functions];
    for call in calls {
        open_calls[call.caller] += 1;
        callers[call.callee].push(call.caller);
    }
    let mut struck_out: Vec<usize> = (0..functions).filter(|&function| open_calls[function] == 0).collect();
    while let Some(function) = struck_out.pop() {
        for &caller in &callers[function] {
            open_calls[caller] -= 1;
            struck_out.extend((open_calls[caller] == 0).then_some(caller));
        }
    }
    open_calls.into_iter().map(|count| count > 0).collect()
}
