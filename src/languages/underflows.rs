//! Warns of the underflows that must happen, in any language, and puts an underflow into words.

use super::emitter::{MAX_WARNINGS, ensure_room};
use super::{Definition, Emitter, Finding, Instruction, Listing};
use esojit_interp::Fault;
use esojit_interp::analysis::underflow::{BYTES_PER_OP, Underflow, certain_underflows};
use esojit_interp::ir::{OnFault, Op, Program};

pub fn warn_of_underflows(out: &mut Emitter, definition: &Definition) {
    let program = &out.program;
    if program.image.is_some() || ensure_room(BYTES_PER_OP * program.ops.len()).is_err() {
        return;
    }
    let is_a_mistake = |underflow: &Underflow| !ends_a_loop(program, underflow);
    let found: Vec<Underflow> = certain_underflows(program).filter(is_a_mistake).take(MAX_WARNINGS).collect();
    let listing = Listing { program, text: out.text };
    let causes = found.iter().filter(|underflow| !is_found_in_callee(program, underflow, &found));
    let warnings: Vec<Finding> = causes.map(|underflow| warning(definition, listing, underflow)).collect();
    warnings.into_iter().for_each(|warning| out.report(warning));
}

/// Where an underflow is no error, emptying the stack is a usual way out of a loop.
fn ends_a_loop(program: &Program, underflow: &Underflow) -> bool {
    program.rules.on_fault == OnFault::Skip
        && matches!(program.ops[underflow.pc.index()], Op::Branch { when: true, .. })
}

/// If every call is short of values, the place inside the function says more than the calls do.
fn is_found_in_callee(program: &Program, underflow: &Underflow, found: &[Underflow]) -> bool {
    let Op::Call(start) = program.ops[underflow.pc.index()] else { return false };
    let Some(callee) = program.function_at(start) else { return false };
    found.iter().any(|other| other.pc != underflow.pc && callee.contains(&other.pc))
}

fn warning(definition: &Definition, listing: Listing, &Underflow { pc, needs, greatest_depth }: &Underflow) -> Finding {
    let text = listing.text_at(pc);
    let instruction = (definition.identify)(listing.program.ops[pc.index()], text);
    let need = need(&definition.short_spelling(text), instruction, needs);
    let supply = if greatest_depth == 0 { "is always empty".into() } else { format!("has at most {greatest_depth}") };
    let message = format!("stack underflow: {need}, but the stack {supply} here");
    match (definition.likely_cause)(listing, pc, Fault::Underflow, needs - greatest_depth) {
        Some(cause) => Finding { message: format!("{message}; {}", cause.message), ..cause },
        None => Finding::warning(listing.program.span(pc), message),
    }
}

/// For example, "`15` (>=) needs 2 values".
pub fn need(spelling: &str, instruction: Option<&Instruction>, values: usize) -> String {
    let name = instruction.map(|instruction| instruction.name).filter(|&name| name != spelling);
    let name = name.map_or(String::new(), |name| format!(" ({name})"));
    format!("`{spelling}`{name} needs {values} value{}", if values == 1 { "" } else { "s" })
}
