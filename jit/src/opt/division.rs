//! Expands each division into the cheapest sequence that its facts allow.
//!
//! Until then a division is one node, so that a comparison can see through it. By a constant it becomes a
//! multiplication and a shift, after Granlund and Montgomery. A quotient and its remainder share one division.

use crate::config::Pass;
use crate::ssa::{Binary, Block, Builder, Graph, LiveValues, Node, Statement, Value};
use rustc_hash::FxHashSet;

pub fn expand_divisions(graph: &mut Graph) {
    if !graph.has_node(|node| matches!(node, Node::Binary(op, ..) if op.is_division())) {
        return;
    }
    let live = LiveValues::of(graph);
    let operands_of_quotient = |value| match graph.node(value) {
        Node::Binary(op, a, b) if gives_quotient(op) => Some([a, b].map(|operand| graph.canonical(operand))),
        _ => None,
    };
    let quotients: FxHashSet<[Value; 2]> = live.values().filter_map(operands_of_quotient).collect();
    for &block in &live.blocks {
        expand_in(graph, block, |value| live.is_live(value), &quotients);
    }
}

/// Expands the divisions of a block whose code is about to move, while the facts that are known there still hold.
pub fn expand_divisions_in(graph: &mut Graph, block: Block) {
    expand_in(graph, block, |_| true, &FxHashSet::default());
}

/// `quotients` has the operands of the divisions whose quotient is needed anyway.
fn expand_in(graph: &mut Graph, block: Block, is_needed: impl Fn(Value) -> bool, quotients: &FxHashSet<[Value; 2]>) {
    for mut statement in graph.rewrite(block) {
        if let Statement::Define(value) = statement
            && let Node::Binary(op, a, b) = graph.node(value)
            && op.is_division()
            && is_needed(value)
        {
            let has_quotient = quotients.contains(&[a, b].map(|operand| graph.canonical(operand)));
            if let Some(expansion) = expand_division(graph, op, a, b, has_quotient) {
                statement = graph.replace(value, expansion);
            }
        }
        graph.append(statement);
    }
}

fn gives_quotient(op: Binary) -> bool {
    matches!(op, Binary::Div | Binary::UnsignedDiv | Binary::FloorDiv)
}

/// Returns `None` if the processor's own instruction is best.
pub(super) fn expand_division(
    graph: &mut Builder,
    op: Binary,
    a: Value,
    b: Value,
    has_quotient: bool,
) -> Option<Value> {
    let is_constant =
        graph.constant(b).is_some_and(|divisor| divisor > 0) && graph.is_enabled(Pass::DivisionByConstants);
    let quotient = match op {
        Binary::FloorDiv | Binary::FloorMod => {
            // The complement of a negative number is natural, and so is that of its quotient.
            let sign = graph.binary_with(Binary::ShiftRight, a, 63);
            let natural = graph.binary(Binary::Xor, a, sign);
            let quotient = unsigned_quotient(graph, natural, b, i64::MAX as u64);
            graph.binary(Binary::Xor, quotient, sign)
        }
        Binary::Div | Binary::Rem if is_constant => {
            let sign = graph.binary_with(Binary::ShiftRight, a, 63);
            let magnitude = with_sign(graph, a, sign);
            let known = graph.facts(a);
            let quotient =
                unsigned_quotient(graph, magnitude, b, known.min.unsigned_abs().max(known.max.unsigned_abs()));
            with_sign(graph, quotient, sign)
        }
        Binary::UnsignedDiv | Binary::UnsignedRem if is_constant && graph.facts(a).is_natural() => {
            unsigned_quotient(graph, a, b, graph.facts(a).max as u64)
        }
        Binary::UnsignedRem if has_quotient => divide(graph, a, b),
        _ => return None,
    };
    if gives_quotient(op) {
        return Some(quotient);
    }
    let multiple = graph.binary(Binary::Mul, quotient, b);
    Some(graph.binary(Binary::Sub, a, multiple))
}

/// Negates `value` if `sign` is all ones.
fn with_sign(graph: &mut Builder, value: Value, sign: Value) -> Value {
    let flipped = graph.binary(Binary::Xor, value, sign);
    graph.binary(Binary::Sub, flipped, sign)
}

fn divide(graph: &mut Builder, a: Value, b: Value) -> Value {
    graph.compute(Node::Binary(Binary::UnsignedDiv, a, b))
}

/// The dividend `a`, taken as unsigned, is at most `most`, which is at most 2^63.
fn unsigned_quotient(graph: &mut Builder, a: Value, b: Value, most: u64) -> Value {
    let divisor = graph.constant(b).filter(|_| graph.is_enabled(Pass::DivisionByConstants));
    let Some(divisor) = divisor.map(|divisor| divisor as u64) else { return divide(graph, a, b) };
    let divisor_bits = divisor.next_power_of_two().ilog2();
    if divisor.is_power_of_two() {
        return graph.binary_with(Binary::UnsignedShiftRight, a, divisor_bits.into());
    }
    let dividend_bits = if most >> 31 == 0 && divisor_bits < 32 { 31 } else { 63 };
    let shift = dividend_bits + divisor_bits;
    let multiplier = (1u128 << shift).div_ceil(divisor.into()) as i64;
    if dividend_bits == 31 {
        let scaled = graph.binary_with(Binary::Mul, a, multiplier);
        return graph.binary_with(Binary::UnsignedShiftRight, scaled, shift.into());
    }
    let scaled = graph.binary_with(Binary::MulHigh, a, multiplier);
    graph.binary_with(Binary::UnsignedShiftRight, scaled, (shift - 64).into())
}
