//! Measures code, with and without the functions that it calls.

use crate::ir::{Op, Pc, Program};
use std::collections::BTreeSet;
use std::ops::Range;

pub fn length(range: &Range<Pc>) -> usize {
    range.end.index() - range.start.index()
}

/// Whether `code` leads to a call of the function that it lies in, by way of functions that are at most `max_length` long
/// together.
pub fn is_recursive_within(code: &Range<Pc>, program: &Program, max_length: usize) -> bool {
    let Some(function) = program.function_at(code.start) else { return false };
    let (called, length) = callees(code, program, max_length);
    called.contains(&function.start) && length < max_length
}

/// The length of `code` and of all the functions that it leads to. Those count for at most `max_called`.
pub fn length_with_calls(code: &Range<Pc>, program: &Program, max_called: usize) -> usize {
    length(code) + callees(code, program, max_called).1.min(max_called)
}

/// The functions that `code` leads to, and their length. The search ends once that has reached `max_called`.
fn callees(code: &Range<Pc>, program: &Program, max_called: usize) -> (BTreeSet<Pc>, usize) {
    let mut found = BTreeSet::new();
    let mut called = 0;
    let mut work = vec![code.clone()];
    while let Some(code) = work.pop().filter(|_| called < max_called && !program.functions.is_empty()) {
        for op in &program.ops[code.start.index()..code.end.index()] {
            if let Op::Call(start) = *op
                && let Some(function) = program.function_at(start).filter(|_| found.insert(start))
            {
                called += length(&function);
                work.push(function);
            }
        }
    }
    (found, called)
}
