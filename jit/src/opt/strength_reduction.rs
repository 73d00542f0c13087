//! Makes each address in a loop an invariant plus a multiple of the counter, and steps the counter first.
//!
//! The first leaves nothing to add up but what an addressing mode does. The second lets the old value die as the new one is
//! made. Both then share a register, and the loop ends in one branch in place of a branch, a move and a jump.

use super::gvn::Effects;
use super::induction::{Induction, MAX_STRIDE, distance, values_of};
use super::loops::Loop;
use crate::config::Pass;
use crate::ssa::{Binary, CELL, Cfg, Comparison, Facts, Graph, LiveValues, Node, Statement, Terminator, Type, Value};
use rustc_hash::FxHashMap;

/// A counter that is now worked out from its next value, wherever it is still needed.
#[derive(Clone, Copy)]
struct Stepped {
    next: Value,
    stride: i64,
}

pub fn rewrite<'a>(graph: &mut Graph, cfg: &Cfg, loops: impl Iterator<Item = &'a Loop>, effects: &Effects) {
    if !graph.is_enabled(Pass::StrengthReduction) {
        return;
    }
    let live = LiveValues::of(graph);
    let mut stepped = FxHashMap::default();
    for loop_ in loops {
        let &[latch] = &loop_.latches[..] else { continue };
        for index in 0..graph.block(latch).arguments().len() {
            let counter = graph.block(loop_.header()).params[index];
            let stride = distance(graph, counter, graph.block(latch).arguments()[index]);
            let Some(stride) = stride.filter(|stride| (1..MAX_STRIDE).contains(&stride.unsigned_abs())) else {
                continue;
            };
            let induction = Induction { effects, defined_inside: values_of(graph, loop_), counter, stride };
            stepped.extend(rewrite_loop(graph, loop_, &induction, index, &live));
        }
    }
    if !stepped.is_empty() {
        fold_uses(graph, cfg, &stepped);
    }
}

/// The counter is the header's parameter number `index`.
fn rewrite_loop(
    graph: &mut Graph,
    loop_: &Loop,
    induction: &Induction,
    index: usize,
    live: &LiveValues,
) -> Option<(Value, Stepped)> {
    let &Induction { counter, stride, .. } = induction;
    let steps_first = has_only_free_uses(graph, loop_, induction, live);
    let addresses = moving_addresses(graph, loop_, induction);
    graph.switch_to(loop_.preheader);
    let at_origin = graph.int(if steps_first { -stride } else { 0 });
    let origins: Vec<_> = addresses.iter().map(|&(old, _)| induction.emit_value_at(graph, old, at_origin)).collect();

    let header = loop_.header();
    let statements = graph.rewrite(header);
    let mut stepped = None;
    let mut position = counter;
    if steps_first {
        let param = graph.add_param(header, Type::Int, Facts::ANY);
        graph.block_mut(header).params.swap_remove(index);
        position = add(graph, param, stride);
        let before = add(graph, position, -stride);
        let refinement = graph.replace(counter, before);
        graph.append(refinement);
        stepped = Some((before, Stepped { next: position, stride }));
    }
    let mut replaced = FxHashMap::default();
    for (&(old, scale), origin) in addresses.iter().zip(origins) {
        let bytes = match scale {
            CELL => graph.binary_with(Binary::ShiftLeft, position, CELL.ilog2().into()),
            _ => graph.binary_with(Binary::Mul, position, scale),
        };
        let new = graph.binary(Binary::Add, origin, bytes);
        replaced.insert(old, graph.replace(old, new));
    }
    graph.block_mut(header).statements.extend(statements);
    for &block in &loop_.blocks {
        for statement in &mut graph.block_mut(block).statements {
            if let Statement::Define(value) = *statement {
                *statement = replaced.get(&value).copied().unwrap_or(*statement);
            }
        }
    }
    if !steps_first {
        retire_early(graph, loop_, induction, index);
    }
    stepped
}

/// Where the old value is needed for a while, lets it die as the next one is made.
fn retire_early(graph: &mut Graph, loop_: &Loop, induction: &Induction, index: usize) {
    let next = graph.root(graph.block(loop_.latches[0]).arguments()[index]);
    let defines_next = |statement: &Statement| matches!(*statement, Statement::Define(value) if value == next);
    let Some(&block) = loop_.blocks.iter().find(|&&block| graph.block(block).statements.iter().any(defines_next))
    else {
        return;
    };
    let mut stepped = FxHashMap::default();
    for statement in graph.rewrite(block) {
        append_folded(graph, statement, &stepped);
        if defines_next(&statement) {
            stepped.insert(induction.counter, Stepped { next, stride: induction.stride });
        }
    }
}

