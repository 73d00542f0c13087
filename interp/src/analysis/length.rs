//! Measures code, with and without the functions that it calls.

use crate::ir::{Op, Pc, Program};
use std::collections::BTreeSet;
use std::ops::Range;

pub fn length(range: &Range<Pc>) -> usize {
    range.end.index() - range.start.index()
}

/// The length of `code` and of all the functions that it leads to. Those count for at most `max_called`.
pub fn length_with_calls(code: &Range<Pc>, program: &Program, max_called: usize) -> usize {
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
    length(code) + called.min(max_called)
}
