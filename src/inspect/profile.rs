//! Sums the steps of each source line.

use crate::diagnostic::shortened;
use crate::{HotLine, Program};
use std::collections::BTreeMap;

const LINE_WIDTH: usize = 60;

/// `step_counts` has an entry for each span of the program.
pub fn hot_lines(program: &Program, step_counts: &[u64]) -> Vec<HotLine> {
    let source = &program.source;
    let mut lines = BTreeMap::new();
    // Most instructions are on the same line as the one before.
    let mut current = (0..0, 0);
    for (span, &steps) in program.ir.spans.iter().zip(step_counts).filter(|&(_, &steps)| steps > 0) {
        let offset = span.range().start;
        if !current.0.contains(&offset) {
            current = (source.line_around(offset), source.locate(offset).line);
        }
        let (range, line) = current.clone();
        let new_line = || HotLine { line, text: shortened(source.text()[range].trim(), LINE_WIDTH), steps: 0 };
        lines.entry(line).or_insert_with(new_line).steps += steps;
    }
    let mut lines: Vec<HotLine> = lines.into_values().collect();
    lines.sort_by_key(|line| std::cmp::Reverse(line.steps));
    lines
}