fn add(graph: &mut Graph, value: Value, constant: i64) -> Value {
    let constant = graph.int(constant);
    graph.compute(Node::Binary(Binary::Add, value, constant))
}

fn statements<'a>(graph: &'a Graph, loop_: &'a Loop) -> impl Iterator<Item = Statement> {
    loop_.blocks.iter().flat_map(|&block| graph.block(block).statements.iter().copied())
}

/// Each address that moves with the counter, and by how many bytes for each unit of it.
fn moving_addresses(graph: &Graph, loop_: &Loop, induction: &Induction) -> Vec<(Value, i64)> {
    let mut found = Vec::new();
    for statement in statements(graph, loop_) {
        let address = match statement {
            Statement::Store { address, .. } => graph.canonical(address),
            Statement::Define(value) if let Node::Load { address, .. } = graph.node(value) => graph.canonical(address),
            _ => continue,
        };
        let scale = induction.stride(graph, address).map_or(0, |stride| stride / induction.stride);
        if scale.abs() >= CELL && !found.contains(&(address, scale)) {
            found.push((address, scale));
        }
    }
    found
}

/// Whether all that the loop does with the counter can be done with its next value at no cost.
fn has_only_free_uses(graph: &Graph, loop_: &Loop, induction: &Induction, live: &LiveValues) -> bool {
    let is_counter = |value| graph.root(value) == induction.counter;
    let is_free = |statement| match statement {
        Statement::Define(value) if graph.node(value).operands().any(is_counter) => match graph.node(value) {
            // A guard that has moved out leaves its test behind.
            node @ Node::Compare(..) => !live.may_be_live(value) || ConstantTest::of(graph, node).is_some(),
            _ => induction.stride(graph, value).is_some(),
        },
        Statement::Store { address, value, .. } => !is_counter(address) && !is_counter(value),
        Statement::Guard { holds, .. } => !is_counter(holds),
        _ => true,
    };
    let ends_freely = |&block| match &graph.block(block).terminator {
        Terminator::Branch { condition, .. } => !is_counter(*condition),
        _ => !graph.block(block).arguments().iter().copied().any(is_counter),
    };
    statements(graph, loop_).all(is_free) && loop_.blocks.iter().all(ends_freely)
}

/// A signed comparison of a value with a constant, both too small to wrap if a step is added to them.
struct ConstantTest {
    comparison: Comparison,
    value: Value,
    bound: i64,
    is_value_first: bool,
}

impl ConstantTest {
    fn of(graph: &Graph, node: Node) -> Option<Self> {
        let Node::Compare(comparison, a, b) = node else { return None };
        let is_signed = !matches!(comparison, Comparison::Below | Comparison::BelowOrEqual);
        let are_small = [a, b].iter().all(|&operand| graph.facts(operand).implies(Facts::WHOLE));
        let is_value_first = graph.constant(b).is_some();
        let (value, bound) = if is_value_first { (a, b) } else { (b, a) };
        let bound = graph.constant(bound)?;
        (is_signed && are_small).then_some(Self { comparison, value, bound, is_value_first })
    }
}

/// The uses may lie after their loop.
fn fold_uses(graph: &mut Graph, cfg: &Cfg, stepped: &FxHashMap<Value, Stepped>) {
    for &block in &cfg.blocks {
        graph.rewrite(block).into_iter().for_each(|statement| append_folded(graph, statement, stepped));
    }
}

/// Restates a sum with a constant, or a comparison with one, in terms of the next values.
fn append_folded(graph: &mut Graph, mut statement: Statement, stepped: &FxHashMap<Value, Stepped>) {
    if let Statement::Define(value) = statement
        && let Some(folded) = fold(graph, value, stepped)
    {
        statement = graph.replace(value, folded);
    }
    graph.append(statement);
}

fn fold(graph: &mut Graph, value: Value, stepped: &FxHashMap<Value, Stepped>) -> Option<Value> {
    if let Some((term, constant)) = graph.split(Binary::Add, value) {
        let &Stepped { next, stride } = stepped.get(&graph.root(term))?;
        return Some(if constant == stride { next } else { add(graph, next, constant.wrapping_sub(stride)) });
    }
    let test = ConstantTest::of(graph, graph.node(value))?;
    let &Stepped { next, stride } = stepped.get(&graph.root(test.value))?;
    let bound = graph.int(test.bound + stride);
    let [a, b] = if test.is_value_first { [next, bound] } else { [bound, next] };
    Some(graph.compute(Node::Compare(test.comparison, a, b)))
}
